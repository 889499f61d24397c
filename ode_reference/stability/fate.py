"""What becomes of a solution in the long run, found by solving for a long time."""

import warnings
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from ode_reference.stability.course import Course, Escaped, Stretch, Unsolved, delayed_stretches
from ode_reference.stability.equilibria import equilibrium_near
from ode_reference.stability.spectrum import involves_the_absent
from ode_reference.stability.system import System
from ode_reference.system import Mask, Vector

# The solution is judged in stretches of about this many periods.
PERIODS = 6
STRETCHES = 40
# While nothing repeats, each stretch is three times the last, up to this many times the first.
LONGEST = 1e7
STILL = 1e-5  # a relative change within a stretch that counts as none
NEGLIGIBLE = 1e-9  # of a variable's own peak


@dataclass(frozen=True)
class Fate:
    """`rest`, `cycle` and `escape` were shown. The other kinds leave the question open.

    `fading` and `swelling` still oscillate at the end, ever less or ever more. `lost` neither
    rests nor repeats, and `failed` could not be solved.
    """

    kind: Literal["rest", "cycle", "escape", "fading", "swelling", "lost", "failed"]
    state: Vector  # the last one; of a cycle, one from which to take it up again
    low: Vector
    high: Vector
    period: float
    cause: str = ""  # of an escape or a failure


def fate(system: System, state: Vector, period: float, patience: int = 1) -> Fate:
    """`period` is a guess. With delays, the solution begins at the model's start, not `state`."""
    try:
        if system.has_delay:
            return _delayed(system, period)
        return _plain(system, state, period, patience * STRETCHES)
    except (Escaped, Unsolved) as error:
        nowhere = np.full(len(state), np.nan)
        kind: Literal["escape", "failed"] = "escape" if isinstance(error, Escaped) else "failed"
        return Fate(kind, nowhere, nowhere, nowhere, period, str(error))


def _plain(system: System, state: Vector, period: float, stretches: int) -> Fate:
    course, watch = Course(system, state), _Watch(system, state, period)
    length = PERIODS * period
    for _ in range(stretches):
        if shown := watch.judged(course.onward(length)):
            return shown
        length = PERIODS * watch.latest.period if watch.widths else 3 * length
        # A cycle would have come round by now. These swings slow down without end.
        if length > LONGEST * period or watch.lone_swings > 5:
            break
    return watch.in_the_end()


def _delayed(system: System, period: float) -> Fate:
    for length in PERIODS * period, 4 * PERIODS * period:
        watch = _Watch(system, system.start, period)
        for part in delayed_stretches(system, length):
            if shown := watch.judged(part):
                return shown
        if len(watch.widths) >= 4:
            break
    return watch.in_the_end()


