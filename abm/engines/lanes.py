"""The memory of the `counts` engine: replicates side by side, one in each vector lane."""

from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run, RunStopped, Scenario
from abm.rules import Twin

LANES = 32
# Timers are handled lane by lane and need memory for each individual, so more lanes gain nothing.
LANES_WITH_TIMERS = 8
MOST_AGES = 2**24


def rows(twin: Twin) -> dict[str, int]:
    """Where each quantity begins in `Lanes.state`."""
    heights = {
        "now": 1,  # the time of the last event
        "when": 1,  # the time of the planned event
        "event": 1,  # the planned event, or -1
        "horizon": 1,  # the next sampling time
        "total": 1,  # the sum of the rates
        "refused": 1,  # the last event if it was blocked, or -1
        "below_zero": 1,  # whether some rate is negative
        "counts": len(twin.kinds),
        "due": len(twin.events),  # how often each event fell due, blocked or not
        "end": 0,
    }
    return dict(zip(heights, accumulate(heights.values(), initial=0), strict=False))


def timed(twin: Twin) -> list[int]:
    """The kinds whose members' ages matter."""
    return [k for k, kind in enumerate(twin.kinds) if any(t.who == kind for t in twin.timers)]


def brood(twin: Twin) -> int:
    """The most ages that one event can add to a kind."""
    gifts = [event.effect.gives[timer.who] for event in twin.events for timer in twin.timers]
    return max(gifts, default=0)


class Ages:
    """The members of one kind, numbered in order of arrival, in every lane.

    `entered` and `place` are rings indexed by that serial number: when each arrived, and where it
    stands in `members`, or -1 once it is gone. `members` packs the serial numbers of the living so
    that one can be drawn at random. `ends` holds the first serial number that may still be alive,
    and the next one to give out. A timer's cursor is the serial number of the next one due.
    """

    def __init__(self, lanes: int, founders: int, brood: int) -> None:
        self.founders, self.brood = founders, brood
        self.ends = np.zeros((lanes, 2), dtype=np.int64)
        self._allocate(max(1024, 2 * (founders + brood)))

    def _allocate(self, needed: int) -> None:
        if needed > MOST_AGES:
            raise RunStopped(
                f"one run has to remember more than {MOST_AGES // 2:,} individuals' ages. "
                "Use a smaller size or an earlier end."
            )
        self.room = 1 << (needed - 1).bit_length()
        shape = len(self.ends), self.room
        self.entered = np.empty(shape)
        self.place = np.empty(shape, dtype=np.int32)
        self.members = np.empty(shape, dtype=np.int64)

    def arrays(self) -> list[NDArray[np.generic]]:
        return [self.ends, self.entered, self.place, self.members]

    def found(self, lane: int) -> None:
        n = self.founders
        self.ends[lane] = 0, n
        self.entered[lane, :n] = 0
        self.place[lane, :n] = self.members[lane, :n] = np.arange(n)

    def make_room(self) -> None:
        if np.diff(self.ends).max() + self.brood < self.room:
            return
        room, entered, place, members = self.room, self.entered, self.place, self.members
        self._allocate(2 * room)
        # Twice over, each serial number finds its own entry under the new modulus.
        self.entered[:, :room] = self.entered[:, room:] = entered
        self.place[:, :room] = self.place[:, room:] = place
        self.members[:, :room] = members


class Lanes:
    def __init__(self, scenario: Scenario, replicates: int) -> None:
        twin = scenario.twin
        self.scenario, self.rows = scenario, rows(twin)
        self.width = min(replicates, LANES_WITH_TIMERS if twin.timers else LANES)
        self.state = np.zeros((self.rows["end"], LANES))
        self.dice = np.zeros((4, LANES), dtype=np.uint64)
        self.replicate = np.zeros(self.width, dtype=np.int64)
        self.began = np.zeros(self.width, dtype=np.int64)  # the step at which each lane was filled
        self.sampled = np.zeros(self.width, dtype=np.int64)
        self.census = np.zeros((self.width, len(scenario.times), len(twin.kinds)), dtype=np.int64)
        self.blocked = np.zeros((self.width, len(twin.events)), dtype=np.int64)
        self.negative = np.zeros_like(self.blocked)
        self.cursors = np.zeros((self.width, len(twin.timers)), dtype=np.int64)
        self.ages = [Ages(self.width, scenario.founders[k], brood(twin)) for k in timed(twin)]

    def arrays(self) -> list[NDArray[np.generic]]:
        """The kernel's arguments."""
        return [self.state.ravel(), self.dice.ravel(), *self._by_lane()]

    def _by_lane(self) -> list[NDArray[np.generic]]:
        own = [self.sampled, self.census, self.blocked, self.negative, self.cursors]
        return [*own, *(array for ages in self.ages for array in ages.arrays())]

    def row(self, name: str) -> NDArray[np.float64]:
        row: NDArray[np.float64] = self.state[self.rows[name]]
        return row

    def counts(self, lane: int) -> NDArray[np.float64]:
        return self.state[self.rows["counts"] : self.rows["due"], lane]

    def fill(self, lane: int, replicate: int, stream: np.random.SeedSequence, step: int) -> None:
        self.replicate[lane], self.began[lane] = replicate, step
        self.dice[:, lane] = stream.generate_state(4, np.uint64)
        self.state[:, lane] = 0
        self.row("event")[lane] = -1
        self.counts(lane)[:] = self.scenario.founders
        self.sampled[lane] = self.blocked[lane] = self.negative[lane] = self.cursors[lane] = 0
        for ages in self.ages:
            ages.found(lane)

    def move(self, source: int, target: int) -> None:
        for array in (self.state.T, self.dice.T, self.replicate, self.began, *self._by_lane()):
            array[target] = array[source]

    def result(self, lane: int) -> Run:
        blocked = self.blocked[lane].copy()
        fired = self.state[self.rows["due"] :, lane].astype(np.int64) - blocked
        return Run(self.census[lane].copy(), fired, blocked, self.negative[lane].copy())
