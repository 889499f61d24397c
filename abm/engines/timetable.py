"""The times that are known before a run, set so that those of one moment come in a fixed order.

Timers come first, then pulses in the order written, and last the count. Timers are known
beforehand for founders and for those whom a pulse releases. Anybody else arrives at a random time,
which is never that of a pulse or a count.
"""

import heapq
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.engines.pulses import Due
from abm.moments import end_of_moment
from abm.rules import Twin

MOST_COHORTS = 200_000  # that are followed. Timers can set each other off without end.


class Timetable(NamedTuple):
    pulses: list[Due]  # in the order in which they come
    samples: NDArray[np.float64]


def timetable(
    twin: Twin,
    ages: Sequence[float],
    founded: Iterable[str],
    pulses: Sequence[Due],
    times: NDArray[np.float64],
) -> Timetable:
    """Each pulse and each count moves to the latest time of its moment."""
    end, timers = end_of_moment(float(times[-1])), len(twin.timers)
    # Timers have the first numbers, and the pulses follow.
    agenda = sorted((pulse.time, timers + i) for i, pulse in enumerate(pulses))

    def arrive(kinds: Iterable[str], time: float) -> None:
        for kind in kinds if len(moments) < MOST_COHORTS else ():
            for j, timer in enumerate(twin.timers):
                if timer.who == kind:
                    heapq.heappush(agenda, (time + ages[j], j))

    ordered: list[Due] = []
    moments = [0.0]
    arrive(founded, 0.0)
    while agenda and agenda[0][0] <= end:
        last, due = min(end_of_moment(agenda[0][0]), end), {}
        while agenda and agenda[0][0] <= last:
            time, number = heapq.heappop(agenda)
            due[number] = time
        moments.append(moment := max(due.values()))
        for number, time in sorted(due.items()):
            if number < timers:
                arrive(twin.timers[number].effect.gives, time)
            else:
                ordered.append(pulses[number - timers]._replace(time=moment))
                arrive(ordered[-1].add, moment)
    known = np.sort(moments)
    latest = known[np.searchsorted(known, list(map(end_of_moment, times)), "right") - 1]
    return Timetable(ordered, np.maximum(times, latest))
