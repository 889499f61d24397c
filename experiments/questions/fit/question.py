import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import sympy

from experiments.catalog.configure import configure
from experiments.catalog.observed import DataFile
from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import check_tolerance, whole
from experiments.inputs.options import ModelName, Options, Pairs
from experiments.outputs.numerals import percent
from experiments.outputs.public import public
from experiments.outputs.result import Shown
from experiments.questions.fit import ERRORS, OPTIONS, STARTS, doubts
from experiments.questions.fit.errors import KINDS, Errors
from experiments.questions.fit.estimate import estimate
from experiments.questions.fit.individuals import Individuals, check_individuals
from experiments.questions.fit.problem import Problem
from experiments.statistics.equivalence import Verdict

MOST_STARTS, MOST_FREE = 10_000, 60
DRAWN_TIMES = 501


@dataclass(frozen=True)
class Fit(Shown):
    """The values at which a model's equations come nearest to some counts."""

    _question = "fit"

    parameters: pd.DataFrame  # value, low and high; NaN for an end that the data do not bound
    start: pd.DataFrame
    held: dict[str, float]  # all that was not fitted
    residuals: pd.DataFrame  # a row for each count
    solution: pd.DataFrame  # times × variables, at the fitted values
    answer: str
    notes: tuple[str, ...]
    _guessed: Settings = field(repr=False)  # what `rerun` starts from
    _settings: Settings = field(repr=False)
    _errors: Errors = field(repr=False)
    _quality: dict[str, Any] = field(repr=False)
    _individuals: Individuals = field(repr=False)

    @property
    def verdict(self) -> Verdict | None:
        """Whether individuals follow the fitted equations. None if they could not be run."""
        return self._individuals.verdict

    @property
    def _estimates(self) -> pd.DataFrame:
        both = pd.concat({"parameter": self.parameters, "start": self.start}, names=["of", "name"])
        return both.reset_index()[["name", "of", "value", "low", "high"]]

    def _summary(self) -> dict[str, Any]:
        return {
            "model": self._settings.model.name,
            "parameters": self.parameters.to_dict("index"),
            "start": self.start.to_dict("index"),
            "held": self.held,
            **self._quality,
            "individuals": self._individuals.summary(),
            "answer": self.answer,
            "notes": self.notes,
            "seed": self._settings.seed,
        }

    def __repr__(self) -> str:
        return f"<{self.answer}>"


@public(OPTIONS)
def fit(
    model: ModelName,
    data: str | os.PathLike[str] | pd.DataFrame,
    *,
    free: Sequence[str] | str | None = None,
    errors: str = "log",
    starts: int = STARTS,
    tolerance: float | None = None,
    origin: str | float | None = None,
    column: Pairs | None = None,
    where: Pairs | None = None,
    **options: Unpack[Options],
) -> Fit:
    """Fit the equations' parameters and starts to counts, with 95% profile intervals.

    Args:
        free: The parameters and starts to fit. Default: all.
        errors: log, poisson or negative-binomial.
        starts: How many searches there are, from different values.
        size: At which individuals are then run, and held against the fitted equations.
    """
    file = DataFile(data, origin, column, where)
    return fit_counts(configure(model, **options), file, free, errors, starts, tolerance)


def fit_counts(
    settings: Settings,
    file: DataFile,
    free: Sequence[str] | str | None,
    errors: str,
    starts: int,
    tolerance: float | None,
) -> Fit:
    model, guessed = settings.model, settings
    if model.simplified():
        raise InputError(f"the {model.name} is fitted to patterns, by `espionage calibrate`.")
    if errors not in ERRORS:
        raise unknown("kind of errors", str(errors), ERRORS)
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    starts, tolerance = whole(starts, "starts", 1, MOST_STARTS), check_tolerance(tolerance)
    settings, names = _freed(settings, free)
    data = file.read(settings)
    counts = KINDS[errors](_usable(data, settings, len(names)))
    problem = Problem(settings, names, counts)
    problem.be_patient()
    found = estimate(model.name, problem, starts, settings.seed)

    values, expected = found.table["value"].to_dict(), problem.expected(found.best.point)
    is_start = found.table.index.isin(settings.start)
    fitted = _at(replace(settings, until=float(problem.times[-1])), values)
    times = np.union1d(problem.times, np.linspace(0, fitted.until, DRAWN_TIMES))
    solution = solution_for(replace(fitted, at=tuple(times)))
    counts = counts.adapted(expected)
    explained = counts.explained(expected)
    everything = fitted.parameters | dict(fitted.start)
    notes = (
        *doubts.on_the_solution(problem, expected, solution),
        *doubts.on_the_search(found, starts),
        *doubts.on_the_values(settings, problem, found),
        *doubts.on_the_residuals(counts, expected),
        *counts.notes(expected, len(names)),
        *([] if free else _on_the_held(settings)),
        *(f"Not fitted, for want of an equation: {k}." for k in data if k not in solution.values),
        *data.attrs["notes"],
    )
    return Fit(
        parameters=found.table[~is_start],
        start=found.table[is_start],
        held={name: value for name, value in everything.items() if name not in names},
        residuals=counts.rows.rename(columns={"kind": "variable", "count": "observed"}).assign(
            fitted=expected[counts.cell], residual=counts.of_counts(expected)
        ),
        solution=solution.values,
        answer=_answer(model.name, counts, explained, found.table),
        notes=notes,
        _guessed=guessed,
        _settings=fitted,
        _errors=counts,
        _quality={
            "errors": errors,
            "counts": len(counts.rows),
            "scatter": counts.scatter(expected, len(names)),
            "explained": explained,
            "starts": starts,
            "starts_agreeing": found.agreeing,
        },
        _individuals=check_individuals(fitted, tolerance or model.tolerance),
    )


