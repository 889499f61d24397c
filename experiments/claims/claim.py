"""How a claim, and the evidence for or against it, is written down."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

if TYPE_CHECKING:
    from experiments.claims.case import Case

Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class Chart:
    """A series for each column, against the index, whose name labels the axis."""

    data: pd.DataFrame
    label: str = "density"
    scale: Literal["linear", "log", "symlog"] = "linear"
    log_x: bool = False
    marks: Mapping[str, float] = field(default_factory=dict)  # named places on the index


@dataclass(frozen=True)
class Finding:
    holds: bool | None  # None: the claim does not apply at these values
    text: str
    chart: Chart | None = None


@dataclass(frozen=True)
class Observation:
    """What the individuals do."""

    text: str
    chart: Chart | None = None


@dataclass(frozen=True)
class Claim:
    model: str
    claim: str  # in our words
    authors: str  # their figure, or where they say it
    check: Callable[["Case"], Finding]
    individuals: Callable[["Case"], Observation]
    why: str  # at the default values; it holds no figure, for those are computed
    ranges: Ranges = field(default_factory=dict)  # of the values that the text does not give
    aside: Callable[["Case"], str] | None = None


def around(values: Mapping[str, float], factor: float) -> Ranges:
    return {name: (value / factor, value * factor) for name, value in values.items()}
