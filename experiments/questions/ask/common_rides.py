"""How common must rides be before they halve the best dose, or the one that evolves?"""

import math
from functools import partial

import numpy as np
import pandas as pd

from experiments.questions.ask import curves, evolving_dose
from experiments.questions.ask.effects import Effects, Findings
from experiments.questions.ask.survey import CHECKS, Survey
from experiments.scripts.common_rides import LEVELS, design
from experiments.scripts.evolution import DOSES
from experiments.statistics import Array

TITLE = "How common must rides be to matter?"
REPLICATES = 2
VARIED = evolving_dose.VARIED
NATURE = 0.1  # riders for each butterfly, at most: our reading of "rare"
BEST, STABLE = "best dose", "dose that evolves"


def findings(survey: Survey, replicates: int) -> Findings:
    runs, effects = survey.checked("levels of riding", design(), replicates), Effects()
    riders = [
        effects.add("riders", level, runs["riders"].at(k, DOSES.index(1)))
        for k, level in enumerate(LEVELS)
    ]
    hatched, selection = (runs[name].meadows.mean(axis=-1) for name in ("hatched", "selection"))
    rows, lines = [], []
    for name, find, means in (
        (BEST, partial(curves.best_dose, DOSES), curves.relative(hatched)),
        (STABLE, partial(curves.stable_dose, DOSES), selection),
    ):
        words = []
        for i, check in enumerate(CHECKS):
            common = np.array([found[i].median.value for found in riders])
            for level, x, curve in zip(LEVELS, common, means[:, :, i], strict=True):
                rows.append((name, check, level, x, *curves.located(find, curve, survey.seed)))
            words.append(_in_words(find, common, means[:, :, i], survey.seed))
        lines += [f"The {name} is {words[0]}", *curves.under_checks(f"the {name}", words)]
    table = pd.DataFrame(rows, columns=["dose", "check", "level", "riders", "value", "low", "high"])
    answer = " ".join(
        [
            lines.pop(0),
            lines.pop(len(CHECKS) - 1),
            f"In nature we take it that there are {NATURE} at most.",
        ]
    )
    meadows = {"riders": riders[1][0].values}
    return Findings(answer, lines, effects, meadows, {"curve": table})


def halved_at(find: curves.Finder, riders: Array, by_level: Array) -> float:
    """The riders at which a dose first falls to half of that without any. Infinite if never."""
    doses = np.array([find(curve) for curve in by_level])
    if not np.isfinite([*doses, *riders]).all():
        return math.nan
    if not (low := np.flatnonzero(doses <= doses[0] / 2)).size:
        return math.inf
    pair = [low[0], low[0] - 1]
    return float(np.interp(doses[0] / 2, doses[pair], riders[pair]))


def _in_words(find: curves.Finder, riders: Array, by_level: Array, seed: int) -> str:
    without = curves.located(find, by_level[0], seed)
    lead = f"{without} without rides, and {curves.located(find, by_level[-1], seed)} with the most."
    if not without.low >= 2 * DOSES[0]:
        return f"{lead} Half of the first may lie below the doses tried."
    point = curves.located(partial(halved_at, find, riders), by_level, seed)
    unit = "riders for each butterfly"
    if point.value == math.inf:
        doubt = f", though the interval allows it from {point.low:.2g}" * (point.low < math.inf)
        return f"{lead} It is not halved by up to {riders.max():.2g} {unit}{doubt}."
    high = f"{point.high:.2g}" if point.high < math.inf else "never"
    return f"{lead} It is halved at {point.value:.2g} ({point.low:.2g} to {high}) {unit}."
