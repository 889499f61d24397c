"""From a user's settings to the field's parameters, and to a job that runs it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from pydantic import ValidationError

from abm.engines.scenario import Run
from abm.field.log import COUNTS, SERIES
from abm.field.model import run
from abm.field.parameters import START, FieldParameters
from experiments.catalog.job import Job, untallied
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


def field_job(plan: Plan) -> Job:
    parameters, subclasses = field_parameters(plan), plan.model.subclasses
    return Job(
        label=f"field (mesa, size {plan.size:g})",
        key=repr((parameters, plan.until, plan.points, plan.at, subclasses)),
        run=partial(_runs, parameters, subclasses, plan.times.tolist()),
        times=plan.points,
        columns=COUNTS,
        species=plan.model.species,
    )


def _runs(
    parameters: FieldParameters,
    species: Sequence[type],
    times: Sequence[float],
    seed: int,
    replicates: range,
) -> list[Run]:
    counts = [SERIES.index(name) for name in COUNTS]
    runs = (run(parameters, times, seed, replicate, species=species) for replicate in replicates)
    return [untallied(one.census[:, counts].astype(np.int64), one.events) for one in runs]
