"""Confidence intervals for the means of independent runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from experiments.outputs.numerals import figure

RISK = 0.05


class Estimate(NamedTuple):
    """The ends are NaN where there are too few runs, and then no comparison with them holds."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        if math.isnan(self.low):
            return "unknown" if math.isnan(self.value) else f"{figure(self.value, 3)} (no interval)"
        # As many decimals as give the interval's width two digits.
        width = self.high - self.low
        places = max(0, 1 - math.floor(math.log10(width))) if 0 < width < math.inf else 99
        value, low, high = (
            f"{round(x, places) + 0.0:.{places}f}" if places < 7 else figure(x) for x in self
        )
        return f"{value} ({low} to {high})"

    def spelled_out(self) -> str:
        return str(self).replace("(", "(95% interval ")

    def sign(self, above: str, below: str) -> str:
        return above if self.low > 0 else below if self.high < 0 else "undecided"


def mean_of(sample: ArrayLike, risk: float = RISK) -> Estimate:
    """Student's interval."""
    return contrast([sample], [1], risk)


def contrast(
    samples: Sequence[ArrayLike], weights: Sequence[float], risk: float = RISK
) -> Estimate:
    """A weighted sum of the samples' means, with Welch and Satterthwaite's interval."""
    groups = [np.asarray(sample, float) for sample in samples]
    counts = np.array([len(group) for group in groups])
    if counts.min() == 0:
        return Estimate(math.nan, math.nan, math.nan)
    value = float(np.dot(weights, [group.mean() for group in groups]))
    if counts.min() == 1:
        return Estimate(value, math.nan, math.nan)
    variances = np.square(weights) * [group.var(ddof=1) for group in groups] / counts
    if not (total := variances.sum()):
        return Estimate(value, value, value)
    freedom = 1 / ((variances / total) ** 2 / (counts - 1)).sum()
    reach = float(-special.stdtrit(freedom, risk / 2) * np.sqrt(total))
    return Estimate(value, value - reach, value + reach)


def trend(places: Sequence[float], samples: NDArray[np.float64]) -> Estimate:
    """How far a least-squares line through the rows rises from the first place to the last.

    Each column gets a line of its own, because its values may share their random numbers.
    """
    along = (np.array(places) - np.mean(places)) / (places[-1] - places[0])
    return mean_of(along @ (samples - samples[0]) / (along @ along))


def could_be_highest(samples: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which rows no other row is shown to beat. A row with an unknown value is never ruled out.

    The row with the highest true mean is among them with probability 1 - RISK or more: it faces a
    one-sided t-test against each rival, and Bonferroni's bound shares the risk among them. The
    tests are paired, because the values in a column may share their random numbers.
    """
    rows, runs = samples.shape
    needed = -special.stdtrit(runs - 1, RISK / max(rows - 1, 1)) / math.sqrt(runs)
    leads = (samples - row for row in samples)
    return np.array([not any(d.mean(axis=1) > needed * d.std(axis=1, ddof=1)) for d in leads])
