"""The solver against answers that are known another way: closed forms, invariants, quadrature."""

import math
from itertools import pairwise

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from places import CASES
from scipy.integrate import quad

import experiments
from experiments.catalog.configure import configure
from ode_reference.reference import Reference, written
from ode_reference.solver import integration, solve


def slow(*values, **options):
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def seeds(quick, in_all):
    return [*range(quick), *map(slow, range(quick, in_all))]


def solved(sides, start, until, parameters=None, points=11):
    reference = Reference(written(**sides), {}, {}, until)
    return solve(reference, parameters or {}, start, np.linspace(0, until, points))


def kinds(solution):
    return [(problem.kind, problem.variable) for problem in solution.problems]


def model(until, start, rules, timers=""):
    """The text of a model file. `rules` maps rates to changes."""
    listed = ", ".join(f'{{ rate = "{r}", change = {{ {c} }} }}' for r, c in rules.items())
    return f"until = {until}\nstart = {{ {start} }}\nrules = [{listed}]\n{timers}"


def timer(who, after, becomes):
    return f'[[timers]]\nwho = "{who}"\nafter = {after}\nchange = {{ {who} = -1, {becomes} = 1 }}\n'


# `experiments.solve` warns of every problem, and a warning fails a test.
@pytest.mark.parametrize(
    ("name", "right"),
    [
        ("deep-trough", {("hunters", 120): 165.8076, ("prey", 80): 8.11724e-15}),
        ("late-season", {("eggs", 210): 96.51985}),
        ("fixed-illness", {("S", 400): 566.9880, ("I", 400): 0.01577479, ("I", 1200): 7.10701}),
        ("root-of-few", {("S", 100): 0, ("I", 100): 0.1420409}),
        ("empty-start", {("S", 20): 10.49018, ("I", 20): 37.06638}),
    ],
)
def test_textbook_models(name, right):
    values = experiments.solve(CASES / f"{name}.toml", points=121)
    assert_allclose([values.loc[t, kind] for kind, t in right], list(right.values()), rtol=2e-6)
    assert (values >= 0).all(axis=None)


# Troughs


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_lotka_and_volterra_keep_their_invariant_through_deep_troughs(seed):
    rng = np.random.default_rng(seed)
    a, d = rng.uniform(0.5, 2, 2)
    b, c = 10 ** rng.uniform(-3, 1, 2)
    depth = rng.uniform(60, 200)  # of the prey's trough, in factors of e
    sides = {"prey": "a*prey - b*prey*hunters", "hunters": "c*prey*hunters - d*hunters"}
    start = {"prey": depth * d / c, "hunters": a / b}
    until = 1.5 * depth / a  # a period and a half
    solution = solved(sides, start, until, {"a": a, "b": b, "c": c, "d": d}, points=401)
    prey, hunters = solution.values.T
    invariant = c * prey - d * np.log(prey) + b * hunters - a * np.log(hunters)
    assert solution.problems == ()
    assert np.ptp(invariant) < 1e-6 * d * depth
    trough = int((prey < 1e-20 * prey[0]).argmax())
    assert trough > 0
    assert prey[trough:].max() > 1e-6 * prey[0]


@pytest.mark.parametrize(
    "growth", ["x", "1 - exp(-x)", "1 - (1 + x/2)**-2", slow("log(1 + x)"), slow("Min(x, 0.5)")]
)
def test_a_decline_that_is_reversed_leads_back_to_the_start(growth):
    side = sympy.sympify(f"(day - 15) * ({growth})")
    reference = Reference({"day": sympy.S.One, "x": side}, {}, {}, 30)
    x = solve(reference, {}, {"day": 0, "x": 1}, np.array([0, 15, 30])).values[:, 1]
    assert 0 < x[1] < 1e-45
    assert x[2] == pytest.approx(1, rel=1e-5)


def test_a_trough_may_lie_below_the_smallest_float():
    solution = solved({"day": "1", "x": "(day - 100)*x"}, {"day": 0, "x": 1}, 200)
    assert solution.values[[5, 10], 1] == pytest.approx([0, 1])


