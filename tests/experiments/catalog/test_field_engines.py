"""Commands give the same results on both of the field's engines, and any run can be replayed."""

import pandas as pd
import pytest

import abm
import experiments

SMALL = {"until": 6, "size": 0.25, "seed": 4}
ENGINES = ("compiled", "mesa")


def test_an_ensemble_is_compiled_and_is_the_mesa_one(espionage, tmp_path):
    command = "simulate field --until 6 --size 0.25 --seed 4 --replicates 5 --json"
    usual = espionage(command, "--workers 2 --out", tmp_path)
    assert experiments.load(tmp_path).record["settings"][0]["engine"] == "compiled"
    assert usual.json == espionage(command, "--workers 1 --engine mesa").json


@pytest.mark.parametrize(
    "ask",
    [
        lambda **o: experiments.sweep("field", {"dose": (0, 2)}, steps=2, removals=False, **o),
        lambda **o: experiments.evolve(**o | {"until": 1}),
    ],
    ids=["sweep", "evolve"],
)
def test_an_experiment_is_the_same_on_both(ask):
    pd.testing.assert_frame_equal(
        *(ask(engine=engine, replicates=2, workers=1, **SMALL) for engine in ENGINES),
        check_exact=True,
    )


def test_an_overcrowded_run_spoils_only_its_own_place_in_a_sweep(monkeypatch):
    monkeypatch.setattr("abm.field.limits.MOST_AGENTS", 2000)
    options = {"start": {"birds": 40}, "steps": 2, "removals": False, "replicates": 30, **SMALL}
    table = experiments.sweep("field", {"bird_breeding": (0, 5)}, preset="uncalibrated", **options)
    assert list(table.query("variable == 'birds'")["runaway"]) == [0, 1]


@pytest.mark.long
def test_the_notable_runs_are_the_extremes_and_replay_to_the_same_census(espionage, tmp_path):
    values = {"parameters": {"dose": 1 / 3}, "start": {"innate_wasps": 12}, "points": 7}
    ensemble = experiments.simulate("field", replicates=120, keep=120, **values, **SMALL)
    heads = (ensemble.runs * ensemble.size).round()
    last = heads.xs(6, level="time")["innate_wasps"]
    picked = ensemble.notable.set_index("run")
    lost = picked.loc["fewest adult T. brassicae at the end: 0"]
    assert lost["replicate"] == last.idxmin()
    most = f"most adult T. brassicae at the end: {last.max():.0f}"
    assert picked.loc[most, "replicate"] == last.idxmax()
    distance = (((ensemble.runs - ensemble.mean) / ensemble.sd) ** 2).sum(axis=1)
    assert picked.loc["typical", "replicate"] == distance.groupby("replicate").sum()[:100].idxmin()

    ensemble.save(tmp_path / "ensemble")
    command = picked.loc[most, "command"]
    assert command in (tmp_path / "ensemble" / "index.html").read_text("utf-8")
    assert espionage(command.removeprefix("espionage"), "--out", tmp_path / "replay").status == 0
    census = experiments.load(tmp_path / "replay").tables["census"]
    census = census.pivot(index="time", columns="variable", values="value")[heads.columns]
    assert (census == heads.loc[last.idxmax()]).all(axis=None)
    assert not (census == heads.loc[last.idxmin()]).all(axis=None)


class Same(abm.Bird):
    pass


def test_a_run_of_your_own_species_is_replayed_from_python():
    ensemble = experiments.simulate("field", species=[Same], replicates=2, workers=1, **SMALL)
    _, replicate, call = ensemble.notable.iloc[-1]
    assert eval(call).replicate == replicate


def test_no_command_is_offered_for_a_run_that_is_too_large(espionage):
    outcome = espionage("simulate field --size 30 --until 0.1 --replicates 2 --json")
    assert {row["command"] for row in outcome.json["notable"]} == {None}
    assert "To watch" not in outcome.err


def test_a_replicate_needs_its_seed(espionage, tmp_path):
    assert "needs the --seed" in espionage("replay --replicate 3 --out", tmp_path).err


def test_a_twin_has_no_runs_to_watch():
    assert experiments.simulate("brno", size=10, until=1, replicates=2).notable.empty


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": "brno", "engine": "compiled"}, "the fast one is 'counts'"),
        ({"model": "field", "engine": "counts"}, "compiled and mesa"),
        ({"model": "field", "engine": "compiled", "species": [Same]}, "cannot be compiled"),
    ],
)
def test_an_engine_that_cannot_run_it_is_refused(arguments, cause):
    with pytest.raises(experiments.InputError, match=cause):
        experiments.simulate(**arguments)
