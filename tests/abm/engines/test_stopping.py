"""Runs that cannot finish stop early and say why. Runs that only look like them go on."""

import re
import threading
from dataclasses import replace

import pytest
from engine_cases import LOGISTIC, NURSERY, both_engines, scenario, twin

from abm.engines import agents, counts, watch
from abm.engines.scenario import RunStopped
from abm.rules import Effect, Rule, Timer, becomes, born, dies


def growth(until, crowding=0.0):
    return scenario(LOGISTIC, [20], until, arrival=0, birth=1, death=0, crowding=crowding)


EXPLOSIONS = {
    "exponential": growth(40),
    "in finite time": scenario(twin("N", Rule("breed", "N^3", born("N"))), [2], 10),
    "through a timer": scenario(NURSERY, (0, 9), 90, laying=0, death=0.1, fertility=2, age=1),
    "no time passes": scenario(twin("N", Timer("again", "N", "0", becomes("N", "N"))), [1], 1),
    "huge broods": scenario(twin("N", Rule("spawn", "N", Effect({"N": 10_000}))), [1], 1),
}


@both_engines
@pytest.mark.parametrize("name", EXPLOSIONS)
@pytest.mark.long
def test_an_explosion_is_stopped_long_before_the_limit(engine, name, monkeypatch):
    monkeypatch.setattr(watch, "FIRST_LOOK", 10_000)
    with pytest.raises(RunStopped, match=r"would pass the limit .* Use a smaller size") as stopped:
        engine.run(EXPLOSIONS[name], 1, range(40))
    heads = re.search(r"numbered ([\d,]+)", str(stopped.value))[1]
    assert int(heads.replace(",", "")) < (100_000 if name != "huge broods" else 10**9)


@both_engines
@pytest.mark.parametrize(
    "case",
    [
        growth(25, crowding=1e-3),
        scenario(LOGISTIC, [20_000], 1e9, arrival=0, birth=0, death=1, crowding=0),
        scenario(twin("N", Timer("divide", "N", "1", Effect({"N": 4}, {"N": 1}))), [2], 7.5),
    ],
    ids=["levels off", "a burst of deaths", "generations in step"],
)
@pytest.mark.long
def test_a_run_that_only_looks_like_an_explosion_goes_on(engine, case, monkeypatch):
    monkeypatch.setattr(watch, "FIRST_LOOK", 200)
    monkeypatch.setattr(watch, "MOST_EVENTS", 10**7)
    monkeypatch.setattr(counts, "STEPS", 100)
    assert engine.run(case, 1, range(1))[0].fired.sum() > 10_000


@pytest.mark.parametrize(("ceiling", "stopped"), [(1e8, False), (1e9, True)])
def test_the_forecast_tells_billions_of_events_from_tens_of_billions(ceiling, stopped):
    # Under a ceiling K there are 2K(t - log(K/20)) - K events by time t: here 3e9, or 2.4e10.
    guard = watch.Watch(growth(30, crowding=1 / ceiling), 2**53)
    guard.look(250_000, 9.43, [250_000])
    if stopped:
        with pytest.raises(RunStopped, match="10,000,000,000 events near t = 23"):
            guard.look(500_000, 10.13, [500_000])
    else:
        guard.look(500_000, 10.13, [500_000])


def test_a_run_on_its_way_to_the_ceiling_is_not_stopped():
    (run,) = counts.run(replace(growth(40), ceiling=2e6), 1, range(1))
    assert run.census[-1] == 2e6 + 1


def test_the_limits_hold_without_a_forecast(monkeypatch):
    monkeypatch.setattr(watch.Watch, "_fate", lambda *_: None)
    monkeypatch.setattr(agents, "MOST_AGENTS", 1000)
    with pytest.raises(RunStopped, match="'N' needs more than 1,000 Mesa agents"):
        agents.run(growth(40), 1, range(1))
    monkeypatch.setattr(counts, "MOST_BYTES", 2**16)
    with pytest.raises(RunStopped, match="too many individuals' ages"):
        counts.run(EXPLOSIONS["through a timer"], 1, range(40))
    monkeypatch.setattr(watch, "MOST_EVENTS", 10**5)
    with pytest.raises(RunStopped, match="passed the limit of 100,000 events"):
        counts.run(growth(40), 1, range(40))


@both_engines
def test_too_many_founders_are_refused_at_once(engine):
    case = scenario(NURSERY, (10**12, 0), 1, laying=0, death=0, fertility=0, age=1)
    with pytest.raises(RunStopped, match="smaller size"):
        engine.run(case, 1, range(1))


@both_engines
def test_an_undefined_rate_is_named(engine):
    shares = twin("N M", Rule("die", "N", dies("N")), Rule("share", "M / (N + M)", born("M")))
    with pytest.raises(RunStopped, match=r"rate of 'share'.* not a finite .* with 0 N, 0 M"):
        engine.run(scenario(shares, (3, 0), 100), 1, range(40))


def test_counts_gives_up_when_asked(monkeypatch):
    stop = threading.Event()
    long = scenario(LOGISTIC, [0], 1, arrival=1e9, birth=0, death=0, crowding=0)
    assert len(counts.run(growth(1), 1, range(3), stop)) == 3
    monkeypatch.setattr(watch.Watch, "look", lambda *_: stop.set())  # in the middle of the run
    with pytest.raises(RunStopped, match="interrupted"):
        counts.run(long, 1, range(32), stop=stop)
