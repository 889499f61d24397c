"""The scale on which each value is searched, and how far."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from experiments.fitting.roles import Role
from experiments.statistics import Array, Index

# A value is its unit times exp(x), sinh(x) or x. With sinh, it can be of any size and either sign.
EXP, SINH, LINEAR = range(3)
REACH = np.log(1e5)  # how far a search may go beyond the first guesses


@dataclass(frozen=True)
class Coordinates:
    scale: Index
    unit: Array  # with EXP, it has the value's sign
    least: Array  # the values' bounds
    most: Array
    low: Array  # of the points that are searched
    high: Array

    @classmethod
    def of(cls, roles: Sequence[Role], guess: Array, magnitude: Array, times: int) -> Self:
        """Reaching around the `guess` and the `magnitude`. There are counts at so many `times`."""
        least, most, is_signed, span, *_ = np.array(roles, float).T
        sign = np.where((most <= 0) | ((guess < 0) & (least < 0)), -1, 1)
        typical = (sign * np.where(guess == 0, magnitude, abs(guess))).clip(least, most)
        scale = np.select([span > 0, is_signed > 0], [LINEAR, SINH], EXP)
        linear_below = np.minimum(magnitude, most - least) / 100
        unit = np.choose(scale, [typical, linear_below, span / max(times, 40)])
        wide = cls(
            scale, unit, least, most, np.full(len(unit), np.inf), np.full(len(unit), -np.inf)
        )
        for values in guess, sign * magnitude, -sign * magnitude, span, -span:
            wide = wide.around(wide.point(np.where(wide.can_be(values), values, typical)))
        floor, ceiling = wide.limits  # a search goes all the way to a bound that it can reach
        low = np.where(np.isfinite(floor), floor, wide.low)
        return replace(wide, low=low, high=np.where(np.isfinite(ceiling), ceiling, wide.high))

    def values(self, points: Array) -> Array:
        if not self.scale.any():
            return np.asarray(self.unit * np.exp(points))
        with np.errstate(over="ignore"):
            return np.asarray(
                self.unit * np.choose(self.scale, [np.exp(points), np.sinh(points), points])
            )

    def point(self, values: Array) -> Array:
        """Minus infinity where a value that keeps its sign would be 0, or beyond."""
        with np.errstate(divide="ignore"):
            x = values / self.unit
            return np.asarray(np.choose(self.scale, [np.log(x.clip(0)), np.arcsinh(x), x]))

    def can_be(self, values: Array) -> Index:
        return np.asarray(np.isfinite(self.point(values)))

    @property
    def limits(self) -> Array:
        """The bounds, as the lowest and the highest point."""
        return np.sort([self.point(self.least), self.point(self.most)], axis=0)

    def around(self, point: Array, reach: float = REACH) -> Self:
        """Reaching so far beyond this point too, but within the bounds."""
        floor, ceiling = self.limits
        point = point.clip(floor, ceiling)
        low = np.minimum(self.low, point - reach).clip(floor)
        return replace(self, low=low, high=np.maximum(self.high, point + reach).clip(None, ceiling))

    def widened(self) -> Self:
        return self.around(self.low, 3 * REACH).around(self.high, 3 * REACH)

    def signed(self, which: Index, unit: float) -> Self:
        """These values may now have either sign. Below the `unit`, their scale is about linear."""
        other = replace(
            self, scale=np.where(which, SINH, self.scale), unit=np.where(which, unit, self.unit)
        )
        far = np.maximum(abs(other.point(self.values(self.high))), REACH)
        floor, ceiling = other.limits
        low, high = np.maximum(-far, floor), np.minimum(far, ceiling)
        return replace(
            other, low=np.where(which, low, self.low), high=np.where(which, high, self.high)
        )
