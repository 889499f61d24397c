"""Model files as people write them. Every right answer here comes from a formula or a paper."""

import math

import numpy as np
import pytest
from places import CASES
from scipy.integrate import quad

import experiments
from experiments import InputError


def model(equation="-k * N", **tables):
    plain = {"until": 4, "parameters": {"k": 0.5}, "start": {"N": 8}, "equations": {"N": equation}}
    return plain | tables


def last(*args, **options):
    return experiments.solve(*args, points=5, **options).iloc[-1, 0]


def test_the_seasons_and_the_blowflies():
    assert last(CASES / "seasons.toml") == pytest.approx(111.1768, rel=1e-6)
    flies = experiments.solve(CASES / "blowflies.toml", points=6)["N"]
    assert [flies[60], flies[300]] == pytest.approx([6751.241, 7972.002], rel=1e-5)


@pytest.mark.long
def test_the_blowflies_equilibrium_loses_its_stability_at_a_short_delay(espionage):
    found = espionage("analyse", CASES / "blowflies.toml", "--vary tau=1:8 --json").json
    assert max(e["state"]["N"] for e in found["equilibria"]) == pytest.approx(2293.447, rel=1e-6)
    [hopf] = [b for b in found["bifurcations"] if b["kind"] == "hopf"]
    assert hopf["at"] == pytest.approx(4.18500, abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "k", "start"),
    [
        ({}, 1 / 4, 12),
        ({"parameters": {"life": 2}}, 1 / 2, 6),
        ({"parameters": {"k": 1}}, 1, 3),
        ({"parameters": {"life": 2}, "start": {"N": 5}}, 1 / 2, 5),
    ],
)
def test_a_formula_follows_what_is_set_until_it_is_set_itself(changes, k, start):
    decay = model(parameters={"k": "1 / life", "life": "8/2"}, start={"N": "3 / k"})
    assert last(decay, **changes) == pytest.approx(start * math.exp(-4 * k), rel=1e-6)


def test_a_formula_follows_a_sweep():
    decay = model("1 - k * N", parameters={"k": "1 / life", "life": 4}, start={"N": "life"})
    swept = experiments.sweep(decay, {"life": (1, 3)}, size=4, replicates=2, engine="mesa", seed=1)
    assert list(swept["equations"]) == pytest.approx(list(swept["life"]))


def test_a_clutch_is_a_parameter():
    rule = {"rate": "1", "change": {"N": "clutch"}}
    laying = {"until": 4, "parameters": {"clutch": 7}, "start": {"N": 0}, "rules": [rule]}
    assert last(laying, parameters={"clutch": 3}) == pytest.approx(12)
    run = experiments.simulate(laying, engine="mesa", replicates=1, seed=1)
    assert run.mean["N"].iloc[-1] == 7 * run.events > 0
    with pytest.raises(InputError, match=r"clutch is 2\.5, but must be a whole number"):
        experiments.simulate(laying, parameters={"clutch": 2.5})


@pytest.mark.parametrize(
    ("gain", "function"),
    [
        ("abs(cos(pi * t))", lambda t: abs(math.cos(math.pi * t))),
        ("1 + tanh(t - 2) * sin(3 * t)", lambda t: 1 + math.tanh(t - 2) * math.sin(3 * t)),
        ("100 * during(2.5, 2.501)", lambda t: 100 * (2.5 <= t < 2.501)),
        ("t * during(0.2, 0.5, 1)", lambda t: t * (0.2 <= t % 1 < 0.5)),
        ("t * during(0.8, 0.2, 1)", lambda t: t * (not 0.2 <= t % 1 < 0.8)),
    ],
)
def test_time_in_an_equation(gain, function):
    turns = [2.501, *np.arange(0.1, 4, 0.1)]
    area, _ = quad(lambda t: function(t) * math.exp((t - 4) / 2), 0, 4, points=turns, limit=200)
    seasonal = model("gain - k * N", terms={"gain": gain})
    assert last(seasonal) == pytest.approx(8 * math.exp(-2) + area, rel=1e-6)