def test_a_delay_keeps_its_digits_through_a_trough():
    """Both grow at day - 14. Taking that out leaves y' = y(t - 1), a sum of powers."""
    sides = {"day": "1", "g": "(day - 14)*g", "x": "(day - 14)*x + g*past(x/g, 1)"}
    solution = solved(sides, {"day": 0, "g": 1, "x": 1}, 28, points=5)
    exact = [
        math.exp(t * t / 2 - 14 * t) * sum((t - k) ** k / math.factorial(k) for k in range(t + 1))
        for t in range(0, 29, 7)
    ]
    assert exact[2] < 1e-38
    assert_allclose(solution.values[:, 2], exact, rtol=1e-6)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_mass_action_keeps_its_total_and_its_signs(seed):
    rng = np.random.default_rng(seed)
    names, masses = list("abcdef"), np.array([1, 1, 2, 2, 3, 4])
    sides, reactions = dict.fromkeys(names, sympy.S.Zero), 0
    while reactions < 8:
        used, made = (rng.integers(6, size=rng.integers(1, 3)) for _ in range(2))
        if masses[used].sum() == masses[made].sum() and sorted(used) != sorted(made):
            reactions += 1
            rate = 10 ** rng.uniform(-2, 2) * math.prod(sympy.Symbol(names[i]) for i in used)
            for i, name in enumerate(names):
                sides[name] += int((made == i).sum() - (used == i).sum()) * rate
    first = 10 ** rng.uniform(-3, 1, 6) * rng.permutation([0, 0, 1, 1, 1, 1])
    start = dict(zip(names, first, strict=True))
    solution = solve(Reference(sides, {}, {}, 5), {}, start, np.linspace(0, 5, 51))
    assert solution.problems == ()
    assert (solution.values >= 0).all()
    assert_allclose(solution.values @ masses, first @ masses, rtol=1e-8)


# Seasons, switches and pulses

SEASONS = {
    "parabola": "max(0, 1 - ((day - {at}) / 0.05)^2)",
    "tent": "20 * max(0, min(day - {at} + 0.05, {at} + 0.05 - day))",
    "box": "min(1, max(0, 1000 * (day - {at}))) * min(1, max(0, 1000 * ({at} + 0.1 - day)))",
    "bell": "exp(-((day - {at}) / 0.01)^2)",
    "spike": "1 / (1 + ((day - {at}) / 0.001)^4)",
    "product": "(1 + 1e6 * (day - {at}) * (day - {at} + 0.001))^-3",
    "on and off": "1 / (1 + exp(400 * ({at} - day))) / (1 + exp(400 * (day - {at} - 0.1)))",
    "two": "max(0, 1 - (100 * (day - {at}) * (day - {at} - 0.25))^2)",
}


@pytest.mark.parametrize("seed", seeds(1, 5))
@pytest.mark.parametrize("shape", SEASONS)
def test_a_short_season_is_not_stepped_over(write, shape, seed):
    at = round(np.random.default_rng(seed).uniform(100, 900), 3)
    rate = SEASONS[shape].format(at=at)
    rules = {"1": "day = 1", rate: "eggs = 1", "0.001 * eggs": "eggs = -1"}
    eggs = experiments.solve(write(model(1000, "day = 0, eggs = 1", rules)), points=2)["eggs"]

    laying = eval(f"lambda day: {rate.replace('^', '**')}", {"exp": math.exp})
    laid = sum(
        quad(lambda day: laying(day) * math.exp(0.001 * day), *piece)[0]
        for piece in pairwise(at + np.arange(-500, 501) / 1000)
    )
    assert eggs[1000] * math.e - 1 == pytest.approx(laid, rel=1e-4)


def test_a_short_cull_is_not_stepped_over(write):
    rules = {"1": "day = 1", "500 * x * max(0, 1 - ((day - 613) / 0.1)^2)": "x = -1"}
    x = experiments.solve(write(model(1000, "day = 0, x = 1", rules)))["x"]
    assert math.log(x[1000]) == pytest.approx(-500 * 0.1 * 4 / 3)


