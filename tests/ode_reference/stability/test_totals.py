import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from textbook import case, events, model_file, rules_file, states

from experiments.questions.analyse.question import analyse

ILLNESS = """
parameters = { beta = 0.75, days = 4, waning = 0.002, cure = 0 }
start = { I = 10, S = 990, R = 0 }
rules = [
    { rate = "beta * S * I / (S + I + R)", change = { S = -1, I = 1 } },
    { rate = "cure * I", change = { I = -1, S = 1 } },
    { rate = "waning * R", change = { R = -1, S = 1 } },
]
timers = [{ who = "I", after = "days", change = { I = -1, R = 1 } }]
"""


def test_the_closed_pond():
    found = analyse(case("closed-pond"), vary=("mu", 0.1, 2))
    assert found.totals.to_dict("records") == [
        {"formula": "S + X/Y", "weights": {"S": 1, "X": 2}, "value": pytest.approx(1.2)}
    ]
    assert_allclose(states(found), [[1.2, 0], [0.25, 0.475]])
    assert list(found.equilibria["stable"]) == [False, True]
    assert events(found) == [("transcritical", pytest.approx(0.2 * 2.2 / 1.2))]


def test_a_total_that_changes_with_the_varied_parameter():
    """Feeders need S above 2, and the total is 1 + 0.1/Y."""
    found = analyse(case("closed-pond"), parameters={"mu": 0.3}, vary=("Y", 0.02, 1))
    assert events(found) == [("transcritical", pytest.approx(0.1))]
    feeders = found.branches.query("variable == 'X' and value > 0")
    assert_allclose(feeders["value"], 0.1 - feeders["at"], atol=1e-9)


def test_two_totals_however_they_are_written(tmp_path):
    equations = {
        "S": "-k * S * E + C + P / (2 + 2 * P)",
        "E": "3 * C - E * S * k",
        "C": "k * (S * E - 3 * C / k)",
        "P": "n * (2 * C - 0.5 + 0.5 / (1 + P))",
    }
    path = model_file(tmp_path, equations, {"S": 5, "C": 0, "P": 0}, k=2, n=3)
    found = analyse(path)
    assert found.totals[["formula", "value"]].to_numpy().tolist() == [
        ["S + C + P/n", 5],
        ["E + C", 1],
    ]
    ((S, E, C, P),) = states(found)
    assert_allclose([S + C + P / 3, E + C, 2 * S * E, 4 * C], [5, 1, 3 * C, P / (1 + P)])
    assert len(found.equilibria["eigenvalues"][0]) == 2


@pytest.mark.parametrize(("leak", "totals"), [("0", 1), ("1e-15 * x", 0), ("max(x - 1e9, 0)", 0)])
def test_the_least_leak_is_no_total(tmp_path, leak, totals):
    path = model_file(tmp_path, {"x": f"y - x - {leak}", "y": "x - y"})
    assert len(analyse(path).totals) == totals


def test_a_total_that_holds_only_while_births_equal_deaths(tmp_path):
    equations = {
        "S": "b * (S + I + R) - 2 * S * I / (S + I + R) - d * S",
        "I": "2 * S * I / (S + I + R) - 0.5 * I - d * I",
        "R": "0.5 * I - d * R",
    }
    path = model_file(tmp_path, equations, {"S": 999, "R": 0}, b=0.01, d=0.01)
    found = analyse(path, vary=("b", 0.005, 0.05))
    assert found.equilibria["state"][1]["S"] == pytest.approx(1000 * 0.51 / 2)
    assert any("Not every total holds at other values of b" in note for note in found.notes)
    assert analyse(path, parameters={"b": 0.011}).totals.empty


@pytest.mark.parametrize("cure", [0, 0.1])
def test_a_total_with_a_timer(tmp_path, cure):
    found = analyse(rules_file(tmp_path, ILLNESS), parameters={"cure": cure})
    stay = -math.expm1(-4 * cure) / cure if cure else 4
    S = 1000 / (0.75 * stay)
    immune = math.exp(-4 * cure) / 0.002
    infections = (1000 - S) / (stay + immune)
    assert_allclose(states(found), [[0, 1000, 0], [infections * stay, S, infections * immune]])
    assert list(found.equilibria["kind"]) == ["saddle", "stable focus"]
    # The linearisation by hand: infections f, of whom those of the last four days are ill.
    z = found.equilibria["eigenvalues"][1][0]
    ill = -np.expm1(-4 * (z + cure)) / (z + cure)
    lost = ill + np.exp(-4 * (z + cure)) / (z + 0.002)
    assert 0.75e-3 * (S * ill - infections * stay * lost) == pytest.approx(1)
