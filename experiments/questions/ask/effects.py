"""An effect with both its uncertainties: the noise between runs, and the spread over meadows."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.questions.ask.survey import Sample
from experiments.statistics import Array
from experiments.statistics.intervals import Estimate, mean_of


class Effect(NamedTuple):
    central: Estimate  # its interval is the noise between runs
    average: Estimate  # over the meadows, as a sample of all that are plausible
    values: Array  # each meadow's mean; NaN where it has none
    noise: float  # the root mean square of their standard errors
    shown_above: int  # meadows whose own 95% interval lies above 0
    shown_below: int

    @property
    def known(self) -> Array:
        return self.values[np.isfinite(self.values)]

    @property
    def above(self) -> int:
        return int((self.known > 0).sum())

    @property
    def spread(self) -> tuple[float, float]:
        return middle(self.known)

    def row(self) -> dict[str, float]:
        return {
            **dict(zip(("central", "central_low", "central_high"), self.central, strict=True)),
            **dict(zip(("average", "low", "high"), self.average, strict=True)),
            **dict(zip(("p10", "p90"), self.spread, strict=True)),
            "median": float(np.median(self.known)) if self.known.size else math.nan,
            "noise": self.noise,
            "meadows": len(self.known),
            "above": self.above,
            "shown_above": self.shown_above,
            "shown_below": self.shown_below,
        }

    def in_words(self, change: str) -> str:
        """Of an effect in percent."""
        if not self.known.size:
            return f"{change} by an unknown amount."
        doubt = "Whether it is a gain on average is undecided. "
        return (
            f"{change} by {percent(self.average)} on average, and by {percent(self.central)} in "
            f"the central meadow. {self.average.sign('', '').replace('undecided', doubt)}"
            f"It is a gain in {self.above} of {len(self.known)} meadows; "
            f"their own runs show a gain in {self.shown_above}, and a loss in {self.shown_below}."
        )


def effect(sample: Sample) -> Effect:
    each = [mean_of(runs) for runs in sample.meadows]
    values = np.array([estimate.value for estimate in each])
    known = sample.meadows[np.isfinite(values)]
    noise = math.sqrt(known.var(axis=1, ddof=1).mean() / known.shape[1]) if known.size else math.nan
    return Effect(
        mean_of(sample.central),
        mean_of(values[np.isfinite(values)]),
        values,
        noise,
        shown_above=sum(estimate.low > 0 for estimate in each),
        shown_below=sum(estimate.high < 0 for estimate in each),
    )


def middle(values: Array) -> tuple[float, float]:
    """The ends of the middle 80%."""
    low, high = np.quantile(values, [0.1, 0.9]) if len(values) else (math.nan, math.nan)
    return float(low), float(high)


def percent(estimate: Estimate) -> str:
    value, _, interval = str(estimate).partition(" ")
    return f"{'+' * (estimate.value > 0)}{value}% {interval}" if interval else value


class Findings(NamedTuple):
    """What a topic found."""

    answer: str
    lines: Sequence[str]
    effects: dict[tuple[str, str, float], Effect]  # by quantity, case and level; NaN for no level
    meadows: dict[str, Any]  # columns with each meadow's own answers
    parameters: pd.DataFrame | None = None  # how far each explains the answers
