"""One model's equations and one table of counts, as something to search."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
import pandas as pd
import sympy

from experiments.catalog.settings import Settings
from experiments.fitting.integrator import Integrator
from experiments.fitting.search import Found, Target, scattered, search
from experiments.questions.fit.errors import Errors
from experiments.questions.fit.scales import balanced
from experiments.statistics import Array, Index

REACH = np.log(1e5)  # a value may lie this factor beyond both the given and the balanced one
FAILED = 1e9  # the residual where there is no solution
RTOL, FLOOR, NUDGE = 1e-8, 1e-7, 1e-4
SEARCHED_TIMES = 400  # a search looks at no more. Its result is then refined on all.
PULL = 1e-6  # once the search is over


class Problem:
    """A point holds the logarithms of the `free` values over typical ones. Each keeps its sign."""

    def __init__(self, settings: Settings, free: Sequence[str], errors: Errors) -> None:
        reference, self.free, self.errors = settings.reference, list(free), errors
        self.integrator = Integrator(reference, settings.model.start_formulas, RTOL, FLOOR)
        kinds, inputs = self.integrator.variables, self.integrator.inputs
        given = settings.parameters | dict(settings.start)
        self.case = np.array([given[name] for name in inputs])
        self.columns = [inputs.index(name) for name in free]
        self.times, self.when = np.unique(errors.cells["time"].to_numpy(float), return_inverse=True)
        self.kind = pd.Index(kinds).get_indexer(errors.cells["kind"])
        self.integrator.level = float(errors.smallest.min())
        self.integrator.steps = 2 * self.integrator.steps + 2 * len(self.times)

        # The pace runs from two changes over the whole series to one between any two counts.
        span = self.times[-1]
        self.paces = np.log([2 / span, np.clip(len(self.times), 4, 100) / span])
        scale, self.powers = self._scales(settings)
        own = np.array([given[name] for name in free])
        middle = scale + self.powers * self.paces.mean()
        self.typical = np.where(own == 0, np.exp(middle), own)
        logs = np.log(np.abs(self.typical))
        self.balance = scale - logs
        least, most = np.array([_limits(settings, name) for name in free]).T
        with np.errstate(divide="ignore"):
            self.floor, self.ceiling = np.log(least) - logs, np.log(most) - logs
        self.low = np.maximum(np.minimum(middle - logs, 0) - REACH, self.floor)
        self.high = np.minimum(np.maximum(middle - logs, 0) + REACH, self.ceiling)

    def _scales(self, settings: Settings) -> tuple[Array, Array]:
        """As `balanced`, for starts too: a counted kind starts near its first count."""
        counted = self.errors.rows[self.errors.counts > 0].groupby("kind")["count"]
        usual = counted.quantile(0.75)
        unseen = float(np.exp(np.log(usual).mean()))
        levels = {kind: usual.get(kind, unseen) for kind in self.integrator.variables}
        given = {n: x or 1.0 for n, x in settings.parameters.items() if n in self.free}
        logs, powers = balanced(
            settings.reference, given, settings.parameters | levels, self.times[-1]
        )
        scales = dict(zip(given, zip(logs, powers, strict=True), strict=True))
        scales |= {kind: (np.log(counted.first().get(kind, unseen)), 0.0) for kind in levels}
        both = np.array([scales[name] for name in self.free])
        return both[:, 0].clip(-200, 200), both[:, 1]

    def be_patient(self) -> None:
        """Allow for equations that are stiff at the given values. Only running out of steps
        depends on how many there are."""
        solved = [self.expected(np.zeros(len(self.free)), patience) for patience in (0.25, 2, 16)]
        known = [np.isfinite(expected).sum() for expected in solved]
        self.integrator.steps *= (1, 8, 64)[known.index(max(known))]

    def values(self, points: Array) -> Array:
        return np.asarray(self.typical * np.exp(points))

    def flipped(self, index: int) -> Self:
        """With the other sign for that value."""
        other = copy(self)
        other.typical = self.typical * np.where(np.arange(len(self.free)) == index, -1, 1)
        return other

    def reach_around(self, point: Array) -> None:
        """Let the search go as far beyond this point as it may beyond the first guesses."""
        self.low = np.maximum(np.minimum(self.low, point - REACH), self.floor)
        self.high = np.minimum(np.maximum(self.high, point + REACH), self.ceiling)

    def widened(self) -> Self:
        """With four times the reach, as far as each value's meaning allows."""
        other = copy(self)
        other.low = np.maximum(self.low - 3 * REACH, self.floor)
        other.high = np.minimum(self.high + 3 * REACH, self.ceiling)
        return other

    def solved(self, points: Array, times: Array, patience: float = 1) -> Array:
        cases = np.tile(self.case, (len(points), 1))
        cases[:, self.columns] = self.values(points)
        return self.integrator(cases, times, patience)

    def expected(self, point: Array, patience: float = 1) -> Array:
        """In each cell. NaN where there is no solution."""
        return np.asarray(self.solved(point[None], self.times, patience)[0, self.when, self.kind])

    def target(self, errors: Errors, chosen: Index | None = None) -> Target:
        """All the counts, or those at the times with the `chosen` numbers."""
        chosen = np.arange(len(self.times)) if chosen is None else chosen
        cells = np.flatnonzero(np.isin(self.when, chosen))
        times, when = self.times[chosen], np.searchsorted(chosen, self.when[cells])

        def residuals(points: Array) -> Array:
            expected = self.solved(points, times)[:, when, self.kind[cells]]
            with np.errstate(all="ignore"):
                found = errors.of_cells(expected, cells)
            return np.where(np.abs(found) < FAILED, found, FAILED)

        return Target(residuals, 0.0, FAILED, self.low, self.high, NUDGE)

    def search(self, seed: int, start: int) -> Found:
        """In turn from the given values and from balanced ones, at once or gradually."""
        random = np.random.default_rng([seed, start])
        if start < 2:
            points = np.zeros((1, len(self.free)))
        elif start // 2 % 3 == 0:
            points = scattered(np.zeros(len(self.free)), random)
        else:
            points = scattered(self.balance + self.powers * random.uniform(*self.paces), random)
        count = min(len(self.times), SEARCHED_TIMES)
        chosen = np.linspace(0, len(self.times) - 1, count).round().astype(int)
        found = search(
            lambda seen: self.target(self.errors, chosen[:seen]), count, points, start % 2 == 1
        )
        return self.best_near(found.point, steps=20)

    def best_near(self, point: Array, held: int | None = None, steps: int = 100) -> Found:
        """Its cost is the misfit, or infinite without a solution. One value may be `held`."""
        point, moving = point.copy(), np.arange(len(point)) != held
        errors, expected = self.errors, self.expected(point)
        for _ in range(10):
            if not np.isfinite(expected).all():
                return Found(np.inf, point)
            errors = errors.adapted(expected)
            before = errors.misfit(expected)
            if moving.any():
                target = _part_of(self.target(errors), point, moving)
                point[moving] = target.refined(point[moving], steps, PULL, 1e-9).point
                expected = self.expected(point)
            if errors is self.errors or before - errors.misfit(expected) < 1e-3:
                break
        return Found(errors.adapted(expected).misfit(expected), point)


def _part_of(target: Target, point: Array, moving: Index) -> Target:
    def predict(parts: Array) -> Array:
        points = np.tile(point, (len(parts), 1))
        points[:, moving] = parts
        return target.predict(points)

    return Target(predict, 0.0, FAILED, target.low[moving], target.high[moving], NUDGE)


def _limits(settings: Settings, name: str) -> tuple[float, float]:
    """Of a value's size. What a pulse keeps, or takes, is a share."""
    model, symbol = settings.model, sympy.Symbol(name)
    value = {**model.parameters, **model.start}[name]
    keeps = [model.twin.formula(text) for p in model.twin.pulses for text in p.keep.values()]
    is_share = symbol in keeps or 1 - symbol in keeps
    return max(value.low, 0.0), 1.0 if is_share else value.high
