"""A set of values that fits, with the connected stretch of each that does so too."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from experiments.fitting.problem import Problem
from experiments.fitting.search import Found
from experiments.questions.fit.profile import BETTER, Ending
from experiments.statistics import Array, Index

TOUCHING = 0.01  # in a point's coordinates


@dataclass(frozen=True)
class Answer:
    best: Found
    ends: Array  # unknowns × 2 × unknowns: the point at the low and the high end of each profile
    endings: Index  # unknowns × 2

    @classmethod
    def of(cls, best: Found, ends: list[Found]) -> Self:
        """From each of `Profiles.end`."""
        points, endings = np.array([end.point for end in ends]), [int(end.cost) for end in ends]
        return cls(best, points.reshape(-1, 2, len(best.point)), np.reshape(endings, (-1, 2)))

    @property
    def box(self) -> Array:
        """The low and the high ends. Infinite where they are not known."""
        ends = np.diagonal(self.ends, axis1=0, axis2=2)
        return np.where(self.endings.T <= Ending.AT_BOUND, ends, [[-np.inf], [np.inf]])

    def overlaps(self, low: Array, high: Array) -> bool:
        ours = self.box
        return bool(((ours[0] - TOUCHING <= high) & (low <= ours[1] + TOUCHING)).all())

    def joined(self, other: "Answer") -> "Answer":
        """With the further of each two ends."""
        further = ((other.box > self.box) == [[False], [True]]).T & (other.box != self.box).T
        ends = np.where(further[..., None], other.ends, self.ends)
        return Answer(self.best, ends, np.where(further, other.endings, self.endings))

    def table(self, problem: Problem) -> pd.DataFrame:
        """A row for each unknown. An end that is not known is NaN, and its `Ending` says why."""
        coordinates, point = problem.coordinates, self.best.point.copy()
        for i, end in np.argwhere(self.endings == Ending.AT_BOUND):
            # A search only comes near a bound.
            moved = np.where(np.arange(len(point)) == i, self.ends[i, end], point)
            is_best = problem.misfit(moved) < self.best.cost + BETTER / 100
            point = moved if is_best and self.endings[i, 1 - end] == Ending.BOUNDED else point
        value, *box = coordinates.values(np.vstack([point, self.box])).clip(
            coordinates.least, coordinates.most
        )
        ends, endings = np.where(self.endings.T <= Ending.AT_BOUND, box, np.nan), self.endings.T
        # The logarithm of a negative value runs the other way.
        ends, endings = (np.where(coordinates.unit < 0, x[::-1], x) for x in (ends, endings))
        table = {"name": problem.names, "group": problem.owner, "value": value + 0.0}
        table |= {"low": ends[0] + 0.0, "high": ends[1] + 0.0}
        return pd.DataFrame(table | {"low_ending": endings[0], "high_ending": endings[1]})
