"""A script's design, run as a trial in the central meadow and in each of the plausible ones."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.field import presets
from experiments.catalog.settings import Settings
from experiments.statistics import Array
from experiments.trials.trial import run_trial

# The central meadow has an answer of its own, so it gets this share of the others' runs together.
CENTRAL_SHARE = 0.1
# A finding has to hold in each of these. The first is the design as its script has it.
CHECKS = ("", "at twice the horizon", "with remating by odor", "with both changes")

Design = Mapping[str, Any]  # the arguments of a trial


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

    def run(self, label: str, design: Design, replicates: int) -> dict[str, Sample]:
        """Each outcome, with an axis for each factor."""
        arms, outcomes = design["arms"], design["outcomes"]
        own = {n for arm in arms.values() for key in ("parameters", "start") for n in arm[key]}
        if both := own.intersection(self.settings.given):
            self.overruled[label] = both
        levels = pd.DataFrame(arm["levels"] for arm in arms.values()).nunique()
        model = self.settings.model.with_weather(design.get("weather"))

        def values(meadows: Sequence[str | None], runs: int, where: str) -> Array:
            """Outcomes × factors × meadows × runs."""
            settings = replace(self.settings, model=model, until=design["until"], replicates=runs)
            asked = arms, outcomes, meadows, design["interval"], f"{label}, in {where}"
            found = np.transpose(run_trial(settings, *asked)._values, (3, 1, 0, 2))
            return found.reshape(len(outcomes), *levels, len(meadows), runs)

        central = values([None], central_runs(replicates, len(self.meadows)), "the central meadow")
        meadows = values(self.meadows, replicates, f"{len(self.meadows)} meadows")
        return {name: Sample(central[i, ..., 0, :], meadows[i]) for i, name in enumerate(outcomes)}

    def checked(self, label: str, design: Design, replicates: int) -> dict[str, Sample]:
        """As `run`, with one more axis after the factors, for the CHECKS."""
        days, outcomes = design["until"], design["outcomes"]
        early = {f"early {name}": partial(_up_to, days, read) for name, read in outcomes.items()}
        longer = {**design, "until": 2 * days, "outcomes": early | outcomes}
        by_odor = {
            name: arm | {"parameters": {"remating_by_odor": 1} | arm["parameters"]}
            for name, arm in design["arms"].items()
        }
        rules = (
            self.run(label, longer, replicates),
            self.run(f"{label}, {CHECKS[2]}", longer | {"arms": by_odor}, replicates),
        )
        samples = {}
        for name in outcomes:
            each = (runs[outcome] for runs in rules for outcome in (f"early {name}", name))
            central, meadows = zip(*each, strict=True)
            samples[name] = Sample(np.stack(central, axis=-2), np.stack(meadows, axis=-3))
        return samples


def _up_to(day: float, outcome: Callable[[pd.DataFrame], float], census: pd.DataFrame) -> float:
    return outcome(census.loc[:day])


def central_runs(replicates: int, meadows: int) -> int:
    return replicates * math.ceil(CENTRAL_SHARE * meadows)
