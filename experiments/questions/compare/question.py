import os
from dataclasses import dataclass, field, replace
from typing import Unpack

import pandas as pd
import sympy

from experiments.catalog.configure import configure
from experiments.catalog.data_file import DataFile, data_file
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.solution import Solution, solution_for
from experiments.catalog.twins.leftover import Leftover
from experiments.ensembles.ensemble import (
    Ensemble,
    Stopped,
    ensemble_for,
    run_plan,
    unless_exploded,
)
from experiments.ensembles.plan import plan_verdict
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import check_tolerance
from experiments.inputs.options import ModelName, Options, Pairs
from experiments.outputs.public import public
from experiments.outputs.result import Shown
from experiments.outputs.tables import tidy
from experiments.questions.compare import OPTIONS
from experiments.questions.compare.engines import EngineCheck, check_engines
from experiments.questions.compare.observed import DataCheck, check_data
from experiments.questions.compare.verdict import EnsembleRuling, by_ensemble, with_leftover
from experiments.statistics.equivalence import Verdict
from ode_reference.reference import founders, integral, past
from ode_reference.system.moments import end_of_moment

SPATIAL_RUNS = 6
SIZE_IS_TO_BLAME = (
    "These are the equations of a very large population, so the gap comes from the size of this "
    "one: runs die out, or drift out of step. A larger --size or an earlier --until narrows it."
)


@dataclass(frozen=True)
class Task:
    plan: Plan
    data: pd.DataFrame | None
    whole: Settings | None  # the model as it was asked for, where the plan's is a simplified one
    side_by_side: bool  # whether a second ensemble is to stand beside the verdict's


@dataclass(frozen=True)
class Comparison(Shown):
    """One model's verdict, with the evidence."""

    _question = "compare"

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
    _spatial: tuple[Ensemble, Solution] | None = field(default=None, repr=False)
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
    def data_p_value(self) -> float | None:
        """The share of single runs that stray as far as the data do. None without data."""
        return self._observed.p_value if self._observed else None

    @property
    def data_band(self) -> pd.DataFrame | None:
        """Each value `observed`, and the `low` and `high` within which 95% of runs stay at all."""
        if not (seen := self._observed):
            return None
        band = tidy(observed=seen.data, low=seen.low, high=seen.high)
        return band.dropna(subset="observed").reset_index(drop=True)

    @property
    def mesa_p_value(self) -> float | None:
        """Of the test of Mesa agents against counts. None where it was not made."""
        return self._engines.p_value if self._engines else None

    @property
    def thin(self) -> dict[str, list[tuple[float, float]]]:
        """Each variable's stretches of time with too few individuals to test its current level."""
        return self._ruling.levels.thin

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
        is_said = self._leftover.reason in self.reason or self._leftover.reason in self.notes
        left = [] if is_said else [self._leftover.reason]
        later = (check.reason for check in (self._engines, self._observed) if check)
        return [self.reason, *left, *self.notes, *later]

    def __repr__(self) -> str:
        return f"<{self.model} ({self.variant}) {self.verdict}. {self.reason}>"


