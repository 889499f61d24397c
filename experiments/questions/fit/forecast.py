"""Where a new count would lie, by a parametric bootstrap of the whole fit.

Each round draws a scatter that the residuals allow, makes up counts about the fitted curve, and
fits those. New counts are then drawn about that round's curve. For a regression, this gives the
textbook's prediction interval.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.fitting.errors import LEVEL
from experiments.fitting.problem import Problem
from experiments.fitting.search import Found
from experiments.questions.fit.estimate import Estimate, in_parallel
from experiments.questions.fit.profile import Ending
from experiments.statistics import Array

ROUNDS = 1000
NEW_COUNTS = 10  # in each round, at each time
MOST_TIMES = 500


def later_times(counted: Array, until: float) -> Array:
    """As far apart as the counts usually are, and last the end."""
    spacing = float(np.median(np.diff(counted if len(counted) > 1 else [0, *counted])))
    spacing *= np.ceil((until - counted[-1]) / spacing / MOST_TIMES)
    steps = np.arange(1, np.ceil((until - counted[-1]) / spacing - 1e-6))
    return np.append(counted[-1] + spacing * steps, until)


def band(name: str, found: Estimate, times: Array, seed: int, rounds: int = ROUNDS) -> pd.DataFrame:
    """A row for each group, kind and time. An end is NaN if too many solutions do not get there."""
    bootstrap = _Bootstrap.of(found)
    problem, points = bootstrap.problem, [answer.best.point.tolist() for answer in found.answers]
    fits = in_parallel(problem, seed, f"forecasting {name}", bootstrap.refitted, rounds, points)
    values = problem.coordinates.values(np.array([fit.point for fit in fits]))
    errors = problem.errors.adapted(problem.expected(found.answers[0].best.point))
    random, tables = np.random.default_rng([seed, 1]), []
    patience = 4 * times[-1] / problem.times[-1]
    for last, group, kind in (
        errors.rows[["group", "kind"]].drop_duplicates(keep="last").itertuples()
    ):
        batches = problem.predictor.batches(times, np.full(len(times), group), [kind] * len(times))
        means = problem.predictor(values, batches, patience)
        is_lost, like = ~np.isfinite(means), np.full(len(times), last)
        counts = [
            errors.drawn(np.tile(row, (NEW_COUNTS, 1)), like, fit.cost, random)
            for row, fit in zip(np.where(is_lost, 0, means), fits, strict=True)
        ]
        # A solution that is lost may have gone either way, so it counts against both ends.
        low, high = (
            np.quantile(np.where(is_lost[:, None], far, counts), share, (0, 1), method="nearest")
            for share, far in (((1 - LEVEL) / 2, -np.inf), ((1 + LEVEL) / 2, np.inf))
        )
        low = np.where(np.isfinite(low), low.clip(0), np.nan)
        high = np.where(np.isfinite(high), high.clip(0), np.nan)
        tables.append(
            pd.DataFrame({"time": times, "low": low, "high": high}).assign(
                group=group, variable=kind
            )
        )
    return pd.concat(tables, ignore_index=True)


@dataclass(frozen=True)
class _Bootstrap:
    problem: Problem
    points: Array  # of the answers
    chances: Array
    # A value that has run off to 0 or infinity has no slope to lead it back. So where an end is
    # open, a fit also begins from the most suitable end of any interval.
    ends: Array
    expected_at_ends: Array

    @classmethod
    def of(cls, found: Estimate) -> "_Bootstrap":
        problem, first = found.problem, found.answers[0]
        likelihoods = np.exp([(first.best.cost - a.best.cost) / 2 for a in found.answers])
        is_bounded = first.endings == Ending.BOUNDED
        ends = first.ends[is_bounded & ~is_bounded.all()]
        points = np.array([answer.best.point for answer in found.answers])
        expected = np.array([problem.expected(end) for end in ends])
        return cls(problem, points, likelihoods / likelihoods.sum(), ends, expected)

    def refitted(self, seed: int, number: int) -> Found:
        """The round's variance stands in for the cost."""
        random = np.random.default_rng([seed, 2, number])
        point = random.choice(self.points, p=self.chances)
        errors = self.problem.errors.adapted(expected := self.problem.expected(point))
        variance = errors.likely_variance(expected, len(point), random)
        counts = errors.drawn(expected[errors.cell], np.arange(len(errors.cell)), variance, random)
        problem, starts = self.problem.with_counts(counts), [point]
        if len(self.ends):
            misfits = list(map(errors.with_counts(counts).misfit, self.expected_at_ends))
            starts.append(self.ends[np.argmin(misfits)])
        fits = [problem.best_near(start, steps=20) for start in starts]
        return Found(variance, min(fits, key=lambda fit: fit.cost).point)