def test_a_season_comes_back_every_year(write):
    """The sun goes round a circle about (2, 2), and laying needs it at the very top."""
    rules = {"2": "x = 1, y = -1", "y": "x = -1", "x": "y = 1"}
    rules["1e4 * max(0, x - 2.9999)"] = "eggs = 1"
    path = write(model(4 * 2 * math.pi, "x = 1, y = 2, eggs = 0", rules))
    half = math.acos(0.9999)
    each_year = 2e4 * (math.sin(half) - 0.9999 * half)
    assert_allclose(experiments.solve(path, points=5)["eggs"], np.arange(5) * each_year, rtol=1e-4)


def test_a_pulse_is_seen_again_after_a_delay(write):
    rules = {"1": "day = 1", "1 + 100 * max(0, 1 - ((day - 613) / 0.01)^2)": "eggs = 1"}
    path = write(model(1000, "day = 0, eggs = 0, adults = 0", rules, timer("eggs", 77.7, "adults")))
    assert experiments.solve(path)["adults"][1000] == pytest.approx(1000 - 77.7 + 4 / 3)


# Timed stages


def test_a_stage_keeps_its_digits_as_it_empties(write):
    rules = {"mothers": "mothers = -1, eggs = 1", "0.5 * eggs": "eggs = -1"}
    path = write(model(100, "mothers = 1, eggs = 0, young = 0", rules, timer("eggs", 3, "young")))
    eggs = experiments.solve(path, points=11)["eggs"].iloc[1:]
    assert_allclose(eggs, 2 * math.expm1(1.5) * np.exp(-eggs.index), rtol=1e-6)


def test_a_stage_is_empty_once_its_last_member_has_left(write):
    rules = {"1": "day = 1", "max(0, 5 - day)": "eggs = 1", "0.1 * eggs": "eggs = -1"}
    path = write(model(20, "day = 0, eggs = 7, young = 0", rules, timer("eggs", 2.5, "young")))
    values = experiments.solve(path, points=21)
    assert (values["eggs"][:7.0] > 0).all()
    assert_allclose(values["eggs"][8.0:], 0, atol=1e-100)
    assert values["young"][20] == pytest.approx((7 + 12.5) * math.exp(-0.25))


def test_a_stage_can_be_eaten_up_before_it_comes_of_age(write):
    rules = {"sqrt(eggs)": "eggs = -1"}
    path = write(model(10, "eggs = 4, young = 1", rules, timer("eggs", 6, "young")))
    values = experiments.solve(path, points=11)
    assert_allclose(values["eggs"], np.maximum(2 - values.index / 2, 0) ** 2, atol=1e-8)
    assert_allclose(values["young"], 1)


def test_a_loose_tolerance_does_not_let_a_stage_drift(write):
    rules = {"0.2 * x / (1 + x^10)": "young = 1", "0.1 * x": "x = -1"}
    settings = configure(write(model(400, "young = 0, x = 0.9", rules, timer("young", 8, "x"))))
    loose, tight = (
        solve(settings.reference, {}, settings.start, settings.times, rtol, checked=False).values
        for rtol in (1e-6, 1e-9)
    )
    assert_allclose(loose, tight, atol=1e-2)


# Limits at 0


@pytest.mark.parametrize("power", [0.3, 0.5, 0.9])
def test_a_fractional_loss_reaches_zero_and_stays_there(power):
    solution = solved({"x": "-x**p"}, {"x": 1}, 2 / (1 - power), {"p": power}, points=8)
    exact = np.maximum(1 - np.linspace(0, 2, 8), 0) ** (1 / (1 - power))
    assert solution.problems == ()
    assert_allclose(solution.values[:, 0], exact, rtol=1e-6)


def test_what_has_reached_zero_can_be_refilled(write):
    rules = {"1": "day = 1", "max(0, day - 50)": "x = 1", "sqrt(x)": "x = -1"}
    x = experiments.solve(write(model(60, "day = 0, x = 1", rules)), points=7)["x"]
    assert_allclose(x, [1, 0, 0, 0, 0, 0, 25], atol=1e-12)


