"""Rates that are 0/0 or 0·∞ in an empty population take their limit there, if they have one."""

import math

import numpy as np
import pytest
from engine_cases import both_engines, same, scenario, twin
from scipy.linalg import expm
from scipy.stats import chisquare

from abm.engines.scenario import RunStopped
from abm.rules import Rule, becomes, born, dies
from experiments.catalog import SUBMISSIONS
from experiments.catalog.configure import configure
from experiments.catalog.twins import scenario as twins

VALUES = {"a": 0.7, "h": 0.4, "K": 50.0, "m": 1.6, "zero": 0.0}


def case(rate):
    return scenario(twin("N P Q", Rule("it", rate, born("N"))), (0, 0, 0), 1, **VALUES)


@pytest.mark.parametrize(
    ("rate", "state", "limit"),
    [
        ("a * N * P / (N + P)", (0, 0, 3), 0),
        ("a * N * P / (P + a * h * N)", (0, 0, 0), 0),
        ("P * a * (N / P) / (1 + a * h * N / P)", (2, 0, 0), 0),
        ("P * a * (N / P) / (1 + a * h * N / P)", (0, 0, 0), 0),
        ("a * (N / P) / (1 + a * h * N / P)", (2, 0, 0), 1 / 0.4),
        ("N * P / (P^m + h * N)", (0, 0, 0), 0),
        ("N * P / (N + (1 - a) * P)^m", (0, 0, 0), 0),
        ("(N + h * Q) * (P + Q) / (N + P + Q)", (0, 0, 0), 0),
        ("Q * N / (N + P)", (0, 0, 0), 0),
        ("N * P / max(N, P)", (0, 0, 0), 0),
        ("N * (1 - exp(-a * P / N))", (0, 0, 0), 0),
        ("N * (1 - (1 + a * P / (m * N))^-m)", (0, 0, 0), 0),
        ("N * log(K / N)", (0, 0, 0), 0),
        ("max(0, N * (log(K) - log(N)))", (0, 0, 0), 0),
        ("N * log(K / (N + P))", (0, 0, 0), 0),
        ("N * ((K / N)^h - 1)", (0, 0, 0), 0),
        ("a + Q * exp(-N * P / (N + P))", (0, 0, 2), 2.7),
        ("P * (1 - exp(-a * N)) / N", (0, 3, 0), 2.1),
        ("P * (1 - exp(-a * N)) / N", (0, 0, 0), 0),
        ("Q * (K - K * exp(-a * (N + P))) / (N + P)", (0, 0, 2), 70),
        ("N * P / (P + zero * N)", (2, 0, 0), 2),
        ("Q * min(a * N, P) / N", (0, 1, 2), 1.4),
        ("zero / N", (0, 0, 0), 0),
    ],
)
def test_a_limit_is_used_at_zero_and_only_there(rate, state, limit):
    rates = case(rate).rates()
    assert rates(state) == [pytest.approx(limit, rel=1e-14, abs=0)]
    names = {"exp": math.exp, "log": math.log, "N": 1.5, "P": 0.25, "Q": 2.0}
    expected = eval(rate.replace("^", "**"), VALUES | names)  # the test's own text
    assert rates([1.5, 0.25, 2.0]) == [pytest.approx(expected, rel=1e-13)]


@pytest.mark.parametrize(
    ("rate", "state"),
    [
        ("a / N", (0, 0, 0)),
        ("P * log(K / N)", (0, 0, 0)),
        ("N / (N + P)", (0, 0, 0)),
        ("Q * N / (N + P)", (0, 0, 1)),
        ("P^2 / N", (0, 0, 0)),
        ("N * P / (N^2 + P^2)", (0, 0, 0)),
        ("N^2 * P / (N^4 + P^2)", (0, 0, 0)),  # 0 along every straight line
        ("N^m * P / (N^(2 * m) + P^2)", (0, 0, 0)),
        ("N * P / (N - P)", (0, 0, 0)),
        ("(N / P) / (1 + h * N / P)", (0, 0, 0)),
        ("N * log(N) / P", (0, 0, 0)),
        ("min(a * N, P) / N", (0, 0, 0)),
        ("exp(-P / N)", (0, 0, 0)),
        ("N * exp(1 / N)", (0, 0, 0)),
        ("N * (K / N)^m", (0, 0, 0)),
    ],
)
def test_a_rate_without_a_finite_limit_stays_undefined(rate, state):
    assert not math.isfinite(case(rate).rates()(state)[0])


def test_the_built_in_rates_are_left_as_they_are():
    for name in SUBMISSIONS:
        assert not any(twins.scenario(configure(name, size=1e4)).limits)


def contact(total):
    return twin(
        "S I",
        Rule("S arrives", "1", born("S")),
        Rule("I arrives", "0.5", born("I")),
        Rule("infection", f"beta * S * I / {total}", becomes("S", "I")),
        Rule("S dies", "S", dies("S")),
        Rule("I dies", "I", dies("I")),
    )


@both_engines
def test_runs_through_empty_states_are_those_of_a_rate_that_is_guarded_by_hand(engine):
    plain, guarded = (
        engine.run(scenario(contact(total), (0, 0), 30, 61, beta=4), 1, range(40))
        for total in ("(S + I)", "max(S + I, 1e-12)")
    )
    assert same(plain, guarded)
    assert sum((run.census[1:].sum(axis=1) == 0).sum() for run in plain) > 100


@both_engines
def test_a_limit_that_is_not_zero_against_the_master_equation(engine):
    # The false-alarm rate is 1 in 10,000. The control takes the rates at N = 0 to be 0.
    rules = twin(
        "N",
        Rule("settle", "a * (1 - exp(-N)) / N", born("N")),
        Rule("leave", "N / (1 - exp(-N))", dies("N")),
    )
    runs = engine.run(scenario(rules, [1], 2, a=3), 1, range(1000))
    ends = np.array([run.census[-1, 0] for run in runs])
    assert ends.min() == 0
    assert sum(run.blocked[1] for run in runs) > 0

    def p_value(settling_at_zero):
        n = np.arange(1, 30)
        up, down = np.append(settling_at_zero, 3 * -np.expm1(-n) / n), n / -np.expm1(-n)
        moves = np.diag(up[:-1], 1) + np.diag(down, -1)
        chances = expm(2 * (moves - np.diag(moves.sum(axis=1))))[1]
        expected = len(ends) * np.append(chances[:3], chances[3:].sum())
        return chisquare(np.bincount(ends.clip(0, 3)), expected).pvalue

    assert p_value(3) > 1e-4 > p_value(0)


@both_engines
def test_a_limit_at_one_empty_state_does_not_hide_an_infinite_rate_at_another(engine):
    rules = twin(
        "N P", Rule("die", "P + 1", dies("P")), Rule("it", "N * log(9 / N) / P", born("N"))
    )
    with pytest.raises(RunStopped, match=r"rate of 'it'.* 0 N, 0 P, and no finite limit"):
        engine.run(scenario(rules, (0, 2), 100), 1, range(4))
