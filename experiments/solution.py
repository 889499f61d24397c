"""`solve`: a model's equations, solved."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from experiments.catalog import ModelName
from experiments.settings import Settings, configure
from ode_reference import solver


@dataclass(frozen=True)
class Solved:
    settings: Settings
    values: pd.DataFrame  # NaN once the solution has ended
    peaks: pd.Series
    problems: tuple[solver.Problem, ...]
    ended: solver.Problem | None

    @property
    def notes(self) -> list[str]:
        return [f"In the equations, {problem}." for problem in self.problems]


def solve(
    model: ModelName,
    *,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
) -> pd.DataFrame:
    """The reference solution: a row for each time, and a column for each variable.

    A solution that goes negative or blows up gives a warning with the time. It is NaN from the
    moment it ceases to exist.
    """
    solution = solved(
        configure(
            model, variant=variant, parameters=parameters, start=start, until=until, points=points
        )
    )
    for note in solution.notes:
        warnings.warn(note, stacklevel=2)
    return solution.values


def solved(settings: Settings) -> Solved:
    reference = settings.reference
    solution = solver.solve(reference, settings.parameters, settings.start, settings.times)
    names = list(reference.derivatives)
    return Solved(
        settings,
        pd.DataFrame(solution.values, pd.Index(settings.times, name="time"), names),
        pd.Series(solution.peaks, names),
        solution.problems,
        solution.ended,
    )
