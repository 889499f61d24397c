"""Follow one branch of equilibria along a parameter, round its folds, by pseudo-arclength steps.

Each step predicts along the tangent and corrects by Newton's method (Keller 1977).
"""

import math
from dataclasses import dataclass

import numpy as np

from ode_reference.stability.equilibria import limits
from ode_reference.stability.system import System
from ode_reference.system import Mask, Vector

# A step is at most this share of the parameter's range, or a factor of e^(STEP * STRETCH).
STEP = 0.01
STRETCH = 30
STEP_AT_FOLD = 1e-5
SHORTEST_STEP = 1e-8
MOST_STEPS = 3000


@dataclass(frozen=True)
class Range:
    """The values that one parameter takes. A range of two decades or more is spread by ratio."""

    name: str
    low: float
    high: float

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low

    def value(self, share: float) -> float:
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)

    def share(self, value: float) -> float:
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


class Curve:
    """The equilibria on one face. A point is the logarithms of those present, then a share.

    In logarithms, a branch on its way out of the face never meets the branch that it crosses there.
    """

    def __init__(self, system: System, span: Range, present: Mask) -> None:
        self.system, self.span, self.present = system, span, present
        self.lost: list[Vector] = []  # points beyond which the curve could not be followed

    def point(self, state: Vector, share: float) -> Vector:
        return np.append(np.log(state[self.present]) / STRETCH, share)

    def state(self, point: Vector) -> Vector:
        state = np.zeros(len(self.present))
        state[self.present] = np.exp(point[:-1] * STRETCH)
        return state

    def system_at(self, share: float) -> System:
        return self.system.changed(**{self.span.name: self.span.value(share)})

    def through(self, point: Vector) -> list[Vector]:
        """Points in order along the whole branch."""
        tangent = self._tangent(point)
        if tangent is None:
            self.lost.append(point)
            return [point]
        tangent = tangent if tangent[-1] > 0 else -tangent
        ahead = self._onward(point, tangent)
        closed = bool(ahead) and ahead[-1] is point
        return [*([] if closed else self._onward(point, -tangent)[::-1]), point, *ahead]

    def corrected(self, guess: Vector, normal: Vector) -> Vector | None:
        """The point of the curve in the plane through `guess`, if one is near."""
        point, size = guess, math.inf
        for _ in range(8):
            slopes, error = self._linear(point)
            if not (np.isfinite(slopes).all() and np.isfinite(error).all()):
                return None
            step = np.linalg.lstsq(np.vstack([slopes, normal]), np.append(-error, 0), 1e-13)[0]
            point, size = point + step, np.abs(step).max()
            if size > 10 * STEP:
                return None
            if size < 1e-11:
                break
        return point if size < 1e-8 and np.abs(error).max() < 1e-6 else None

    def at_share(self, before: Vector, after: Vector, share: float) -> Vector | None:
        """Where the curve passes `share`, between two of its points."""
        guess = before + (after - before) * (share - before[-1]) / (after[-1] - before[-1])
        point = self.corrected(np.append(guess[:-1], share), np.eye(len(guess))[-1])
        return None if point is None else np.append(point[:-1], share)

    def _linear(self, point: Vector) -> tuple[Vector, Vector]:
        """The derivative of the residual and the residual, with every row on one scale."""
        state, system = self.state(point), self.system_at(point[-1])
        error = system.residual(state)
        increment = math.copysign(1e-8, 0.5 - point[-1])
        drift = (self.system_at(point[-1] + increment).residual(state) - error) / increment
        slopes = system.gradient(state)[:, self.present] * state[self.present] * STRETCH
        slopes = np.column_stack([slopes, drift])
        scale = np.abs(slopes).sum(axis=1) + 1e-300
        return slopes / scale[:, None], error / scale

    def _tangent(self, point: Vector) -> Vector | None:
        slopes = self._linear(point)[0]
        return np.linalg.svd(slopes)[2][-1] if np.isfinite(slopes).all() else None

    def _step(self, point: Vector, tangent: Vector, length: float) -> tuple[Vector, Vector] | None:
        guess = point + length * tangent
        new = self.corrected(guess, tangent)
        if new is None or np.linalg.norm(new - guess) > 0.2 * length:
            return None
        turned = self._tangent(new)
        if turned is None or abs(turned @ tangent) < 0.97:
            return None
        turned = turned * np.sign(turned @ tangent)
        # Creep round a fold: other bifurcations are often close to it.
        if length > STEP_AT_FOLD and turned[-1] * tangent[-1] < -1e-12:
            return None
        return new, turned

    def _round_corner(self, point: Vector, tangent: Vector) -> tuple[Vector, Vector] | None:
        """Where a min or max changes sides, take the direction that holds beyond it."""
        beyond = point + 10 * SHORTEST_STEP * tangent
        turned = self._tangent(beyond)
        if turned is None or abs(turned @ tangent) > 1 - 1e-5:
            return None
        length = 1000 * SHORTEST_STEP
        return self._step(beyond, turned, length) or self._step(beyond, -turned, length)

    def _onward(self, origin: Vector, tangent: Vector) -> list[Vector]:
        points, length = [origin], STEP / 4
        lowest, highest = np.log(limits(self.system)) / STRETCH
        while len(points) < MOST_STEPS:
            last = points[-1]
            if length > SHORTEST_STEP:
                taken = self._step(last, tangent, length)
            elif not (taken := self._round_corner(last, tangent)):
                break
            if not taken:
                length /= 3
                continue
            new, tangent = taken
            if not 0 <= new[-1] <= 1:
                end = self.at_share(last, new, float(new[-1] > 1))
                if end is None:
                    break
                return [*points[1:], end]
            moved = np.linalg.norm(new - last)
            detour = np.linalg.norm(origin - last) + np.linalg.norm(new - origin)
            if len(points) > 5 and detour < 1.02 * moved:
                return [*points[1:], origin]
            points.append(new)
            # The parameter stands still while a density runs off to zero or to infinity.
            stalled = moved > STEP / 2 and abs(new[-1] - last[-1]) < 1e-10
            if stalled or (new[:-1] < lowest).any() or (new[:-1] > highest).any():
                return points[1:]
            length = min(2 * max(length, SHORTEST_STEP), STEP)
        # At the very end of a range, equations are often singular, and nothing is missed.
        if 1e-4 < points[-1][-1] < 1 - 1e-4:
            self.lost.append(points[-1])
        return points[1:]
