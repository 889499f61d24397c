"""The rule for "the same moment": two times that differ by at most a billionth of themselves.

The equations have the same rule, in `ode_reference/system/moments.py`, which explains it.
"""

import math

SAME_MOMENT = 1e-9


def end_of_moment(time: float) -> float:
    """The latest time that is still the same moment."""
    return time + SAME_MOMENT * abs(time)


def count_repeats(at: float, every: float | None, until: float) -> int:
    """How often something comes, from `at` up to the moment `until`."""
    left = end_of_moment(until) - at
    if left < 0 or not every:
        return int(left >= 0)
    return math.floor(min(left / every, 1e18)) + 1
