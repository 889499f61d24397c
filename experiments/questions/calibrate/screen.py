"""A screen drops, without a run, the draws from the priors that are unlike those that came close.

A draw is a standard normal score for each prior. The screen is a quadratic discriminant between the
close draws and all. It only drops draws, so those that pass need no weights.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from experiments.statistics import Array

LOST = 0.05  # the share of the close draws that a screen would have dropped


class Screen(NamedTuple):
    mean: Array
    axes: Array  # a column for each direction in which the close draws vary little
    variances: Array  # along those
    lowest: float = -math.inf  # score that passes

    @classmethod
    def around(cls, close: Array) -> Self:
        count, values = close.shape
        variances, axes = np.linalg.eigh(np.cov(close.T))
        # Chance alone gives variances down to this, by Marchenko and Pastur's law.
        narrow = variances < (1 - math.sqrt(values / count)) ** 2
        screen = cls(close.mean(axis=0), axes[:, narrow], variances[narrow])
        return screen._replace(lowest=float(np.quantile(screen.score(close), LOST)))

    def score(self, draws: Array) -> Array:
        """Twice the logarithm of the ratio of the two normal densities, but for a constant."""
        off = draws - self.mean
        narrow = (off @ self.axes) ** 2 @ (1 / self.variances - 1)
        return np.asarray((draws**2 - off**2).sum(axis=1) - narrow)

    def passing(self, draws: Array) -> Array:
        return draws[self.score(draws) >= self.lowest]
