"""One model means one thing, however it is spelt and whichever part of the product works on it.

Each answer is worked out here, by hand or with SciPy. Spellings stand side by side in one model
where they can, so that one compilation tries them all.

A mean of runs may be off by four standard errors: a false alarm in about 15,000 checks.
"""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from places import CASES
from quick import configure, quickly
from scipy.integrate import quad, solve_ivp

import experiments
from abm.formula import FUNCTIONS
from ode_reference.stability.fate import fate
from ode_reference.stability.system import System

pytestmark = pytest.mark.filterwarnings("ignore:the DataFrame")
RUNS = {"counts": 2000, "mesa": 40}
engines = pytest.mark.parametrize("engine", RUNS)
QUICK_FIT = {"starts": 2, "replicates": 2, "size": 1, "seed": 1, "workers": 1}


def system_of(model):
    settings = configure(model)
    return System(settings.reference, settings.parameters, settings.start)


steppers = pytest.mark.parametrize("solved", [experiments.solve, quickly], ids=["solve", "quick"])


def runs_follow(model, engine, right, **options):
    """For each kind, whether its mean at the end is the right one."""
    asked = {"engine": engine, "replicates": RUNS[engine], "points": 2, "seed": 1, "workers": 1}
    runs = experiments.simulate(model, **asked, **options)
    error = runs.sd.iloc[-1] / math.sqrt(RUNS[engine])
    return {k: abs(runs.mean[k].iloc[-1] - x) <= 4 * error[k] for k, x in right.items()}


# A predator whose response saturates. Its prey falls so low that 1 - (the chance to escape) is 0.

RESPONSES = {
    "clumped": (
        lambda N: (1 + N / 4) / (1 + N / 2) ** 2,  # for each of the prey
        "(a*N + (a*N)^2/4) / (1 + a*N/2)^2",
        "1 - (1 + a*N/2)^-2",
        "1 - (k / (k + a*N))^k",
        "1 - 4 / (2 + a*N)^2",
        "1 - exp(-k * log(1 + a*N/k))",
    ),
    "holling": (
        lambda N: 1 / (1 + N),
        "a*N / (1 + a*N)",
        "1 - a / (a + N)",
        "1 - (1 + N)^(-a)",
    ),
    "ivlev": (
        lambda N: -math.expm1(-N) / N if N else 1,
        "1 - exp(-a*N)",
        "1 - exp(-1)^N",
        "2 * tanh(N/2) / (1 + tanh(N/2))",
    ),
}
SPELLINGS = [(name, text) for name, (_, *texts) in RESPONSES.items() for text in texts]


def hunters(*responses, K=120):
    """A pair of species for each response."""
    model = {"until": 600, "parameters": {"K": K, "a": 1, "k": 2, "d": 0.3}}
    model |= {"start": {}, "terms": {}, "equations": {}}
    for i, response in enumerate(responses):
        model["start"] |= {f"N{i}": 1, f"P{i}": 1}
        model["terms"][f"f{i}"] = response.replace("N", f"N{i}")
        model["equations"][f"N{i}"] = f"N{i} * (1 - N{i}/K) - f{i} * P{i}"
        model["equations"][f"P{i}"] = f"f{i} * P{i} - d * P{i}"
    return model


def hunted(name, until=600, **options):
    def slope(_, logs):
        N, P = np.exp(np.minimum(logs, 20))
        risk = RESPONSES[name][0](N)
        return [1 - N / 120 - risk * P, risk * N - 0.3]

    accuracy = {"rtol": 1e-11, "atol": 1e-11, "max_step": 2}
    return solve_ivp(slope, (0, until), [0, 0], "LSODA", **accuracy, **options)


@steppers
def test_every_spelling_keeps_the_troughs(solved):
    values = solved(hunters(*(text for _, text in SPELLINGS)), points=31)
    right = {name: np.exp(hunted(name, t_eval=values.index).y.T) for name in RESPONSES}
    for i, (name, text) in enumerate(SPELLINGS):
        assert right[name].min() < 1e-60
        assert_allclose(values[[f"N{i}", f"P{i}"]], right[name], rtol=2e-4, err_msg=text)


