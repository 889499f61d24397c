"""The benchmark's machinery. Nothing here depends on how fast anything is."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

from abm.engines import counts
from experiments.catalog.configure import configure
from experiments.catalog.twins.scenario import scenario
from experiments.inputs import context
from experiments.questions.benchmark import engines, field, peers, probe, simulators, tables
from experiments.questions.benchmark.networks import abilene, networks


def faster(network):
    """The network with one rate wrong by a tenth."""
    first, *rest = network.reactions
    return replace(network, reactions=(first._replace(constant=1.1 * first.constant), *rest))


def test_the_abilene_network_is_the_twin():
    twin = scenario(configure("abilene", size=300, points=simulators.POINTS))
    census = [run.census for run in counts.run(twin, 1, range(3))]
    assert np.array_equal(simulators.counts(abilene())(300, 3), census)


def test_agreement_is_refused_to_a_rate_that_is_wrong_by_a_tenth():
    """A right simulator is refused 1 time in 10,000."""
    network = abilene()
    census = simulators.counts(network)(network.small, 1000 + peers.REPLICATES)
    wrong = simulators.counts(faster(network))(network.small, peers.REPLICATES)
    assert peers.agree(census[:1000], census[1000:])
    assert not peers.agree(census[:1000], wrong)


def test_a_missing_failing_or_wrong_peer_gets_no_time(monkeypatch):
    def broken(_network):
        raise probe.Failed("no compiler")

    named = {
        "Absent": ("no_such_module", broken),
        "Broken": ("abm", broken),
        "Wrong": ("abm", lambda network: simulators.counts(faster(network))),
        "Right": ("abm", simulators.counts),
    }
    monkeypatch.setattr(peers, "PEERS", named)
    monkeypatch.setattr(peers, "afresh", lambda work, *arguments, **_: work(*arguments))
    told = []
    with context.using(tell=told.append):
        ours, wrong, right = peers.beside_peers([replace(abilene(), large=500)])
    assert wrong == {"network": "abilene", "simulator": "Wrong", "agrees": False}
    assert right["agrees"]
    assert "events_per_s" in right
    assert ours["time_ratio"] == 1
    assert "Absent needs the 'benchmark' extra" in told[0]
    assert told[-1] == "Skipped: Broken failed on abilene: no compiler"


def test_a_fresh_process_gives_its_answer_or_its_last_words():
    assert probe.afresh(os.getenv, "WORD", environment={"WORD": "wasp"}) == "wasp"
    with pytest.raises(probe.Failed, match="ValueError"):
        probe.afresh(math.sqrt, -1)


def test_every_mesa_model_is_measured_and_shown(monkeypatch, espionage):
    rows = engines.on_mesa(["brno"], 0.05)
    assert [row["model"] for row in rows] == ["wolf-sheep", "field", "brno"]
    assert all(row["events_per_s"] > 0 for row in rows)
    monkeypatch.setattr(tables, "afresh", lambda *_: rows)

    assert espionage("benchmark mesa --json").json["mesa"] == rows
    assert (
        "| model      | million events/s | speed ÷ wolf-sheep |" in espionage("benchmark mesa").out
    )
    misspelt = espionage("benchmark messa")
    assert misspelt.status == 2
    assert "Did you mean 'mesa'" in misspelt.err


def test_growth_has_a_row_for_each_size():
    for engine in ("counts", "mesa"):
        small, large = engines.growth(engine, "abilene", (300, 1000), 0.02)
        assert large["individuals"] > small["individuals"]
        assert small.keys() <= tables.COLUMNS.keys()


def test_the_field_is_timed_on_the_same_seasons():
    compiled, mesa = field.in_turns(until=1)
    assert (compiled["time_ratio"], mesa["agrees"]) == (1, True)
    small, large = field.growth((1, 2), until=1)
    assert large["individuals"] > small["individuals"]
    assert compiled.keys() | small.keys() <= tables.COLUMNS.keys()


def test_the_instruction_set_is_named(monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+avx,+avx2,-avx512f")
    assert "using AVX2," in tables.caption(tables.machine())


@pytest.mark.slow
@pytest.mark.parametrize("name", peers.PEERS)
def test_each_peer_agrees_with_counts(name):
    module, peer = peers.PEERS[name]
    if not peers.find_spec(module):
        pytest.skip(f"{name} is in the 'benchmark' extra")
    for network in networks():
        theirs = probe.afresh(simulators.trial, peer, replace(network, large=10), peers.REPLICATES)
        assert peers.agree(simulators.counts(network)(network.small, 1000), theirs.census)
        assert not peers.agree(
            simulators.counts(faster(network))(network.small, 1000), theirs.census
        )
