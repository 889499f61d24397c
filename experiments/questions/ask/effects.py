"""An effect with both its uncertainties: the noise between runs, and the spread over meadows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.questions.ask.survey import CHECKS, Sample
from experiments.statistics import Array
from experiments.statistics.intervals import Estimate, mean_of, median_of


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
    def median(self) -> Estimate:
        return median_of(self.known)

    @property
    def spread(self) -> tuple[float, float]:
        return middle(self.known)

    def row(self) -> dict[str, float]:
        return {
            **dict(zip(("central", "central_low", "central_high"), self.central, strict=True)),
            **dict(zip(("average", "low", "high"), self.average, strict=True)),
            **dict(zip(("p10", "p90"), self.spread, strict=True)),
            **dict(zip(("median", "median_low", "median_high"), self.median, strict=True)),
            "noise": self.noise,
            "meadows": len(self.known),
            "above": self.above,
            "shown_above": self.shown_above,
            "shown_below": self.shown_below,
        }

    def in_words(self, change: str, unit: str = "%") -> str:
        if not self.known.size:
            return f"{change} by an unknown amount."
        return (
            f"{change} by {signed(self.median, unit)} in the median meadow, and by "
            f"{signed(self.average, unit)} on average."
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


def signed(estimate: Estimate, unit: str = "%") -> str:
    value, _, interval = str(estimate).partition(" ")
    return f"{'+' * (estimate.value > 0)}{value}{unit} {interval}" if interval else value


class Effects(dict[tuple[str, str, float], Effect]):
    """By quantity, case and level."""

    def add(self, quantity: str, case: str, sample: Sample, level: float = math.nan) -> "Checked":
        """The sample's first axis is the CHECKS."""
        each = Checked(effect(sample.at(i)) for i in range(len(CHECKS)))
        for check, found in zip(CHECKS, each, strict=True):
            self[quantity, f"{case}, {check}" if check else case, level] = found
        return each


class Checked(list[Effect]):
    """An effect under each of the CHECKS."""

    def in_words(self, change: str, unit: str = "%") -> str:
        signs = [found.median.sign("a gain", "a loss") for found in self]
        if signs[0] == "undecided":
            verdict = "The median's sign is undecided"
            verdict += " in every check" if len(set(signs)) == 1 else ""
        else:
            verdict = (
                f"The median is {signs[0]} in every check"
                if len(set(signs)) == 1
                else "That depends"
            )
        others = "; ".join(
            f"{signed(found.median, unit)} {check}"
            for check, found, sign in zip(CHECKS, self, signs, strict=True)
            if sign != signs[0]
        )
        others = f": the median is {others}" if others else ""
        return f"{self[0].in_words(change, unit)} {verdict}{others}."


class Findings(NamedTuple):
    """What a topic found."""

    answer: str
    lines: Sequence[str]
    effects: Effects
    meadows: dict[str, Any]  # columns with each meadow's own answers
    tables: Mapping[str, pd.DataFrame] = {}  # a topic's own, by name
