"""From a user's settings to the field's parameters, and to a job that runs it."""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy
from pydantic import ValidationError

from abm.engines.scenario import Run
from abm.field.compiled.machine import season
from abm.field.compiled.machine.kernel import compiles
from abm.field.log import COUNTS, SERIES, TRAITS, FieldRun
from abm.field.parameters import START, FieldParameters
from abm.field.treatments import Treatment, in_order, treatments
from abm.field.weather import Weather
from abm.field.year import Calendar
from experiments.catalog.field import YEARLY, YOUNG
from experiments.catalog.job import Job
from experiments.catalog.settings import Plan, Settings
from experiments.inputs.errors import InputError
from ode_reference.reference import Jump

SPRING = 91  # 1 April, as a day of the year. Before it, a release is taken to be a slip.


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


def field_jumps(settings: Settings) -> list[Jump]:
    """The pulses as the equations take them."""
    size, jumps = settings.size or 1.0, []
    for _, (at, every, until, *_), keep, add in field_pulses(settings):
        added = {stage: sympy.Float(number / size) for stage, number in add.items()}
        shares = {stage: sympy.Float(share) for stage, share in keep.items()}
        last = sympy.Float(until) if math.isfinite(until) else None
        jumps.append(Jump(sympy.Float(at), added, sympy.sympify(every or 0), last, shares))
    return jumps


def notes_on_pulses(pulses: Sequence[Treatment], settings: Settings) -> list[str]:
    notes, size = [], settings.size or 1.0
    for name, series, _, added in pulses:
        if not series.count(settings.until):
            notes.append(f"'{name}' at day {series.at:g} never comes before the end.")
        elif not math.isclose(whole := sum(added.values()), size * sum(series.add.values())):
            notes.append(f"At size {size:g}, '{name}' is rounded to {whole:,} individuals.")
    return notes


def field_weather(settings: Settings, parameters: FieldParameters) -> Weather | None:
    """If it lasts long enough, and goes with these parameters."""
    try:
        return Calendar(settings.model.weather, parameters, 0, settings.until).weather
    except ValueError as error:
        raise InputError(f"{str(error).rstrip('.')}.") from None


def notes_on_weather(pulses: Sequence[Treatment], settings: Settings) -> list[str]:
    weather, end = settings.model.weather, settings.until
    idle = [name for young in YOUNG.values() for name in young] if weather else YEARLY
    word = "With" if weather else "Without"
    notes = [f"{word} weather, {name} has no effect." for name in idle if name in settings.changes]
    if not weather:
        return notes
    if weather.first:
        span = f"The run has {end:,g} of the file's {weather.days:,} days, from {weather.date(0)}."
        spring = " That year's earlier days are random Dutch ones." * (weather.day_of_year(0) > 1)
        notes = [*weather.notes, span + spring, *notes]
    if any(settings.start[kind] for kind in settings.started if kind != "birds"):
        notes.append(
            "With weather, the only insects on 1 January are dormant ones. A start only scales "
            "their number, and those of males, virgins, mated and larvae count as one sum."
        )
    winter_from = settings.twin_parameters["winter_from"]
    for name, series, _, added in pulses:
        days = series.times(end) if added.keys() - {"birds"} else ()
        if cold := [day for day in days if not SPRING <= weather.day_of_year(day) < winter_from]:
            notes.append(
                f"'{name}' releases insects in winter, on {weather.date(cold[0])}. "
                f"Its times are days since {weather.date(0)}."
            )
    return notes


def field_job(plan: Plan) -> Job:
    parameters, subclasses = field_parameters(plan), plan.model.subclasses
    given = {"pulses": field_pulses(plan), "weather": field_weather(plan, parameters)}
    traits = any(name in TRAITS for name in plan.model.outcomes)
    job = Job(
        label=f"field ({plan.engine}, size {plan.size:g})",
        key=repr((parameters, plan.until, plan.points, plan.at, subclasses, given)),
        run=partial(
            _runs, traits, plan.engine, parameters, subclasses, plan.times.tolist(), **given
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
    weather: Weather | None = None,
) -> list[FieldRun]:
    """They are the same on either engine."""
    if engine == "compiled" and compiles():
        return season.run(parameters, times, seed, replicates, stop, pulses, weather)
    from abm.field.model import run  # it loads Mesa

    return [run(parameters, times, seed, i, False, species, pulses, weather) for i in replicates]


def _runs(traits: bool, *arguments: Any, **keywords: Any) -> list[Run]:
    runs = seasons(*arguments, **keywords)
    none = np.zeros(1, np.int64)  # the field has no rules to tally
    kept: Any = (r.census if traits else r.census[:, : len(COUNTS)].astype(np.int64) for r in runs)
    return [Run(census, none + r.events, none, none) for census, r in zip(kept, runs, strict=True)]
