import math
import tracemalloc

import numpy as np
import pytest
from model_texts import NURSERY, POND, RABBITS

import experiments
from experiments.catalog import find
from experiments.ensembles import batches

SMALL = {
    "counts": {"model": "brno", "size": 30, "replicates": 150, "until": 4},
    "mesa": {"model": "roberts", "size": 0.5, "replicates": 5, "until": 8, "engine": "mesa"},
    "field": {"model": "field", "size": 0.25, "replicates": 3, "until": 4},
}


def same(a, b):
    return all(getattr(a, x).equals(getattr(b, x)) for x in ("mean", "sd", "runs", "ledger"))


@pytest.mark.parametrize("case", SMALL.values(), ids=SMALL)
@pytest.mark.long
def test_the_seed_alone_decides_the_result(case):
    one = experiments.simulate(**case, seed=7, workers=1, points=5)
    assert same(one, experiments.simulate(**case, seed=7, workers=2, points=5))
    finer = experiments.simulate(**case, seed=7, workers=1, points=33)
    assert finer.mean.loc[one.mean.index].equals(one.mean)
    assert finer.sd.loc[one.sd.index].equals(one.sd)
    assert not same(one, experiments.simulate(**case, seed=8, workers=1, points=5))


def test_a_drawn_seed_is_reported_and_repeats_the_run(write):
    first, second = (experiments.simulate(write(POND)) for _ in range(2))
    assert first.seed != second.seed
    assert same(first, experiments.simulate(write(POND), seed=first.seed))


def test_the_running_tally_equals_the_statistics_of_all_runs(write):
    dying = {"parameters": {"arrival": 0}, "size": 3, "points": 9}
    ensemble = experiments.simulate(write(POND), replicates=300, keep=300, seed=1, **dying)
    by_time = ensemble.runs["frogs"].groupby("time")
    assert ensemble.mean["frogs"].tolist() == pytest.approx(by_time.mean().tolist(), rel=1e-12)
    assert ensemble.sd["frogs"].tolist() == pytest.approx(by_time.std().tolist(), rel=1e-12)
    assert ensemble.extinct["frogs"].tolist() == by_time.agg(lambda x: (x == 0).mean()).tolist()
    assert ensemble.events == round(300 * 3 * (2 - ensemble.mean["frogs"].iloc[-1]))


def test_a_species_that_has_not_appeared_has_not_died_out(write):
    ensemble = experiments.simulate(write(NURSERY), until=1, seed=1)
    assert ensemble.mean["adults"].max() == ensemble.extinct["adults"].max() == 0


@pytest.mark.slow
def test_memory_is_flat_at_ten_times_the_replicates(write, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_VALUES", 20_000)  # reached with few runs, for a quick test

    def peak(replicates, keep=5):
        tracemalloc.start()
        experiments.simulate(write(POND), replicates=replicates, keep=keep, seed=1, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    few = peak(500)
    assert peak(5000) < 1.2 * few < peak(5000, keep=5000) / 2


def test_runaways_are_counted_and_the_mean_is_not_invented(write):
    # Births at 10 and deaths at 5: a lone founder's line escapes extinction half of the time.
    lone = {"parameters": {"death": 5}, "start": {"frogs": 1}, "ceiling": 200}
    ensemble = experiments.simulate(write(RABBITS), replicates=1000, seed=1, **lone)
    share = ensemble.runaway.iloc[-1]
    assert share == pytest.approx(0.5, abs=3.3 * math.sqrt(0.25 / 1000))  # false alarms: 0.1%
    assert share + ensemble.extinct["frogs"].iloc[-1] == pytest.approx(1)
    assert ensemble.mean["frogs"].isna().equals(ensemble.runaway > 0)
    assert "ran away" in ensemble.notes[0]


def test_an_explosion_is_refused_and_what_was_finished_is_kept(espionage, write, tmp_path):
    outcome = espionage(
        "simulate", write(RABBITS), "--until 50 --replicates 4 --out", tmp_path / "r"
    )
    assert outcome.status == 2
    assert "the population explodes" in outcome.err
    mean = experiments.load(tmp_path / "r").tables["ensemble"]["mean"]
    assert mean[0] == 2
    assert mean.max() > 1e4
    assert np.isnan(mean.iloc[-1])


def test_blocked_events_and_negative_rates_are_reported(write):
    harvest = POND.replace('"arrival"\n', '"arrival - frogs"\n').replace("death * frogs", "death")
    options = {"engine": "mesa", "seed": 1, "workers": 1, "size": 1}
    crowded = experiments.simulate(write(harvest), start={"frogs": 20}, **options)
    assert "'arrive' was negative" in crowded.notes[0]
    emptied = experiments.simulate(write(harvest), parameters={"death": 50}, **options)
    assert "'die' was blocked" in emptied.notes[0]


def test_the_log_is_that_of_the_ensembles_first_run():
    options = {"size": 3, "until": 2, "seed": 4}
    log = experiments.event_log("brno", **options)
    runs = experiments.simulate("brno", engine="mesa", replicates=1, workers=1, **options).runs
    alive = log["now"].value_counts().sub(log["was"].value_counts(), fill_value=0)
    assert (alive / 3).to_dict() == runs.iloc[-1].to_dict()


def test_kinds_that_bring_each_other_back_are_one_species(write):
    breeding = NURSERY.replace('rate = "laying"', 'rate = "laying * adults"')
    assert find(write(breeding)).twin.species() == {"eggs + adults": ["eggs", "adults"]}
    assert find(write(NURSERY)).twin.species() == {"eggs": ["eggs"], "adults": ["adults"]}
