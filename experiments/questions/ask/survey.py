"""A script's design, run as a trial in the central meadow and in each of the plausible ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.field import presets
from experiments.catalog.settings import Settings
from experiments.statistics import Array
from experiments.trials.trial import run_trial

# The central meadow has an answer of its own, so it gets this share of the others' runs together.
CENTRAL_SHARE = 0.4


class Sample(NamedTuple):
    """A value for each run. Those with the same place in two arms began alike."""

    central: Array  # … × runs
    meadows: Array  # … × meadows × runs

    def at(self, *index: Any) -> "Sample":
        return Sample(self.central[index], self.meadows[index])

    def map(self, function: Callable[..., Array], *others: "Sample") -> "Sample":
        return Sample(*(function(*parts) for parts in zip(self, *others, strict=True)))


@dataclass(frozen=True)
class Survey:
    settings: Settings
    meadows: Sequence[str]
    overruled: dict[str, set[str]] = field(default_factory=dict)  # the user's values, by trial

    @property
    def seed(self) -> int:
        return self.settings.seed

    @property
    def values(self) -> pd.DataFrame:
        """A row of parameters for each meadow."""
        rows = [
            dict(presets.meadows()[name]) | dict(self.settings.changes) for name in self.meadows
        ]
        return pd.DataFrame(rows)

    def run(self, label: str, design: Mapping[str, Any], replicates: int) -> dict[str, Sample]:
        """Each outcome, with the arms as its first axis."""
        arms, outcomes = design["arms"], design["outcomes"]
        own = {
            n for arm in arms.values() for key in ("parameters", "start") for n in arm.get(key, ())
        }
        if both := own.intersection(self.settings.given):
            self.overruled[label] = both

        def values(meadows: Sequence[str | None], runs: int, where: str) -> Array:
            """Outcomes × arms × meadows × runs."""
            settings = replace(self.settings, until=design["until"], replicates=runs)
            asked = arms, outcomes, meadows, design.get("interval", 1), f"{label}, in {where}"
            return np.transpose(run_trial(settings, *asked)._values, (3, 1, 0, 2))

        central = values([None], central_runs(replicates, len(self.meadows)), "the central meadow")
        meadows = values(self.meadows, replicates, f"{len(self.meadows)} meadows")
        return {name: Sample(central[i, :, 0], meadows[i]) for i, name in enumerate(outcomes)}


def central_runs(replicates: int, meadows: int) -> int:
    return replicates * math.ceil(CENTRAL_SHARE * meadows)
