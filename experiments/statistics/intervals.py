"""Confidence intervals for the means of independent runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from experiments.outputs.numerals import figure
from experiments.statistics import CONFIDENCE, RISK, Array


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
        return str(self) if math.isnan(self.low) else str(self).replace("(", "(95% interval ")

    def sign(self, above: str, below: str) -> str:
        return above if self.low > 0 else below if self.high < 0 else "undecided"


def mean_of(sample: ArrayLike, risk: float = RISK) -> Estimate:
    """Student's interval."""
    return contrast([sample], [1], risk)


def median_of(sample: Array, risk: float = RISK) -> Estimate:
    """The interval lies between two order statistics, and holds for any distribution."""
    if not (count := len(ordered := np.sort(sample))):
        return Estimate(math.nan, math.nan, math.nan)
    outside = int((special.bdtr(np.arange(count), count, 0.5) <= risk / 2).sum())
    ends = ordered[[outside - 1, -outside]].tolist() if outside else (math.nan, math.nan)
    return Estimate(float(np.median(ordered)), *ends)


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


def gain(new: Array, old: Array) -> Array:
    """The percent by which the mean of `new` exceeds that of `old`, as a value for each pair.

    Their mean is the ratio of the means, and their spread gives its error by the delta method. A
    mean of each pair's ratio would be biased upward.
    """
    base = old.mean(axis=-1, keepdims=True)
    base = np.where(base > 0, base, np.nan)
    ratio = new.mean(axis=-1, keepdims=True) / base
    return np.asarray(100 * (ratio - 1 + (new - ratio * old) / base))


def ratio_of(above: Array, below: Array) -> Estimate:
    """Of the means of paired samples, by Fieller's method.

    It holds 0 exactly when Student's for `above` does, and has no ends if `below` may be 0.
    """
    count, base = len(below), mean_of(below)
    if not base.low > 0:
        return Estimate(
            above.mean() / base.value if base.value > 0 else math.nan, math.nan, math.nan
        )
    means = np.array([above.mean(), base.value])
    spread = special.stdtrit(count - 1, RISK / 2) ** 2 * np.cov(above, below) / count
    (c, b), (_, a) = np.outer(means, means) - spread
    reach = math.sqrt(max(b * b - a * c, 0))
    return Estimate(means[0] / means[1], (b - reach) / a, (b + reach) / a)


def trend(places: Sequence[float], samples: Array) -> Estimate:
    """How far a least-squares line through the rows rises from the first place to the last.

    Each column gets a line of its own, because its values may share their random numbers.
    """
    along = (np.array(places) - np.mean(places)) / (places[-1] - places[0])
    return mean_of(along @ (samples - samples[0]) / (along @ along))


def share_interval(count: int, runs: int) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    from scipy.stats import binomtest  # slow to import

    low, high = binomtest(count, runs).proportion_ci(CONFIDENCE)
    return float(low), float(high)


def jackknife_reach(left_out: Array) -> Array:
    """Half the interval, from a statistic's values with each replicate left out in turn."""
    n = len(left_out)
    error = np.sqrt((n - 1) * left_out.var(axis=0))
    return np.asarray(special.stdtrit(n - 1, (1 + CONFIDENCE) / 2) * error)
