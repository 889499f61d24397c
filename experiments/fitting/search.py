"""Least squares from many starts. A step of 1 in a point is a large change in its value."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import one_by_one, parallel_map
from experiments.statistics import Array, Index

DRAWS, SPREAD = 40, 1.2  # each start is the best of so many random points, with this SD
# A faint pull towards the typical values, so that a flat valley has one lowest point.
PULL = 1e-3
NUDGE = 1e-3  # of a logarithm, for derivatives


@dataclass(frozen=True)
class Found:
    """Where one search ended."""

    cost: float
    point: Array


@dataclass(frozen=True)
class Target:
    """What to come near. `predict` takes rows of points, and gives a row like `data` for each."""

    predict: Callable[[Array], Array]
    data: Array | float
    failed: float  # what is predicted, or more, where there is no solution
    low: Array
    high: Array
    nudge: float = NUDGE
    # Values that bear on different data are nudged together (Curtis, Powell and Reid 1974). These
    # are each value's batch, and data × values: which bears on which.
    batches: Index | None = None
    bears: Array | None = None

    def slopes(self, point: Array) -> Array:
        batches = np.arange(len(point)) if self.batches is None else self.batches
        numbers, batches = np.unique(batches, return_inverse=True)
        nudges = self.nudge * np.eye(len(numbers))[:, batches]
        above, below = np.split(self.predict(point + np.vstack([nudges, -nudges])), 2)
        # The step from a solution to a failed one is a cliff, and no slope.
        failed = np.maximum(above, below) >= self.failed
        slopes = np.where(failed, 0, above - below).T[:, batches] / (2 * self.nudge)
        return slopes if self.bears is None else slopes * self.bears

    def part(self, point: Array, moving: Index) -> "Target":
        """With the other values held as they are in this point."""

        def predict(parts: Array) -> Array:
            points = np.tile(point, (len(parts), 1))
            points[:, moving] = parts
            return self.predict(points)

        part = replace(self, predict=predict, low=self.low[moving], high=self.high[moving])
        if self.batches is None or self.bears is None:
            return part
        return replace(part, batches=self.batches[moving], bears=self.bears[:, moving])

    def refined(
        self, point: Array, steps: int = 60, pull: float = PULL, enough: float = 1e-6
    ) -> Found:
        """The nearest best fit. It ends once a step gains less than the share `enough`."""
        result = least_squares(
            lambda x: np.concatenate([self.predict(x[None])[0] - self.data, pull * x]),
            point.clip(self.low, self.high),
            lambda x: np.vstack([self.slopes(x), pull * np.eye(len(x))]),
            bounds=(self.low, self.high),
            ftol=enough,
            max_nfev=steps,
        )
        return Found(float(result.cost), result.x)


def scattered(centre: Array, random: np.random.Generator) -> Array:
    return centre + random.normal(0, SPREAD, (DRAWS, centre.shape[-1]))


def search(until: Callable[[int], Target], times: int, points: Array, gradually: bool) -> Found:
    """From the best of the `points`. `until` gives the target of the first so many `times`.

    A fit to many cycles at once locks on to the wrong one. So a search may begin with the first
    few times, and lengthen its view `gradually`.
    """
    views = [min(max(times // share, 3), times) for share in (5, 2)] if gradually else []
    first, *_ = targets = [until(seen) for seen in (*views, times)]
    points = points.clip(first.low, first.high)
    point = points[np.argmin(((first.predict(points) - first.data) ** 2).sum(axis=1))]
    for target in targets[:-1]:
        point = target.refined(point, steps=20).point
    return targets[-1].refined(point)


def each_of(
    task: Callable[[int, int], Found],
    count: int,
    *,
    seed: int,
    label: str,
    key: str,
    first: int = 0,
) -> list[Found]:
    """`task(seed, i)` for so many i, from the `first`."""
    work = Work(label, f"{key} {seed} {first}", one_by_one(partial(_as_row, task, seed, first)))
    rows = parallel_map(work, count, label)
    return [Found(np.inf if np.isnan(row[0]) else row[0], row[1:]) for row in rows]


def _as_row(task: Callable[[int, int], Found], seed: int, first: int, i: int) -> list[float]:
    found = task(seed, first + i)
    return [found.cost, *found.point]
