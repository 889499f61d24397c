"""The memory of the `counts` engine: replicates side by side, one in each vector lane."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run, Scenario
from abm.rules import Rule, Timer, Twin

LANES = 32
# Between lanes' rings. Exactly a power of two apart, they would compete for the same cache lines.
PADDING = 24


def state_rows(twin: Twin) -> dict[str, int]:
    """Where each quantity begins in `Lanes.state`."""
    return _stacked(
        now=1,  # the time of the last event
        horizon=1,  # the next sampling time
        dart=1,  # uniform: chooses the event
        wait=1,  # exponential: chooses its time
        total=1,  # the sum of the rates before the last event
        before=len(twin.kinds),  # the head counts before the last event
        counts=len(twin.kinds),
        alarm=len(twin.timers),  # when each timer next falls due
    )


def book_rows(twin: Twin) -> dict[str, int]:
    """Where each quantity begins in `Lanes.books`. `Ages` explains the last four."""
    return _stacked(
        dice=4,
        sampled=1,
        refused=1,  # whether the last event was blocked
        due=len(twin.events),  # how often each event fell due, blocked or not
        blocked=len(twin.events),
        negative=len(twin.events),
        cursor=len(twin.timers),
        oldest=len(twin.kinds),
        arrivals=len(twin.kinds),
        heads=len(twin.kinds),
    )


def _stacked(**heights: int) -> dict[str, int]:
    return dict(zip([*heights, "end"], accumulate(heights.values(), initial=0), strict=True))


def timed(twin: Twin) -> list[str]:
    """The kinds whose members' ages matter."""
    return [kind for kind in twin.kinds if any(timer.who == kind for timer in twin.timers)]


def draws(twin: Twin, event: Rule | Timer) -> dict[str, int]:
    """How many of each timed kind the event takes at random. A timer first takes its own."""
    own = event.who if isinstance(event, Timer) else None
    numbers = {kind: event.effect.takes[kind] - (kind == own) for kind in timed(twin)}
    return {kind: number for kind, number in numbers.items() if number > 0}


def drawn(twin: Twin) -> list[str]:
    return [kind for kind in timed(twin) if any(kind in draws(twin, e) for e in twin.events)]


def spare(twin: Twin) -> int:
    """The free entries that a ring needs: for the largest brood, and for its end mark."""
    return 2 + max((e.effect.gives[kind] for e in twin.events for kind in timed(twin)), default=0)


def bytes_of_ages(twin: Twin, rooms: list[int]) -> int:
    """What one lane's `Ages` take."""
    sizes = [16 if kind in drawn(twin) else 8 for kind in timed(twin)]
    return sum(size * room for size, room in zip(sizes, rooms, strict=True))


class Ages:
    """The members of one kind, numbered in order of arrival, in every lane.

    `entered` is a ring indexed by that serial number. It holds when each arrived, or -1 once it is
    gone, and infinity after the last. Serial numbers below `oldest` are gone, `arrivals` is the
    next to give out, and a timer's `cursor` is the next one due.

    If members are ever taken at random, the first `heads` entries of `members` are the serial
    numbers of the living (their low bits, which are all that a ring needs), and the ring `place`
    says where each stands among them.
    """

    def __init__(self, lanes: int, room: int, drawn: bool) -> None:
        self.room = room
        types = [np.float64, np.uint32, np.uint32] if drawn else [np.float64]
        self.arrays: list[NDArray[Any]] = [np.empty((lanes, room + PADDING), t) for t in types]

    def found(self, lane: int, founders: int) -> None:
        entered, *place_and_members = self.arrays
        entered[lane, :founders] = 0
        entered[lane, founders] = np.inf
        for array in place_and_members:
            array[lane, :founders] = np.arange(founders)

    def double(self) -> None:
        for i, old in enumerate(self.arrays):
            new = self.arrays[i] = np.empty((len(old), 2 * self.room + PADDING), old.dtype)
            # Twice over, each serial number finds its own entry under the new modulus.
            new[:, : self.room] = new[:, self.room : -PADDING] = old[:, : self.room]
        self.room *= 2


