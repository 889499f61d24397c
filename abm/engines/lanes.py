"""The memory of the `counts` engine: replicates side by side, one in each vector lane."""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run, Scenario
from abm.engines.thinning import FIRST_STRIDE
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
        event=1,  # the last one
        total=1,  # the sum of the rates before the last event
        before=len(twin.kinds),  # the head counts before the last event
        counts=len(twin.kinds),
        alarm=len(twin.timers),  # when each timer next falls due
        stride=twin.is_seasonal,  # how far ahead the rates are bounded; see thinning.py
        pause=bool(twin.pulses),  # when the next pulse is due
    )


def book_rows(twin: Twin) -> dict[str, int]:
    """Where each quantity begins in `Lanes.books`. `Ages` explains the last four."""
    return _stacked(
        dice=4,
        sampled=1,
        refused=1,  # whether the last event was blocked
        paused=bool(twin.pulses),  # whether it waits for a pulse to be carried out
        pulsed=bool(twin.pulses),  # how many have been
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


def headroom(scenario: Scenario) -> int:
    """The same, and for the largest release."""
    kinds = timed(scenario.twin)
    releases = (due.add.get(kind, 0) for due in scenario.pulses for kind in kinds)
    return spare(scenario.twin) + max(releases, default=0)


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

    def found(self, lane: int, arrived: NDArray[np.float64]) -> None:
        """Begin afresh, with members who `arrived` at these times."""
        entered, *place_and_members = self.arrays
        entered[lane, : len(arrived)] = arrived
        entered[lane, len(arrived)] = np.inf
        for array in place_and_members:
            array[lane, : len(arrived)] = np.arange(len(arrived))

    def double(self) -> None:
        for i, old in enumerate(self.arrays):
            new = self.arrays[i] = np.empty((len(old), 2 * self.room + PADDING), old.dtype)
            # Twice over, each serial number finds its own entry under the new modulus.
            new[:, : self.room] = new[:, self.room : -PADDING] = old[:, : self.room]
        self.room *= 2


class Lanes:
    def __init__(self, scenario: Scenario, width: int, rooms: list[int]) -> None:
        twin = scenario.twin
        self.scenario, self.width, self.spare = scenario, width, headroom(scenario)
        self.values = np.array(
            [scenario.size, scenario.ceiling, *scenario.constants, *scenario.ages], dtype=float
        )
        self.sizes = np.array([len(scenario.times), *rooms], dtype=np.int64)
        self.times = np.array(scenario.samples, dtype=float)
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
        self.rows["stride"][:] = FIRST_STRIDE
        self.rows["pause"][:] = scenario.pulses[0].time if scenario.pulses else np.inf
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
            ages.found(lane, np.zeros(self.scenario.founders[k]))

    def move(self, source: int, target: int) -> None:
        for array in (self.state.T, self.books.T, self.census, *self._rings()):
            array[target] = array[source]

    def pulse(self, lane: int, dice: np.random.Generator) -> None:
        """Carry out the pulse for which this lane has paused."""
        rows, pulses, kinds = self.rows, self.scenario.pulses, list(self.scenario.twin.kinds)
        done = int(rows["pulsed"][0, lane])
        due = pulses[done]
        for kind in due.keep | due.add:
            k, keep, add = kinds.index(kind), due.keep.get(kind, 1.0), due.add.get(kind, 0)
            if k in self.ages:
                self._pulse_by_age(lane, k, keep, np.full(add, due.time), dice)
            else:
                rows["counts"][k, lane] = dice.binomial(int(rows["counts"][k, lane]), keep) + add
        rows["paused"][0, lane], rows["pulsed"][0, lane] = 0, done + 1
        rows["pause"][0, lane] = pulses[done + 1].time if done + 1 < len(pulses) else np.inf

    def _pulse_by_age(
        self, lane: int, k: int, keep: float, new: NDArray[np.float64], dice: np.random.Generator
    ) -> None:
        """The survivors keep their ages, and are numbered afresh."""
        rows, ages, twin = self.rows, self.ages[k], self.scenario.twin
        serials = np.arange(rows["oldest"][k, lane], rows["arrivals"][k, lane])
        serials = serials[ages.arrays[0][lane, serials % ages.room] >= 0]
        serials = serials[dice.random(len(serials)) < keep]
        ages.found(lane, np.append(ages.arrays[0][lane, serials % ages.room], new))
        rows["oldest"][k, lane] = 0
        for row in ("counts", "arrivals", "heads"):
            rows[row][k, lane] = len(serials) + len(new)
        for j, timer in enumerate(twin.timers):
            if timer.who == list(twin.kinds)[k]:
                rows["cursor"][j, lane] = first = np.searchsorted(serials, rows["cursor"][j, lane])
                rows["alarm"][j, lane] = ages.arrays[0][lane, first] + self.scenario.ages[j]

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
