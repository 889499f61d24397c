"""Whole distributions against exact ones. Each comparison has a false-alarm rate of 1 in 10,000."""

import math

import numpy as np
import pytest
from engine_cases import AWKWARD, LOGISTIC, NURSERY, both_engines, menagerie, scenario, twin
from scipy import linalg, stats

from abm.engines import agents, counts
from abm.rules import Effect, Rule, Timer, becomes, born, dies

FALSE_ALARM = 1e-4
HEADS = np.arange(200)


def ensemble(engine, case):
    return engine.run(case, 1, range(6000 if engine is counts else 1500))


def last(runs):
    return np.array([run.census[-1] for run in runs]).T


def fits(sample, chances):
    """Pearson's test, with the classes that expect fewer than ten pooled."""
    expected = chances * len(sample)
    seen = np.bincount(sample, minlength=len(HEADS))[HEADS]
    common = expected >= 10
    pooled = [np.append(x[common], len(sample) - x[common].sum()) for x in (seen, expected)]
    return stats.chisquare(*pooled).pvalue > FALSE_ALARM


@both_engines
def test_immigration_and_death_are_poisson_at_any_size(engine):
    case = scenario(LOGISTIC, [0], 2, size=2.5, arrival=3, birth=0, death=0.7, crowding=0)
    (heads,) = last(ensemble(engine, case))
    mean = 2.5 * 3 / 0.7 * (1 - math.exp(-0.7 * 2))
    assert fits(heads, stats.poisson.pmf(HEADS, mean))
    assert not fits(heads, stats.poisson.pmf(HEADS, 1.1 * mean))


@both_engines
def test_pure_birth_is_geometric(engine):
    case = scenario(LOGISTIC, [1], 1.5, arrival=0, birth=1, death=0, crowding=0)
    (heads,) = last(ensemble(engine, case))
    assert fits(heads, stats.geom.pmf(HEADS, math.exp(-1.5)))
    assert not fits(heads - 1, stats.poisson.pmf(HEADS, math.exp(1.5) - 1))  # the same mean


def nursery(engine, rules):
    case = scenario(rules, [6, 0], 4, laying=4, death=0.5, fertility=0, age=2)
    eggs, adults = last(ensemble(engine, case))
    survival = math.exp(-0.5 * 2)
    founders, laid = stats.binom.pmf(HEADS, 6, survival), stats.poisson.pmf(HEADS, 4 * 2 * survival)
    return (
        fits(eggs, stats.poisson.pmf(HEADS, 4 / 0.5 * (1 - survival))),
        fits(adults, np.convolve(founders, laid)[HEADS]),
    )


@both_engines
def test_a_timer_races_a_death_rate(engine):
    assert nursery(engine, NURSERY) == (True, True)


def test_a_rate_with_the_same_mean_is_no_timer():
    hatch = Rule("hatch", "eggs / age", becomes("eggs", "adults"))
    assert nursery(counts, twin("eggs adults", *NURSERY.rules, hatch)) == (False, False)


@both_engines
def test_timers_alone_are_exact_and_a_sample_includes_its_own_moment(engine):
    cells = twin("cells", Timer("divide", "cells", "1", Effect({"cells": 2}, {"cells": 1})))
    for run in engine.run(scenario(cells, [3], 5, points=11), 1, range(2)):
        assert run.census.ravel().tolist() == [3 * 2 ** (half // 2) for half in range(11)]
        assert run.fired.tolist() == [3 * 31]


@both_engines
def test_blocked_events_and_negative_rates_follow_the_master_equation(engine):
    n, size, until = HEADS[:60], 2, 3
    x = n / size
    rates = size * np.array(
        [0.8 * (1.75 - x), 1.5 * np.exp(-x / 4), 0.5 * np.log(2 + x), x**1.5 / np.sqrt(1 + x)]
    )
    below_zero, rates = rates[0] < 0, rates.clip(0)
    lacking = n < np.array([[0], [2], [1], [1]])
    moves = sum(
        (rate * ~lacks)[:, None] * np.eye(60, k=change)
        for rate, lacks, change in zip(rates, lacking, (1, -2, 2, -1), strict=True)
    )
    generator = moves - np.diag(moves.sum(axis=1))
    # The upper right block is the time spent in each state.
    both = linalg.expm(until * np.block([[generator, np.eye(60)], [np.zeros((60, 120))]]))
    chances, time_in = both[1, :60], both[1, 60:]

    case = scenario(
        AWKWARD, [1], until, size=size, settling=0.8, room=1.75, leaving=1.5, splitting=0.5
    )
    runs = ensemble(engine, case)
    assert fits(last(runs)[0], np.pad(chances, (0, len(HEADS) - 60)))
    tallies = np.array([[*run.fired, *run.blocked[1:3], run.negative[0]] for run in runs])
    exact = np.array(
        [
            *(rates * ~lacking) @ time_in,
            *(rates * lacking)[1:3] @ time_in,
            (time_in @ moves) @ below_zero,
        ]
    )
    assert stats.ttest_1samp(tallies, exact).pvalue.min() > FALSE_ALARM / len(exact)
    assert stats.ttest_1samp(tallies, 1.5 * exact).pvalue.max() < FALSE_ALARM / len(exact)


@pytest.mark.long
def test_the_engines_have_the_same_distribution_where_there_is_no_formula():
    def outcomes(runs):
        return np.array([[*r.census[-1], *r.fired, *r.blocked, *r.negative] for r in runs])

    def alike(these, those):
        varies = these.std(axis=0) > 0
        assert not those[:, ~varies].std(axis=0).any()
        test = stats.mannwhitneyu(these[:, varies], those[:, varies])
        return test.pvalue.min() > FALSE_ALARM / varies.sum()

    mesa = outcomes(agents.run(menagerie(), 1, range(600)))
    assert alike(outcomes(ensemble(counts, menagerie())), mesa)
    assert not alike(outcomes(ensemble(counts, menagerie(until=3.3))), mesa)


@both_engines
def test_rounding_is_not_reported_as_a_negative_rate(engine):
    capped = twin("N", Rule("breed", "1 - N / room", born("N")), Rule("die", "N / 9", dies("N")))
    cases = [scenario(capped, [n], 1, size=10, room=n / 10) for n in range(1, 40)]
    assert any(case.rates()([case.founders[0] * 0.1])[0] < 0 for case in cases)
    assert not any(engine.run(case, 1, range(1))[0].negative.any() for case in cases)


@both_engines
@pytest.mark.parametrize("arrival", [0.0, -0.0])
def test_nothing_happens_to_nobody(engine, arrival):
    case = scenario(LOGISTIC, [0], 1, arrival=arrival, birth=1, death=1, crowding=1)
    (run,) = engine.run(case, 1, range(1))
    assert not np.any([*run.census.ravel(), *run.fired, *run.blocked, *run.negative])
