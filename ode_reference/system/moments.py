"""The rule for "the same moment": two times that differ by at most a billionth of themselves.

0.1 + 0.2 is not 0.3 in floating point, and neither is three times 1/12 a quarter. No time is ever
rounded to hide that. Times of one moment are moved to the latest of them, so that a count at the
moment of a pulse comes after it. `abm/moments.py` has the same rule for the individuals.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

SAME_MOMENT = 1e-9
MOST_REPEATS = 100_000


def end_of_moment(time: float) -> float:
    """The latest time that is still the same moment."""
    return time + SAME_MOMENT * abs(time)


def aligned(times: ArrayLike, moments: ArrayLike) -> NDArray[np.float64]:
    """Each time, or the latest of the `moments` that follows it within the same moment."""
    times, known = np.asarray(times, float), np.sort(np.append(moments, -np.inf))
    ends = times + SAME_MOMENT * np.abs(times)
    return np.asarray(np.maximum(times, known[np.searchsorted(known, ends, "right") - 1]))


def repeats(at: float, every: float, until: float) -> list[float]:
    """From `at` up to the moment `until`. If `every` is 0, it comes only once.

    A search may try any period. One that has no meaning, or is absurdly short, is a ValueError.
    """
    left = end_of_moment(until) - at
    if left < 0 or not every:
        return [at] if left >= 0 else []
    if not 0 <= left / every < MOST_REPEATS:
        raise ValueError(f"it cannot come every {every:g} from {at:g} until {until:g}")
    return [at + i * every for i in range(math.floor(left / every) + 1)]
