"""Releases and sprays in the field: the pulses of a model file, checked and put in order."""

from collections.abc import Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from abm.engines.pulses import MOST_MOMENTS, Due, Series, checked, read_pulses, series
from abm.engines.timetable import timetable
from abm.field.limits import MOST_RELEASED, most_agents
from abm.field.log import SUMS
from abm.field.parameters import START, FieldParameters
from abm.field.stages import ADULTS, STAGES
from abm.formula import TIME, FormulaError, earlier, names, summed
from abm.moments import end_of_moment
from abm.rules import Twin, head_count
from abm.tables import only_keys

LEARNING = "learning_wasps"  # to keep, naive and experienced ones alike; to add, naive ones
NAMES = {"keep": (*STAGES, LEARNING), "add": (*ADULTS, LEARNING)}
NO_RULES = Twin({}, (), built_in=("t", "pi"))  # reads formulas and orders pulses, as any twin does


class Treatment(NamedTuple):
    name: str
    series: Series  # when it comes
    keep: dict[str, float]  # by the names in STAGES, and in their order
    add: dict[str, int]  # likewise, in individuals


def treatments(pulses: Any, parameters: FieldParameters, size: float = 1) -> tuple[Treatment, ...]:
    """From a list of dictionaries. The `parameters` are those of the meadow at this `size`."""
    # Mesa's batch_run hands over the items of a list one by one.
    pulses = [pulses] if isinstance(pulses, Mapping) else () if pulses is None else pulses
    if not isinstance(pulses, list | tuple):
        raise ValueError('pulses must be a list, as in [{"at": 10, "add": {"birds": 5}}].')
    if all(isinstance(pulse, Treatment) for pulse in pulses):  # they have been checked
        return tuple(pulses)
    values = {name: float(x) for name, x in parameters if not name.startswith(START)}
    values["area"] /= size  # a formula gives a density, which is then multiplied by the size
    found = []
    for pulse in read_pulses(pulses, NAMES, "stage", partial(_formula, values)):
        each = checked(series(NO_RULES, pulse, values), pulse.name)
        place = f"in the pulse '{pulse.name}'"
        add = _head_counts(each.add, size, most_agents(parameters), place)
        found.append(Treatment(pulse.name, each, _chances(each.keep, place), add))
    return tuple(found)


def in_order(pulses: Sequence[Treatment], end: float) -> list[Due]:
    """Each time that one comes, up to the moment `end`."""
    repeats = [pulse.series.count(end) for pulse in pulses]
    released = sum(n * sum(pulse.add.values()) for n, pulse in zip(repeats, pulses, strict=True))
    if sum(repeats) > MOST_MOMENTS or released > MOST_RELEASED:
        raise ValueError(
            f"by day {end:g}, pulses come {sum(repeats):,} times and release {released:,}. "
            f"The limits are {MOST_MOMENTS:,} times and {MOST_RELEASED:,} individuals."
        )
    last = end_of_moment(end)  # a moment that has begun by then may end later still
    due = [Due(t, name, keep, add) for name, when, keep, add in pulses for t in when.times(last)]
    ordered = timetable(NO_RULES, (), (), due, np.array([last])).pulses
    return [pulse for pulse in ordered if pulse.time <= last]


def _formula(values: Mapping[str, float], value: object, place: str) -> str:
    if not isinstance(value, str | Real) or str(value) in ("True", "False", "inf", "-inf", "nan"):
        raise ValueError(f"{place} must be a finite number or a formula, not {str(value)[:60]}.")
    try:
        formula = NO_RULES.formula(str(value))
    except FormulaError as error:
        raise ValueError(f"{place}: {error}.") from None
    only_keys(dict.fromkeys(sorted(names(formula))), values, place, "parameter")
    if formula.has(TIME, earlier, summed):
        raise ValueError(f"{place} is fixed before a run, so it cannot use the time.")
    return str(value)


def _chances(keep: Mapping[str, float], place: str) -> dict[str, float]:
    if LEARNING in keep and (twice := keep.keys() & SUMS[LEARNING]):
        raise ValueError(f"{place}, keep has both {LEARNING} and its part {min(twice)}.")
    chances = {stage: x for kind, x in keep.items() for stage in SUMS.get(kind, [kind])}
    return {stage: chances[stage] for stage in STAGES if chances.get(stage, 1) < 1}


def _head_counts(add: Mapping[str, float], size: float, most: int, place: str) -> dict[str, int]:
    if sum(add.values()) * size > most:
        raise ValueError(f"{place}, more are added than the meadow's limit of {most:,} agents.")
    counts = dict.fromkeys(ADULTS, 0)
    for kind, density in add.items():
        if 0 < density * size < 0.5:
            raise ValueError(f"{place}, {density:g} {kind} at size {size:g} round to nobody.")
        counts["naive_wasps" if kind == LEARNING else kind] += head_count(density, size)
    return {stage: number for stage, number in counts.items() if number}
