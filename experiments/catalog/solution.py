"""A model's equations, solved."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from experiments.catalog.settings import Settings
from experiments.outputs.result import Result
from ode_reference import solver


@dataclass(frozen=True)
class Solution(Result):
    _question = "solve"

    settings: Settings
    values: pd.DataFrame  # NaN once the solution has ended
    peaks: pd.Series
    problems: tuple[solver.Problem, ...]
    ended: solver.Problem | None

    @property
    def notes(self) -> list[str]:
        notes = [f"In the equations, {problem}." for problem in self.problems]
        if absent := self.settings.model.beyond_equations(self.settings):
            notes.append(f"The equations do not depend on {', '.join(sorted(absent))}.")
        return notes


def solution_for(settings: Settings, observed: bool = False, **accuracy: Any) -> Solution:
    """With `observed`, the values have a column for all that can be counted."""
    model, parameters, times = settings.model.treated(settings), settings.parameters, settings.times
    reported = settings.reference.reported
    names = settings.countable if observed else reported
    observer = model.observer(settings.variant, names)
    start = dict.fromkeys(observer.reference.derivatives, 0.0) | model.equations_start(settings)
    solution = solver.solve(observer.reference, parameters, start, times, **accuracy)
    [values] = observer(solution.values[None], observer.row(parameters), times)
    return Solution(
        settings,
        pd.DataFrame(values, pd.Index(times, name="time"), names),
        pd.Series(solution.peaks[: len(observer.kinds)], observer.kinds)[reported],
        solution.problems,
        solution.ended,
    )
