"""A finished fit."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from experiments.catalog.settings import Settings
from experiments.fitting.errors import Errors
from experiments.outputs.result import Shown
from experiments.questions.fit.individuals import Individuals
from experiments.statistics.equivalence import Verdict

ENDS = ["value", "low", "high"]


@dataclass(frozen=True)
class Fit(Shown):
    """The values at which a model's equations come nearest to some counts."""

    _question = "fit"

    parameters: pd.DataFrame  # value, low and high; NaN for an end that the data do not bound
    start: pd.DataFrame
    held: dict[str, float]  # all that was not fitted
    residuals: pd.DataFrame  # a row for each count
    solution: pd.DataFrame  # times × variables, at the fitted values; with groups, by group first
    answer: str
    notes: tuple[str, ...]
    groups: pd.DataFrame  # as `parameters`, for each group's own values, by group and name
    other_answers: tuple[pd.DataFrame, ...]  # that fit as well, each like estimates.csv
    log_likelihood: float
    aic: float
    forecast: pd.DataFrame | None
    _guessed: Settings = field(repr=False)  # what `rerun` starts from
    _settings: dict[str, Settings] = field(repr=False)  # by group. Without groups, the one is "".
    _tables: list[pd.DataFrame] = field(repr=False)  # of each answer
    _band: pd.DataFrame | None = field(repr=False)  # the forecast, at every time that is drawn
    _data: str = field(repr=False)  # the file's name
    _errors: Errors = field(repr=False)
    _quality: dict[str, Any] = field(repr=False)
    _individuals: Individuals = field(repr=False)

    @property
    def verdict(self) -> Verdict | None:
        """Whether individuals follow the fitted equations. None if they could not be run."""
        return self._individuals.verdict

    def _summary(self) -> dict[str, Any]:
        return {
            "model": self._guessed.model.name,
            **_in_json(self._tables[0]),
            "held": self.held,
            "other_answers": list(map(_in_json, self._tables[1:])),
            **self._quality,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "forecast": None if self.forecast is None else self.forecast.to_dict("records"),
            "individuals": self._individuals.summary(),
            "answer": self.answer,
            "notes": self.notes,
            "seed": self._guessed.seed,
        }

    def __repr__(self) -> str:
        return f"<{self.answer}>"


def values_of(table: pd.DataFrame, of: str, group: str = "") -> pd.DataFrame:
    """The shared parameters or starts in an answer's table, or one group's own."""
    return table[(table["of"] == of) & (table["group"] == group)].set_index("name")[ENDS]


def estimates(table: pd.DataFrame) -> pd.DataFrame:
    """An answer's table, as it is saved."""
    return table[[*(["group"] if table["group"].any() else []), "name", "of", *ENDS]]


def _in_json(table: pd.DataFrame) -> dict[str, Any]:
    def part(group: str) -> dict[str, Any]:
        rows = table[table["group"] == group]
        return {
            "parameters": values_of(table, "parameter", group).to_dict("index"),
            "start": values_of(table, "start", group).to_dict("index"),
            "at_bound": {n: x for n, x in zip(rows["name"], rows["at_bound"], strict=True) if x},
        }

    return {
        **part(""),
        "groups": {group: part(group) for group in table["group"].unique() if group},
    }
