import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from textbook import blowflies, events, model_file, rosenzweig_macarthur

from experiments.inputs.errors import InputError
from experiments.questions.analyse.question import analyse


def near(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=1e-7)


@pytest.mark.parametrize(
    ("equations", "span", "expected"),
    [
        ({"x": "x * (1 - x) - a"}, (0, 0.5), [("fold", 0.25)]),
        ({"x": "1 - (x - 3)^2 - (a - 2)^2"}, (0, 4), [("fold", 1), ("fold", 3)]),
        ({"x": "min(2 * x, 1) - x - a"}, (0, 1), [("fold", 0.5)]),
        ({"x": "a/(1 + y^2) - x", "y": "a/(1 + x^2) - y"}, (0.5, 4), [("pitchfork", 2)]),
        ({"S": "I - a*S*I", "I": "a*S*I - I"}, (0.001, 10), [("transcritical", 0.5)]),
        ({"x": "a*x - x*y", "y": "x*y - y"}, (0.5, 2), []),
    ],
    ids=["harvest", "isola", "corner", "toggle", "epidemic", "centres"],
)
@pytest.mark.long
def test_known_points(tmp_path, equations, span, expected):
    found = analyse(model_file(tmp_path, equations, a=1), vary=("a", *span))
    assert events(found) == [(kind, near(at)) for kind, at in expected]
    assert found.cycles.empty


@pytest.mark.slow
def test_a_short_branch_between_two_invasions(tmp_path):
    """The two coexist only while a is within 0.2% of 1, which no search and no step falls in."""
    equations = {"x": "x * (1 - x - 0.998 * y)", "y": "y * (a - y - 0.998 * x)"}
    found = analyse(model_file(tmp_path, equations, a=1), vary=("a", 0.3, 3))
    assert events(found) == [("transcritical", near(0.998)), ("transcritical", near(1 / 0.998))]
    assert found.branches["branch"].nunique() == 4


def test_a_branch_that_is_lost_is_reported(tmp_path):
    """x = 1 + sqrt(a - 1) has no values below a = 1."""
    found = analyse(model_file(tmp_path, {"x": "1 + sqrt(a - 1) - x"}, a=2), vary=("a", 0, 3))
    assert found.failures["at"].tolist() == [near(1, 1e-3)]
    assert "could not be followed beyond a = 1" in found.notes[0]


@pytest.mark.long
def test_the_paradox_of_enrichment(tmp_path):
    a, h, e, m = 2, 0.7, 0.6, 0.3
    values = {"a": a, "h": h, "e": e, "m": m}
    found = analyse(rosenzweig_macarthur(tmp_path), parameters=values, vary=("K", 0.1, 3))
    prey = m / (a * (e - m * h))
    assert events(found) == [("transcritical", near(prey)), ("hopf", near(2 * prey + 1 / (a * h)))]
    assert found.cycles["at"].agg(["min", "max"]).tolist() == [events(found)[1][1], 3]


@pytest.mark.slow
def test_a_subcritical_hopf_point_and_the_fold_of_its_cycles(tmp_path):
    """The radius about (5, 5) follows R' = R (a + R² - R⁴), and the angle turns at rate 1."""
    square = "((x - 5)^2 + (y - 5)^2)"
    growth = f"(a + {square} - {square}^2)"
    equations = {"x": f"{growth} * (x - 5) - (y - 5)", "y": f"{growth} * (y - 5) + (x - 5)"}
    found = analyse(model_file(tmp_path, equations, a=1), vary=("a", -1, 1))
    assert events(found) == [("collapse", near(-0.25, 1e-3)), ("hopf", near(0))]
    cycles = found.cycles.query("at > -0.24")
    radius = np.sqrt(0.5 + np.sqrt(0.25 + cycles["at"]))
    assert_allclose(cycles["high"], 5 + radius, rtol=1e-4)
    assert_allclose(cycles["low"], 5 - radius, rtol=1e-4)
    assert_allclose(cycles["period"], 2 * math.pi, rtol=1e-4)
    assert "may be unstable" in found.notes[0]


@pytest.mark.slow
def test_a_hopf_point_caused_by_a_delay(tmp_path):
    slope = 1 - math.log(20)
    frequency = math.sqrt(slope**2 - 1)
    found = analyse(blowflies(tmp_path), vary=("age", 0.5, 1.4))
    assert events(found) == [("hopf", near(math.acos(1 / slope) / frequency))]
    assert found.bifurcations["period"][0] == near(2 * math.pi / frequency)


@pytest.mark.slow
def test_a_fold_right_beside_an_invasion():
    (fold, at), (invasion, later) = events(analyse("tcnj", vary=("b", 0, 60)))
    assert (fold, invasion) == ("fold", "transcritical")
    assert 0 < later - at < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("c2", [20, 26])
def test_brnos_collapse_against_long_solutions(c2):
    found = analyse("brno", parameters={"c2": c2}, vary=("r", 0, 1))
    (_, hopf), (_, collapse) = events(found)

    def slope(_, state, r):
        x, y, p = state
        escape = math.exp(-p * (0.1 + 0.9 * r))
        laid = c2 * (1 - math.exp(-x)) * 0.31 * x
        return [0.9 * escape * y - x, laid - y, (1 - escape) * y - p]

    state, alive = [3, 10, 5], []
    for r in [*np.linspace(hopf, collapse - 1e-4, 12), collapse + 1e-4]:
        state = solve_ivp(slope, (0, 3000), state, "LSODA", args=(r,), rtol=1e-9, atol=1e-12).y[
            :, -1
        ]
        alive.append(state[0] > 0.01)
    assert alive == [True] * 12 + [False]


@pytest.mark.slow
def test_a_slow_invader_is_not_taken_for_a_cycle(tmp_path):
    """Hastings and Powell's food chain, which goes on to chaos."""
    grazing, hunting = "5*x*y/(1 + b*x)", "0.1*y*z/(1 + 2*y)"
    equations = {
        "x": f"x*(1 - x) - {grazing}",
        "y": f"{grazing} - {hunting} - 0.4*y",
        "z": f"{hunting} - 0.01*z",
    }
    path = model_file(tmp_path, equations, {"x": 0.8, "y": 0.2, "z": 8}, b=3)
    assert list(analyse(path, vary=("b", 2, 3.2)).bifurcations["kind"]) == ["hopf"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        (("R", 0, 1), "Did you mean 'r'"),
        (("x", 0, 1), "is a population"),
        (("r", 1, 0), "from low to high"),
        (("r", 0, 2), "cannot be above 1"),
        (("r", 0, math.inf), "finite"),
        ("r=0:1", "name, low, high"),
    ],
)
def test_bad_ranges(vary, message):
    with pytest.raises(InputError, match=message):
        analyse("brno", vary=vary)
