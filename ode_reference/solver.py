"""One adaptive solver for equations with and without delays.

It is the method of steps over LSODA, which switches to implicit formulas where the equations are
stiff. It restarts at every breakpoint, and reads delayed values and output alike from its own
interpolants, so the output grid has no effect on the solution.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy
from scipy.integrate import LSODA
from scipy.optimize import brentq

from ode_reference.history import Evaluator, History, Vector, value_of
from ode_reference.reference import Reference, founders, integral, past

BLOW_UP = 1e30
MOST_STEPS = 300_000
# A jump is one derivative smoother after each delay; beyond this many, step control suffices.
BREAKPOINT_ORDER = 6
# Moments closer than this share of the whole span are one moment.
RESOLUTION = 1e-13


@dataclass(frozen=True)
class Problem:
    """Something that the equations do and a population cannot."""

    kind: Literal["negative", "blow-up", "undefined", "unsolved"]
    variable: str
    time: float

    def __str__(self) -> str:
        return {
            "negative": f"{self.variable} goes negative",
            "blow-up": f"{self.variable} blows up",
            "undefined": f"the equation for {self.variable} is undefined (0/0, or the like)",
            "unsolved": f"the solver gives up on {self.variable}, which changes too abruptly,",
        }[self.kind] + f" at t = {self.time:.6g}"


@dataclass(frozen=True)
class Solution:
    values: Vector  # times × variables; NaN once the solution has ended
    peaks: Vector  # the largest magnitude of each variable, between output times too
    problems: tuple[Problem, ...]

    @property
    def ended(self) -> Problem | None:
        """What stopped the solution early, if anything did."""
        return next((problem for problem in self.problems if problem.kind != "negative"), None)


def solve(
    reference: Reference,
    parameters: Mapping[str, float],
    start: Mapping[str, float],
    times: Vector,
    rtol: float = 1e-11,
) -> Solution:
    """Solve from time 0 to the last of `times`."""
    # Overflow and LSODA's complaints are reported as problems instead.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="lsoda")
        return _Integration(reference, parameters, start, float(times[-1]), rtol).solution(times)


class _Integration:
    def __init__(
        self,
        reference: Reference,
        parameters: Mapping[str, float],
        start: Mapping[str, float],
        until: float,
        rtol: float,
    ) -> None:
        self.names = list(reference.derivatives)
        self.until, self.rtol = until, rtol
        values = {sympy.Symbol(name): value for name, value in parameters.items()}
        values |= {founders(name): start[name] for name in self.names}
        sides = list(reference.expanded().values())
        jumps = [
            [jump.changes.get(n, sympy.S.Zero) for n in self.names] for jump in reference.jumps
        ]

        # Each integral over a window is one more variable: it gains what enters the window and
        # loses what leaves it.
        found = sympy.Tuple(*sides, *jumps).atoms(integral)
        windows = {w: sympy.Dummy() for w in sorted(found, key=sympy.default_sort_key)}
        sides += [window.args[0] - past(*window.args) for window in windows]
        variables = [*map(sympy.Symbol, self.names), *windows.values()]

        def prepared(expression: sympy.Expr) -> sympy.Expr:
            return expression.xreplace(windows).replace(
                past, lambda x, delay: past(x, delay) if value_of(delay, values) else x
            )

        sides = [prepared(side) for side in sides]
        self.state = np.array([start[name] for name in self.names] + [0] * len(windows), float)
        self.history = History(self.state)
        self.slope = Evaluator(sides, variables, values, self.history)
        self.jumps = [
            (
                value_of(jump.at, values),
                Evaluator([prepared(size) for size in sizes], variables, values, self.history),
            )
            for jump, sizes in zip(reference.jumps, jumps, strict=True)
        ]
        self.delays = {value_of(lag.args[1], values) for lag in sympy.Tuple(*sides).atoms(past)}

        # Nearly pure relative control: a population may fall very low and matter again later.
        self.atol = 1e-6 * rtol * min(self.state[self.state > 0], default=1.0)
        self.peaks = np.zeros(len(self.names))
        self.problems: list[Problem] = []

    def solution(self, times: Vector) -> Solution:
        size = len(self.names)
        for before in self._steps():
            self._watch(before)
        values = np.array(
            [self.history.at(t)[:size] if t <= self.history.end else [np.nan] * size for t in times]
        )
        return Solution(values, self.peaks, tuple(self.problems))

    def _steps(self) -> Iterator[float]:
        """Advance until the end or a fatal problem, yielding the time at which each step began."""
        origins = [0.0, *(time for time, _ in self.jumps)]
        points = breakpoints(origins, sorted(self.delays), self.until)
        for begin, end in pairwise([*points, self.until]):
            self._jump(begin)
            self._hold(begin)
            yield begin
            if end - begin < 4 * RESOLUTION * self.until:
                self._hold(end)
                continue
            stepper = self._stepper(begin, end)
            while stepper.status == "running":
                before = stepper.t
                stepper.step()
                if fatal := self._fatal(stepper, before):
                    self.problems.append(fatal)
                    return
                self.state = stepper.y
                self.history.extend(stepper.dense_output(), stepper.t)
                yield before

    def _jump(self, now: float) -> None:
        for time, sizes in self.jumps:
            if time == now:
                self.state = self.state.copy()
                self.state[: len(self.names)] += sizes(now + RESOLUTION * self.until, self.state)

    def _hold(self, end: float) -> None:
        state = self.state
        self.history.extend(lambda _: state, end)

    def _stepper(self, begin: float, end: float) -> LSODA:
        # The slope may jump at either end. Keep just inside, to take it from the right side.
        margin = RESOLUTION * self.until
        return LSODA(
            lambda t, state: self.slope(min(max(t, begin + margin), end - margin), state),
            begin,
            self.state,
            end,
            rtol=self.rtol,
            atol=self.atol,
            max_step=max(min(self.delays, default=np.inf), self.until / 5000),
        )

    def _fatal(self, stepper: LSODA, before: float) -> Problem | None:
        state = stepper.y[: len(self.names)]
        stuck = stepper.status == "failed" or len(self.history.pieces) > MOST_STEPS
        if not stuck and stepper.t > before and np.abs(state).max() < BLOW_UP:
            return None
        if np.isnan(state).any() or stuck:
            slope = np.array(self.slope(stepper.t, stepper.y)[: len(self.names)], float)
            first = np.array(self.slope(before, self.state)[: len(self.names)], float)
            for broken in (~np.isfinite(first), np.isnan(state), ~np.isfinite(slope)):
                if broken.any():
                    return Problem("undefined", self.names[broken.argmax()], before)
        # A singularity can use up the digits of t before the value passes any threshold.
        growth = np.abs(self.slope(before, self.state))[: len(self.names)]
        growth = growth / (np.abs(state) + self.atol)
        runaway = np.abs(state) >= BLOW_UP
        if not runaway.any():
            runaway = (np.abs(state) >= self.peaks) & (growth * self.until > 1e9)
        if runaway.any():
            return Problem("blow-up", self.names[np.argmax(runaway * np.abs(state))], before)
        return Problem("unsolved", self.names[growth.argmax()], before)

    def _watch(self, before: float) -> None:
        """Track the peaks, and the first moment at which each variable is really below zero."""
        now, size = self.history.end, len(self.names)
        state = self.state[:size]
        self.peaks = np.maximum(self.peaks, np.abs(state))
        for i in np.flatnonzero(state < -1e3 * (self.rtol * self.peaks + self.atol)).tolist():
            if all(problem.variable != self.names[i] for problem in self.problems):
                self.problems.append(Problem("negative", self.names[i], self._zero(i, before, now)))

    def _zero(self, i: int, before: float, now: float) -> float:
        """When variable i, negative now, last crossed zero."""
        for time in reversed(self.history.starts):
            if self.history.at(time)[i] >= 0:
                return float(brentq(lambda t: self.history.at(t)[i], time, now))
        return before


def breakpoints(origins: Sequence[float], delays: Sequence[float], until: float) -> list[float]:
    """The times at which the solution is not smooth: each origin, and its echoes in the delays."""
    points = latest = {time for time in origins if time <= until}
    for _ in range(BREAKPOINT_ORDER):
        latest = {time + delay for time in latest for delay in delays if time + delay <= until}
        points = points | latest
        if len(points) > 1000:
            break
    return sorted(points)
