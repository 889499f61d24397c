"""Both engines are exact where rates follow the time, and at pulses.

Each statistical check has a false-alarm rate of about 1 in 15,000 (four standard errors).
"""

import math

import numpy as np
import pytest
from places import CASES
from scipy import stats

import experiments

RUNS = {"counts": 20_000, "mesa": 200}
engines = pytest.mark.parametrize("engine", RUNS)


def final(model, engine, **options):
    runs = experiments.simulate(
        model, engine=engine, replicates=RUNS[engine], points=2, seed=1, workers=1, **options
    )
    return runs.mean.iloc[-1], runs.sd.iloc[-1]


def fits(found, kind, mean, sd, engine):
    means, sds = found
    error = sd / math.sqrt(RUNS[engine])
    return abs(means[kind] - mean) < 4 * error and abs(sds[kind] - sd) < 4 * error * 0.75


@pytest.mark.parametrize("engine", ["counts", pytest.param("mesa", marks=pytest.mark.slow)])
@pytest.mark.long
def test_the_seasons(engine):
    right = "moths", 111.1768, 10.3463, engine
    assert fits(final(CASES / "seasons.toml", engine), *right)
    assert not fits(final(CASES / "seasons.toml", engine, parameters={"swing": 0.6}), *right)


def arrivals(**rates):
    rules = [{"rate": rate, "change": {kind: 1}} for kind, rate in rates.items()]
    return {"until": 100, "start": dict.fromkeys(rates, 0), "rules": rules}


@engines
@pytest.mark.long
def test_no_stride_steps_over_a_short_season(engine):
    """Arrivals are Poisson, with the area under the rate as their mean."""
    areas = {"window": 5, "spike": 30 * math.sqrt(math.pi) / 10, "clipped": 50 / math.pi}
    model = arrivals(
        window="5000 * during(90, 90.001)",
        spike="30 * exp(-100 * (t - 50)^2)",
        clipped="max(0, sin(pi * t)) / 2",
    )
    found = final(model, engine)
    for kind, area in areas.items():
        assert fits(found, kind, area, math.sqrt(area), engine), kind
        assert not fits(found, kind, 1.25 * area, math.sqrt(1.25 * area), engine)


@engines
@pytest.mark.long
def test_a_pulse_spares_no_age_and_its_newcomers_are_of_age_0(engine):
    model = {
        "until": 2.5,
        "start": {"eggs": 20, "adults": 0},
        "timers": [{"who": "eggs", "after": 2, "change": {"eggs": -1, "adults": 1}}],
        "pulses": [{"at": 1, "add": {"eggs": 30}}, {"at": 1.5, "keep": {"eggs": 0.25}}],
    }
    found = final(model, engine)
    for kind, number in ("adults", 20), ("eggs", 30):
        assert fits(found, kind, number / 4, math.sqrt(number * 3 / 16), engine)
        assert not fits(found, kind, number / 3, math.sqrt(number * 2 / 9), engine)
    with pytest.raises(experiments.InputError, match="no equations can be derived"):
        experiments.solve(model)


def test_the_times_of_seasonal_events_follow_the_rate():
    log = experiments.event_log(arrivals(moths="20 * (1 + cos(2 * pi * t))"), seed=1)
    phases = np.asarray(log["time"] % 1)
    assert stats.kstest(phases, lambda x: x + np.sin(2 * np.pi * x) / (2 * np.pi)).pvalue > 1e-4
    assert stats.kstest(phases, "uniform").pvalue < 1e-4


def test_a_release_brings_back_a_kind_that_had_died_out():
    dies = {"rate": "50 * wasps", "change": {"wasps": -1}}
    release = {"at": 3, "add": {"wasps": 2.5}}
    model = {"until": 3, "start": {"wasps": 1}, "rules": [dies], "pulses": [release]}
    runs = experiments.simulate(model, engine="mesa", size=2, replicates=3, points=4, seed=1)
    assert list(runs.mean["wasps"]) == [1, 0, 0, 2.5]


@pytest.mark.slow
def test_the_seasons_agree_with_their_equations():
    assert experiments.compare(CASES / "seasons.toml", size=100, seed=1).verdict == "agrees"


def test_a_release_that_is_rounded_is_named_as_a_cause():
    model = {"until": 2, "parameters": {"n": 1.4}, "start": {"W": 0}, "equations": {"W": "-W"}}
    model["pulses"] = [{"at": 1, "add": {"W": "n"}}]
    few = {"size": 1, "replicates": 200, "engine": "mesa", "seed": 1, "workers": 1}
    notes = " ".join(experiments.compare(model, **few).notes)
    assert "1.4 W is rounded to 1" in notes
    assert "out of step" not in notes
    swept = experiments.sweep(model, {"n": (1, 2)}, steps=3, **few)
    assert "At 1 of 3 points a release is rounded" in " ".join(swept.attrs["notes"])
