"""How a claim, and the evidence for or against it, is written down."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import pandas as pd

from experiments.questions.audit.verdicts import Kind

if TYPE_CHECKING:
    from experiments.questions.audit.case import Case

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
    holds: bool | None  # None leaves these values out; the text then says why, without figures
    text: str
    chart: Chart | Callable[[], Chart] | None = None  # a function, where only a figure needs it

    def drawn(self) -> Chart | None:
        return self.chart() if callable(self.chart) else self.chart


Check = Callable[["Case"], Finding]


@dataclass(frozen=True)
class Observation:
    """What the individuals do."""

    text: str
    chart: Chart | None = None


@dataclass(frozen=True)
class Claim:
    number: int  # never reused or changed, for readers cite it
    model: str
    claim: str  # in our words
    authors: str  # their figure, or where they say it
    check: Check
    individuals: Callable[["Case"], Observation]
    why: str  # at the default values; it holds no figure, for those are computed
    ranges: Ranges = field(default_factory=dict)  # of the values that the text does not give
    aside: Callable[["Case"], str] | None = None
    kind: Kind = "result"  # how the authors offer it
    source_of_mend: bool = False  # the mend only writes this in, and so cannot test it
    partly_mended: Check | None = None  # the same question, with fewer of our changes


def around(values: Mapping[str, float], factor: float) -> Ranges:
    return {name: (value / factor, value * factor) for name, value in values.items()}
