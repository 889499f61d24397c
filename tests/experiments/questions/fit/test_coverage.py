"""On simulated counts, 95% intervals hold the true value 95% of the time, and bands a new count.

The truths are closed forms. A count of misses fails at a false-alarm rate of 1 in 1,000. The
controls must miss far too often: Poisson errors on clumped counts.
"""

import numpy as np
import pandas as pd
import pytest
from places import CASES
from scipy import stats

from experiments.catalog.configure import configure
from experiments.fitting.errors import KINDS
from experiments.fitting.problem import Problem
from experiments.inputs import context
from experiments.questions.fit.estimate import estimate
from experiments.questions.fit.forecast import band

DAYS, LATER = np.arange(25.0), 30.0


def logistic(t, r, K, N):
    return K / (1 + (K / N - 1) * np.exp(-r * t))


def culled(t, r, K, when, left, N):
    after = logistic(t - when, r, K, left * logistic(when, r, K, N))
    return np.where(t < when, logistic(t, r, K, N), after)


def seasonal(t, a, peak, N):
    turn = 2 * np.pi / 12
    return N * np.exp(a / turn * (np.sin(turn * (t - peak)) + np.sin(turn * peak)))


TRUTHS = {
    "logistic": (logistic, {"r": 0.4, "K": 200, "N": 6}),
    "trend": (lambda t, r, N: N * np.exp(r * t), {"r": 0.003, "N": 80}),
    "phase": (seasonal, {"a": 0.4, "peak": 7.3, "N": 80}),
    "cull": (culled, {"r": 0.4, "K": 200, "when": 13.4, "left": 0.15, "N": 6}),
}
DRAW = {
    "log": lambda dice, means: means * dice.lognormal(0, 0.25, len(means)),
    "normal": lambda dice, means: means + dice.normal(0, 1.2, len(means)),
    "poisson": lambda dice, means: dice.poisson(means),
    "negative-binomial": lambda dice, means: dice.negative_binomial(6, 6 / (6 + means)),
}


def misses(model, drawn, fitted, count, rounds=0):
    """For each value, how many of its intervals miss. With `rounds`, a forecast's band too."""
    settings, (curve, truth) = configure(CASES / f"{model}.toml", seed=1), TRUTHS[model]
    dice, missed, truth = np.random.default_rng(1), 0, pd.Series(truth)
    for number in range(count):
        *counts, new = DRAW[drawn](dice, curve(np.append(DAYS, LATER), **truth))
        data = pd.DataFrame({"N": counts}, pd.Index(DAYS, name="time"), dtype=float)
        with context.on_cores(1):
            found = estimate(settings, Problem(settings, truth.index, KINDS[fitted](data)), 4)
            tables = [answer.table(found.problem).set_index("name") for answer in found.answers]
            miss = pd.concat([(t["low"] > truth) | (t["high"] < truth) for t in tables], axis=1)
            miss = miss.all(axis=1)
            if rounds:
                [ends] = band(model, found, np.array([LATER]), number, rounds).itertuples()
                miss["new count"] = not ends.low <= new <= ends.high
        missed += miss
    return missed


def as_promised(missed, count, side="two-sided"):
    return all(stats.binomtest(n, count, 0.05, side).pvalue > 1e-3 / len(missed) for n in missed)


@pytest.mark.parametrize("model", ["logistic", "trend"])
@pytest.mark.long
def test_a_few_series(model):
    assert as_promised(misses(model, "log", "log", 20), 20)


@pytest.mark.long
def test_the_wrong_errors_miss_too_often():
    missed = misses("logistic", "negative-binomial", "poisson", 15, rounds=20)
    assert not as_promised(missed.drop("new count"), 15)
    assert not as_promised(missed[["new count"]], 15)


@pytest.mark.slow
@pytest.mark.parametrize("errors", DRAW)
def test_many_series_and_their_forecasts(errors):
    missed = misses("logistic", errors, errors, 300, rounds=60)
    print(f"{errors}: of 300, these missed: {missed.to_dict()}")
    assert as_promised(missed, 300)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "count"), [("trend", 300), ("phase", 300), ("cull", 100)])
def test_a_value_near_zero_a_periodic_one_and_the_time_of_a_pulse(model, count):
    """Counts cannot place a cull between two of them, so its intervals may miss more rarely."""
    missed = misses(model, "log", "log", count, rounds=60 * (model == "trend"))
    print(f"{model}: of {count}, these missed: {missed.to_dict()}")
    assert as_promised(missed, count, "greater" if model == "cull" else "two-sided")