class _Watch:
    """Follows a solution stretch by stretch, until it is clear where that goes."""

    def __init__(self, system: System, state: Vector, period: float) -> None:
        self.system = system
        self.peak = np.abs(state)
        self.latest = Fate("lost", state, state, state, period)
        # For each stretch since the solution began to oscillate:
        self.widths: list[Vector] = []
        self.maxima: list[Vector] = []
        self.lead = 0  # the variable that shows the oscillation best
        self.lone_swings = 0  # stretches in a row in which something turns, but not again
        self.cycle = self.latest  # what it is, if it is a cycle

    def judged(self, part: Stretch) -> Fate | None:
        bottom, top = part.bottom, part.top
        low, high, last = (part.densities(levels) for levels in (bottom, top, part.levels[-1]))
        self.peak = np.maximum(self.peak, high)
        # In ratios, so that troughs which deepen without end are not taken for a cycle.
        width = (top - bottom) / np.where(part.logged, 1, self.peak + 1e-300)
        early, late = (half.max(axis=0) for half in np.array_split(part.levels, 2))
        gone = (np.maximum(high, -low) <= NEGLIGIBLE * self.peak) & ((late < early) | ~part.logged)
        moving = (width > STILL) & ~gone
        last = np.where(part.logged, np.maximum(last, 1e-300), last)  # rare is not absent
        if not moving.any() and (rest := self._rest(last * ~gone, (gone & ~part.logged).any())):
            return rest

        lead = _clearest(part.levels, moving)
        if lead is None:
            turns = np.ptp(part.levels[[0, -1]], axis=0) < 0.9 * (top - bottom)
            swung = bool((turns & (width > STILL)).any())
            self.widths, self.maxima, self.lone_swings = [], [], (self.lone_swings + 1) * swung
            self.latest = Fate("lost", last, low, high, self.latest.period)
            return None
        self.lead, self.lone_swings = lead, 0
        self.widths.append(width)
        self.maxima.append(np.where(part.logged, top, np.log(np.abs(top) + 1e-300)))
        period = float(np.diff(_passages(part.levels[:, lead])).mean() * part.length)
        self.latest = Fate("lost", last, low, high, period)
        if len(self.widths) < 4:
            return None
        drift = np.diff(self.maxima[-4:], axis=0)
        steady = (drift > 1e-3).all(axis=0) | ((drift < -1e-3).all(axis=0) & ~gone)
        self.cycle = self._cycle(part, gone & (drift < -1e-3).all(axis=0))
        return self.cycle if self._settled(1e-4) and not steady.any() else None

    def in_the_end(self) -> Fate:
        """The best that can be said when time has run out."""
        if len(self.widths) < 4:
            return self.latest
        changes = self._changes()
        # A slow invader is still on its way up, and will change the cycle.
        if (np.diff(self.maxima[-4:], axis=0) > 3e-3).all(axis=0).any():
            return replace(self.latest, kind="swelling")
        if self._settled(1e-2) or changes.min() < 0 < changes.max():  # the latter is chaos
            return self.cycle
        return replace(self.latest, kind="fading" if changes[-1] < 0 else "swelling")

    def _rest(self, state: Vector, reached_zero: bool) -> Fate | None:
        """A solution also stands still beside a saddle, or where an equilibrium has just been."""
        rest = equilibrium_near(self.system, state)
        if rest is None:
            # Where the equations are undefined at 0, the decline itself is the evidence.
            return None if state.any() else Fate("rest", state, state, state, self.latest.period)
        for root in rest.roots[: rest.unstable_directions]:
            if not (reached_zero and involves_the_absent(self.system, rest.state, root)):
                return None
        return Fate("rest", rest.state, rest.state, rest.state, self.latest.period)

    def _cycle(self, part: Stretch, dying: Mask) -> Fate:
        # Take it up where nobody is rare, and give those who died out another chance.
        late = part.levels[len(part.levels) // 2 :]
        depth = (late - late.max(axis=0))[:, part.logged & ~dying].min(axis=1, initial=0)
        state = part.densities(late[depth.argmax()])
        state = np.where(part.logged, np.maximum(state, 1e-300), state)
        state[dying] = 1e-6 * np.where(self.system.start > 0, self.system.start, self.peak)[dying]
        low, high = self.latest.low * ~dying, self.latest.high * ~dying
        return Fate("cycle", state, low, high, self.latest.period)

    def _changes(self) -> Vector:
        return np.diff(np.log(np.array(self.widths[-4:])[:, self.lead] + 1e-300))

    def _settled(self, tolerance: float) -> bool:
        """The width has nearly reached its limit, or only wavers, as a sampled spike does."""
        changes = self._changes()
        sizes = np.abs(changes)
        if sizes.max() < 1e-6:
            return True
        if changes.min() < 0 < changes.max():
            # After a jump, one change may go against a slow drift.
            return bool(sizes.max() < 0.02 and sizes[-1] < 10 * tolerance + np.ptp(changes[1:]))
        ratio = sizes[-1] / (sizes[-2] + 1e-300)
        return bool(sizes[-1] < tolerance * (1 - ratio) and sizes[-2] < 10 * tolerance)


def stretch(system: System, state: Vector, length: float, samples: int = 2000) -> Vector:
    """A quick solution of equations without delays, at evenly spaced times. NaN if it fails."""
    times, floor = np.linspace(0, length, samples), 1e-40 * np.abs(state).max() + 1e-300
    try:
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            states = odeint(system.slope(), state, times, rtol=1e-8, atol=floor, mxstep=5000)
    except ODEintWarning:
        return np.full((samples, len(state)), np.nan)
    return np.asarray(states)


def _clearest(levels: Vector, moving: Mask) -> int | None:
    """Of the variables that oscillate, the smoothest: samples can miss another's spikes."""
    leaps = {
        i: np.abs(np.diff(levels[:, i])).max() / np.ptp(levels[:, i])
        for i in np.flatnonzero(moving).tolist()
        if len(_passages(levels[:, i])) >= 3
    }
    return min(leaps, key=leaps.__getitem__, default=None)


def _passages(series: Vector) -> Vector:
    """When the series passes the middle of its range in its slower direction, as shares of it."""
    above = series - (series.min() + series.max()) / 2
    rises = np.flatnonzero((above[:-1] < 0) & (above[1:] >= 0))
    falls = np.flatnonzero((above[:-1] >= 0) & (above[1:] < 0))
    index = min(rises, falls, key=lambda i: np.abs(above[i + 1] - above[i]).max(initial=0))
    return np.asarray((index + above[index] / (above[index] - above[index + 1])) / (len(above) - 1))
