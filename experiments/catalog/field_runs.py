"""From a user's settings to the field's parameters, and to a job that runs it."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from pydantic import ValidationError

from abm.engines.scenario import Run
from abm.field.log import COUNTS, SERIES
from abm.field.model import run
from abm.field.parameters import START, FieldParameters
from experiments.catalog.settings import Settings
from experiments.catalog.twins.scenario import founders
from experiments.ensembles.runner import Job
from experiments.inputs.errors import InputError

SPECIES = {
    "butterflies": ("males", "virgins", "mated", "eggs", "larvae"),
    # Eggs hide wasps of either species, so these two are judged by their adults.
    "adult T. brassicae": ("innate_wasps",),
    "adult T. evanescens": ("learning_wasps",),
    "birds": ("birds",),
}


def field_parameters(settings: Settings) -> FieldParameters:
    """The size multiplies the meadow's area and its founders."""
    values = settings.twin_parameters
    values["area"] *= settings.size or 1.0
    values |= {START + kind: founders(settings, kind) for kind in settings.start}
    try:
        return FieldParameters.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        name = "".join(f"{part} = {first['input']:g}: " for part in first["loc"])
        cause = first["msg"].removeprefix("Value error, ")
        cause = "it must be 0 or 1" if first["type"].startswith("bool") else cause
        cause = "it must be a whole number" if first["type"].startswith("int") else cause
        raise InputError(f"field: {name}{cause}.") from None


def field_job(settings: Settings) -> Job:
    parameters = field_parameters(settings)
    return Job(
        label=f"field (mesa, size {settings.size or 1:g})",
        key=repr((parameters, settings.until, settings.points, settings.at)),
        run=partial(_runs, parameters, settings.times.tolist()),
        times=settings.points,
        columns=COUNTS,
        events=["all events"],
        species=SPECIES,
    )


def _runs(
    parameters: FieldParameters, times: Sequence[float], seed: int, replicates: range
) -> list[Run]:
    counts, none = [SERIES.index(name) for name in COUNTS], np.zeros(1, dtype=np.int64)
    runs = (run(parameters, times, seed, replicate) for replicate in replicates)
    return [Run(r.census[:, counts].astype(np.int64), none + r.events, none, none) for r in runs]