def test_names_of_the_files_own_are_not_the_time_or_pi():
    own = model("-t * pi * N", parameters={"t": 0.25, "pi": 2})
    assert last(own) == pytest.approx(8 * math.exp(-2), rel=1e-6)


@pytest.mark.parametrize(
    ("equation", "history", "start", "expected"),
    [
        ("N(t - 2)", {}, 1, 7),  # by steps: 1 + t, and then t²/2 - t + 3
        ("N(t - 2)", {"N": 0}, 1, 3),  # 1, and then t - 1
        ("2 - N(t - pi / 2)", {"N": "2 + cos(t)"}, 3, 2 + math.cos(4)),
        ("pi - integral(N, pi) / 2", {"N": "2 + cos(t)"}, 3, 2 + math.cos(4)),
        ("-N(t - 0) / 2", {}, 8, 8 * math.exp(-2)),
    ],
)
def test_delays(equation, history, start, expected):
    delayed = model(equation, history=history, start={"N": start})
    assert last(delayed) == pytest.approx(expected, rel=1e-5)


def test_pulses_of_one_moment_come_in_the_order_written():
    halve, add = {"at": [1, 2], "keep": {"N": 0.5}}, {"at": 0, "every": 1, "add": {"N": 4}}
    add["until"] = 2
    assert last(model("0 * N", pulses=[halve, add])) == pytest.approx(9)
    assert last(model("0 * N", pulses=[add, halve])) == pytest.approx(6)


DOUBLING = {f"a{i}": f"a{i + 1} + sin(a{i + 1})" for i in range(40)} | {"a40": "N"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (model(parameters={"k": "2 * j", "j": "k"}), "circle: . uses . uses ."),
        (model("a", terms={"a": "a + 1"}), "circle: a uses a"),
        (model(parameters={"k": "N / 2"}), r"\[parameters\] k is fixed before a run.*use N"),
        (model(parameters={"k": "t"}), "cannot use the time"),
        (model(parameters={"k": "1 / j", "j": 0}), "k = 1 / j is"),
        (model(start={"N": "-k"}), r"N = -k is -0\.5"),
        (model(terms={"k": "1"}), r"both \[parameters\] and \[terms\]"),
        (model("N(t + 1)"), "equation for N|delay"),
        (model("N(t - N)"), "a delay must be fixed"),
        (model("N(t - k)", parameters={"k": -1}), "the delay k is -1"),
        (model("k(N + 1)"), "equation for N"),
        (model("integral(integral(N, 1), 1)"), "in another"),
        (model("during(3, 1)"), "runs from 3 to 1"),
        (model("a0", terms=DOUBLING), "too large with its terms written out"),
        (model(history={"N": 1}), r"\[history\] would do nothing"),
        (model(rules=[{"rate": "N(t - 1)", "change": {"N": 1}}]), r"one of the \[\[timers\]\]"),
        (model(pulses=[{"at": 1}]), "pulse 1 does nothing"),
        (model(pulses=[{"at": 1, "keep": {"N": 20}}]), "keep N is 20, but must be a chance"),
        (model(pulses=[{"at": 1, "add": {"N": -1}}]), "`keep` removes"),
        (model(pulses=[{"at": 1, "add": {"n": 1}}]), "kind"),
        (model(pulses=[{"at": 0, "every": 1e-9, "add": {"N": 1}}]), "the limit is 10,000"),
        (model("__import__('os').getcwd()"), "equation for N"),
    ],
)
def test_a_fault_is_named_with_its_place(content, cause):
    with pytest.raises(InputError, match=cause):
        experiments.solve(content)


def test_a_model_that_follows_the_clock_has_no_equilibria():
    with pytest.raises(InputError, match=r"time|pulse"):
        experiments.analyse(CASES / "seasons.toml")


def test_a_value_that_is_set_may_be_a_fraction(espionage):
    def moths(value):
        return espionage("solve", CASES / "seasons.toml", f"--points 2 --json --set death={value}")

    assert moths("1/4").json == moths(0.25).json
    assert moths("1/0").status == 2
