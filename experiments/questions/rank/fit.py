"""Models fitted to the treatments that they may see, and how well those pin each value down."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import one_by_one, parallel_map
from experiments.fitting.errors import Logarithms
from experiments.fitting.problem import Problem
from experiments.fitting.roles import in_use
from experiments.fitting.search import Found, Target, search
from experiments.inputs.errors import InputError
from experiments.inputs.groups import GROUP
from experiments.questions.rank.census import OFFSET, Census, Prediction
from experiments.questions.rank.entrant import Entrant
from experiments.statistics import Array
from experiments.statistics.intervals import jackknife_reach

RTOL, FLOOR, NUDGE = 1e-5, 1e-3, 2e-3  # rougher than for `fit`, as a search solves far more
EQUALLY_GOOD = 1.02  # ratio of summed squares
PINNED = 2  # a value is pinned down if it is known within this factor
IDLE = 0.01  # a change in the predictions that is as good as none
MOST_FREE = 60


class Gaps(Logarithms):
    """The residuals whose root mean square is the census' error."""

    def _prepare(self) -> None:
        control = self.rows[self.rows["group"] == 0]
        self.added = OFFSET * control.groupby("kind")["count"].mean().clip(lower=self.smallest)
        self.offset = self.added[self.cells["kind"]].to_numpy()


class Fitting:
    """One model and one census. Its own values serve as `guesses` only where they are given."""

    def __init__(
        self,
        entrant: Entrant,
        census: Census,
        steps: int,
        guesses: Mapping[str, float] | None = None,
        held: Collection[str] = (),
    ) -> None:
        self.name, self.series, self.has_guesses = entrant.name, entrant.series, guesses is not None
        pairs = zip(census.treatments, census.starts, strict=True)
        known = [entrant.given(treatment, start, census.wasps) for treatment, start in pairs]
        settings = entrant.settings(known[0])
        model, given = settings.model, settings.parameters | dict(settings.start)
        # A kind that nobody counts has its start fitted, unless that is 0.
        empty = [kind for kind, number in settings.start.items() if not number]
        free = [n for n in in_use(settings, self.series) if n not in (*known[0], *held, *empty)]
        self.names = [name for name in free if not model.is_held(name)]
        if not 0 < len(self.names) <= MOST_FREE:
            raise InputError(
                f"{self.name} has {len(self.names)} values to fit, and rank takes 1 to {MOST_FREE}."
            )
        self.starts = [name for name in self.names if name in settings.start]

        errors, *self.left_out = (
            Gaps(self._table(sample))
            for sample in (census, *map(census.without, range(census.replicates)))
        )
        bounds = {name: ends for name, ends in model.bounds.items() if name in self.names}
        problem = Problem(settings, self.names, errors, (), bounds, known)
        self.delays = {*map(str, problem.predictor.integrator.form.delays)} & {*self.names}
        for name in self.delays:
            low, high = bounds.get(name, (0, np.inf))
            bounds[name] = min(max(low, 2 * census.times[-1] / steps), high / 2), high
        sizes = zip(self.names, problem.guesses.magnitudes(), strict=True)
        first = {name: np.copysign(size, given[name]) for name, size in sizes}
        first |= {name: x for name, x in (guesses or {}).items() if name in first and x}
        self.problem = Problem(
            entrant.settings(known[0] | first), self.names, errors, (), bounds, known
        )
        integrator = self.problem.predictor.integrator
        integrator.rtol, integrator.floor = RTOL, FLOOR
        integrator.steps = min(integrator.steps, steps + 2 * len(census.times))

        self.shape = len(self.series), len(census.names), len(census.times)
        kind, group, time = np.indices(self.shape).reshape(3, -1)
        kinds = [self.series[i] for i in kind]
        self._everything = self.problem.predictor.batches(census.times[time], group, kinds)
        form = settings.reference.expanded(), known, first, bounds, steps, errors.counts.tobytes()
        self.key = hashlib.sha256(repr(form).encode()).hexdigest()

    def _table(self, census: Census) -> pd.DataFrame:
        """The means that may be seen, as `fit` has a user's counts."""
        seen, times = np.flatnonzero(census.is_fitted), census.times[1:]
        columns = {series: census.mean[series][seen, 1:].ravel() for series in self.series}
        table = pd.DataFrame(columns, np.tile(times, len(seen)))
        groups = pd.Categorical.from_codes(seen.repeat(len(times)), pd.Index(census.names))
        return table.assign(**{GROUP: groups})

    def target(self, times: int | None = None, errors: Gaps | None = None) -> Target:
        """The first so many times."""
        chosen = None if times is None else np.arange(times)
        return replace(self.problem.target(errors or self.problem.errors, chosen), nudge=NUDGE)

    def search(self, seed: int, start: int) -> Found:
        guesses, coordinates = self.problem.guesses, self.problem.coordinates
        if start == 0 and self.has_guesses:
            points = guesses.point(coordinates)[None]
        else:
            near = self.has_guesses and start % 4 < 2
            points = guesses.drawn(coordinates, near, np.random.default_rng([seed, start]))
        return search(self.target, len(self.problem.times), points, gradually=start % 2 == 1)

    def polished(self, point: Array) -> list[Found]:
        """The best fit near this point, and then that with each replicate left out."""
        best = self.target().refined(point, steps=150)
        return [best, *(self.target(errors=x).refined(best.point, 10) for x in self.left_out)]

    def is_hemmed_in(self, point: Array) -> bool:
        """Whether values close by have no solution, which may have stopped the search."""
        target, coordinates = self.target(), self.problem.coordinates
        factors = 1 + 0.02 * np.vstack([np.eye(len(point)), -np.eye(len(point))])
        near = coordinates.point(coordinates.values(point) * factors).clip(target.low, target.high)
        return bool((target.predict(near) >= target.failed).any())

    def values(self, point: Array) -> dict[str, float]:
        return dict(zip(self.names, self.problem.coordinates.values(point).tolist(), strict=True))

    def predicted(self, point: Array) -> Prediction:
        """A fit may be as stiff as the search allows. It must not fail here for that alone."""
        values = self.problem.coordinates.values(point)[None]
        paths = self.problem.predictor(values, self._everything, patience=20)
        return dict(zip(self.series, paths.reshape(self.shape), strict=True))

    def estimates(self, best: Found, others: Sequence[Found], census: Census) -> pd.DataFrame:
        """Each value with its interval, from the spread between runs carried through the fit."""
        point, coordinates = best.point, self.problem.coordinates
        left_out = [self.target(errors=x).predict(point[None])[0] for x in self.left_out]
        u, strength, directions = np.linalg.svd(self.target().slopes(point), False)
        # Unlike a pseudo-inverse, this lets a direction that the data do not see run wild.
        reach = jackknife_reach((left_out @ u / np.maximum(strength, 1e-12)) @ directions)
        rivals = np.array([f.point for f in (best, *others) if f.cost <= EQUALLY_GOOD * best.cost])
        reach = np.maximum(reach, np.abs(rivals - point).max(axis=0)).clip(None, 100)
        ends = np.array([point - reach, point + reach]).clip(*coordinates.limits)
        value, (low, high) = coordinates.values(point), np.sort(coordinates.values(ends), axis=0)
        is_lowest = abs(value) < 1.1 * abs(coordinates.values(coordinates.low))
        at_edge = is_lowest | (point > coordinates.high - 0.1) & np.isinf(coordinates.limits[1])
        pinned = ~at_edge & np.all(
            [abs(np.log(abs(x / value))) < np.log(PINNED) for x in (low, high)], axis=0
        )
        pinned &= (low * high > 0) & (not self.is_hemmed_in(point))
        return pd.DataFrame(
            {
                "model": self.name,
                "parameter": [f"{n}(0)" if n in self.starts else n for n in self.names],
                "value": value,
                "low": np.where(pinned, low, np.nan),
                "high": np.where(pinned, high, np.nan),
                "pinned": pinned,
                "switched_off": [
                    is_lowest[i] if name in self.delays else self._is_idle(point, i, census)
                    for i, name in enumerate(self.names)
                ],
            }
        )

    def _is_idle(self, point: Array, i: int, census: Census) -> bool:
        """Whether it could as well be 0, or else infinite."""
        is_share = np.isfinite(self.problem.coordinates.limits[1, i])
        fitted = replace(census, runs={s: x[None] for s, x in self.predicted(point).items()})
        coordinates = self.problem.coordinates
        for factor in (1e-3,) if is_share else (1e-3, 1e3):
            factors = np.where(np.arange(len(point)) == i, factor, 1)
            other = self.predicted(coordinates.point(coordinates.values(point) * factors))
            with np.errstate(all="ignore"):
                if fitted.squares(other)[census.is_fitted].mean(axis=1).max() < IDLE**2:
                    return True
        return False


