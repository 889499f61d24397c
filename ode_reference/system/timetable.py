"""When a solution jumps, and where else a stepper has to stop because it is not smooth."""

from collections.abc import Sequence
from typing import NamedTuple

from ode_reference.system import Vector
from ode_reference.system.moments import aligned, repeats

Rows = Sequence[Sequence[float]]


class Timetable(NamedTuple):
    samples: Vector  # the times that were asked for, each after any jump of its moment
    jumps: list[tuple[float, int]]  # when, and which. Those of one moment keep their order.
    stops: list[float]  # in order, with the jumps' times among them


def timetable(
    times: Vector, jumps: Rows, seasons: Rows, delays: Sequence[float], echoes: int = 6
) -> Timetable:
    """Each jump is (at, every, until), and each season is (first, last, every).

    A jump is one derivative smoother after each delay. Beyond its `echoes`, step control suffices.
    """
    end = float(times[-1])
    due = [
        (time, number)
        for number, (at, every, until) in enumerate(jumps)
        for time in repeats(at, every, min(until, end))
    ]
    moments, samples = [time for time, _ in due], times
    if due:
        moments, samples = aligned(moments, moments).tolist(), aligned(times, moments)
    since = -max(delays, default=0.0)  # a turn before the start comes back after a delay
    turns = [time for season in seasons for time in _turns(since, end, *season)]
    return Timetable(
        samples,
        sorted(zip(moments, (number for _, number in due), strict=True)),
        _breakpoints([0.0, *moments, *turns], delays, float(samples[-1]), echoes),
    )


def _turns(since: float, end: float, first: float, last: float, every: float) -> list[float]:
    """When a season begins or ends."""
    if not every:
        return [first, last]
    firsts = (since + (edge - since) % every for edge in (first, last))
    return [time for at in firsts for time in repeats(at, every, end)]


def _breakpoints(
    origins: Sequence[float], delays: Sequence[float], until: float, echoes: int
) -> list[float]:
    """Each discontinuity, and those that it propagates through the delays."""
    points = latest = {time for time in origins if time <= until}
    for depth in range(1, echoes + 1):
        latest = {time + delay for time in latest for delay in delays if time + delay <= until}
        points = points | latest
        # Several delays multiply the points, and after three it is cheaper to step through them.
        if len(points) > (1000 if depth < 3 else 100):
            break
    return sorted(time for time in points if time >= 0)
