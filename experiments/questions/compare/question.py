"""`compare`, the main job: individuals held against equations."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from experiments.catalog import ModelName
from experiments.catalog.settings import Settings, configure
from experiments.catalog.solution import Solved, solved
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.leftover import Leftover, leftover
from experiments.ensembles.ensemble import Ensemble, Stopped, simulated
from experiments.ensembles.peak_test import Verdict
from experiments.ensembles.plan import completed, job_for, largest_size, smallest_size
from experiments.ensembles.workers import on_cores
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import number
from experiments.inputs.observations import read_observations
from experiments.questions.compare.engines import EngineCheck, check_engines
from experiments.questions.compare.observed import DataCheck, check_data
from experiments.questions.compare.verdict import EnsembleRuling, by_ensemble, with_leftover

# A model file without --size gets the largest power of ten that keeps a run below this.
EVENTS_PER_RUN = 1e7
SPATIAL_RUNS = 6
SIZE_IS_TO_BLAME = (
    "These are the equations of a very large population, so the gap comes from the size of this "
    "one: runs die out, or drift out of step. A larger --size or an earlier --until narrows it."
)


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
    approximate: bool  # the equations are meant as an approximation, so the ensemble decides
    _ruling: EnsembleRuling = field(repr=False)
    _leftover: Leftover = field(repr=False)
    _engines: EngineCheck | None = field(default=None, repr=False)
    _spatial: tuple[Ensemble, Solved] | None = field(default=None, repr=False)
    _observed: DataCheck | None = field(default=None, repr=False)

    @property
    def ensemble_verdict(self) -> Verdict:
        """What the runs show, whatever term is left over."""
        return self._ruling.verdict

    @property
    def passed(self) -> bool:
        """What `--check` asks: it agrees, Mesa matches counts, and any data lie within."""
        return self.verdict == "agrees" and not self._alarms

    @property
    def _alarms(self) -> list[str]:
        """What fails `--check` besides the verdict."""
        alarms = []
        if self._engines and not self._engines.consistent:
            alarms.append("Mesa does not match counts")
        if self._observed and not self._observed.within:
            judged = self._observed.within is not None
            alarms.append("the data lie outside" if judged else "the data cannot be judged")
        return alarms

    @property
    def _findings(self) -> list[str]:
        left = [] if self._leftover.reason in self.reason else [self._leftover.reason]
        later = (check.reason for check in (self._engines, self._observed) if check)
        return [self.reason, *left, *self.notes, *later]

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
    approximate: bool = False,
    data: str | os.PathLike[str] | None = None,
    origin: str | float | None = None,
) -> Comparison:
    """Is an ensemble's mean within `tolerance` (a share of each peak) of the reference?

    It must also be within five times that share of the current level, and no term may be left
    between rules and equations, unless these are `approximate`.

    Without `engine`, counts gives the verdict and a small Mesa ensemble is tested against it.
    `data` is a CSV file of observations, which are held against the spread of single runs.
    `origin` is the file's time at which the model starts.
    """
    task = prepared(
        model,
        data,
        origin,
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
    if not isinstance(approximate, bool):
        raise InputError(f"approximate must be True or False, not {approximate!r}.")
    with on_cores(workers):
        result = compared(task, checked_tolerance(tolerance), approximate)
        return with_side_checks(result, task, side_by_side=not engine)


def checked_tolerance(tolerance: float | None) -> float | None:
    share = None if tolerance is None else number(tolerance, "tolerance")
    if share is not None and not 0 < share < 1:
        raise InputError(
            f"tolerance is a share of the peak, between 0 and 1 (0.05 for 5%); got {share:g}."
        )
    return share


def prepared(
    model: ModelName,
    data: str | os.PathLike[str] | None,
    origin: str | float | None = None,
    **options: Any,
) -> Task:
    """Whatever would be refused later is refused now, before the first model has been run."""
    asked = settings = configure(model, **options)
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    if data is None and origin is not None:
        raise InputError("--origin is a time in the file of --data, and there is no such file.")
    observations = None
    if data is not None:
        labels = {name: asked.model.twin.kinds[name].label for name in asked.model.variables}
        observations = read_observations(
            data,
            labels,
            time_unit=asked.model.time_unit,
            until=asked.until,
            origin=origin,
            unit=asked.model.unit,
        )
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
        most, least = min(affordable, largest_size(settings)), smallest_size(settings)
        power = max(math.floor(math.log10(most)), math.ceil(math.log10(least)), 0)
        return replace(settings, size=10.0**power)
    return settings


def compared(task: Task, tolerance: float | None, approximate: bool) -> Comparison:
    """The verdict, which the slower side checks do not change."""
    settings = task.settings
    tolerance = tolerance or settings.model.tolerance
    approximate = approximate or settings.model.approximate
    solution = solved(settings)
    try:
        ensemble = simulated(settings)
    except Stopped as stop:
        raise Stopped(" ".join([str(stop), *solution.notes])) from None
    ruling, left = by_ensemble(solution, ensemble, tolerance), leftover(settings)
    final = ruling if approximate else with_leftover(ruling, left)
    mismatches = _mismatches(solution)
    notes = [*solution.notes, *ensemble.notes, *mismatches, *ruling.levels.notes]
    if ruling.verdict == "differs" and not mismatches and _is_own_drift(solution, ensemble, left):
        notes.insert(0, SIZE_IS_TO_BLAME)
    if approximate and left.acting:
        notes.insert(0, "The equations are meant as an approximation, so the ensemble decides.")
    if task.data is not None:
        notes += task.data.attrs["notes"]
    return Comparison(
        model=settings.model.name,
        variant=settings.variant,
        verdict=final.verdict,
        reason=final.reason,
        table=final.table,
        reference=solution.values,
        ensemble=ensemble,
        leftover=left.written,
        notes=tuple(notes),
        tolerance=tolerance,
        data_within=None,
        approximate=approximate,
        _ruling=ruling,
        _leftover=left,
    )


def _is_own_drift(solution: Solved, ensemble: Ensemble, left: Leftover) -> bool:
    """Whether the runs are bound to approach this solution as their size grows."""
    adds_up = left.outcome == "exact" or solution.settings.model.derived
    held_back = ensemble.ledger[["blocked", "negative"]].any(axis=None)
    return adds_up and not held_back and not solution.problems


def with_side_checks(result: Comparison, task: Task, side_by_side: bool) -> Comparison:
    """`side_by_side` adds Mesa agents to a twin, and the spatial field to the well-mixed one."""
    try:
        if task.settings.model.is_field and (side_by_side or task.data is not None):
            result = replace(result, _spatial=_spatial_field(task.story))
        elif side_by_side:
            result = replace(result, _engines=check_engines(task.settings))
    except InputError as error:
        note = f"No second ensemble stands beside this one: {error}"
        result = replace(result, notes=(*result.notes, note))
    if task.data is None:
        return result
    observed = check_data(task.story, task.data)
    return replace(result, data_within=observed.within, _observed=observed)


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