def _freed(settings: Settings, free: Sequence[str] | str | None) -> tuple[Settings, list[str]]:
    """What to fit. A value that is named ceases to follow its formula."""
    model, given = settings.model, settings.parameters | dict(settings.start)
    asked = [free] if isinstance(free, str) else list(free or ())
    asked = [name.strip() for names in asked for name in str(names).split(",")]
    for name in asked:
        if name not in given:
            raise unknown("parameter or kind", name, given, "--free")
    settings = _at(settings, {name: given[name] for name in asked})
    used = _used(settings)
    if idle := [name for name in asked if name not in used]:
        raise InputError(f"--free {idle[0]}: the equations of {model.name} do not depend on it.")
    usual = [name for name in used if name not in model.formulas and not model.is_whole(name)]
    names = [name for name in given if name in (asked or usual)]
    if not 0 < len(names) <= MOST_FREE:
        raise InputError(
            f"{model.name} has {len(names)} values to fit. Name 1 to {MOST_FREE} with --free."
        )
    return settings, names


def _used(settings: Settings) -> list[str]:
    reference = settings.reference
    formulas = [*reference.expanded().values(), *(reference.history or {}).values()]
    for jump in reference.jumps:
        formulas += [*jump.moments, *jump.keep.values(), *jump.changes.values()]
    symbols = sympy.Tuple(*formulas, *settings.model.start_formulas.values()).free_symbols
    used = [name for name in reference.parameters if sympy.Symbol(name) in symbols]
    return [*used, *reference.derivatives]


def _at(settings: Settings, values: dict[str, float]) -> Settings:
    start = {name: value for name, value in values.items() if name in settings.start}
    changes = {name: value for name, value in values.items() if name not in start}
    changed = replace(
        settings, changes={**settings.changes, **changes}, start={**settings.start, **start}
    )
    return changed.followed(values)


def _usable(data: pd.DataFrame, settings: Settings, fitted: int) -> pd.DataFrame:
    kinds = list(settings.reference.derivatives)
    data = data[[kind for kind in kinds if kind in data]].dropna(how="all")
    if data.empty:
        raise InputError(f"the data count none of the kinds with equations: {', '.join(kinds)}.")
    if not (data > 0).any(axis=None):
        raise InputError("every count is 0, so there is nothing to fit.")
    if data.index[-1] == 0:
        raise InputError("every count is from t = 0. A fit needs some later ones.")
    if (number := int(data.count().sum())) <= fitted:
        raise InputError(
            f"a fit needs more counts than values, and there are {number} for {fitted}. "
            "Name fewer values with --free."
        )
    return data


def _on_the_held(settings: Settings) -> list[str]:
    model = settings.model
    whole_numbers = [name for name in _used(settings) if model.is_whole(name)]
    notes = [f"{name} follows its formula, {text}." for name, text in model.formulas.items()]
    notes += [f"{name} is a whole number of individuals, so it is held." for name in whole_numbers]
    return [" ".join([*notes, "`--free` can name any value."])] if notes else []


def _answer(name: str, errors: Errors, explained: dict[str, float], table: pd.DataFrame) -> str:
    shares = [f"{percent(max(x, 0))} in {kind}" for kind, x in explained.items() if x == x]
    bounded = int(table.notna().all(axis=1).sum())
    return (
        f"{name} is fitted to {len(errors.rows):,} counts, by {errors.method}. "
        + (f"Of their variation, it explains {' and '.join(shares)}. " if shares else "")
        + f"The data bound {bounded} of {len(table)} values from both sides."
    )
