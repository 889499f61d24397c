"""Releases and sprays in the field: the pulses of a model file, checked and put in order."""

import heapq
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from abm.engines.arithmetic import evaluate
from abm.engines.pulses import Due, Series, checked, read_pulses, worked_out
from abm.field import limits
from abm.field.log import STAGES, SUMS
from abm.field.parameters import START, FieldParameters
from abm.formula import BUILT_IN, TIME, FormulaError, earlier, names, parse, summed
from abm.moments import end_of_moment
from abm.rules import head_count
from abm.tables import unknown_name

LEARNING = "learning_wasps"  # to keep, naive and experienced ones alike; to add, naive ones
ADULTS = ("males", "virgins", "mated", "innate_wasps", *SUMS[LEARNING], "birds")

Pulses = Sequence[Mapping[str, Any]]  # with the keys of a model file's [[pulses]]


class Treatment(NamedTuple):
    """One pulse in numbers. Its `keep` and `add` go by the names in STAGES."""

    name: str
    series: Series  # its `add` is in individuals

    def each_time(self) -> Iterator[Due]:
        series = self.series
        add = {stage: int(number) for stage, number in series.add.items()}
        return (Due(time, self.name, series.keep, add) for time in series.times(math.inf))


def treatments(
    pulses: Pulses | Sequence[Treatment] | None, parameters: FieldParameters, size: float = 1.0
) -> tuple[Treatment, ...]:
    """For a meadow with these `parameters`, whose area is already `size` times the usual one."""
    if pulses is None:
        return ()
    if not isinstance(pulses, list | tuple):
        raise ValueError('pulses must be a list, as in [{"at": 10, "add": {"birds": 5}}].')
    if all(isinstance(pulse, Treatment) for pulse in pulses):  # they have been checked
        return tuple(pulses)
    values = {name: float(x) for name, x in parameters if not name.startswith(START)}
    values["area"] /= size  # a formula gives a density, which is multiplied by the size below
    stages = {"keep": (*STAGES, LEARNING), "add": (*ADULTS, LEARNING)}
    found = []
    for pulse in read_pulses(pulses, stages, "stage", partial(_as_text, values)):
        series = checked(worked_out(pulse, float), pulse.name)
        keep = _by_stage(series.keep, pulse.name)
        add = _head_counts(series.add, size, limits.most_agents(parameters), pulse.name)
        found.append(Treatment(pulse.name, series._replace(keep=keep, add=add)))
    return tuple(found)


def in_order(pulses: Sequence[Treatment]) -> Iterator[Due]:
    """Without end, if one has none. Those of a moment come as written, at its latest time."""
    times = heapq.merge(*(_numbered(pulse, i) for i, pulse in enumerate(pulses)))
    coming = next(times, None)
    while coming:
        last, moment = end_of_moment(coming[0]), []
        while coming and coming[0] <= last:
            moment.append(coming)
            coming = next(times, None)
        for *_, due in sorted(moment, key=lambda each: each[1]):
            yield due._replace(time=moment[-1][0])


def _numbered(pulse: Treatment, number: int) -> Iterator[tuple[float, int, Due]]:
    return ((due.time, number, due) for due in pulse.each_time())


def _as_text(values: Mapping[str, float], value: object, place: str) -> str:
    """A number, or the value of a formula of the parameters, with every digit."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return str(value)
    if not isinstance(value, str):
        raise ValueError(f"{place} must be a number or a formula, not {str(value)[:60]}.")
    try:
        formula = parse(value, BUILT_IN).doit()
    except FormulaError as error:
        raise ValueError(f"{place}: {error}.") from None
    if strangers := names(formula) - values.keys():
        raise ValueError(unknown_name("parameter", min(strangers), values, place))
    if formula.has(TIME, earlier, summed):
        raise ValueError(f"{place} is fixed before a run, so it cannot use the time.")
    return repr(evaluate([formula], values)[0])


def _by_stage(keep: Mapping[str, float], name: str) -> dict[str, float]:
    if LEARNING in keep and (twice := keep.keys() & SUMS[LEARNING]):
        raise ValueError(f"in the pulse '{name}', keep has {min(twice)}, and {LEARNING} too.")
    chances = {stage: x for kind, x in keep.items() for stage in SUMS.get(kind, [kind])}
    return {stage: chances[stage] for stage in STAGES if chances.get(stage, 1) < 1}


def _head_counts(add: Mapping[str, float], size: float, most: int, name: str) -> dict[str, float]:
    if (total := sum(add.values()) * size) > most:
        raise ValueError(
            f"the pulse '{name}' releases {total:,.10g} individuals; the limit in this meadow is "
            f"{most:,} agents."
        )
    counts = dict.fromkeys(ADULTS, 0)
    for kind, density in add.items():
        if 0 < density * size < 0.5:
            raise ValueError(
                f"in the pulse '{name}', add {kind} = {density:g} is {density * size:.2g} "
                f"individuals at size {size:g}, which rounds to nobody. Use a larger size."
            )
        counts["naive_wasps" if kind == LEARNING else kind] += head_count(density, size)
    return {stage: number for stage, number in counts.items() if number}
