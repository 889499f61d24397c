"""What a trial gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from itertools import product
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number
from experiments.outputs.result import Shown
from experiments.statistics import Array
from experiments.trials.arms import Arm
from experiments.trials.effects import COLUMNS, effect, in_words


@dataclass(frozen=True)
class Trial(Shown):
    """The runs of a trial, and each arm's effect against the control."""

    _question = "trial"

    _settings: Settings = field(repr=False)
    _arms: Sequence[Arm] = field(repr=False)
    _meadows: Sequence[str] = field(repr=False)
    _outcomes: Sequence[str] = field(repr=False)
    _values: Array = field(repr=False)  # meadows × arms × replicates × outcomes
    _checksums: Array = field(repr=False)  # of each run's census
    _cautions: Sequence[str] = field(repr=False)

    @property
    def seed(self) -> int:
        """The one that was given or drawn."""
        return self._settings.seed

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its `arm`, `meadow` and `replicate`, and each outcome."""
        places = product(self._arms, self._meadows, range(self._values.shape[2]))
        table = pd.DataFrame(
            {"arm": arm.name, **arm.levels, "meadow": meadow, "replicate": replicate}
            for arm, meadow, replicate in places
        )
        table[list(self._outcomes)] = self._values.swapaxes(0, 1).reshape(len(table), -1)
        return table

    @cached_property
    def meadows(self) -> pd.DataFrame:
        """A row for each meadow, with the control's parameters in which the meadows differ."""
        plots = (
            self._arms[0].plot(name if len(self._meadows) > 1 else None) for name in self._meadows
        )
        table = pd.DataFrame(
            [dict(plot.parameters) for plot in plots], pd.Index(self._meadows, name="meadow")
        )
        return table.loc[:, table.nunique() > 1]

    @cached_property
    def effects(self) -> pd.DataFrame:
        """A row for each `arm` but the control, and each `outcome`. See `contrast`."""
        control, *others = (arm.name for arm in self._arms)
        rows = ({"arm": arm, **row} for arm in others for row in self._rows({arm: 1, control: -1}))
        return pd.DataFrame(rows, columns=["arm", "outcome", *COLUMNS])

    def contrast(self, weights: Mapping[str, float]) -> pd.DataFrame:
        """A weighted sum of arms, with a row for each outcome.

        `change`, `low` and `high` are its mean and 95% interval, and `verdict` is "more", "less",
        "undecided" or "no effect". `percent` is of the arms with negative weights. `median` is over
        the meadows, and `share` of them have the sign of `change`. `left_out` counts the replicates
        in which one of these arms has no value.

        Args:
            weights: By arm. `{"a": 1, "b": -1, "c": -1, "d": 1}` is a difference of
                two differences.
        """
        return pd.DataFrame(
            self._rows(dict(weights) if isinstance(weights, pd.Series) else weights)
        )

    def _rows(self, given: Mapping[str, float]) -> list[dict[str, Any]]:
        names = [arm.name for arm in self._arms]
        if not isinstance(given, Mapping) or not any(given.values()):
            raise InputError("a contrast gives arms their weights, as in {'a': 1, 'b': -1}.")
        for name in given.keys() - names:
            raise unknown("arm", str(name), names)
        weights = np.array([number(given.get(name, 0), f"the weight of {name}") for name in names])
        # It is exactly nothing if each arm's weight is cancelled by arms with the very same runs.
        alike = (self._checksums[:, :, None] == self._checksums[:, None]).all(axis=(0, 3))
        is_identical = not (alike @ weights).any()
        return [
            {
                "outcome": outcome,
                **effect(values, weights, is_identical and _cancel(values, weights)),
            }
            for outcome, values in zip(
                self._outcomes, np.moveaxis(self._values, -1, 0), strict=True
            )
        ]

    @property
    def answer(self) -> str:
        """A line for each effect."""
        lines = [f"Against '{self._arms[0].name}':", *map(in_words, self.effects.itertuples())]
        return "\n".join(lines) if len(lines) > 1 else "There is one arm, so nothing is compared."

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting the effects."""
        notes = list(self._cautions)
        for name, lacking in zip(
            self._outcomes, (~np.isfinite(self._values)).sum((0, 1, 2)), strict=True
        ):
            if lacking:
                notes.append(
                    f"{name} has no value in {lacking:,} of {len(self.runs):,} runs. Its effects "
                    "leave those replicates out, which is a bias if the arm decides which they are."
                )
        if len(self.effects) > 1:
            notes.append("Each interval is 95% on its own. Of many, 1 in 20 misses by chance.")
        return tuple(notes)

    def _asked(self) -> dict[str, Any]:
        return {}  # no command repeats a user's functions

    def _report(self) -> ModuleType:
        return import_module("experiments.trials.report")

    def __repr__(self) -> str:
        return "\n".join([self.answer, *self.notes])


def _cancel(values: Array, weights: Array) -> bool:
    """They need not, since an outcome may use a run's parameters as well as its census."""
    return bool(
        np.allclose(
            weights @ np.nan_to_num(values),
            0,
            rtol=0,
            atol=1e-12 * np.abs(np.nan_to_num(values)).max(),
        )
    )