@pytest.mark.parametrize("name", RESPONSES)
@pytest.mark.long
def test_every_spelling_has_the_same_equilibria_and_cycle(name):
    def outbreak(_, logs):
        return logs[0]

    outbreak.direction = 1
    period = np.diff(hunted(name, 3000, events=outbreak).t_events[0])[-1]
    for text in RESPONSES[name][1:]:
        rests = experiments.analyse(hunters(text)).equilibria
        assert list(rests["kind"])[:2] == ["saddle", "saddle"], text
        N = rests["state"].iloc[2]["N0"]
        assert N * RESPONSES[name][0](N) == pytest.approx(0.3), text
        system = system_of(hunters(text))
        cycle = fate(system, system.start, 20)
        assert (cycle.kind, cycle.period) == ("cycle", pytest.approx(period, rel=1e-4)), text


@engines
@pytest.mark.long
def test_every_spelling_is_the_same_rate(engine):
    """Nobody changes N, so arrivals are Poisson."""
    model = {"until": 200, "parameters": {"a": 1, "k": 2}, "start": {"N": 1}, "rules": []}
    for i, (_, text) in enumerate(SPELLINGS):
        model["start"][f"x{i}"] = 0
        model["rules"].append({"rate": text, "change": {f"x{i}": 1}})
    right = {f"x{i}": 200 * RESPONSES[name][0](1) for i, (name, _) in enumerate(SPELLINGS)}
    assert all(runs_follow(model, engine, right).values())
    assert not any(runs_follow(model, engine, {k: 1.15 * x for k, x in right.items()}).values())


@pytest.mark.slow
@pytest.mark.parametrize("case", ["clumped", "clumped-respelt"])
def test_cycles_are_found_over_the_whole_range(case):
    found = experiments.analyse(CASES / f"{case}.toml", vary=("K", 30, 120))
    assert found.families.to_numpy().tolist() == [[30, 120, "range", "range"]]
    assert found.failures.empty


def test_a_fit_sees_through_the_troughs():
    text = "1 - (k / (k + a*N))^k"
    times = np.linspace(0, 600, 31)
    counts = pd.DataFrame(np.exp(hunted("clumped", t_eval=times).y.T), times, ["N0", "P0"])
    found = experiments.fit(hunters(text, K=119), counts.rename_axis("t"), free="K", **QUICK_FIT)
    assert found.parameters.value["K"] == pytest.approx(120, rel=1e-4)
    assert not [note for note in found.notes if "Do not trust" in note]


FAR_FROM_ZERO = {
    "1 / (1 + exp(-10 * (N - 100))) - 1 / (1 + exp(1000))": 1,
    "-log((1 + N)^-8) / 50": 8 * math.log(1001) / 50,
    "-log(exp(-N / 10)) / 100": 1,
    "1 - (none / (none + N))^none + N / 1000": 1,
    "exp(-N / 1000) - exp(-N)": math.exp(-1),
}


@steppers
def test_a_form_that_suits_a_trough_is_not_used_far_from_one(solved):
    sides = {f"x{i}": text for i, text in enumerate(FAR_FROM_ZERO)}
    model = {"until": 1, "parameters": {"none": 0}, "equations": sides | {"N": "0"}}
    end = solved(model | {"start": dict.fromkeys(sides, 0) | {"N": 1000}}, points=2).iloc[-1]
    assert list(end[list(sides)]) == pytest.approx(list(FAR_FROM_ZERO.values()))


# Troughs of populations whose change is no multiple of themselves


@steppers
def test_a_trough_that_two_stages_go_through_together(solved):
    """Both grow at t - 14. What is left is an exchange between them, which evens out."""
    sides = {
        "eggs": "(t - 14) * eggs + adults - eggs",
        "adults": "(t - 14) * adults + eggs - adults",
    }
    values = solved({"until": 28, "start": {"eggs": 0, "adults": 2}, "equations": sides}, points=5)
    t = values.index.to_numpy()
    assert_allclose(values["eggs"], np.exp(t * t / 2 - 14 * t) * -np.expm1(-2 * t), rtol=1e-4)


