"""LSODA (Petzold 1983) from one restart to the next, with scaled variables and tolerances.

SciPy's BDF takes over where LSODA fails to notice that the equations are stiff.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA

from ode_reference.system import Mask, Vector
from ode_reference.system.rounding import EPSILON

RTOL = 1e-11
TIGHTEST = 3e-14  # of LSODA's relative tolerances
SMALLEST = 1e-250  # of its absolute ones

Slope = Callable[[float, Vector], Vector]


@dataclass(frozen=True)
class StepControl:
    """The tolerances and step sizes that suit a state. Logarithms stand for the `logged` variables.

    Errors are relative, however small a population is. The absolute tolerance covers only what no
    step could resolve: rounding in the formulas, and the last digits of the time.
    """

    slope: Vector
    atol: Vector
    idle: Mask  # at 0, and nobody is about to arrive
    first_step: float
    longest_step: float
    stiffness: float  # the fastest rate at which anything relaxes

    @classmethod
    def of(
        cls,
        slope: Slope,
        now: float,
        state: Vector,
        logged: Mask,
        rtol: float,
        noise: Vector,
        recent_step: float,
    ) -> "StepControl":
        """`noise` is the error in each slope at RTOL."""
        first = slope(now, state)
        sizes = np.where(logged, 1, np.abs(state))
        jacobian = _jacobian(slope, now, state, first, sizes)
        decay = np.abs(jacobian.diagonal())  # how fast each variable forgets an error
        turnover = np.abs(first[sizes > 0] / sizes[sizes > 0]).max(initial=1 / recent_step)
        dt = 1e-9 * now or 1e-12 / turnover
        fastest = _fastest(slope, now, state, first, sizes, dt)

        # The time is known only to its last digits, and a variable moves that far meanwhile.
        time_error = 1 / (1 / (10 * EPSILON * now + rtol * dt) + 1e6 * decay)
        # A looser solution is looser here too, so that the two cannot share an error.
        noise_floor = noise * max(1, rtol / RTOL) / (0.03 / recent_step + decay)
        atol = np.where(logged, rtol, SMALLEST + time_error * fastest) + noise_floor
        tolerances_per_time = np.abs(first) / (np.where(logged, 0, rtol * sizes) + atol)
        step = 1 / max(1 / dt, 10 * decay.max(), 1e-3 * tolerances_per_time.max())
        eigenvalues = np.linalg.eigvals(jacobian)
        stiffness = np.abs(eigenvalues).max()
        # A long implicit step damps a small departure from an unstable state, which should grow.
        longest = 1 / np.abs(eigenvalues[eigenvalues.real > 1e-3 * stiffness]).max(initial=0.0)
        return cls(first, atol, (sizes == 0) & (fastest == 0), step, longest, stiffness)


def _jacobian(slope: Slope, now: float, state: Vector, first: Vector, sizes: Vector) -> Vector:
    """By forward differences, of the variables that are present, each in units of its size."""
    increments, slopes = 1e-7 * sizes, np.empty((len(state), len(state)))
    for i, increment in enumerate(increments.tolist()):
        shifted = state.copy()
        shifted[i] += increment
        slopes[i] = slope(now, shifted) if sizes[i] else np.nan
    return _finite_or_zero(((slopes - first) / increments).T)


def _fastest(
    slope: Slope, now: float, state: Vector, first: Vector, sizes: Vector, dt: float
) -> Vector:
    """How fast each variable changes now or, if it is next to empty, after Euler steps of `dt`."""
    empty = sizes == 0
    largest_move = np.where(empty, np.inf, 1e-3 * sizes)  # so that stiffness cannot run wild
    fastest, ahead, later = np.abs(first), state, first
    # Arrivals may have to pass down a chain of empty variables, one link at a time.
    for _ in range(np.count_nonzero(empty) + 1):
        ahead = ahead + np.minimum(np.maximum(dt * later, -largest_move), largest_move)
        later = _finite_or_zero(slope(now + dt, ahead))
        speed = np.abs(later)
        filling = np.count_nonzero(speed[empty & (fastest == 0)])
        fastest = np.fmax(fastest, speed * (sizes < dt * speed))
        if not filling:
            break
    return fastest


def _finite_or_zero(values: Vector) -> Vector:
    return np.where(np.isfinite(values), values, 0.0)


class Leg:
    """A stretch between two restarts.

    Each variable is divided by its size, so that linear algebra cannot round a small one away.
    Time counts from the leg's beginning, so that a fast start is possible late in a solution.
    """

    def __init__(
        self,
        slope: Slope,
        span: tuple[float, float],
        state: Vector,
        logged: Mask,
        control: StepControl,
        rtol: float,
        longest_step: float,
        stiff: bool,
    ) -> None:
        self.begin, self.end = begin, end = span
        self.logged, self.control, self.rtol = logged, control, rtol
        sizes = np.where(logged, 1, np.abs(state) + control.atol / rtol)
        self.scale = scale = np.ldexp(1.0, np.frexp(sizes)[1])  # a power of 2 changes no digit
        # An idle variable is held at exactly 0. Rounding would otherwise found a population.
        into, out_of = scale * ~control.idle, ~control.idle / scale
        self._into, self._logs = into, np.flatnonzero(logged).tolist()
        self.stiff = stiff
        self._stepper = (BDF if stiff else LSODA)(
            lambda t, scaled: slope(begin + t, scaled * into) * out_of,
            0.0,
            state / scale,
            end - begin,
            first_step=min(control.first_step, (end - begin) / 8),
            max_step=min(longest_step, control.longest_step),
            rtol=rtol if stiff else np.where(logged, TIGHTEST, rtol),
            atol=control.atol / scale,
        )

    def step(self) -> "Step | None":
        """None if LSODA can go no further."""
        stepper = self._stepper
        before = stepper.t
        try:
            stepper.step()
        except ValueError:  # BDF's answer to a slope that is not finite
            return None
        if stepper.status == "failed" or stepper.t == before:
            return None
        end = self.end if stepper.status == "finished" else min(self.begin + stepper.t, self.end)
        return Step(
            self.begin + before,
            end,
            stepper.t - before,
            stepper.y * self._into,
            Polynomial(stepper.dense_output(), self.begin, self._into, self._logs),
        )

    def is_stiff(
        self, earlier: Vector, state: Vector, control: StepControl, recent_step: float
    ) -> bool:
        """LSODA can fail to notice stiffness. It then creeps on at its limit of stability."""
        if self.stiff:
            return recent_step * control.stiffness > 0.01
        changes = np.abs(state - earlier) / np.where(self.logged, 1, np.abs(state) + SMALLEST)
        return bool(0.05 < recent_step * control.stiffness < 3 and changes.max() < 0.5)

    def is_out_of_scale(self, state: Vector) -> bool:
        sizes = (np.abs(state) + self.control.atol / self.rtol) / self.scale
        return bool((((sizes < 1e-8) | (sizes > 1e8)) & ~self.logged).any())

    def is_absolute(self, state: Vector) -> bool:
        """Whether some population has fallen so low that its error is no longer relative."""
        return bool(
            (self.control.atol > self.rtol * np.abs(state))[~self.logged & ~self.control.idle].any()
        )

    def suits(self, state: Vector, control: StepControl, recent_step: float) -> bool:
        """Whether its tolerances and steps are still near those that are needed now."""
        held_back = recent_step > 0.9 * self.control.longest_step < control.longest_step / 5
        if held_back or recent_step > 2 * control.longest_step:
            return False
        relative = np.where(self.logged, 0, self.rtol * np.abs(state))
        ratio = (relative + control.atol) / (relative + self.control.atol)
        return not ((ratio > 10) | (ratio < 0.03))[~self.control.idle].any()


@dataclass(slots=True)
class Polynomial:
    """The state within one step."""

    scaled: Callable[[Any], Vector]
    origin: float
    scale: Vector
    logs: list[int]

    def __call__(self, time: Any) -> Vector:
        """Given many times, a row for each."""
        return self.scaled(time - self.origin).T * self.scale

    def densities(self, time: Any) -> Vector:
        state = self(time)
        for i in self.logs:
            state.T[i] = np.exp(state.T[i])
        return state


@dataclass(slots=True)
class Step:
    begin: float
    end: float
    length: float  # also when it is too short for `begin` and `end` to differ
    state: Vector  # at the end
    within: Polynomial
