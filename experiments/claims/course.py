"""A solution as the claims use it. Every solve of the audit goes through here."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ode_reference.reference import Reference
from ode_reference.solver import Problem, solve

RTOL = 1e-7  # no claim quotes more than four digits of a solution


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
        if self.ended and self.ended.kind not in ("blow-up", "undefined"):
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
) -> Course:
    times = np.linspace(0, until, points)
    found = solve(reference, parameters, start, times, rtol=RTOL)
    values = pd.DataFrame(found.values, pd.Index(times, name="time"), list(reference.derivatives))
    negative = [problem for problem in found.problems if problem.kind == "negative"]
    return Course(values, min(negative, key=lambda p: p.time, default=None), found.ended)