@steppers
def test_a_stage_of_fixed_length_empties_and_fills_again(solved):
    """Eggs are laid at exp(t²/2 - 10 t). One in e^1.5 of them hatches, at the age of 3."""
    rules = [{"rate": "exp(t^2/2 - 10*t)", "change": {"eggs": 1}}]
    rules += [{"rate": "eggs / 2", "change": {"eggs": -1}}]
    timers = [{"who": "eggs", "after": 3, "change": {"eggs": -1, "young": 1}}]
    model = {"until": 20, "start": {"eggs": 5, "young": 0}, "rules": rules, "timers": timers}
    eggs = solved(model, points=11)["eggs"]

    def alive(t):
        laid = quad(
            lambda s: math.exp(s * s / 2 - 10 * s - (t - s) / 2), max(t - 3, 0), t, epsabs=0
        )
        return laid[0] + 5 * math.exp(-t / 2) * (t < 3)

    assert_allclose(eggs, list(map(alive, eggs.index)), rtol=1e-4)


# Formulas that are 0/0 in an empty population. It is cleared at t = 2, and restocked at t = 3.

GOMPERTZ = "r * N * log(K / N)", "r * N * (log(K) - log(N))", "-r * N * log(N / K)"
DECAY = "-r * N", "-r * N^2 / N", "-r * N * (N / (N + none * N^2))"


def restocked(*sides):
    kinds = [f"N{i}" for i in range(len(sides))]
    return {
        "until": 5,
        "parameters": {"r": 0.5, "K": 100, "none": 0},
        "start": dict.fromkeys(kinds, 10),
        "equations": {
            kind: side.replace("N", kind) for kind, side in zip(kinds, sides, strict=True)
        },
        "pulses": [
            {"at": 2, "keep": dict.fromkeys(kinds, 0)},
            {"at": 3, "add": dict.fromkeys(kinds, 5)},
        ],
    }


@steppers
def test_an_emptied_population_waits_to_be_restocked(solved):
    values = solved(restocked(*GOMPERTZ, *DECAY), points=11)
    t = values.index.to_numpy()
    start, since = np.select([t < 2, t < 3], [10, 0], 5), np.where(t < 3, t, t - 3)
    left = np.exp(-since / 2)
    for i in range(3):
        assert_allclose(values[f"N{i}"], 100 * (start / 100) ** left, rtol=1e-6)
        assert_allclose(values[f"N{i + 3}"], start * left, rtol=1e-6)


@engines
def test_individuals_wait_to_be_restocked(engine):
    model = restocked(*DECAY)
    sides = model.pop("equations")
    model["rules"] = [{"rate": side[1:], "change": {kind: -1}} for kind, side in sides.items()]
    assert all(runs_follow(model, engine, dict.fromkeys(sides, 5 / math.e), size=10).values())
    assert not any(runs_follow(model, engine, dict.fromkeys(sides, 2.5), size=10).values())


@pytest.mark.parametrize("side", [*GOMPERTZ, "r * N^2 * (1 - N / K) / N"])
def test_what_stays_empty_is_an_equilibrium(side):
    model = restocked(side)
    del model["pulses"]
    rests = experiments.analyse(model).equilibria
    assert [state["N0"] for state in rests["state"]] == pytest.approx([0, 100])
    assert list(rests["eigenvalues"].iloc[1]) == pytest.approx([-0.5])


def test_a_restocked_population_is_fitted():
    files = CASES / "restock.toml", CASES / "restock.csv"
    found = experiments.fit(*files, errors="poisson", **QUICK_FIT | {"starts": 4})
    values = [*found.parameters.value, *found.start.value]
    assert values == pytest.approx([0.4887, 105.37, 8.661], rel=2e-4)


# Every function of the language, of a level u that follows the time or stands still

MEANINGS = {
    "exp": ("exp(-u)", lambda u: math.exp(-u)),
    "log": ("log(1 + u)", math.log1p),
    "sqrt": ("sqrt(u)", math.sqrt),
    "min": ("min(u, 1, 3 - u)", lambda u: min(u, 1, 3 - u)),
    "max": ("max(u, 1, 3 - u)", lambda u: max(u, 1, 3 - u)),
    "abs": ("abs(u - 1)", lambda u: abs(u - 1)),
    "sin": ("sin(u)", math.sin),
    "cos": ("cos(u / 2)", lambda u: math.cos(u / 2)),
    "tanh": ("tanh(u)", math.tanh),
    "power": ("u^1.5 + 2^u", lambda u: u**1.5 + 2**u),
}
SEASONS = {
    "during": ("during(0.5, 1.25)", 0.75),
    "yearly": ("during(0.25, 0.5, 0.75)", 0.75),
    "wrapped": ("during(0.75, 0.25, 1)", 1),
    "no_period": ("during(0.5, 1.25, none)", 0.75),
}
AREAS = {f"x_{n}": 20 * quad(f, 0, 2, points=[1, 1.5])[0] for n, (_, f) in MEANINGS.items()}
AREAS |= {f"x_{name}": 20 * area for name, (_, area) in SEASONS.items()}
ARRIVALS = {
    "until": 2,
    "parameters": {"none": 0},
    "terms": {"u": "t"},
    "start": dict.fromkeys(AREAS, 0),
    "rules": [
        {"rate": f"20 * ({text})", "change": {f"x_{name}": 1}}
        for name, (text, _) in (MEANINGS | SEASONS).items()
    ],
}