def fit_all(
    fittings: Sequence[Fitting], starts: int, seed: int, label: str
) -> list[tuple[list[Found], list[Found]]]:
    """For each: its searches, and the best of them `polished`."""
    width = 1 + max(len(fitting.names) for fitting in fittings)
    key = repr(([fitting.key for fitting in fittings], starts, seed))

    def each(label: str, task: partial[Array], count: int) -> list[list[Found]]:
        rows = parallel_map(Work(label, label + key, one_by_one(task)), count, label)
        return [
            [Found(float(row[0]), row[1 : 1 + len(fitting.names)]) for row in own]
            for fitting, own in zip(fittings, rows.reshape(len(fittings), -1, width), strict=True)
        ]

    found = each(label, partial(_search, fittings, width, seed, starts), len(fittings) * starts)
    best = [min(own, key=lambda f: f.cost).point for own in found]
    polished = each(f"{label} again", partial(_polish, fittings, width, best), len(fittings))
    return list(zip(found, polished, strict=True))


def _search(fittings: Sequence[Fitting], width: int, seed: int, starts: int, i: int) -> Array:
    return _row([fittings[i // starts].search(seed, i % starts)], width)


def _polish(fittings: Sequence[Fitting], width: int, points: Sequence[Array], i: int) -> Array:
    return _row(fittings[i].polished(points[i]), width)


def _row(found: Sequence[Found], width: int) -> Array:
    return np.concatenate([np.resize([f.cost, *f.point], width) for f in found])
