"""Predictions to hold the models against: three without biology, and our own equations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from experiments.catalog.census import SERIES
from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import one_by_one, parallel_map
from experiments.questions.rank.census import FAILED, OFFSET, Census, Prediction
from experiments.questions.rank.design import ADULTS, PULSE, by_stage
from experiments.statistics import Array
from experiments.trials.arms import Arm

BASELINE, MEAN_FIELD = "baseline", "mean field"
SOLVED = [series for series in SERIES if series != "young_wasps"]
MEANINGS = {
    BASELINE: "No treatment has any effect: all is as in the control.",
    "last generation": "The numbers stay as the last generation left them, at the start.",
    "regression": "Each count is a linear function of the counts before it, in logarithms, and "
    "of the dose and the birds. It is fitted like the others, and has no biology.",
    MEAN_FIELD: "Our own equations of the field, with its true values. They leave out only space "
    "and chance, and nothing in them is fitted.",
    "sixth": "The smallest model that we found to predict the field, fitted like the others.",
}


def baseline(census: Census) -> Prediction:
    return {s: np.broadcast_to(census.mean[s][0], census.mean[s].shape) for s in ADULTS}


def last_generation(census: Census) -> Prediction:
    return {s: np.broadcast_to(census.mean[s][:, :1], census.mean[s].shape) for s in ADULTS}


def regression(census: Census) -> Prediction:
    """A first-order vector autoregression, which is told what each pulse takes and adds."""
    logs = np.stack([census.logarithm(s, census.mean[s]) for s in ADULTS], axis=-1)
    pairs = list(zip(census.treatments, census.starts, strict=True))
    given = np.array([[1, treatment.dose, start["birds"]] for treatment, start in pairs])
    steps = [i for i in range(len(census.times) - 1) if i + 1 != PULSE]
    before = np.concatenate([np.hstack([logs[:, i], given])[census.is_fitted] for i in steps])
    after = np.concatenate([logs[census.is_fitted, i + 1] for i in steps])
    coefficients = np.linalg.lstsq(before, after, rcond=None)[0]

    levels, path = np.array([census.level[s] for s in ADULTS]), [logs[:, 0]]
    for i in range(1, len(census.times)):
        now = (np.hstack([path[-1], given]) @ coefficients).clip(np.log(OFFSET), np.log(FAILED))
        if i == PULSE:
            kept, added = _pulses(census)
            now = np.log((np.exp(now) - OFFSET) * kept + added / levels + OFFSET)
        path.append(now)
    numbers = (np.exp(np.stack(path, axis=1)) - OFFSET) * levels
    return {s: numbers[..., i] for i, s in enumerate(ADULTS)}


def _pulses(census: Census) -> tuple[Array, Array]:
    """The share kept and the number added, as treatments × adults."""
    kept, added = np.ones((len(census.names), 2)), np.zeros((len(census.names), 2))
    for i, treatment in enumerate(census.treatments):
        keep = by_stage(treatment.keep)
        numbers = {stage: census.starts[i][stage] for stage in SERIES["butterflies"]}
        if total := sum(numbers.values()):
            kept[i, 0] = sum(keep.get(stage, 1) * x for stage, x in numbers.items()) / total
        added[i, 1] = census.wasps * sum(treatment.add.values())
    return kept, added


def mean_field(arms: Sequence[Arm]) -> Prediction:
    cases = [_case(arm.settings) | {"pulses": arm.pulses} for arm in arms]
    work = Work("our equations", repr(cases), one_by_one(partial(_solved, cases)))
    paths = parallel_map(work, len(arms), "field").reshape(len(arms), len(SOLVED), -1)
    return {series: paths[:, i] for i, series in enumerate(SOLVED)}


def _case(settings: Settings) -> dict[str, Any]:
    """What a worker needs. The model itself cannot be pickled."""
    times = {"until": settings.until, "points": settings.points}
    return {"changes": settings.parameters, "start": dict(settings.start), **times}


def _solved(cases: Sequence[dict[str, Any]], i: int) -> Array:
    settings = replace(configure("field", seed=0), **cases[i])
    values = solution_for(settings, rtol=1e-4, checked=False).values
    return np.concatenate([values[list(SERIES[s])].sum(axis=1, skipna=False) for s in SOLVED])
