import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw
from textbook import blowflies, model_file, states

from experiments.inputs.errors import InputError
from experiments.questions.analyse.question import analyse


@pytest.mark.parametrize(
    ("equation", "expected", "stable"),
    [
        ("x * log(50000 / x)", [0, 50000], [False, True]),
        ("x * (1 - x / 1e9) * (x / 1e-3 - 1)", [0, 1e-3, 1e9], [True, False, True]),
        ("min(2 * x, 3) - x", [0, 3], [False, True]),
        ("2.5 * x^n / (1 + x^n) - x", [0, 0.5, 2], [True, False, True]),
        ("(x - 1) * (x - 1.001) * (5 - x)", [1, 1.001, 5], [True, False, True]),
        ("x * (1 - x) - 0.25", [0.5], [False]),
        ("x * exp(-x)", [0], [False]),
        ("1 + x", [], []),
    ],
)
def test_one_variable(tmp_path, equation, expected, stable):
    found = analyse(model_file(tmp_path, {"x": equation}, n=2))
    assert_allclose(np.ravel(states(found)), expected, rtol=1e-6)
    assert list(found.equilibria["stable"]) == stable


def test_names_that_mean_something_to_python_or_sympy(tmp_path):
    equations = {"E": "lambda - gamma * E", "I": "β * E - S * I", "stable": "I - stable"}
    found = analyse(model_file(tmp_path, equations, **{"lambda": 6, "gamma": 2, "β": 4, "S": 3}))
    assert_allclose(states(found), [[3, 4, 4]])
    assert_allclose(found.equilibria["eigenvalues"][0], [-1, -2, -3])


@pytest.mark.parametrize("size", [4, pytest.param(8, marks=pytest.mark.slow)])
def test_every_community_of_competitors(tmp_path, size):
    """Each subset of species has its equilibrium from a linear system."""
    rivalry = np.random.default_rng(size).uniform(0, 1.3, (size, size)).round(2)
    np.fill_diagonal(rivalry, 1)
    equations = {
        f"x{i}": f"x{i} * (1" + "".join(f" - {a} * x{j}" for j, a in enumerate(row)) + ")"
        for i, row in enumerate(rivalry)
    }
    expected = []
    for face in map(np.array, itertools.product([False, True], repeat=size)):
        state = np.zeros(size)
        state[face] = np.linalg.solve(rivalry[face][:, face], np.ones(face.sum()))
        if (state[face] > 0).all():
            expected.append(state.round(7).tolist())
    found = np.round(states(analyse(model_file(tmp_path, equations))), 7).tolist()
    assert sorted(found) == sorted(expected)


def test_a_conserved_total_is_held(tmp_path):
    equations = {"S": "g*I - b*S*I", "I": "b*S*I - g*I"}
    found = analyse(model_file(tmp_path, equations, {"S": 9}, b=0.5, g=1))
    assert_allclose(states(found), [[10, 0], [2, 8]])
    assert_allclose(np.concatenate(found.equilibria["eigenvalues"]), [4, -4])
    assert "S + I never changes" in found.notes[0]


def test_a_line_between_a_large_and_a_small_variable_is_reported_once(tmp_path):
    epidemic = {"S": "-S * I / 2500", "I": "S * I / 2500 - I / 10", "R": "I / 10"}
    found = analyse(model_file(tmp_path, epidemic, {"S": 990, "I": 10, "R": 0}))
    assert found.equilibria.query("dimension > 0")["along"].tolist() == [["S", "R"]]


def test_a_line_is_reported_once(tmp_path):
    found = analyse(model_file(tmp_path, {"x": "x * (3 - x - y)", "y": "2 * y * (3 - x - y)"}))
    (line,) = found.equilibria.query("dimension == 1").itertuples()
    assert sum(line.state.values()) == pytest.approx(3)
    assert (line.along, line.kind, line.stable) == (["x", "y"], "neutral", False)


def test_a_centre_is_not_stable(tmp_path):
    found = analyse(model_file(tmp_path, {"x": "0.7*x - 0.3*x*y", "y": "0.1*x*y - 0.9*y"}))
    assert list(found.equilibria["kind"]) == ["saddle", "neutral"]


@pytest.mark.parametrize("equation", ["sqrt(x)", "-x^0.95", "min(1 - x, 2 - 2*x)"])
def test_no_eigenvalue_is_given_where_there_is_no_derivative(tmp_path, equation):
    assert list(analyse(model_file(tmp_path, {"x": equation})).equilibria["kind"]) == [
        "no linearisation"
    ]


@pytest.mark.parametrize(
    ("equations", "kind"),
    [
        # The slowest root is the real -0.01, but the epidemic comes in damped waves.
        (
            {"S": "0.01 - 2*S*I - 0.01*S", "I": "2*S*I - 0.51*I", "R": "I/2 - 0.01*R"},
            "stable focus",
        ),
        # A root that is repeated three times, in a total.
        ({"a": "-a", "b": "a - b", "c": "b - c", "d": "c"}, "stable node"),
    ],
)
def test_a_damped_focus_is_not_a_node(tmp_path, equations, kind):
    assert analyse(model_file(tmp_path, equations)).equilibria["kind"].iloc[-1] == kind


