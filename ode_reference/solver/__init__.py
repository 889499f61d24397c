"""One adaptive solver for equations with and without delays, which checks itself.

docs/solver.md says what it promises. It reads delayed values and output alike from its own
interpolants, so the output grid has no effect on the solution.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from ode_reference.reference import Reference
from ode_reference.solver.integration import UNDERFLOW, Integration
from ode_reference.solver.problems import Kind, Problem
from ode_reference.solver.stepping import RTOL, TIGHTEST
from ode_reference.system import Vector
from ode_reference.system.form import prepare

__all__ = ["BLOW_UP", "Problem", "Solution", "solve"]

BLOW_UP = 1e30  # where a search through many solutions may take one for lost
# The check is a second solution, this many times looser, which has to come within AGREEMENT.
LOOSER = 100
AGREEMENT = 1e-4
TAME_RTOL = 1e-8
NEGLIGIBLE = 1e-9  # of a variable's peak


@dataclass(frozen=True)
class Solution:
    values: Vector  # times × variables; NaN once the solution has ended
    peaks: Vector  # the largest magnitude of each variable, between output times too
    problems: tuple[Problem, ...]
    steps: tuple[float, ...] = ()  # the times at which the solver's steps began

    @property
    def ended(self) -> Problem | None:
        """What stopped the solution early, if anything did."""
        return next((problem for problem in self.problems if problem.is_final), None)


def solve(
    reference: Reference,
    parameters: Mapping[str, float],
    start: Mapping[str, float],
    times: Vector,
    rtol: float = RTOL,
    *,
    checked: bool = True,
) -> Solution:
    """Solve from time 0 to the last of `times`. Only a rough estimate may go unchecked."""
    start = {name: start[name] for name in reference.derivatives}
    rtol = max(rtol, TAME_RTOL) if reference.is_tame else rtol
    form = prepare(reference, parameters)
    constants = [float(value) for value in (*parameters.values(), *start.values())]
    fixed = form.values(constants)
    if instant := [delay for delay in form.delays if fixed[form.place[delay]] == 0]:
        form = prepare(reference, parameters, instant)
        fixed = form.values(constants)
    attempt = partial(Integration, form, np.array(fixed), start, times)
    # Overflow and LSODA's complaints are reported as problems instead.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="lsoda")
        for tolerance in (rtol, *(tighter for tighter in (RTOL, TIGHTEST) if tighter < rtol)):
            found = attempt(tolerance)
            found.run()
            doubts: list[Problem] = []
            if checked:
                check = attempt(LOOSER * tolerance, found.perturbation(LOOSER * tolerance))
                check.run()
                doubts = _doubts(found, check)
            if found.ended and found.ended.kind == "unsolved":
                break  # a tighter solution would need still more steps
            if not any(doubt.is_final for doubt in doubts):
                break
        problems = sorted([*doubts, *found.problems], key=lambda problem: problem.time)
        last = next((i for i, problem in enumerate(problems) if problem.is_final), len(problems))
        found.problems = problems[: last + 1]
        values, peaks = found.at(found.samples), found.peaks[: len(start)]
        # Between two counts, an emptying stage can dip below 0 by its error.
        negative = {problem.variable for problem in found.problems if problem.kind == "negative"}
        stages = [name in reference.stages.keys() - negative for name in start]
        values[:, stages] = np.maximum(values[:, stages], 0)
        if found.ended in doubts:
            known = [time for time in found.history.starts if time <= problems[last].time]
            peaks = np.abs(found.at(known)).max(axis=0)
        return Solution(values, peaks, tuple(found.problems), tuple(found.history.starts))


def _doubts(found: Integration, check: Integration) -> list[Problem]:
    """Where the two solutions part. A shift in time by a ten-millionth is no parting."""
    shift, end = 1e-7 * found.until, min(found.history.end, check.history.end)
    grid = np.union1d(found.samples, np.linspace(0, found.until, 201))
    grid = grid[grid < end - shift] if found.ended or check.ended else grid
    doubts = []
    if check.ended or found.ended:
        first = min(filter(None, (found.ended, check.ended)), key=lambda problem: problem.time)
        if not (
            check.ended and found.ended and abs(found.history.end - check.history.end) < 100 * shift
        ):
            kind: Kind = "unsolved" if first.kind == "unsolved" else "uncertain"
            doubts.append(Problem(kind, first.variable, max(first.time - shift, 0.0)))
    if not len(grid):
        return doubts

    values = found.at(grid)
    excess = np.abs(values - check.at(grid)) - AGREEMENT * np.abs(values) - 1e10 * UNDERFLOW
    for i in np.flatnonzero((excess > 0).any(axis=1)):
        around = found.at(np.clip([grid[i] - shift, grid[i] + shift], 0, end))
        excess[i] -= np.abs(around - values[i]).max(axis=0)
    floor = NEGLIGIBLE * np.maximum.accumulate(np.abs(values))
    for name, over, least in zip(found.names, excess.T, floor.T, strict=True):
        if (parted := over > least).any():
            doubts.append(Problem("uncertain", name, float(grid[max(parted.argmax() - 1, 0)])))
        elif (over > 0).any():
            doubts.append(Problem("imprecise", name, float(grid[(over > 0).argmax()])))
    return doubts
