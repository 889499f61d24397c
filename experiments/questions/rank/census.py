"""The data that the submissions are held against: runs at several doses, part of them withheld."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from experiments.ensembles.ensemble import ensemble_for
from experiments.inputs.errors import InputError
from experiments.questions.rank.candidates import COMMON
from experiments.questions.rank.sources import Source
from experiments.statistics import Array

FITTED_DOSES = (0.0, 1.0, 2.0)
# One withheld dose lies between the fitted ones, and one beyond them.
DOSES = (*FITTED_DOSES, 0.5, 3.0)
FITTED_SHARE = 2 / 3  # of the season
# Errors are in log(number + this share of its usual level), so that a count near 0 cannot rule.
OFFSET = 0.1
FAILED = 1000  # a solution that blows up counts as so many times the usual level


@dataclass(frozen=True)
class Census:
    times: Array
    runs: Mapping[str, Array]  # for each series: replicates × DOSES × times

    @property
    def replicates(self) -> int:
        return len(self.runs[COMMON[0]])

    @property
    def seen(self) -> int:
        """How many of the times are fitted."""
        return int(FITTED_SHARE * (len(self.times) - 1) + 1e-9) + 1

    @cached_property
    def mean(self) -> dict[str, Array]:
        return {series: runs.mean(axis=0) for series, runs in self.runs.items()}

    @cached_property
    def level(self) -> dict[str, float]:
        """Each series' mean over what is fitted."""
        shown = np.s_[: len(FITTED_DOSES), : self.seen]
        return {series: float(mean[shown].mean()) for series, mean in self.mean.items()}

    @cached_property
    def parts(self) -> dict[str, NDArray[np.bool_]]:
        """Masks of doses × times. The start is given, so it belongs to none."""
        dose, time = np.indices((len(DOSES), len(self.times)))
        fitted_dose, early = dose < len(FITTED_DOSES), time < self.seen
        fitted = fitted_dose & early
        parts = {
            "fitted": fitted,
            "withheld": ~fitted,
            "new_doses": ~fitted_dose,
            "later_times": fitted_dose & ~early,
        }
        return {name: mask & (time > 0) for name, mask in parts.items()}

    def logarithm(self, series: str, values: Array) -> Array:
        level = self.level[series]
        relative = np.nan_to_num(values / level, nan=FAILED).clip(-OFFSET / 2, FAILED)
        return np.asarray(np.log(relative + OFFSET))

    def without(self, replicate: int) -> "Census":
        runs = {series: np.delete(runs, replicate, axis=0) for series, runs in self.runs.items()}
        return Census(self.times, runs)


def take_census(source: Source) -> Census:
    """Run the field, or a twin in its place, at every dose."""
    model, replicates, times = (
        source.settings.model,
        source.settings.replicates or 0,
        source.settings.times,
    )
    tables = []
    for settings in [source.at_dose(dose) for dose in DOSES]:
        tables.append(ensemble_for(settings, keep=replicates).runs)
        if tables[-1].isna().any(axis=None):
            raise InputError(f"{model.name}: some runs ran away. Use a larger size.")
    runs = {
        series: np.stack([t[list(parts)].sum(axis=1).unstack().to_numpy() for t in tables], axis=1)
        for series, parts in source.sums.items()
    }
    census = Census(times, runs)
    for series in COMMON:
        if not census.level[series]:
            raise InputError(f"{model.name} has no {series}, so there is nothing to predict.")
    return Census(times, {name: runs[name] for name in runs if census.level[name]})
