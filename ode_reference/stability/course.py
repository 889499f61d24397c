"""A solution, one stretch after another, in logarithms so that no trough is too deep."""

import math
import warnings
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ode_reference.solver import BLOW_UP, solve
from ode_reference.stability.system import System
from ode_reference.system import Mask, Vector

SAMPLES = 4000
MOST_EVALUATIONS = 400_000  # in one stretch
# With delays, a solution cannot be taken up again, so this many stretches are solved at once.
STRETCHES_WITH_DELAY = 8


class Unsolved(Exception):
    """The solver failed, which says nothing about the populations."""


class Escaped(Exception):
    """The solution has left for good what populations can be."""


@dataclass(frozen=True)
class Stretch:
    length: float
    levels: Vector  # evenly spaced times × variables
    logged: Mask  # which levels are logarithms; the others are densities
    bottom: Vector  # the extremes of the levels, between the samples too
    top: Vector

    def densities(self, levels: Vector) -> Vector:
        return _densities(levels, self.logged)


class Course:
    """Of equations without delays, from any state."""

    def __init__(self, system: System, state: Vector) -> None:
        self.system = system
        self.logged = np.zeros(len(state), bool)
        self.reach_zero = self.logged.copy()
        self.levels = state.copy()
        self.scale = np.where(state > 0, state, np.abs(state).max() or 1)

    def onward(self, length: float) -> Stretch:
        self._take_logarithms(self.logged | ((self.levels > 0) & ~self.reach_zero))
        self._restore_totals()
        levels, complete = self._solved(self.levels, length)
        while (emptied := self._reaching_zero(levels, complete)).any():
            self.reach_zero |= emptied
            self._take_logarithms(self.logged & ~emptied)
            levels, complete = self._solved(self.levels, length)
        # LSODA can miss that equations have turned stiff. With other steps it seldom does again.
        for tolerance in 1e-9, 3e-11:
            if not complete and (again := self._solved(self.levels, length, tolerance))[1]:
                levels, complete = again
        states = _densities(levels, self.logged)
        # Near a singularity the solver stops before the value reaches BLOW_UP.
        ceiling = BLOW_UP if complete else 1e10 * max(self.scale.max(), self.system.start.max())
        vast = (np.abs(states) > ceiling).any(axis=0)
        if vast.any() or not complete:
            # Below zero, equations often run into a singularity. That is no fault of the solver.
            below = states[-1] < -1e-3 * self.scale
            for culprits, deed in (below, "falls below zero"), (vast, "grows without bound"):
                if culprits.any():
                    raise Escaped(f"{self.system.names[culprits.argmax()]} {deed}")
            raise Unsolved("the solver gives up")
        self.levels = levels[-1].copy()
        bottom, top = (self._extremes(levels, length, sign) for sign in (-1, 1))
        return Stretch(length, levels, self.logged, bottom, top)

    def _extremes(self, levels: Vector, length: float, sign: int) -> Vector:
        """A spike can fall between two samples, so solve again around it with finer ones."""
        maxima, sharp = _maxima(sign * levels)
        for i in np.flatnonzero(sharp):
            before = (sign * levels[1:-1, i]).argmax()
            closer = self._solved(levels[before], 2 * length / (SAMPLES - 1))[0]
            maxima[i] = max(maxima[i], (sign * closer[:, i]).max())
        return sign * maxima

    def _solved(
        self, start: Vector, length: float, tolerance: float = 1e-10
    ) -> tuple[Vector, bool]:
        """The levels as far as the solver came, and whether that was all the way."""
        times = np.linspace(0, length, SAMPLES)
        atol = tolerance * np.where(self.logged, 1, 1e-2 * self.scale)
        function, evaluations = self.system.slope_in_logarithms(self.logged), count()

        def slope(state: Vector, time: float) -> list[float]:
            if next(evaluations) > MOST_EVALUATIONS:
                raise Unsolved("the solver takes too many steps")
            slopes = function(state, time)
            if not math.isfinite(sum(slopes)) and np.abs(state).max() < BLOW_UP:
                raise Unsolved("the equations are undefined on the way (0/0, or the like)")
            return slopes

        with warnings.catch_warnings(action="ignore", category=ODEintWarning):
            levels, log = odeint(
                slope,
                self._asinh(start),
                times,
                rtol=tolerance,
                atol=atol,
                mxstep=10_000,
                full_output=True,
            )
        # After a failure, one more row holds the last state. The rest were never written.
        short = np.flatnonzero(~(log["tcur"] >= times[1:] * (1 - 1e-12)))
        levels = levels[: short[0] + 2] if len(short) else levels
        levels[:, self.logged] = np.sinh(levels[:, self.logged].clip(-700, 700))
        finite = np.isfinite(levels).all(axis=1)
        return levels[finite], bool(finite.all()) and not len(short)

    def _asinh(self, levels: Vector) -> Vector:
        return np.where(self.logged, np.arcsinh(levels), levels)

    def _reaching_zero(self, levels: Vector, complete: bool) -> Mask:
        """The populations that reach 0 in a finite time, and so cannot be solved as logarithms.

        Their loss per head grows without bound as they shrink, as under a fixed harvest.
        """
        slope = self.system.slope_in_logarithms(self.logged)
        reaching = np.zeros(len(self.logged), bool)
        deep = (levels < -150) & self.logged
        for i in np.flatnonzero(deep.any(axis=0) if complete else self.logged):
            last = levels[max(int(deep[:, i].argmax()) - 1, 0) if deep[:, i].any() else -1].copy()
            rarest, growth = last[self.logged].min(initial=0), []
            for last[i] in rarest - 50, rarest - 100:
                growth.append(slope(self._asinh(last), 0)[i] * np.hypot(1, last[i]))
            reaching[i] = growth[1] < 1.5 * growth[0] < 0 or growth[1] < -1e50
        return reaching

    def _take_logarithms(self, logged: Mask) -> None:
        self.levels[logged & ~self.logged] = np.log(self.levels[logged & ~self.logged])
        self.levels[self.logged & ~logged] = np.exp(self.levels[self.logged & ~logged])
        self.logged = logged

    def _restore_totals(self) -> None:
        """Bring each conserved total back to its value, by Newton's method.

        Rounding moves a total a little, and a change to a parameter in its weights moves it more.
        """
        weights = self.system.conserved
        for _ in range(30 if len(weights) else 0):
            state = _densities(self.levels, self.logged)
            lack = weights @ (self.system.start - state)
            step = np.linalg.lstsq(weights * state, lack, None)[0].clip(-1, 1)
            self.levels += np.where(self.logged, step, step * self.levels)
            if np.abs(step).max() < 1e-12:
                break


