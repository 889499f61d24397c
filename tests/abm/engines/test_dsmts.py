"""The Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson 2008).

Its files are not part of this project. NNNNN.toml is a case's model, and NNNNN.csv holds its exact
mean and standard deviation.

The suite's own limits take every statistic as normal and every time alone. Here each statistic is
corrected for skew, and the limit is set so that a correct engine fails a case 1 time in 10,000.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from engine_cases import both_engines
from scipy import stats

from abm.engines import agents, counts
from experiments.catalog.configure import configure
from experiments.catalog.twins.scenario import scenario

FALSE_ALARM = 1e-4
CASES = [case for case in range(1, 40) if case not in (19, 28, 29, 32, 33)]
HEAVIEST = (5, 23)


@pytest.fixture
def load(shared):
    def loaded(case, **parameters):
        path = shared / "dsmts" / f"{case:05}.toml"
        built = scenario(configure(path, points=51, size=1, parameters=parameters))
        exact = pd.read_csv(path.with_suffix(".csv"))
        columns = ([f"{kind}-{part}" for kind in built.twin.kinds] for part in ("mean", "sd"))
        return built, *(exact[names].to_numpy() for names in columns)

    return loaded


def score(sample, expected, least_sd):
    """Student's t, made close to normal for a skewed sample by Hall's (1992) transformation."""
    n, sd = len(sample), np.maximum(sample.std(axis=0), least_sd)
    skew = ((sample - sample.mean(axis=0)) ** 3).mean(axis=0) / sd**3
    u = (sample.mean(axis=0) - expected) / sd
    return abs(np.sqrt(n) * (u + skew * u**2 / 3 + skew**2 * u**3 / 27 + skew / (6 * n))).max()


def verdicts(census, mean, sd, false_alarm=FALSE_ALARM):
    """Whether the means pass, and whether the variances do."""
    varies = sd > 0
    assert (census[:, ~varies] == mean[~varies]).all()
    standard = (census[:, varies] - mean[varies]) / sd[varies]
    limit = stats.norm.isf(false_alarm / (4 * varies.sum()))  # two statistics, two tails
    return score(standard, 0, 1) < limit, score(standard**2, 1, np.sqrt(2)) < limit


def outcome(engine, replicates, case, built, mean, sd):
    runs = engine.run(built, case, range(replicates))
    return verdicts(np.array([run.census for run in runs]), mean, sd)


@pytest.mark.parametrize(
    ("engine", "replicates", "case"),
    [
        (counts, 4000, 3),
        (counts, 4000, 30),
        (counts, 4000, 37),
        (agents, 300, 30),
        (agents, 300, 37),
    ],
)
@pytest.mark.long
def test_a_few_cases(load, engine, replicates, case):
    assert outcome(engine, replicates, case, *load(case)) == (True, True)


@both_engines
def test_a_wrong_rate_fails(load, engine):
    replicates, error = (4000, 1.05) if engine is counts else (300, 1.25)
    assert not outcome(engine, replicates, 37, *load(37, Alpha=error))[0]


def test_the_right_mean_with_the_wrong_variance_fails(load):
    built, mean, sd = load(37)
    # Twice the individuals at twice the size have the same mean density, and half its variance.
    runs = counts.run(replace(built, size=2), 37, range(1000))
    assert verdicts(np.array([run.census for run in runs]) / 2, mean, sd) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_case_on_counts(load, case):
    assert outcome(counts, 10_000, case, *load(case)) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case not in HEAVIEST])
def test_every_case_on_mesa(load, case):
    assert outcome(agents, 500, case, *load(case)) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("replicates", [500, 4000])
def test_the_false_alarm_rate_holds_for_the_most_skewed_case(load, replicates):
    """Case 3, drawn from its closed form with no engine. The rate is one that can be measured."""
    _, mean, sd = load(3)
    rng, birth, death, alarms = np.random.default_rng(3), 1.0, 1.1, 0
    # In one unit of time a line dies out, or else its size is geometric (Kendall 1948).
    fall = np.exp(birth - death)
    dies_out, ratio = np.array([death, birth]) * (1 - fall) / (death - birth * fall)
    for _ in range(500):
        census = [np.full(replicates, 100)]
        for _ in range(50):
            lines = rng.binomial(census[-1], 1 - dies_out)
            census.append(lines + rng.negative_binomial(lines.clip(1), 1 - ratio) * (lines > 0))
        alarms += not all(verdicts(np.array(census).T[..., None], mean, sd, false_alarm=0.01))
    assert stats.binomtest(alarms, 500, 0.01, alternative="greater").pvalue > FALSE_ALARM
