"""Tests for a difference between runs."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from experiments.statistics import RISK, Array

SHUFFLES, MOST_SHUFFLES = 10_000, 200_000


def same_distribution(few: Array, many: Array, seed: int, alarm: float) -> float:
    """The p-value of a permutation test on the largest shift in mean rank, over all columns.

    Whole runs are shuffled, so it is exact whatever the distributions and their correlations.
    """
    pooled = np.vstack([few, many])
    ranks = np.column_stack([_ranks(column) for column in pooled.T])
    ranks -= ranks.mean(axis=0)
    ranks /= np.maximum(ranks.std(axis=0), 1e-12)
    observed = np.abs(ranks[: len(few)].sum(axis=0)).max() - 1e-9
    chosen = np.zeros((SHUFFLES, len(pooled)))
    chosen[:, : len(few)] = 1
    dice, as_large, shuffles = np.random.default_rng(seed), 1, 1
    # Shuffling stops early only when an alarm is out of reach.
    while shuffles < MOST_SHUFFLES and as_large <= alarm * MOST_SHUFFLES:
        shifts = np.abs(dice.permuted(chosen, axis=1) @ ranks).max(axis=1)
        as_large += int((shifts >= observed).sum())
        shuffles += SHUFFLES
    return as_large / shuffles


def _ranks(values: Array) -> Array:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2


def larger_than_dummies(effects: Array, dummies: Array, random: np.random.Generator) -> float:
    """The p-value for effects larger than the dummies', whichever way they point.

    A parameter that does nothing is one more dummy, so within a trajectory any of them could have
    had its effect. Sizes are shares of their trajectory's total, lest the noisiest decide alone.
    """
    sizes = abs(np.vstack([effects, dummies]))
    sizes /= np.where(sizes.any(axis=0), sizes.sum(axis=0), 1)
    picks = random.integers(len(sizes), size=(SHUFFLES, len(effects)))
    shuffled = np.take_along_axis(sizes, picks, axis=0).sum(axis=1)
    return float((1 + (shuffled >= sizes[0].sum() - 1e-9).sum()) / (1 + SHUFFLES))


def leaning_one_way(effects: Array) -> float:
    """The p-value (Student's) for effects that lean one way, which can show below the floor."""
    if not (error := effects.std(ddof=1) / np.sqrt(len(effects))):
        return 2.0 ** (1 - len(effects)) if effects.any() else 1.0  # all alike: the sign test
    return float(2 * special.stdtr(len(effects) - 1, -abs(effects.mean()) / error))


def could_be_highest(samples: Array) -> NDArray[np.bool_]:
    """Which rows no other row is shown to beat. A row with an unknown value is never ruled out.

    The row with the highest true mean is among them with probability 1 - RISK or more: it faces a
    one-sided t-test against each rival, and Bonferroni's bound shares the risk among them. The
    tests are paired, because the values in a column may share their random numbers.
    """
    rows, runs = samples.shape
    needed = -special.stdtrit(runs - 1, RISK / max(rows - 1, 1)) / math.sqrt(runs)
    leads = (samples - row for row in samples)
    return np.array([not any(d.mean(axis=1) > needed * d.std(axis=1, ddof=1)) for d in leads])
