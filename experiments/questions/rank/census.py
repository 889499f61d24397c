"""The data that the models are held against, and the measure of how far a prediction is off."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.questions.rank.design import ADULTS, TREATMENTS, Treatment
from experiments.statistics import Array

# Errors are in log(number + this share of its usual level), so that a count near 0 cannot rule.
OFFSET = 0.1
FAILED = 1000  # a solution that blows up counts as so many times the usual level

Prediction = dict[str, Array]  # each series, as treatments × times


@dataclass(frozen=True)
class Census:
    times: Array
    names: Sequence[str]  # of the treatments, the control first
    starts: Sequence[Mapping[str, float]]  # of each, by the field's stages
    runs: Mapping[str, Array]  # for each series: replicates × treatments × times

    @property
    def replicates(self) -> int:
        return len(self.runs[ADULTS[0]])

    @property
    def treatments(self) -> list[Treatment]:
        return [TREATMENTS[name] for name in self.names]

    @cached_property
    def is_fitted(self) -> NDArray[np.bool_]:
        return np.array([treatment.is_fitted for treatment in self.treatments])

    @property
    def wasps(self) -> float:
        """The adults at the control's start, by which a release is measured."""
        return self.starts[0]["innate_wasps"] + self.starts[0]["learning_wasps"]

    @cached_property
    def mean(self) -> Prediction:
        return {series: runs.mean(axis=0) for series, runs in self.runs.items()}

    @cached_property
    def level(self) -> dict[str, float]:
        """Each series' mean in the control."""
        return {series: float(mean[0].mean()) for series, mean in self.mean.items()}

    def without(self, replicate: int) -> "Census":
        runs = {series: np.delete(runs, replicate, axis=0) for series, runs in self.runs.items()}
        return replace(self, runs=runs)

    def logarithm(self, series: str, values: Array) -> Array:
        relative = np.nan_to_num(values / self.level[series], nan=FAILED, neginf=FAILED)
        return np.asarray(np.log(relative.clip(0, FAILED) + OFFSET))

    def squares(self, prediction: Prediction, series: Sequence[str] = ADULTS) -> Array:
        """Of log(predicted / observed), by treatment and time. The start is given, and left out."""
        gaps = [self.logarithm(s, prediction[s]) - self.logarithm(s, self.mean[s]) for s in series]
        return np.asarray(np.mean(np.square(gaps), axis=0)[:, 1:])

    def error(self, prediction: Prediction, series: Sequence[str] = ADULTS) -> float:
        """The root mean square in the withheld treatments: 0.1 is about 10% off."""
        return float(np.sqrt(self.squares(prediction, series)[~self.is_fitted].mean()))

    def errors(self, prediction: Prediction) -> pd.Series:
        """On each part of the data, and for each series."""
        squares, withheld = self.squares(prediction), ~self.is_fitted
        dosed = np.array([treatment.dose != 1 for treatment in self.treatments])
        parts = {
            "withheld": squares[withheld],
            "fitted": squares[self.is_fitted],
            "new_doses": squares[withheld & dosed],
            "later_times": squares[withheld, 2 * squares.shape[1] // 3 :],
        }
        by_part = {part: np.sqrt(x.mean()) if x.size else np.nan for part, x in parts.items()}
        counted = [series for series in self.runs if series in prediction]
        return pd.Series(by_part | {s: self.error(prediction, [s]) for s in counted})

    def by_treatment(self, prediction: Prediction) -> pd.Series:
        return pd.Series(np.sqrt(self.squares(prediction).mean(axis=1)), self.names)
