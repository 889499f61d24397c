"""Is a mean within a tolerance of a reference? One band holds for all cells (docs/verdict.md)."""

from typing import Any, Literal

import numpy as np
from scipy import special

from experiments.statistics import CONFIDENCE

Verdict = Literal["agrees", "differs", "undecided"]
Cells = Any  # an array or a DataFrame, in shares of the peak


def band(spread: Cells, runs: int) -> tuple[Cells, Cells]:
    """The band's half-width in each cell, and what more a gap needs there to be a difference.

    Runs that all happen to be alike (all extinct, say) show no spread, yet another could differ.
    """
    risk = cell_risk(spread)
    half_width = -special.stdtrit(runs - 1, risk / 2) * spread / np.sqrt(runs)
    return half_width, (spread == 0) * (1 - risk ** (1 / runs))


def cell_risk(cells: Cells) -> float:
    # Bonferroni's bound needs no assumption about how the cells are correlated.
    return float((1 - CONFIDENCE) / cells.size)


def beyond_and_within(
    gap: Cells, half_width: Cells, unseen: Cells, individual: Cells, tolerance: float
) -> tuple[Cells, Cells]:
    """The cells whose band lies wholly beyond the tolerance, and those where it lies within.

    A run that has not been seen differs by a whole `individual`, which can be many peaks.
    """
    beyond = abs(gap) - half_width - unseen * np.maximum(individual, 1) > tolerance
    return beyond, abs(gap) + half_width <= tolerance


def verdicts(beyond: Cells, within: Cells) -> Cells:
    return np.select([beyond, within], ["differs", "agrees"], "undecided")
