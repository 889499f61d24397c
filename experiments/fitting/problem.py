"""One model's equations and one table of counts, as something to search."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from experiments.catalog.settings import Settings
from experiments.fitting.coordinates import LINEAR, Coordinates
from experiments.fitting.errors import Errors
from experiments.fitting.guesses import Guesses
from experiments.fitting.predictor import Batch, Predictor
from experiments.fitting.roles import Bounds, Roles
from experiments.fitting.search import Found, Target, search
from experiments.statistics import Array, Index

FAILED = 1e9  # the residual where there is no solution
NUDGE = 1e-4
SEARCHED_TIMES = 400  # a search looks at no more. Its result is then refined on all.
PULL = 1e-6  # once the search is over
GAIN = 1e-3  # of misfit, the least that is worth another round


class Tangent(NamedTuple):
    """All groups but one, extrapolated from a point in place of being solved."""

    point: Array
    logs: Array  # cells × unknowns: the slopes of the logarithm of what is expected
    expected: Array
    solved: Index  # the cells of that one group
    batches: list[Batch]


class Problem:
    """The counts come in groups, which share all the `free` values but their `own`.

    `known` has the values that are set for each group, such as a treatment.
    """

    def __init__(
        self,
        settings: Settings,
        free: Sequence[str],
        errors: Errors,
        own: Sequence[str] = (),
        bounds: Bounds | None = None,
        known: Sequence[Mapping[str, float]] = (),
    ) -> None:
        self.errors, cells = errors, errors.cells
        self.times, self.when = np.unique(cells["time"].to_numpy(float), return_inverse=True)
        self.group, self.kind = cells["group"].to_numpy(), cells["kind"].to_numpy()
        counted = [name for name in settings.countable if name in errors.smallest]
        observer = settings.model.observer(settings.variant, counted)
        known = known or [{}] * len(errors.groups)
        self.predictor = predictor = Predictor(settings, observer, free, own, known)
        self.names, self.owner = predictor.names, predictor.owner
        predictor.integrator.level = float(errors.smallest.min())
        predictor.integrator.steps = 2 * predictor.integrator.steps + 2 * len(self.times)
        self.batches = self._batches(np.arange(len(cells)))
        self.bears = (self.owner < 0) | (self.group[:, None] == self.owner)

        read = Roles(settings, observer, free)
        by_name = {name: read.of(name, self.times[-1], bounds or {}) for name in free}
        roles = [by_name[name] for name in self.names]
        self.is_pulse = np.array([role.is_pulse for role in roles])
        self.guesses = guesses = Guesses(settings, predictor, roles, errors.rows)
        magnitudes = guesses.magnitudes()
        self.coordinates = Coordinates.of(roles, guesses.given, magnitudes, len(self.times))
        self._tangent: Tangent | None = None

    def be_patient(self) -> None:
        """Allow for equations that are stiff at the given values. Only running out of steps
        depends on how many there are."""
        given = self.guesses.point(self.coordinates)
        known = [np.isfinite(self.expected(given, patience)).sum() for patience in (0.25, 2, 16)]
        self.predictor.integrator.steps *= (1, 8, 64)[known.index(max(known))]

    def on(self, coordinates: Coordinates) -> Self:
        other = copy(self)
        other.coordinates = coordinates
        return other

    def with_counts(self, counts: Array) -> Self:
        other = copy(self)
        other.errors = self.errors.with_counts(counts)
        return other

    def tangent_at(self, point: Array, group: int) -> Self:
        """A stand-in near this point, which solves only one group's equations."""
        other, cells = copy(self), np.flatnonzero(self.group == group)
        expected = self.expected(point)
        slopes = self._target(self._expected, np.s_[:], np.inf).slopes(point)
        logs = np.nan_to_num(slopes / np.where(expected == 0, np.inf, expected)[:, None])
        other._tangent = Tangent(point, logs, expected, cells, self._batches(cells))
        return other

    # What is expected, and how far the counts are from it

    def _batches(self, cells: Index) -> list[Batch]:
        time = self.times[self.when[cells]]
        return self.predictor.batches(time, self.group[cells], list(self.kind[cells]))

    def _expected(self, points: Array, patience: float = 1) -> Array:
        values = self.coordinates.values(points)
        if not (near := self._tangent):
            return self.predictor(values, self.batches, patience)
        moves = (points - near.point).clip(-1e3, 1e3)
        expected = near.expected * np.exp((moves @ near.logs.T).clip(-100, 100))
        expected[:, near.solved] = self.predictor(values, near.batches, patience)
        return np.asarray(expected)

    def expected(self, point: Array, patience: float = 1) -> Array:
        """In each cell. NaN where there is no solution."""
        return np.asarray(self._expected(point[None], patience)[0])

    def misfit(self, point: Array) -> float:
        if not np.isfinite(expected := self.expected(point)).all():
            return np.inf
        return self.errors.adapted(expected).misfit(expected)

    def target(self, errors: Errors, chosen: Index | None = None) -> Target:
        """All the counts, or those at the times with the `chosen` numbers."""
        cells = np.arange(len(self.when))
        cells = cells if chosen is None else cells[np.isin(self.when, chosen)]
        some = self._batches(cells) if len(cells) < len(self.when) else None

        def residuals(points: Array) -> Array:
            values = self.coordinates.values
            expected = self.predictor(values(points), some) if some else self._expected(points)
            with np.errstate(all="ignore"):
                found = errors.of_cells(expected, cells)
            return np.where(np.abs(found) < FAILED, found, FAILED)

        return self._target(residuals, cells, FAILED)

    def _target(self, of: Callable[[Array], Array], cells: Index | slice, failed: float) -> Target:
        low, high = self.coordinates.low, self.coordinates.high
        return Target(of, 0.0, failed, low, high, NUDGE, self.guesses.name, self.bears[cells])

    # Searching

    def search(self, seed: int, start: int) -> Found:
        """In turn from the given values and from balanced ones, at once or gradually."""
        random = np.random.default_rng([seed, start])
        if start < 2:
            points = self.guesses.point(self.coordinates)[None]
        else:
            points = self.guesses.drawn(self.coordinates, start // 2 % 3 == 0, random)
        count = min(len(self.times), SEARCHED_TIMES)
        chosen = np.linspace(0, len(self.times) - 1, count).round().astype(int)
        found = search(
            lambda seen: self.target(self.errors, chosen[:seen]), count, points, start % 2 == 1
        )
        return self.best_near(self._redrawn(found.point, random), steps=20)

    def _redrawn(self, point: Array, random: Generator) -> Array:
        """A time, or one group's values, may lie in a wrong valley while the rest are right."""
        times = np.flatnonzero((self.coordinates.scale == LINEAR) & (self.owner < 0))
        for which in [*times, *([self.owner >= 0] if self.owner.max() > 0 else [])]:
            tries = self.guesses.drawn(self.coordinates, False, random)
            is_drawn = np.zeros(len(point), bool)
            is_drawn[which] = True
            tries = np.vstack([point, np.where(is_drawn, tries, point)])
            squares = self.target(self.errors).predict(tries) ** 2
            best = (squares @ self.bears).argmin(
                axis=0
            )  # for each value, by the counts it bears on
            point = np.where(is_drawn, tries[best, np.arange(len(point))], point)
        return point

    def best_near(self, point: Array, held: int | None = None, steps: int = 100) -> Found:
        """Its cost is the misfit, or infinite without a solution. One value may be `held`."""
        moving = np.arange(len(point)) != held
        best, tried = self._settled(point, moving, steps), None
        while best is not tried:
            tried = best
            for other in self._past_the_next_counts(best.point, moving):
                if (found := self._settled(other, moving, steps)).cost < best.cost - GAIN:
                    best = found
        return best

    def _past_the_next_counts(self, point: Array, moving: Index) -> Iterator[Array]:
        """No slope leads a pulse past a count. So each is tried one count earlier, and later."""
        middles = (self.times + np.append(0, self.times[:-1])) / 2
        for i in np.flatnonzero(self.is_pulse & moving):
            stretch = np.searchsorted(self.times, self.coordinates.values(point)[i])
            for time in middles[abs(np.arange(len(middles)) - stretch) == 1]:
                other = np.where(np.arange(len(point)) == i, time / self.coordinates.unit, point)
                yield other.clip(self.coordinates.low, self.coordinates.high)

    def _settled(self, point: Array, moving: Index, steps: int) -> Found:
        """A pulse that has come up against a count stops the search. The others then go on."""
        point, errors, expected = point.copy(), self.errors, self.expected(point)
        stages = [moving, moving & ~self.is_pulse][: 1 + (moving & self.is_pulse).any()]
        for _ in range(10):
            if not np.isfinite(expected).all():
                return Found(np.inf, point)
            errors = errors.adapted(expected)
            before = errors.misfit(expected)
            for some in filter(np.any, stages):
                target = self.target(errors).part(point, some)
                point[some] = target.refined(point[some], steps, PULL, 1e-9).point
            expected = self.expected(point)
            if errors is self.errors or before - errors.misfit(expected) < GAIN:
                break
        return Found(errors.adapted(expected).misfit(expected), point)
