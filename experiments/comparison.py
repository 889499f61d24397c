"""`compare`, the main job: individuals held against equations."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from experiments.catalog import ModelName
from experiments.checks.engines import EngineCheck, check_engines
from experiments.checks.equivalence import Equivalence, Verdict, judge
from experiments.checks.leftover import Leftover, leftover
from experiments.checks.observed import DataCheck, check_data
from experiments.ensembles.forecast import forecast
from experiments.ensembles.plan import completed, job_for
from experiments.ensembles.workers import on_cores
from experiments.errors import InputError
from experiments.inputs.numbers import number
from experiments.inputs.observations import read_observations
from experiments.settings import Settings, configure
from experiments.simulation import Ensemble, Stopped, simulated
from experiments.solution import Solved, solved

# A model file without --size gets the largest power of ten that keeps a run below this.
EVENTS_PER_RUN = 1e7
SPATIAL_RUNS = 6


@dataclass(frozen=True)
class Task:
    settings: Settings
    data: pd.DataFrame | None
    story: Settings  # the same, except for the field, where it is the spatial one


@dataclass(frozen=True)
class Comparison:
    """One model's verdict, with the evidence."""

    model: str
    variant: str
    verdict: Verdict
    reason: str
    table: pd.DataFrame  # a row for each variable
    reference: pd.DataFrame
    ensemble: Ensemble
    leftover: dict[str, str]  # rules minus equations, where a term is left
    notes: tuple[str, ...]
    tolerance: float
    data_within: bool | None  # whether the observations lie within the spread of single runs
    _equivalence: Equivalence = field(repr=False)
    _leftover: Leftover = field(repr=False)
    _engines: EngineCheck | None = field(repr=False)
    _spatial: tuple[Ensemble, Solved] | None = field(repr=False)
    _observed: DataCheck | None = field(repr=False)

    @property
    def _findings(self) -> list[str]:
        checks = (self._engines, self._leftover, self._observed)
        return [self.reason, *self.notes, *(check.reason for check in checks if check)]

    def __repr__(self) -> str:
        return f"<{self.model} ({self.variant}) {self.verdict}. {self.reason}>"


def compare(
    model: ModelName,
    *,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    ceiling: float | None = None,
    workers: int | None = None,
    tolerance: float | None = None,
    data: str | os.PathLike[str] | None = None,
) -> Comparison:
    """Is an ensemble's mean within `tolerance` (a share of each peak) of the reference?

    Without `engine`, counts gives the verdict and a small Mesa ensemble is tested against it.
    `data` is a CSV file of observations, which are held against the spread of single runs.
    """
    task = prepared(
        model,
        data,
        variant=variant,
        parameters=parameters,
        start=start,
        until=until,
        points=points,
        size=size,
        replicates=replicates,
        seed=seed,
        engine=engine,
        ceiling=ceiling,
    )
    with on_cores(workers):
        return compared(task, checked_tolerance(tolerance), side_by_side=not engine)


def checked_tolerance(tolerance: float | None) -> float | None:
    share = None if tolerance is None else number(tolerance, "tolerance")
    if share is not None and not 0 < share < 1:
        raise InputError(
            f"tolerance is a share of the peak, between 0 and 1 (0.05 for 5%); got {share:g}."
        )
    return share


def prepared(model: ModelName, data: str | os.PathLike[str] | None, **options: Any) -> Task:
    """Whatever would be refused later is refused now, before the first model has been run."""
    asked = settings = configure(model, **options)
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    observations = None
    if data is not None:
        labels = {name: asked.model.twin.kinds[name].label for name in asked.model.variables}
        observations = read_observations(data, labels)
        if (last := float(observations.index[-1])) > asked.until:
            if options.get("until") is not None:
                raise InputError(f"{os.fspath(data)} goes on to t = {last:g}, beyond --until.")
            asked = settings = replace(asked, until=last)
    if asked.model.is_field:
        from experiments.catalog.field import well_mixed_field

        settings = replace(configure(well_mixed_field(), **options), seed=asked.seed)
    settings.model.reference(settings.variant)
    settings = completed(_sized(settings))
    job_for(settings)
    return Task(settings, observations, asked if asked.model.is_field else settings)


def _sized(settings: Settings) -> Settings:
    if settings.size is None and settings.model.size is None and settings.engine == "counts":
        budget = EVENTS_PER_RUN / (4 if settings.model.twin.timers else 1)
        affordable = budget / max(forecast(settings).events, 1e-2)
        least = max((1 / x for x in settings.start.values() if x), default=1.0)
        power = max(math.floor(math.log10(affordable)), math.ceil(math.log10(least)), 0)
        return replace(settings, size=10.0**power)
    return settings


def compared(task: Task, tolerance: float | None, side_by_side: bool) -> Comparison:
    """`side_by_side` adds Mesa agents to a twin, and the spatial field to the well-mixed one."""
    settings = task.settings
    tolerance = tolerance or settings.model.tolerance
    solution = solved(settings)
    try:
        ensemble = simulated(settings)
    except Stopped as stop:
        raise Stopped(" ".join([str(stop), *solution.notes])) from None
    equivalence, left = judge(solution, ensemble, tolerance), leftover(settings)
    notes = [*solution.notes, *ensemble.notes, *_mismatches(solution)]
    engines = spatial = None
    try:
        if settings.model.is_field and (side_by_side or task.data is not None):
            spatial = _spatial_field(task.story)
        elif side_by_side:
            engines = check_engines(settings)
    except InputError as error:
        notes.append(f"No second ensemble stands beside this one: {error}")
    observed = None if task.data is None else check_data(task.story, task.data)
    return Comparison(
        model=settings.model.name,
        variant=settings.variant,
        verdict=equivalence.verdict,
        reason=equivalence.reason,
        table=equivalence.table,
        reference=solution.values,
        ensemble=ensemble,
        leftover=left.written,
        notes=tuple(notes),
        tolerance=tolerance,
        data_within=observed.within if observed else None,
        _equivalence=equivalence,
        _leftover=left,
        _engines=engines,
        _spatial=spatial,
        _observed=observed,
    )


def _spatial_field(asked: Settings) -> tuple[Ensemble, Solved]:
    settings = replace(asked, size=1.0, replicates=SPATIAL_RUNS)
    return simulated(settings), solved(settings)


def _mismatches(solution: Solved) -> list[str]:
    """Ways in which the two sides were not given the same task."""
    settings, notes = solution.settings, []
    if settings.model.is_field:
        return [
            "This is the well-mixed field, at values that make every state common, and with a "
            "tolerance of its own (docs/field.md). It checks the agents' code, not their biology."
        ]
    for name, value in settings.twin_parameters.items():
        if settings.parameters[name] != value:
            notes.append(
                f"The printed equations have {name} = {settings.parameters[name]:g}; "
                f"the individuals keep the mended {value:g}."
            )
    if unchecked := [name for name in settings.start if name not in solution.values]:
        notes.append(f"Not checked, for want of an equation: {', '.join(unchecked)}.")
    for timer in settings.model.twin.timers:
        if settings.start.get(timer.who) and not settings.model.derived:
            notes.append(
                f"The founders of {timer.who} are all of age 0, so '{timer.name}' happens to them "
                "at one moment. The equations have no such cohort."
            )
    return notes
