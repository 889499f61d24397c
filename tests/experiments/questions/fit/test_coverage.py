"""On simulated counts, 95% intervals hold the true value 95% of the time.

The truth is the logistic curve's formula. A count of misses fails at a false-alarm rate of 1 in
1,000. Poisson errors on clumped counts are the control, and must miss far too often.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.catalog.configure import configure
from experiments.fitting.errors import KINDS
from experiments.fitting.problem import Problem
from experiments.inputs import context
from experiments.questions.fit.estimate import estimate

LOGISTIC = 'until = 1\n[parameters]\nr = 1\nK = 1\n[start]\nN = 1\n[equations]\nN = "r*N*(1 - N/K)"'
TRUTH = pd.Series({"r": 0.4, "K": 200, "N": 6})
DAYS = np.arange(25.0)
MEANS = TRUTH.K / (1 + (TRUTH.K / TRUTH.N - 1) * np.exp(-TRUTH.r * DAYS))
DRAW = {
    "log": lambda dice: MEANS * dice.lognormal(0, 0.25, len(DAYS)),
    "poisson": lambda dice: dice.poisson(MEANS),
    "negative-binomial": lambda dice: dice.negative_binomial(6, 6 / (6 + MEANS)),
}


def misses(path, drawn, fitted, count):
    settings, dice, missed = configure(path), np.random.default_rng(1), 0
    for _ in range(count):
        data = pd.DataFrame({"N": DRAW[drawn](dice)}, pd.Index(DAYS, name="time"), dtype=float)
        problem = Problem(settings, list(TRUTH.index), KINDS[fitted](data))
        with context.on_cores(1):
            table = estimate("logistic", problem, starts=4, seed=1).table
        missed += (table["low"] > TRUTH) | (table["high"] < TRUTH)
    return missed


def as_promised(missed, count):
    return all(stats.binomtest(n, count, 0.05).pvalue > 1e-3 / len(missed) for n in missed)


def test_a_few_series(write):
    assert as_promised(misses(write(LOGISTIC), "log", "log", 20), 20)
    assert not as_promised(misses(write(LOGISTIC), "negative-binomial", "poisson", 20), 20)


@pytest.mark.slow
@pytest.mark.parametrize("errors", DRAW)
def test_many_series(write, errors):
    missed = misses(write(LOGISTIC), errors, errors, 500)
    print(f"{errors}: of 500 intervals, these missed: {missed.to_dict()}")
    assert as_promised(missed, 500)
