"""The Mesa engine's individuals, and its log of who did what to whom."""

import gc
import weakref
from collections import Counter

import pytest
from engine_cases import NURSERY, menagerie, same, scenario

from abm.engines import agents
from abm.twins import roberts

VALUES = {"gamma": 3, "alpha": 0.05, "d_P": 0.3, "d_A": 0.5, "tau_A": 1, "tau_P": 2}


def parasitised(log=True):
    return agents.TwinModel(scenario(roberts.twin(), (0, 10, 5, 0), 5, 6, **VALUES), 3, 0, log)


def test_logging_changes_nothing():
    logged = [agents.TwinModel(menagerie(), 3, i, log=True).finish() for i in range(5)]
    assert same(logged, agents.run(menagerie(), 3, range(5)))
    assert parasitised(log=False).log is None


@pytest.mark.parametrize("make", [parasitised, lambda: agents.TwinModel(menagerie(), 3, 0, True)])
def test_replaying_the_log_gives_the_census_and_the_living(make):
    model = make()
    run, kind_of, lines = model.finish(), {}, list(reversed(model.log))
    for time, counted in zip(model.setting.times, run.census, strict=True):
        while lines and lines[-1].time <= time:
            line = lines.pop()
            assert kind_of.get(line.individual) == line.was
            kind_of[line.individual] = line.now or "dead"
        heads = Counter(kind_of.values())
        assert [heads[kind] for kind in model.twin.kinds] == counted.tolist()
    assert not lines
    living = [individual for individual, kind in kind_of.items() if kind != "dead"]
    assert sorted(agent.unique_id for agent in model.agents) == sorted(living)


def test_the_log_names_a_living_attacker_and_timers_keep_their_time():
    model = parasitised()
    model.finish()
    latest = {}
    for line in model.log:
        if line.event == "a wasp attacks one of the young":
            assert (line.was, line.now, line.by_kind) == ("L", "hosts", "P")
            assert latest[line.by].now == "P"
            assert line.time - latest[line.individual].time < VALUES["tau_A"]
        if line.was == "hosts":
            assert line.time - latest[line.individual].time == pytest.approx(VALUES["tau_P"])
        latest[line.individual] = line
    assert {line.event for line in model.log} == {"founder", *(e.name for e in model.twin.events)}


def test_agents_know_their_kind_and_keep_their_history():
    model = parasitised()
    model.step()
    assert len(model.census) == 2
    model.finish()
    heads = Counter(agent.kind for agent in model.agents)
    assert [heads[kind] for kind in model.twin.kinds] == model.counts()
    births = {line.individual: line for line in model.log if line.was is None}
    assert any(agent.stage_began > agent.born for agent in model.agents)
    for agent in model.agents:
        birth = births[agent.unique_id]
        assert (agent.born, agent.parent) == (birth.time, birth.by)


def test_a_finished_model_is_freed():
    case = scenario(NURSERY, (3, 0), 1, laying=1, death=1, fertility=0, age=1)
    model = agents.TwinModel(case, 1, 0)
    model.finish()
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