class Lanes:
    def __init__(self, scenario: Scenario, width: int, rooms: list[int]) -> None:
        twin = scenario.twin
        self.scenario, self.width, self.spare = scenario, width, spare(twin)
        self.values = np.array(
            [scenario.size, scenario.ceiling, *scenario.constants, *scenario.ages], dtype=float
        )
        self.sizes = np.array([len(scenario.times), *rooms], dtype=np.int64)
        self.times = np.array(scenario.times, dtype=float)
        self.state = _aligned(state_rows(twin)["end"], np.float64)
        self.books = _aligned(book_rows(twin)["end"], np.int64)
        self.rows = {
            name: table[first:last]
            for table, rows in ((self.state, state_rows(twin)), (self.books, book_rows(twin)))
            for (name, first), (_, last) in pairwise(rows.items())
        }
        # The last event, then the kernel's own tally of each. So narrow, a row is one vector.
        self.recent = _aligned(1 + len(twin.events), np.int16)
        self.census = np.zeros((width, len(self.times), len(twin.kinds)))
        self.ages = {
            list(twin.kinds).index(kind): Ages(width, room, kind in drawn(twin))
            for kind, room in zip(timed(twin), rooms, strict=True)
        }

        self.rows["counts"][:] = np.array(scenario.founders)[:, None]
        self.rows["arrivals"][:] = self.rows["heads"][:] = self.rows["counts"]
        founders = dict(zip(twin.kinds, scenario.founders, strict=True))
        for alarm, timer, age in zip(self.rows["alarm"], twin.timers, scenario.ages, strict=True):
            alarm[:] = age if founders[timer.who] else np.inf
        self._start = self.state[:, 0].copy(), self.books[:, 0].copy()

    def arrays(self) -> list[NDArray[Any]]:
        """The kernel's arguments."""
        own = [
            self.values,
            self.sizes,
            self.times,
            self.state,
            self.books,
            self.recent,
            self.census,
        ]
        return own + self._rings()

    def _rings(self) -> list[NDArray[Any]]:
        return [array for ages in self.ages.values() for array in ages.arrays]

    def fill(self, lane: int, stream: np.random.SeedSequence) -> None:
        self.state[:, lane], self.books[:, lane] = self._start
        self.rows["dice"][:, lane] = stream.generate_state(4, np.uint64).view(np.int64)
        for k, ages in self.ages.items():
            ages.found(lane, self.scenario.founders[k])

    def move(self, source: int, target: int) -> None:
        for array in (self.state.T, self.books.T, self.census, *self._rings()):
            array[target] = array[source]

    def rooms(self) -> list[int]:
        return [ages.room for ages in self.ages.values()]

    def rooms_needed(self, active: int) -> list[int]:
        """Twice the room for each ring that the next event could overrun."""
        rooms = []
        for k, ages in self.ages.items():
            used = self.rows["arrivals"][k, :active] - self.rows["oldest"][k, :active]
            rooms.append(ages.room * (2 if used.max(initial=0) + self.spare > ages.room else 1))
        return rooms

    def make_room(self, rooms: list[int]) -> None:
        for ages, room in zip(self.ages.values(), rooms, strict=True):
            if room > ages.room:
                ages.double()
        self.sizes[1:] = rooms

    def result(self, lane: int) -> Run:
        due, blocked, negative = (
            self.rows[n][:, lane].copy() for n in ("due", "blocked", "negative")
        )
        return Run(self.census[lane].astype(np.int64), due - blocked, blocked, negative)


def _aligned(rows: int, dtype: type[np.generic]) -> NDArray[Any]:
    """A table that starts on a cache line, so that no vector straddles two."""
    memory = np.zeros(rows * LANES + 64, dtype)
    first = -memory.ctypes.data % 64 // memory.itemsize
    return memory[first : first + rows * LANES].reshape(rows, LANES)
