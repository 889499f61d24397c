"""When a twin's pulses fall due, and what each does, in numbers."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from abm.engines.arithmetic import evaluate
from abm.moments import count_repeats
from abm.rules import Pulse, Twin, head_count


class Series(NamedTuple):
    """One pulse with its formulas worked out."""

    at: float
    every: float | None
    until: float
    keep: dict[str, float]
    add: dict[str, float]  # densities

    def count(self, end: float) -> int:
        return count_repeats(self.at, self.every, min(end, self.until))


class Due(NamedTuple):
    time: float
    name: str
    keep: dict[str, float]
    add: dict[str, int]  # individuals


def series(twin: Twin, pulse: Pulse, parameters: Mapping[str, float]) -> Series:
    def value(text: str) -> float:
        formula = twin.formula(text)
        return float(formula) if formula.is_Rational else evaluate([formula], parameters)[0]

    return Series(
        value(pulse.at),
        None if pulse.every is None else value(pulse.every),
        math.inf if pulse.until is None else value(pulse.until),
        {kind: value(text) for kind, text in pulse.keep.items()},
        {kind: value(text) for kind, text in pulse.add.items()},
    )


def schedule(twin: Twin, parameters: Mapping[str, float], size: float, end: float) -> list[Due]:
    """In the order in which they were written."""
    due = []
    for pulse in twin.pulses:
        each = series(twin, pulse, parameters)
        add = {kind: head_count(density, size) for kind, density in each.add.items()}
        times = (each.at + i * (each.every or 0) for i in range(each.count(end)))
        due += [Due(t, pulse.name, each.keep, add) for t in times]
    return due
