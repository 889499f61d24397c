"""From a user's settings to the field's parameters, and to a job that runs it."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from abm.engines.scenario import Run
from abm.field.compiled.machine import season
from abm.field.compiled.machine.kernel import compiles
from abm.field.log import COUNTS, SERIES, TRAITS, FieldRun
from abm.field.parameters import START, FieldParameters
from abm.field.treatments import Treatment, in_order, treatments
from experiments.catalog.job import Job
from experiments.catalog.settings import Plan, Settings
from experiments.inputs.errors import InputError


def field_parameters(settings: Settings) -> FieldParameters:
    """The size multiplies the meadow's area and its founders."""
    values = settings.twin_parameters
    values["area"] *= settings.size or 1.0
    values |= {START + kind: settings.founders(kind) for kind in settings.start}
    try:
        return FieldParameters.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        name = "".join(f"{part} = {first['input']:g}: " for part in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        cause = "it must be 0 or 1" if first["type"].startswith("bool") else cause
        cause = "it must be a whole number" if first["type"].startswith("int") else cause
        raise InputError(f"field: {name}{cause}.") from None


def field_pulses(settings: Settings) -> tuple[Treatment, ...]:
    """The size multiplies the numbers released."""
    if not settings.pulses:
        return ()
    parameters = field_parameters(settings)
    try:
        pulses = treatments(settings.pulses, parameters, settings.size or 1.0)
        in_order(pulses, settings.until)  # refuses too many
    except ValueError as error:
        raise InputError(f"field: {error}") from None
    return pulses


def notes_on_pulses(pulses: Sequence[Treatment], settings: Settings) -> list[str]:
    notes, size = [], settings.size or 1.0
    for name, series, _, added in pulses:
        if not series.count(settings.until):
            notes.append(f"'{name}' at day {series.at:g} never comes before the end.")
        elif not math.isclose(whole := sum(added.values()), size * sum(series.add.values())):
            notes.append(f"At size {size:g}, '{name}' is rounded to {whole:,} individuals.")
    return notes


def field_job(plan: Plan) -> Job:
    parameters, subclasses = field_parameters(plan), plan.model.subclasses
    pulses = field_pulses(plan)
    traits = any(name in TRAITS for name in plan.model.outcomes)
    job = Job(
        label=f"field ({plan.engine}, size {plan.size:g})",
        key=repr((parameters, plan.until, plan.points, plan.at, subclasses, *pulses)),
        run=partial(
            _runs, traits, plan.engine, parameters, subclasses, plan.times.tolist(), pulses=pulses
        ),
        times=plan.points,
        columns=SERIES if traits else COUNTS,
        species=plan.model.species,
    )
    return replace(job, lanes=1, prepare=compiles) if plan.engine == "compiled" else job


def seasons(
    engine: str,
    parameters: FieldParameters,
    species: Sequence[type],
    times: Sequence[float],
    seed: int,
    replicates: range,
    stop: threading.Event | None = None,
    pulses: Sequence[Treatment] = (),
) -> list[FieldRun]:
    """They are the same on either engine."""
    if engine == "compiled" and compiles():
        return season.run(parameters, times, seed, replicates, stop, pulses)
    from abm.field.model import run  # it loads Mesa

    return [run(parameters, times, seed, i, species=species, pulses=pulses) for i in replicates]


def _runs(traits: bool, *arguments: Any, **keywords: Any) -> list[Run]:
    runs = seasons(*arguments, **keywords)
    none = np.zeros(1, np.int64)  # the field has no rules to tally
    kept: Any = (r.census if traits else r.census[:, : len(COUNTS)].astype(np.int64) for r in runs)
    return [Run(census, none + r.events, none, none) for census, r in zip(kept, runs, strict=True)]
