"""Pulses, from the tables that a user writes to when each falls due and what it does."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from abm.engines.arithmetic import evaluate
from abm.moments import count_repeats, end_of_moment
from abm.rules import Pulse, Twin, head_count
from abm.tables import TableError, at_most, entries, only_keys

MOST_PULSES = 300
MOST_MOMENTS = 10_000  # at which a pulse comes, or a season begins or ends


class Series(NamedTuple):
    """One pulse with its formulas worked out."""

    at: float
    every: float | None
    until: float
    keep: dict[str, float]
    add: dict[str, float]  # densities

    def count(self, end: float) -> int:
        return count_repeats(self.at, self.every, min(end, self.until))

    def times(self, end: float) -> list[float]:
        return [self.at + i * (self.every or 0) for i in range(self.count(end))]


class Due(NamedTuple):
    time: float
    name: str
    keep: dict[str, float]
    add: dict[str, int]  # individuals


def read_pulses(
    tables: object, known: Mapping[str, Collection[str]], what: str, text: Callable[[Any, str], str]
) -> tuple[Pulse, ...]:
    """One for each time in an `at`. `known` has the names for "keep" and "add", each a `what`."""

    def by_name(table: dict[str, Any], key: str, place: str) -> dict[str, str]:
        values = only_keys(table.get(key, {}), known[key], f"{place}: {key}", what)
        return {name: text(value, f"{place}: {key} {name}") for name, value in values.items()}

    pulses: list[Pulse] = []
    for name, place, table in entries(tables, "pulses", ("at",), ("every", "until", *known)):
        keep, add = by_name(table, "keep", place), by_name(table, "add", place)
        at = table["at"].tolist() if hasattr(table["at"], "tolist") else table["at"]  # NumPy's
        times = at if isinstance(at, list | tuple | range) else [at]
        at_most(len(pulses) + len(times), MOST_PULSES, "pulses")
        if not (times and (keep or add)):
            raise TableError(f"{place} does nothing. Give it a time in 'at', and 'add' or 'keep'.")
        if "until" in table and "every" not in table:
            raise TableError(
                f"{place} has 'until' but no 'every'. If that is a model file's end, move it to "
                "the first line."
            )
        every, until = (
            text(table[key], f"'{key}' in {place}") if key in table else None
            for key in ("every", "until")
        )
        pulses += [
            Pulse(name, text(at, f"'at' in {place}"), every, until, keep, add) for at in times
        ]
    return tuple(pulses)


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


def checked(pulse: Series, name: str) -> Series:
    demands = [("at", pulse.at, 0 <= pulse.at < math.inf, "a time from 0 on")]
    demands.append(("until", pulse.until, pulse.until >= 0, "a time from 0 on"))
    if pulse.every is not None:
        demands.append(("every", pulse.every, 0 < pulse.every < math.inf, "above 0"))
        apart = pulse.at + pulse.every > end_of_moment(pulse.at)
        demands.append(("every", pulse.every, apart, "more than a billionth of `at`"))
    demands += [(f"keep {k}", x, 0 <= x <= 1, "a chance, 0 to 1") for k, x in pulse.keep.items()]
    demands += [
        (f"add {kind}", x, 0 <= x < math.inf, "0 or more; `keep` removes individuals")
        for kind, x in pulse.add.items()
    ]
    for what, value, is_met, demand in demands:
        if not is_met:
            raise TableError(f"in the pulse '{name}', {what} is {value:g}, but must be {demand}.")
    return pulse


def schedule(twin: Twin, parameters: Mapping[str, float], size: float, end: float) -> list[Due]:
    """In the order in which they were written."""
    due = []
    for pulse in twin.pulses:
        each = series(twin, pulse, parameters)
        add = {kind: head_count(density, size) for kind, density in each.add.items()}
        due += [Due(t, pulse.name, each.keep, add) for t in each.times(end)]
    return due
