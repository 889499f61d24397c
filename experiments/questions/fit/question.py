import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from experiments.catalog.configure import configure
from experiments.catalog.data_file import DataFile
from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.fitting.errors import KINDS
from experiments.fitting.problem import Problem
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.groups import GROUP
from experiments.inputs.numbers import check_tolerance, positive, whole
from experiments.inputs.options import ModelName, Options, Pairs
from experiments.outputs.public import public
from experiments.questions.fit import ERRORS, OPTIONS, STARTS, doubts, unknowns, words
from experiments.questions.fit.answer import Answer
from experiments.questions.fit.estimate import AGREEING, Estimate, estimate
from experiments.questions.fit.forecast import band, later_times
from experiments.questions.fit.individuals import check_individuals
from experiments.questions.fit.profile import Ending
from experiments.questions.fit.result import ENDS, Fit, estimates, values_of
from experiments.questions.fit.unknowns import Names
from experiments.statistics import Array

MOST_STARTS = 10_000
DRAWN_TIMES, DRAWN_IN_A_BAND = 501, 61


@public(OPTIONS)
def fit(  # type: ignore[misc]  # `until` is its own here
    model: ModelName,
    data: str | os.PathLike[str] | pd.DataFrame,
    *,
    free: Names = None,
    errors: str = "log",
    starts: int = STARTS,
    tolerance: float | None = None,
    origin: str | float | None = None,
    column: Pairs | None = None,
    where: Pairs | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | Sequence[str] | None = None,
    by: str | None = None,
    own: Names = None,
    sd: Pairs | str | None = None,
    until: float | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Fit the equations' parameters and starts to counts, with 95% profile intervals.

    Args:
        free: The parameters and starts to fit. Default: all.
        errors: log, normal, poisson or negative-binomial.
        starts: How many searches there are at first, from different values.
        bounds: What is possible, as `{name: (low, high)}`. None leaves an end open.
        by: The heading that tells groups apart, such as cultures. They are fitted together.
        own: The values that differ between the groups. Default: the starts.
        sd: With normal errors, the heading of the counts' known SDs, or `{kind: heading}`.
        until: Forecast the counts until this time.
        size: At which individuals are then run, and held against the fitted equations.
    """
    starts, tolerance = whole(starts, "starts", 1, MOST_STARTS), check_tolerance(tolerance)
    guessed = configure(model, **options)
    _check(guessed, errors, sd, by, own)
    free, own = unknowns.named(guessed, free, "--free"), unknowns.named(guessed, own, "--own")
    table = DataFile(data, origin, column, where, by, sd).read(guessed)
    if not (counted := [name for name in guessed.countable if name in table]):
        kinds = ", ".join(guessed.countable)
        raise InputError(f"the data count none of the kinds with equations: {kinds}.")
    settings, names = unknowns.freed(guessed, free, own, counted)
    own = (own or [name for name in names if name in settings.start]) if by else []
    number = len(names) + (len(own) * (table[GROUP].nunique() - 1) if by else 0)
    counts = KINDS[errors](unknowns.usable(table, counted, number))
    limits = unknowns.bounds_of(settings, list(bounds or ()), names)
    problem = Problem(settings, names, counts, own, limits)
    later = _forecast_times(problem.times, until)
    problem.be_patient()

    found = estimate(settings, problem, starts)
    tables = [_table(settings, found, answer) for answer in found.answers]
    fitted = {g: _at_fitted(settings, tables[0], g, problem.times[-1]) for g in counts.groups}
    ahead = np.union1d(
        later, np.linspace(problem.times[-1], until, DRAWN_IN_A_BAND) if until else []
    )
    times = np.linspace(0, until or problem.times[-1], DRAWN_TIMES)
    times = np.unique(np.concatenate([problem.times, times, ahead]))
    solutions = {
        group: solution_for(replace(each, at=tuple(times), until=times[-1]), observed=True)
        for group, each in fitted.items()
    }
    solution = pd.concat({g: s.values for g, s in solutions.items()}, names=["group"])
    forecast = _forecast(settings, found, ahead, solution) if until else None

    expected = found.problem.expected(found.answers[0].best.point)
    counts = counts.adapted(expected)
    explained, likelihood = counts.explained(expected), counts.log_likelihood(expected)
    warnings = [
        *doubts.on_the_solution(found.problem, expected, list(solutions.values())),
        *doubts.on_the_search(found),
        *doubts.on_the_groups(table.attrs["grouped_by"], by, own),
        *doubts.on_the_residuals(counts, expected),
        *counts.warnings(expected, number),
    ]
    notes = (
        *warnings,
        *doubts.on_the_explained(explained),
        *doubts.on_other_answers(found, tables),
        *doubts.on_the_values(tables[0]),
        *doubts.on_the_forecast(forecast),
        *counts.notes(),
        *([] if free else unknowns.on_the_held(settings, counted)),
        *doubts.on_the_uncounted([k for k in settings.start if k in table and k not in counted]),
        *table.attrs["notes"],
    )
    residuals = counts.rows.rename(columns={"kind": "variable", "count": "observed"}).assign(
        group=np.take(counts.groups, counts.rows["group"]),
        fitted=expected[counts.cell],
        residual=counts.of_counts(expected),
    )
    # Chance matters most where there are fewest.
    smallest = min(solutions, key=lambda group: solutions[group].peaks.sum())
    everything = fitted[smallest].parameters | dict(fitted[smallest].start)
    ungrouped = [] if by else ["group"]
    return Fit(
        parameters=values_of(tables[0], "parameter"),
        start=values_of(tables[0], "start"),
        held={name: x for name, x in everything.items() if name not in names},
        residuals=residuals.drop(columns=ungrouped),
        solution=solution if by else solution.droplevel("group"),
        answer=words.answer(settings.model.name, counts, explained, tables),
        notes=notes,
        groups=tables[0].query("group != ''").set_index(["group", "name"])[ENDS],
        other_answers=tuple(map(estimates, tables[1:])),
        log_likelihood=likelihood,
        aic=2 * (number + (not counts.is_known) - likelihood),
        forecast=None if forecast is None else _at_times(forecast, later).drop(columns=ungrouped),
        _guessed=guessed,
        _settings=fitted,
        _tables=tables,
        _band=forecast,
        _data=Path(data).name,
        _errors=counts,
        _quality={
            "errors": errors,
            "counts": len(counts.rows),
            "scatter": counts.scatter(expected, number),
            "explained": explained,
            "quality": doubts.quality(explained, warnings),
            "starts": found.searches,
            "starts_agreeing": found.agreeing,
        },
        _individuals=check_individuals(
            fitted[smallest], tolerance or settings.model.tolerance, smallest
        ),
    )


def _check(settings: Settings, errors: str, sd: object, by: str | None, own: Names) -> None:
    if settings.model.simplified():
        name = settings.model.name
        raise InputError(f"the {name} is fitted to patterns, by `espionage calibrate`.")
    if errors not in ERRORS:
        raise unknown("kind of errors", str(errors), ERRORS)
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    if sd and errors != "normal":
        raise InputError("--sd weights plain least squares, so add --errors normal.")
    if own and not by:
        raise InputError("--own needs groups. Name their column with --by HEADING.")


def _forecast_times(counted: Array, until: float | None) -> Array:
    if until is None:
        return np.empty(0)
    if not counted[-1] < positive(until, "until") <= 1000 * counted[-1]:
        raise InputError(
            f"--until {until:g} is the end of a forecast. It must come after the last count, at "
            f"t = {counted[-1]:g}, and at most 1,000 times as late."
        )
    return later_times(counted, until)


def _table(settings: Settings, found: Estimate, answer: Answer) -> pd.DataFrame:
    table = answer.table(found.problem)
    endings = ["low_ending", "high_ending"]
    if found.agreeing < AGREEING:  # then the data may not be to blame
        table[endings] = table[endings].replace(Ending.OPEN.value, Ending.LOST.value)
    at_bound = table[endings].to_numpy() == Ending.AT_BOUND
    return table.assign(
        group=np.take([*found.problem.errors.groups, ""], table["group"]),
        of=np.where(table["name"].isin(settings.start), "start", "parameter"),
        at_bound=[np.compress(ends, ["low", "high"]).tolist() for ends in at_bound],
    )


def _at_fitted(settings: Settings, table: pd.DataFrame, group: str, end: float) -> Settings:
    values = table[table["group"].isin(["", group])].set_index("name")["value"]
    return unknowns.at(replace(settings, until=float(end)), values.to_dict())


def _forecast(
    settings: Settings, found: Estimate, times: Array, solution: pd.DataFrame
) -> pd.DataFrame:
    table = band(settings.model.name, found, times, settings.seed)
    table["group"] = np.take(found.problem.errors.groups, table["group"])
    values = solution.rename_axis(columns="variable").stack(future_stack=True).rename("value")
    table = table.join(values, on=["group", "time", "variable"])
    return table[["time", "group", "variable", *ENDS]]


def _at_times(table: pd.DataFrame, times: Array) -> pd.DataFrame:
    return table[table["time"].isin(times)].sort_values("time", kind="stable", ignore_index=True)
