import json
import math

import numpy as np
import pytest
import sympy
from model_texts import NURSERY, POND
from places import FIXTURES

import experiments
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.configure import configure
from experiments.catalog.twins.drift import own_equations
from experiments.catalog.twins.leftover import leftover
from ode_reference.reference import Reference, written
from ode_reference.solver import solve


def solved(until, points=11, start=None, parameters=None, **sides):
    reference = Reference(written(**sides), {}, {}, until)
    times = np.linspace(0, until, points)
    return times, solve(reference, parameters or {}, start or {"x": 1}, times)


def test_references_match_a_separate_calculation():
    cases = json.loads((FIXTURES / "reference-values.json").read_text())
    assert {case["model"] for case in cases} == set(SUBMISSIONS)
    for case in cases:
        ours = experiments.solve(
            case["model"],
            variant=case["variant"],
            start=case["start"],
            until=case["time"][-1],
            points=len(case["time"]),
        )
        assert set(ours) == set(case["values"])
        for name, theirs in case["values"].items():
            assert np.abs(ours[name] - theirs).max() < 1e-6 * np.abs(theirs).max()


def test_brno_settles_at_its_known_equilibrium():
    end = experiments.solve("brno", until=600, points=2).iloc[-1]
    assert end.tolist() == pytest.approx([1.95739, 10.42193, 8.24705], abs=1e-5)


def test_a_delay_equation_matches_its_piecewise_polynomial():
    # x' = -x(t - 1), with nothing before t = 0.
    times, solution = solved(4.5, x="-past(x, 1)")
    exact = [sum((k - t) ** k / math.factorial(k) for k in range(int(t) + 1)) for t in times]
    assert solution.values[:, 0] == pytest.approx(exact, abs=1e-9)


def test_the_delay_solution_does_not_depend_on_the_grid():
    coarse, fine = (experiments.solve("roberts", until=15, points=n) for n in (4, 151))
    assert coarse.equals(fine.loc[coarse.index])


def test_zero_delays_give_the_ordinary_equations():
    delayed = experiments.solve("roberts", parameters={"tau_A": 0, "tau_P": 0}, until=3, points=4)
    # The young mature at once, so no wasp ever finds one.
    t = delayed.index.to_numpy()
    assert delayed["A"].tolist() == pytest.approx(100 * np.exp((1.1 - 0.03125) * t), rel=1e-8)
    assert delayed["P"].tolist() == pytest.approx(40 * np.exp(-0.0714 * t), rel=1e-8)


def test_a_blow_up_is_reported_with_its_time():
    _, solution = solved(2, x="x**2")
    assert (solution.ended.kind, solution.ended.time) == ("blow-up", pytest.approx(1, abs=1e-6))
    assert np.isnan(solution.values[6:]).all()


def test_a_negative_population_is_reported_with_its_time(write):
    with pytest.warns(UserWarning, match="frogs goes negative at t = 0.5"):
        experiments.solve(write(POND + '[equations]\nfrogs = "-4"'))


def test_zero_over_zero_is_reported_unless_it_has_a_limit():
    empty = {"x": 0, "y": 0, "z": 0}
    _, solution = solved(1, start=empty, x="-x", y="-y", z="x/(x + y)")
    assert str(solution.ended).startswith("the equation for z is undefined")
    _, solution = solved(1, start=empty, x="-x", y="-y", z="x/(x + y) + y/(x + y)")
    assert solution.values[-1] == pytest.approx([0, 0, 1])


@pytest.mark.parametrize("name", SUBMISSIONS)
def test_each_twin_adds_up_to_its_mended_equations_and_no_others(name):
    assert leftover(configure(name)).outcome == "exact"
    printed = leftover(configure(name, variant="printed")).outcome
    assert printed == ("exact" if name == "brno" else "terms left")


def test_the_terms_left_by_misprints_are_named():
    abilene = leftover(configure("abilene", variant="printed"))
    assert abilene.written == {"W2": "P*lam*kappa^m*(W2 - W1)"}
    tcnj = leftover(configure("tcnj", variant="printed")).terms
    expected = written(M="lam*E*(Fv - M)/c_M", Fm="(alpha + sigma)*Fv*M*(Fv - Fm)/c_Fm")
    assert tcnj.keys() == expected.keys()
    assert all(sympy.expand(tcnj[name] - expected[name].doit()) == 0 for name in tcnj)


@pytest.mark.slow
def test_roberts_exponential_follows_from_the_twins_timers():
    model, settings = find("roberts"), configure("roberts", until=40, points=21)
    implied = own_equations(model.twin, model.parameters, model.start, 40)
    ours = solve(implied, settings.parameters, {**settings.start, "hosts": 0}, settings.times)
    theirs = experiments.solve("roberts", until=40, points=21)
    assert np.abs(ours.values[:, :3] - theirs.to_numpy()).max() < 1e-5


def test_timers_give_delay_equations_with_the_founders_as_a_cohort(write):
    adults = experiments.solve(write(NURSERY), start={"eggs": 10}, points=7)["adults"]
    expected = [0 if t < 2 else (10 + 30 * (t - 2)) * math.exp(-1) for t in adults.index]
    assert adults.tolist() == pytest.approx(expected, abs=1e-7)


def test_a_cohort_is_followed_through_a_chain_of_timers(write):
    old_age = '[[timers]]\nname = "age"\nwho = "adults"\nafter = 1.5\nchange = { adults = -1 }'
    solution = experiments.solve(write(NURSERY + old_age), start={"eggs": 10}, points=7)
    expected = [0, 0, 10, 40, 45, 45, 45]
    assert solution["adults"].tolist() == pytest.approx(np.divide(expected, math.e), abs=1e-7)


def test_timers_that_feed_themselves_have_no_equations_but_still_run(write):
    loop = '[[timers]]\nname = "lay"\nwho = "adults"\nafter = 1\nchange = { eggs = 1 }'
    path = write(NURSERY + loop)
    with pytest.raises(experiments.InputError, match="sets itself off again"):
        experiments.solve(path)
    assert experiments.simulate(path, engine="mesa", replicates=1, seed=1, workers=1).events > 100