@public(OPTIONS)
def compare(
    model: ModelName,
    *,
    tolerance: float | None = None,
    approximate: bool = False,
    data: str | os.PathLike[str] | pd.DataFrame | None = None,
    origin: str | float | None = None,
    column: Pairs | None = None,
    where: Pairs | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Is an ensemble's mean within `tolerance` (a share of each peak) of the reference?

    It must also be within five times that share of the current level, and no term may be left
    between rules and equations. Any `data` are held against the spread of single runs.

    Args:
        approximate: The equations are meant as an approximation, so a term may be left.
        engine: Default: counts gives the verdict, and a small Mesa ensemble is tested against it.
    """
    if not isinstance(approximate, bool):
        raise InputError(f"approximate must be True or False, not {approximate!r}.")
    tolerance = check_tolerance(tolerance)
    task = plan_comparison(model, data_file(data, origin, column, where), options)
    return with_side_checks(give_verdict(task, tolerance, approximate), task)


def plan_comparison(model: ModelName, data: DataFile | None, options: Options) -> Task:
    """Whatever would be refused later is refused now, before the first model has been run."""
    asked, observations = configure(model, **options), None
    if data:
        observations = data.read(asked)
        if (last := float(observations.index[-1])) > asked.until:
            if options.get("until") is not None and last > end_of_moment(asked.until):
                raise InputError(f"{os.fspath(data.path)} goes on to t = {last:g}, beyond --until.")
            asked = replace(asked, until=last)
    simplified = asked.model.simplified()
    plan = plan_verdict(configure(simplified, **options) if simplified else asked)
    return Task(plan, observations, asked if simplified else None, not options.get("engine"))


def give_verdict(task: Task, tolerance: float | None, approximate: bool) -> Comparison:
    """The verdict, which the slower side checks do not change."""
    plan = task.plan
    tolerance = tolerance or plan.model.tolerance
    approximate = approximate or plan.model.approximate
    solution = solution_for(plan)
    try:
        ensemble = unless_exploded(run_plan(plan))
    except Stopped as stop:
        raise Stopped(" ".join([str(stop), *solution.notes])) from None
    ruling, left = by_ensemble(solution, ensemble, tolerance), plan.model.leftover(plan)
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
        model=plan.model.name,
        variant=plan.variant,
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


def _is_own_drift(solution: Solution, ensemble: Ensemble, left: Leftover) -> bool:
    """Whether the runs are bound to approach this solution as their size grows."""
    model = solution.settings.model
    adds_up = left.outcome == "exact" or model.derived or model.proposed
    held_back = ensemble.ledger[["blocked", "negative"]].any(axis=None)
    return adds_up and not (held_back or solution.problems or ensemble._plan.rounded_releases)


def with_side_checks(result: Comparison, task: Task) -> Comparison:
    """Mesa agents stand beside counts, and the whole model beside a simplified one."""
    try:
        if task.whole and (task.side_by_side or task.data is not None):
            whole = replace(task.whole, size=1.0, replicates=SPATIAL_RUNS)
            result = replace(result, _spatial=(ensemble_for(whole), solution_for(whole)))
        elif task.side_by_side:
            result = replace(result, _engines=check_engines(task.plan))
    except InputError as error:
        note = f"No second ensemble stands beside this one: {error}"
        result = replace(result, notes=(*result.notes, note))
    if task.data is None:
        return result
    observed = check_data(task.whole or task.plan, task.data)
    return replace(result, data_within=observed.within, _observed=observed)


def _mismatches(solution: Solution) -> list[str]:
    """Ways in which the two sides were not given the same task."""
    settings, notes = solution.settings, []
    if settings.model.simplifications:
        return [
            "This is the well-mixed field, with the simplifications that its equations need "
            "(docs/field.md). It checks the agents' code, not their biology."
        ]
    for name, value in settings.twin_parameters.items():
        if settings.parameters[name] != value:
            notes.append(
                f"The printed equations have {name} = {settings.parameters[name]:g}; "
                f"the individuals keep the mended {value:g}."
            )
    if unchecked := [name for name in settings.start if name not in solution.values]:
        notes.append(f"Not checked, for want of an equation: {', '.join(unchecked)}.")
    if settings.model.twin.timers and (remembered := _with_a_past(settings)):
        notes.append(
            f"In the equations, {', '.join(remembered)} existed before time 0. The individuals "
            "have no past, so nobody is on the way at the start. To match them, set [history] to 0."
        )
    for timer in settings.model.twin.timers:
        if settings.start.get(timer.who) and not settings.model.derived:
            notes.append(
                f"The founders of {timer.who} are all of age 0, so '{timer.name}' happens to them "
                "at one moment. The equations have no such cohort."
            )
    return notes


def _with_a_past(settings: Settings) -> list[str]:
    """The kinds that the equations look back at, and find before time 0."""
    history, sides = settings.reference.history or {}, settings.reference.expanded().values()
    found = [k for k, before in history.items() if before.subs(founders(k), settings.start[k]) != 0]
    absent = {sympy.Symbol(kind): 0 for kind in history if kind not in found}
    # A term that is a multiple of someone absent is 0, whoever else it looks back at.
    left = sympy.Tuple(*sides).replace(
        lambda part: isinstance(part, past) and part.args[0].subs(absent) == 0,
        lambda _: sympy.S.Zero,
    )
    lags = sympy.Tuple(*left.atoms(past, integral))
    return [kind for kind in found if lags.has(sympy.Symbol(kind))]
