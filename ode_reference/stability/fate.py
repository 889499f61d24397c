"""What becomes of a solution in the long run, found by solving for a long time."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ode_reference.history import Vector
from ode_reference.solver import BLOW_UP, solve
from ode_reference.stability.system import System

# The solution is judged in stretches of about this many periods.
PERIODS = 10
SAMPLES = 2000
STRETCHES = 20
STRETCHES_WITH_DELAY = 5


@dataclass(frozen=True)
class Fate:
    """`fading` and `swelling` still oscillate at the end, ever less or ever more."""

    kind: Literal["rest", "cycle", "fading", "swelling", "lost"]
    state: Vector  # the last one
    low: Vector
    high: Vector
    period: float


def fate(system: System, state: Vector, period: float) -> Fate:
    """`period` is a guess. With delays, the solution begins at the model's start, not `state`."""
    widths: list[float] = []
    crests: list[Vector] = []
    peak = np.abs(state)
    outcome = Fate("lost", state * np.nan, state * np.nan, state * np.nan, period)
    stretches = _delayed(system, period) if system.has_delay else _plain(system, state, period)
    for length, states in stretches:
        if not (np.abs(states) < BLOW_UP).all():
            return Fate("lost", state * np.nan, outcome.low, outcome.high, period)
        low, high = -_crest(-states), _crest(states)
        peak = np.maximum(peak, high)
        # One that is dying out does not count, or it would seem to change for ever.
        alive = np.maximum(high, -low) > 1e-12 * peak
        swing = (high - low) * alive / (np.abs(high) + np.abs(low) + 1e-300)
        if swing.max() < 1e-5:
            return Fate("rest", np.where(alive, states[-1], 0), low, high, period)
        lead = swing.argmax()
        rises = _rises(states[:, lead]) * length
        if len(rises) < 3:
            widths.clear()
            outcome = Fate("lost", states[-1], low, high, period)
            continue
        period = float(np.diff(rises).mean())
        outcome = Fate("cycle", states[-1], low, high, period)
        # In ratios, so that troughs which deepen without end are not taken for a cycle.
        widths.append(np.log(high[lead] / low[lead]) if low[lead] > 0 else (high - low)[lead])
        crests.append(high)
        if _settled(widths) and not _climbing(crests):
            return outcome
    trend = np.diff(np.log(widths[-4:]))
    if len(trend) and (trend < -5e-3).all():
        return replace(outcome, kind="fading")
    if len(trend) and ((trend > 5e-3).all() or _climbing(crests)):
        return replace(outcome, kind="swelling")
    return outcome


def _climbing(crests: list[Vector]) -> bool:
    """Whether any variable is still on its way up, as a slow invader is."""
    recent = np.array(crests[-4:])
    return bool((recent[1:] > 1.005 * np.abs(recent[:-1])).all(axis=0).any())


def _settled(widths: list[float]) -> bool:
    """The width no longer changes, or only wavers, as the sampled height of a spike does."""
    changes = np.diff(np.log(widths[-4:]))
    if len(changes) < 3:
        return False
    wavers = changes.min() < 0 < changes.max()
    return bool(np.abs(changes).max() < (0.02 if wavers else 5e-5))


def stretch(system: System, state: Vector, length: float, samples: int = SAMPLES) -> Vector:
    """A quick solution of equations without delays, at evenly spaced times. NaN if it fails."""
    times, floor = np.linspace(0, length, samples), 1e-40 * np.abs(state).max() + 1e-300
    try:
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            states = odeint(system.slope(), state, times, rtol=1e-8, atol=floor, mxstep=5000)
    except (ArithmeticError, ValueError, TypeError, ODEintWarning):
        return np.full((samples, len(state)), np.nan)
    return np.asarray(states)


def _plain(system: System, state: Vector, period: float) -> Iterator[tuple[float, Vector]]:
    length = PERIODS * period
    for _ in range(STRETCHES):
        states = stretch(system, state, length)
        yield length, states
        state = states[-1]
        if max(len(_rises(series)) for series in states.T) < PERIODS / 2:
            length = min(2 * length, 1000 * period)


def _delayed(system: System, period: float) -> Iterator[tuple[float, Vector]]:
    length = PERIODS * period
    times = np.linspace(0, STRETCHES_WITH_DELAY * length, STRETCHES_WITH_DELAY * SAMPLES)
    start = dict(zip(system.names, system.start, strict=True))
    values = solve(system.reference, system.parameters, start, times, rtol=1e-6).values
    return ((length, states) for states in np.split(values, STRETCHES_WITH_DELAY))


def _crest(states: Vector) -> Vector:
    """Each column's maximum, refined by a parabola through the samples around it."""
    index = states[1:-1].argmax(axis=0) + 1
    before, top, after = (states[index + k, np.arange(states.shape[1])] for k in (-1, 0, 1))
    bend = 2 * top - before - after
    smooth = (top >= np.maximum(before, after)) & (bend > 0) & (bend < 0.5 * np.abs(top))
    lift = np.divide((after - before) ** 2, 8 * bend, out=np.zeros_like(top), where=smooth)
    return np.asarray(np.maximum(top + lift, states.max(axis=0)))


def _rises(series: Vector) -> Vector:
    """When the series rises through the middle of its range, as shares of its length."""
    above = series - (series.min() + series.max()) / 2
    index = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
    return np.asarray((index + above[index] / (above[index] - above[index + 1])) / (len(above) - 1))
