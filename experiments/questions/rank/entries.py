"""The contenders, each with its prediction and its error: submissions, baselines, our equations."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.catalog.defaults import Numbers
from experiments.catalog.field import GENERATION
from experiments.catalog.solution import solution_for
from experiments.fitting.search import Found, each_of
from experiments.questions.rank.candidates import COMMON
from experiments.questions.rank.census import DOSES, FITTED_DOSES, Census
from experiments.questions.rank.fit import EQUALLY_GOOD, Problem
from experiments.questions.rank.sources import Source
from experiments.statistics import Array

BASELINE, LAST_GENERATION, MEAN_FIELD = "baseline", "last generation", "mean field"

Prediction = dict[str, Array]  # each series, as doses × times


@dataclass(frozen=True)
class Entry:
    """A contender, once fitted."""

    name: str
    prediction: Prediction
    errors: pd.Series  # on each part of the census
    left_out: Array  # the withheld error, refitted with each replicate left out in turn
    estimates: pd.DataFrame | None = None
    starts_agreeing: int | None = None


def fit_submission(
    model: str, census: Census, starts: int, seed: int, defaults: Numbers | None = None
) -> Entry:
    problem = Problem(model, census, defaults)
    found = _fits(f"fitting {model}", problem, None, starts, seed)
    best = problem.target().refined(min(found, key=lambda f: f.cost).point, steps=300)
    again = _fits(f"refitting {model}", problem, best.point, census.replicates, seed)
    predictions = [problem.predicted(fit.point) for fit in again]
    return replace(
        _scored(model, problem.predicted(best.point), census, predictions),
        estimates=problem.estimates(best, found),
        starts_agreeing=max(1, sum(f.cost <= EQUALLY_GOOD * best.cost for f in found)),
    )


def _fits(label: str, problem: Problem, best: Array | None, count: int, seed: int) -> list[Found]:
    """Searches, or refits from the `best` with each run left out."""
    data = b"".join(runs.tobytes() for runs in problem.census.runs.values())
    start = None if best is None else best.tolist()
    return each_of(
        problem.search if best is None else partial(problem.refitted, best),
        count,
        seed=seed,
        label=label,
        key=repr((label, problem.given, problem.names, start, hashlib.sha256(data).hexdigest())),
    )


def baseline(census: Census) -> Entry:
    """No biology: numbers stay at their fitted mean, taken from the nearest fitted doses."""
    return _naive(BASELINE, census, lambda seen: np.full_like(census.times, seen[1:].mean()))


def last_generation(census: Census) -> Entry:
    """No biology either: the last generation that was seen repeats itself."""
    times, end = census.times, census.times[census.seen - 1]
    period = min(GENERATION, end)
    earlier = times - period * np.ceil((times - end).clip(0) / period)
    return _naive(LAST_GENERATION, census, lambda x: np.interp(earlier, times[: len(x)], x))


def _naive(name: str, census: Census, carry_on: Callable[[Array], Array]) -> Entry:
    """`carry_on` makes a whole season of the part that was seen at one dose."""

    def predict(sample: Census) -> Prediction:
        prediction = {}
        for series in COMMON:
            seen = sample.mean[series][: len(FITTED_DOSES), : sample.seen]
            at_times = np.array([carry_on(numbers) for numbers in seen]).T
            prediction[series] = np.array([np.interp(DOSES, FITTED_DOSES, x) for x in at_times]).T
        return prediction

    samples = map(census.without, range(census.replicates))
    return _scored(name, predict(census), census, list(map(predict, samples)))


def mean_field(source: Source, census: Census) -> Entry:
    """Our own equations with the field's true values. Nothing is fitted."""
    rough = partial(solution_for, rtol=1e-6, checked=False)
    solutions = [rough(source.at_dose(dose)).values for dose in DOSES]
    prediction = {
        series: np.array(
            [s[list(source.sums[series])].sum(axis=1, skipna=False) for s in solutions]
        )
        for series in COMMON
    }
    return _scored(MEAN_FIELD, prediction, census, [prediction] * census.replicates)


def errors(prediction: Prediction, census: Census) -> pd.Series:
    """The root mean square of log(predicted / observed): 0.1 is about 10% off."""
    squares = {
        s: (census.logarithm(s, prediction[s]) - census.logarithm(s, census.mean[s])) ** 2
        for s in COMMON
    }
    both = np.mean(list(squares.values()), axis=0)
    by_part = {part: both[mask].mean() for part, mask in census.parts.items()}
    by_series = {series: squares[series][census.parts["withheld"]].mean() for series in COMMON}
    return pd.Series(by_part | by_series) ** 0.5


def _scored(name: str, prediction: Prediction, census: Census, again: list[Prediction]) -> Entry:
    """`again` has the prediction that is made with each replicate left out."""
    left_out = [errors(each, census.without(i))["withheld"] for i, each in enumerate(again)]
    return Entry(name, prediction, errors(prediction, census), np.array(left_out))