def delayed_stretches(system: System, length: float) -> list[Stretch]:
    """Of equations with delays, from the model's start."""
    times = np.linspace(0, STRETCHES_WITH_DELAY * length, STRETCHES_WITH_DELAY * SAMPLES // 2)
    start = dict(zip(system.names, system.start, strict=True))
    # Only the range and the period are used. They survive the drift in phase that a check refuses.
    solution = solve(system.reference, system.parameters, start, times, rtol=1e-6, checked=False)
    if problem := solution.ended:
        raise Escaped(str(problem)) if problem.kind == "blow-up" else Unsolved(str(problem))
    stretches = []
    for states in np.split(solution.values, STRETCHES_WITH_DELAY):
        logged = states.min(axis=0) > 0
        levels = np.log(states, out=states.copy(), where=logged)
        stretches.append(Stretch(length, levels, logged, -_maxima(-levels)[0], _maxima(levels)[0]))
    return stretches


def _maxima(levels: Vector) -> tuple[Vector, Mask]:
    """Each column's maximum, by parabolic interpolation, and whether it is too sharp for one."""
    index = levels[1:-1].argmax(axis=0) + 1
    columns = np.arange(levels.shape[1])
    far_before, before, top, after, far_after = (
        levels[(index + k).clip(0, len(levels) - 1), columns] for k in range(-2, 3)
    )
    curvature = 2 * top - before - after
    peaked = (top >= np.maximum(before, after)) & (
        curvature > 1e-5 * np.ptp(levels, axis=0) + 1e-9 * np.abs(top)
    )
    # On a parabola, twice as far out is four times as far down.
    smooth = peaked & (np.abs(2 * top - far_before - far_after - 4 * curvature) < curvature / 20)
    lift = np.divide((after - before) ** 2, 8 * curvature, out=np.zeros_like(top), where=smooth)
    return np.maximum(top + lift, levels.max(axis=0)), peaked & ~smooth


def _densities(levels: Vector, logged: Mask) -> Vector:
    return np.where(logged, np.exp(np.minimum(levels, 700)), levels)