def test_nobody_appears_from_nothing():
    sides = {"S": "1 - S - 9*S*I/(S + I)", "I": "9*S*I/(S + I) - I"}
    S, I = solved(sides, {"S": 0, "I": 0}, 100).values.T  # noqa: E741
    assert_allclose(S, -np.expm1(-np.linspace(0, 100, 11)))
    assert not I.any()


# What it cannot vouch for


@pytest.mark.slow
def test_chaos_is_given_only_as_far_as_it_can_be_known():
    sides = {"x": "10*(y - x)", "y": "(x - 50)*(28 - z) - (y - 50)", "z": "(x-50)*(y-50) - 8*z/3"}
    solution = solved(sides, {"x": 51, "y": 51, "z": 1}, 40, points=41)
    assert (solution.ended.kind, solution.ended.is_the_solvers) == ("uncertain", True)
    assert 10 < solution.ended.time < 38
    # Lorenz's system from (1, 1, 1) at t = 10, by a Taylor series in 30-digit arithmetic.
    assert_allclose(solution.values[10] - [50, 50, 0], [-4.902688, -3.743873, 24.690858], rtol=1e-5)
    assert np.isnan(solution.values[-1]).all()


def test_a_saddle_that_magnifies_errors_is_noticed():
    """The exact solution slides along y - 1 = 3 (x - 1) into the saddle at (1, 1)."""
    solution = solved({"x": "x*(1 - y)/3", "y": "3*x*(1 - x)"}, {"x": 1.25, "y": 1.75}, 60)
    assert solution.ended.kind == "uncertain"
    known = solution.values[np.isfinite(solution.values[:, 0]), 0]
    assert len(known) > 1
    assert_allclose(known, 1 / (1 - 0.2 * np.exp(-6 * np.arange(len(known)))), rtol=1e-4)


@pytest.mark.parametrize(
    ("sides", "until"),
    [
        # It should come back to 0.5, but on the way 1 - y rounds to 0.
        ({"day": "1", "y": "(20 - day)*y*(1 - y)"}, 40),
        # Both parts of the ratio fall below the smallest float.
        ({"a": "-a", "b": "-1.001*b", "y": "b/(a + b)"}, 2000),
    ],
    ids=["rounding", "underflow"],
)
def test_an_error_that_every_tolerance_shares_is_noticed(sides, until):
    solution = solved(sides, dict.fromkeys(sides, 0.5), until)
    assert kinds(solution)[-1] == ("uncertain", "y")
    assert np.isnan(solution.values[-1]).all()


def test_running_out_of_steps_is_the_solvers_fault(monkeypatch):
    monkeypatch.setattr(integration, "MOST_STEPS", 200)
    solution = solved({"x": "2 - y", "y": "x - 2"}, {"x": 1, "y": 2}, 1000)
    assert (solution.ended.kind, solution.ended.is_the_solvers) == ("unsolved", True)
    assert np.isnan(solution.values[-1]).all()


@pytest.mark.parametrize(("side", "time"), [slow("exp(x)", 1 / math.e), ("x**1.5", 2)])
def test_a_blow_up_is_the_equations_fault(side, time):
    solution = solved({"x": side}, {"x": 1}, 3)
    assert kinds(solution) == [("blow-up", "x")]
    assert not solution.ended.is_the_solvers
    assert solution.ended.time == pytest.approx(time)


def test_a_stage_that_equations_drive_below_zero_is_not_counted_at_every_step(monkeypatch):
    monkeypatch.setattr(integration, "MOST_STEPS", 50_000)
    birds = configure("roberts-birds", variant="printed")
    solution = solve(birds.reference, birds.parameters, birds.start, birds.times, checked=False)
    assert ("negative", "A") in kinds(solution)
    assert solution.ended is None


def test_a_narrow_lognormal_season_is_accepted_and_solved(write):
    rules = {"1": "clock = 1", "exp(-log(clock / 50)^2 / 2e-6)": "eggs = 1"}
    eggs = experiments.solve(write(model(100, "clock = 1, eggs = 0", rules)))["eggs"]
    assert eggs.iloc[-1] == pytest.approx(50 * math.sqrt(2e-6 * math.pi), rel=1e-5)
