"""A solution as the claims use it. Every solve of the audit goes through here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ode_reference.reference import Reference
from ode_reference.solver import Problem, Solution, solve

RTOL = 1e-9  # no claim quotes more than four digits of a solution
ROUGH_RTOL = 1e-6


class Unsolved(Exception):
    """The solver failed, which says nothing for or against a claim."""


@dataclass(frozen=True)
class Course:
    values: pd.DataFrame  # NaN once the solution has ended
    negative: Problem | None  # the first fall below zero
    ended: Problem | None

    @property
    def trusted(self) -> pd.DataFrame:
        """The values, for a verdict to rest on. They end early only if the equations do."""
        if self.ended and self.ended.is_the_solvers:
            raise Unsolved
        return self.values

    @property
    def fault(self) -> str | None:
        """Why the solution describes no population, if it does not."""
        if self.negative:
            return "The solution goes negative."
        return "The solution ceases to exist." if self.trusted.isna().any(axis=None) else None


def course(
    reference: Reference,
    parameters: Mapping[str, float],
    start: Mapping[str, float],
    until: float,
    points: int,
    rough: bool = False,
) -> Course:
    """A `rough` one skips the solver's check while all goes well, and is only for a yes or no."""
    times = np.linspace(0, until, points)
    found = solve(reference, parameters, start, times, ROUGH_RTOL, checked=False) if rough else None
    if found is None or _in_doubt(found):
        found = solve(reference, parameters, start, times, RTOL, checked=True)
    values = pd.DataFrame(found.values, pd.Index(times, name="time"), list(reference.derivatives))
    negative = [problem for problem in found.problems if problem.kind == "negative"]
    return Course(values, min(negative, key=lambda p: p.time, default=None), found.ended)


def _in_doubt(rough: Solution) -> bool:
    """At a loose tolerance, the solver takes a shallow fall below zero for its own error."""
    if any(problem.kind == "negative" for problem in rough.problems):
        return False
    return bool(rough.ended or (rough.values < -1e-9 * rough.peaks).any())