def test_no_function_is_left_out_here():
    assert set(FUNCTIONS) <= {*MEANINGS, *SEASONS, "integral"}


@steppers
def test_every_function_is_solved(solved):
    assert solved(ARRIVALS, points=2).iloc[-1].to_dict() == pytest.approx(AREAS, rel=1e-5)


@engines
@pytest.mark.long
def test_every_function_is_simulated(engine):
    assert all(runs_follow(ARRIVALS, engine, AREAS).values())
    assert not any(runs_follow(ARRIVALS, engine, {k: 1.4 * x for k, x in AREAS.items()}).values())


def roadrunner_end(model):
    roadrunner = pytest.importorskip("roadrunner")
    runner = roadrunner.RoadRunner(experiments.export(model))
    runner.integrator.relative_tolerance = 1e-10
    kinds = list(configure(model).start)
    rows = runner.simulate(0, configure(model).until, 2, [f"[{kind}]" for kind in kinds])
    return dict(zip(kinds, rows[-1], strict=True))


def test_every_function_is_exported():
    assert roadrunner_end(ARRIVALS) == pytest.approx(AREAS, rel=1e-5)


def test_a_season_is_exported_so_that_no_step_passes_over_it():
    assert roadrunner_end(CASES / "period-zero.toml") == pytest.approx({"N": 30}, rel=1e-5)
    rule = {"rate": "during(200, 201, 365)", "change": {"N": 1}}
    yearly = {"until": 3650, "start": {"N": 0}, "rules": [rule]}
    assert roadrunner_end(yearly) == pytest.approx({"N": 10}, rel=1e-5)


@pytest.mark.parametrize("name", MEANINGS)
def test_every_function_is_analysed(name):
    """u relaxes to 0.7, at a rate that is the function's slope there."""
    text, f = MEANINGS[name]
    slope = (f(0.7 + 1e-6) - f(0.7 - 1e-6)) / 2e-6
    side = f"{math.copysign(1, slope)} * ({f(0.7)!r} - ({text}))"
    model = {"until": 1, "start": {"u": 0.6}, "equations": {"u": side}}
    rests = experiments.analyse(model).equilibria
    [rest] = [row for row in rests.itertuples() if row.state["u"] == pytest.approx(0.7)]
    assert list(rest.eigenvalues) == pytest.approx([-abs(slope)], rel=1e-6)
    system = system_of(model)
    assert fate(system, system.start, 1).state == pytest.approx([0.7])


# Delays and windows


@steppers
def test_every_spelling_of_a_delay(solved):
    """Each is x' = -x(t - 1) / 2, from a past at 1."""
    sides = {
        "lag": "-lag(t - tau) / 2",
        "nested": "-earlier(t - tau / 2) / 2",
        "whole": "-half(t - 2 * tau + 1)",
    }
    model = {"until": 1.5, "parameters": {"tau": 1}, "start": dict.fromkeys([*sides, "total"], 1)}
    model["terms"] = {"earlier": "nested(t - tau / 2)", "half": "whole / 2"}
    model["equations"] = sides | {"total": "integral(lag, tau)"}
    end = solved(model, points=2).iloc[-1]

    def x(t):
        return 1 - max(t, 0) / 2 + max(t - 1, 0) ** 2 / 8

    assert list(end[list(sides)]) == pytest.approx([x(1.5)] * 3, rel=1e-6)
    total = 1 + quad(lambda t: quad(x, t - 1, t)[0], 0, 1.5)[0]
    assert end["total"] == pytest.approx(total, rel=1e-6)
