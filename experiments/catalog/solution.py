"""`solve`: a model's equations, solved."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from experiments.catalog import ModelName
from experiments.catalog.settings import Settings, configure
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
        notes = [f"In the equations, {problem}." for problem in self.problems]
        if absent := self.settings.changes.keys() - self.settings.reference.parameters.keys():
            notes.append(f"The equations do not depend on {', '.join(sorted(absent))}.")
        return notes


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
    names = list(reference.derivatives)
    start = dict.fromkeys(names, 0.0) | dict(settings.start)
    solution = solver.solve(reference, settings.parameters, start, settings.times)
    return Solved(
        settings,
        pd.DataFrame(solution.values, pd.Index(settings.times, name="time"), names),
        pd.Series(solution.peaks, names),
        solution.problems,
        solution.ended,
    )
