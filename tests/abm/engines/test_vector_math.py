"""The kernel's generator, exp and log, and the arithmetic that formulas are turned into."""

import math

import numba
import numpy as np
import pytest
import sympy

from abm.engines import arithmetic, vector_math
from abm.engines.vector_math import exp, log, uniform, xoshiro
from abm.formula import parse


@numba.njit
def words(count):
    a, b, c, d = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    out = np.empty(count, np.uint64)
    for i in range(count):
        out[i], a, b, c, d = xoshiro(a, b, c, d)
    return out


@numba.njit
def exp_and_log(xs):
    exps, logs = np.empty_like(xs), np.empty_like(xs)
    for i in range(len(xs)):
        exps[i], logs[i] = exp(xs[i]), log(xs[i])
    return exps, logs


def test_the_generator_gives_the_reference_implementations_output():
    # From the state 1, 2, 3, 4, as listed in the tests of the Rust crate rand_xoshiro.
    assert words(10).tolist() == [
        *(41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205),
        *(9973669472204895162, 14011001112246962877, 12406186145184390807),
        *(15849039046786891736, 10450023813501588000),
    ]


def test_a_uniform_number_is_never_zero_or_one():
    ends = numba.njit(lambda: (uniform(np.uint64(0)), uniform(~np.uint64(0))))
    assert ends() == (2.0**-53, 1 - 2.0**-53)


def worst_ulps(ours, function, xs):
    exact = np.array([function(x) for x in xs])
    return (abs(ours - exact) / np.spacing(abs(exact))).max()


def test_exp_and_log_are_within_two_units_in_the_last_place_of_the_c_library():
    rng = np.random.default_rng(1)
    small = 10 ** rng.uniform(-17, 0, 50_000) * rng.choice([-1, 1], 50_000)
    xs = np.concatenate([rng.uniform(-745, 709.7, 100_000), small])
    assert worst_ulps(exp_and_log(xs)[0], math.exp, xs) <= 2
    xs = np.concatenate([10 ** rng.uniform(-323, 308, 50_000), rng.random(100_000), 1 + small])
    assert worst_ulps(exp_and_log(xs)[1], math.log, xs) <= 2


def test_exp_and_log_at_the_edges():
    xs = np.array([0.0, -0.0, 1.0, -1.0, 710.0, -746.0, 1e300, -1e300, np.inf, -np.inf, np.nan])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(exp_and_log(xs), [np.exp(xs), np.log(xs)], rtol=5e-16)


def test_the_two_parts_of_log_two_add_up():
    parts = sympy.Rational(vector_math.LN2_HIGH) + sympy.Rational(vector_math.LN2_LOW)
    assert abs((parts - sympy.log(2)).evalf(40)) < 1e-25


@pytest.mark.parametrize(
    ("text", "signed"),
    [
        ("a * x * y / (b + x)^3", False),
        ("x^-2 + x^(1/3) + 2^x + x^a + (a + b)^2 * y^4", False),
        ("exp(-a * x) / sqrt(y) + exp(1)", False),
        ("a * (b - a) * x", False),
        ("(a - b) * x", True),
        ("a / x / y - (x - y)^3", True),
        ("min(x, a, y - 1) * max(b, x) * log(x / 3)", True),
    ],
)
def test_printed_arithmetic_means_what_the_formula_means(text, signed):
    formula, parameters, densities = parse(text).doit(), {"a": 0.7, "b": 1.9}, {"x": 1.3, "y": 2.1}
    (rate,), constants = arithmetic.without_constants([formula], list(densities))
    values = arithmetic.evaluate(list(constants), parameters)
    code = arithmetic.code([rate], list(densities), list(constants.values()))
    exact = formula.subs({sympy.Symbol(n): x for n, x in (parameters | densities).items()})
    assert arithmetic.function(code, 2, values)([1.3, 2.1]) == [pytest.approx(float(exact), 1e-14)]
    negative = {p for p, value in zip(constants.values(), values, strict=True) if value < 0}
    assert arithmetic.may_be_negative(rate, negative) == signed