@pytest.mark.parametrize(("age", "kind"), [(0.05, "stable node"), (0.5, "stable focus")])
def test_a_short_delay_makes_no_focus(tmp_path, age, kind):
    found = analyse(blowflies(tmp_path), parameters={"age": age})
    assert found.equilibria["kind"].iloc[-1] == kind


def test_zero_over_zero_has_its_limit(tmp_path):
    equations = {"S": "S * (1 - S) - 2 * S * I / (S + I)", "I": "2 * S * I / (S + I) - 1.5 * I"}
    found = analyse(model_file(tmp_path, equations))
    assert_allclose(states(found), [[0, 0], [1, 0], [0.5, 0.5 / 3]])
    assert list(found.equilibria["kind"][:2]) == ["no linearisation", "saddle"]


def test_a_power_above_one_has_no_slope_at_zero(tmp_path):
    assert list(analyse(model_file(tmp_path, {"x": "-x^1.2"})).equilibria["kind"]) == ["neutral"]


def test_two_equilibria_that_have_just_met_are_one(tmp_path):
    equations = {"x": "x * (1 - x / 2) - x * y / (1 + x^2)", "y": "y * (x / (1 + x^2) - 0.4)"}
    found = analyse(model_file(tmp_path, equations))
    assert_allclose(states(found), [[0, 0], [2, 0], [0.5, 0.9375]])


def test_a_running_total_is_named(tmp_path):
    found = analyse(model_file(tmp_path, {"x": "1 - x", "dead": "x"}))
    assert found.equilibria.empty
    assert "No equation depends on dead" in found.notes[1]


def test_the_field_is_refused():
    with pytest.raises(InputError, match="never come to rest"):
        analyse("field")


def test_an_undefined_origin_is_mentioned():
    assert "undefined" in analyse("tcnj-birds", variant="printed").notes[0]


@pytest.mark.parametrize("age", [0.1, 1, 8])
def test_delay_roots_against_lamberts_function(tmp_path, age):
    """λ = -1 + b exp(-λ age) has the roots W_k(b age e^age) / age - 1."""
    found = analyse(blowflies(tmp_path), parameters={"age": age})
    adults = math.log(20)
    assert_allclose(states(found), [[0, 0], [adults * age, adults]])
    for roots, slope in zip(found.equilibria["eigenvalues"], (20, 1 - adults), strict=True):
        exact = lambertw(slope * age * math.exp(age), np.arange(-30, 30)) / age - 1
        exact = exact[np.lexsort((-exact.imag, -exact.real.round(9)))]
        assert len(roots) >= max(4, (exact.real > 0).sum())
        assert_allclose(roots, exact[: len(roots)], rtol=1e-7)


def test_a_negative_delay_is_refused(tmp_path):
    with pytest.raises(InputError, match="age, is -1"):
        analyse(blowflies(tmp_path), parameters={"age": -1})


def test_rutgers():
    found = analyse("rutgers")
    assert_allclose(states(found), [[0, 0, 0], [797062, 502938, 0], [36.8, 36.8, 260]], rtol=1e-4)
    assert_allclose(found.equilibria["eigenvalues"][2][0], -1.3018 + 42.334j, rtol=2e-5)


@pytest.mark.parametrize("seed", range(3))
def test_roberts_away_from_the_defaults(seed):
    factors = np.exp(np.random.default_rng(seed).uniform(-1, 1, 6))
    alpha, gamma, d_A, d_P, tau_A, tau_P = factors * [0.229, 1.1, 0.03125, 0.0714, 0.292, 7]
    values = {"alpha": alpha, "gamma": gamma, "d_A": d_A, "d_P": d_P, "tau_A": tau_A}
    rest = analyse("roberts", parameters=values | {"tau_P": tau_P}).equilibria.iloc[-1]
    P, L = math.log(gamma / d_A) / (alpha * tau_A), d_P / alpha
    A = alpha * P * L / (gamma - d_A)
    assert_allclose(list(rest["state"].values()), [L, A, P])
    # The linearisation by hand.
    for z in rest["eigenvalues"]:
        by_A, by_P = d_A * np.exp(-z * tau_A), d_A * A * alpha * np.expm1(-z * tau_A) / z
        lag = alpha * np.exp(-z * tau_P)
        jacobian = [
            [-alpha * P, gamma - by_A, -by_P - alpha * L],
            [0, by_A - d_A, by_P],
            [lag * P, 0, lag * L - d_P],
        ]
        assert np.abs(np.linalg.eigvals(jacobian) - z).min() < 1e-7
