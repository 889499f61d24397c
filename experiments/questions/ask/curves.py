"""Where a curve over the doses has its peak, or where selection turns, and how sure that is."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from experiments.questions.ask.survey import CHECKS
from experiments.statistics import RISK, Array
from experiments.statistics.intervals import Estimate

RESAMPLES = 1000
FEWEST_MEADOWS = 6  # for a bootstrap to mean anything

Finder = Callable[[Array], float]  # from the mean curve, or several, to a point of it


def stable_dose(doses: Sequence[float], selection: Array) -> float:
    """Where selection turns from up to down."""
    return _dose_at(doses, np.arange(len(doses), dtype=float), selection)


def best_dose(doses: Sequence[float], values: Array) -> float:
    """Where the slope between neighbouring doses turns from up to down."""
    return _dose_at(doses, np.arange(0.5, len(doses) - 1, dtype=float), np.diff(values))


def _dose_at(doses: Sequence[float], places: Array, slopes: Array) -> float:
    """The doses are taken as evenly spaced, with straight lines between the slopes.

    Noise can make a slope turn twice, so this is the top of the hill that the slopes add up to.
    """
    if not np.isfinite(slopes).all():
        return math.nan
    fine = np.linspace(0, len(doses) - 1, 601)
    top = fine[np.cumsum(np.interp(fine, places, slopes)).argmax()]
    return float(np.interp(top, np.arange(len(doses)), doses))


def relative(values: Array) -> Array:
    """Each curve over its own mean, so that all meadows weigh alike. The doses are axis 1."""
    level = values.mean(axis=1, keepdims=True)
    return np.asarray(values / np.where(level > 0, level, np.nan))


def located(find: Finder, curves: Array, seed: int) -> Estimate:
    """A point of the mean curve, with the percentile bootstrap's interval. Meadows come last."""
    curves = curves[..., np.isfinite(curves).reshape(-1, curves.shape[-1]).all(axis=0)]
    if (count := curves.shape[-1]) < FEWEST_MEADOWS:
        return Estimate(find(curves.mean(axis=-1)) if count else math.nan, math.nan, math.nan)
    picks = np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))
    again = [find(curves[..., pick].mean(axis=-1)) for pick in picks]
    ends = np.quantile(again, [RISK / 2, 1 - RISK / 2], method="nearest").tolist()
    return Estimate(find(curves.mean(axis=-1)), *ends)


def with_and_without(find: Finder, curves: Array, seed: int) -> list[str]:
    """In words, for each of the CHECKS. `curves` is rides or none × doses × CHECKS × meadows."""
    finders: tuple[Finder, ...] = (
        lambda both: find(both[0]),
        lambda both: find(both[1]),
        lambda both: find(both[0]) - find(both[1]),
    )
    return [
        "{} with rides, and {} without. The difference is {}.".format(
            *(located(each, check, seed) for each in finders)
        )
        for check in np.moveaxis(curves, 2, 0)
    ]


def under_checks(name: str, words: Sequence[str]) -> list[str]:
    pairs = zip(CHECKS[1:], words[1:], strict=True)
    return [f"{check.capitalize()}, {name} is {each}" for check, each in pairs]
