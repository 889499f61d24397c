"""`--weather` in the commands, the functions and trials."""

import json
import math
import shlex
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import experiments
from abm.field.stages import DORMANT
from experiments.catalog.configure import configure
from experiments.catalog.field import YEARLY
from experiments.ensembles.ranges import ranges_around
from experiments.inputs.errors import InputError
from experiments.questions.evolve.question import configure_evolution
from experiments.questions.replay.report import _film, _page_data

VALUES = {
    **{"threshold": 8.5, "larvae_rest_from": 213, "wasps_rest_from": 260, "winter_from": 311},
    **{"pupa_wintering": 1, "wasp_wintering": 1},
    **{"pupae_per_founder": 0.3, "dormant_per_innate": 1, "dormant_per_learning": 1},
}
FIELD = {"preset": "0.2", "parameters": VALUES, "seed": 1}
RUNS = FIELD | {"replicates": 2, "workers": 1}
FLAGS = "--preset 0.2 --seed 1 --size 0.25 --replicates 2 --workers 1"


@pytest.fixture
def station(write):
    """From 1 January 2001, the mean year of the Netherlands."""

    def written(days=730, warmer=0.0):
        means = (10.4 + 7.6 * math.cos(math.tau * (i - 202) / 365) for i in range(days))
        rows = (f"{date(2001, 1, 1) + timedelta(i)},{x + warmer:.2f}" for i, x in enumerate(means))
        return write("\n".join(["date,temperature", *rows]), "my station.csv")

    return written


def test_two_flights_a_year_and_an_empty_winter_that_is_no_extinction(station):
    runs = experiments.simulate("field", weather=station(), size=2, **RUNS)
    assert list(runs.mean.index) == list(range(731))
    flying = runs.mean[["males", "virgins", "mated"]].sum(axis=1)
    is_flight = flying.rolling(7, center=True).mean().loc[:365] > 0.2 * flying.loc[:365].max()
    assert (is_flight.astype(int).diff() == 1).sum() == 2
    winter = runs.mean.loc[311:440]
    assert not winter[["males", "mated", "eggs", "larvae", "innate_wasps"]].any(axis=None)
    assert winter["dormant_pupae"].all()
    assert not runs.extinct.loc[:440, "butterflies"].any()
    assert not runs.extinct.loc[311:440, "adult or dormant T. evanescens"].any()
    labels = [label.get_text() for label in runs.plot().axes[0].get_xticklabels()]
    assert labels[:3] == ["Jan\n2001", "Jul\n2001", "Jan\n2002"]


@pytest.mark.parametrize(("rest_from", "flights"), [(None, 2), (260, 3)])
def test_the_default_field_flies_twice_unless_its_larvae_rest_late(station, rest_from, flights):
    changes = {"larvae_rest_from": rest_from} if rest_from else {}
    year = {"weather": station(365), "parameters": changes, "seed": 1, "workers": 1}
    mean = experiments.simulate("field", replicates=4, **year).mean
    flying = mean[["males", "virgins", "mated"]].sum(axis=1)
    is_flight = flying.rolling(7, center=True).mean() > 0.2 * flying.max()
    assert (is_flight.astype(int).diff() == 1).sum() == flights
    assert not flying.loc[:90].any()
    assert not flying.loc[335:].any()


def test_without_weather_nobody_is_dormant(espionage):
    printed = espionage("simulate field --until 1 --set threshold=5 --json", FLAGS).json
    assert printed["mean"].keys().isdisjoint(DORMANT)
    assert "Without weather, threshold has no effect." in printed["notes"]
    assert set(experiments.replay(until=1, size=0.25, **FIELD).census).isdisjoint(DORMANT)
    refused = espionage("sweep field --vary dose=0:1 --outcome dormant_pupae", FLAGS)
    assert "needs --weather" in refused.err


def test_sensitivity_varies_the_year_only_with_weather(espionage):
    assert ranges_around(configure("field"), 0.5).keys().isdisjoint(YEARLY)
    assert "pupa_wintering" in ranges_around(configure("field", weather="dutch"), 0.5)
    command = "sensitivity field --weather dutch --until 20 --outcome dormant_pupae --json"
    printed = espionage(command, "--vary pupae_per_founder=0.1:1 --trajectories 4", FLAGS).json
    [row] = [row for row in printed["results"] if row["variable"] == "dormant_pupae"]
    assert row["mu"] > 0


def test_a_sweep_loses_nobody_to_an_empty_winter():
    asked = {"weather": "dutch", "until": 30, "steps": 2, "removals": False}
    table = experiments.sweep("field", {"dose": (0, 1)}, **asked, **RUNS)
    assert not table["lost"].any()


def test_evolve_counts_dormant_wasps(station):
    assert configure_evolution({"weather": "dutch"}).until == 15 * 365
    runs = experiments.evolve(weather=station(60), **RUNS)
    assert runs["time"].max() == 60
    assert runs["dose"].notna().all()
    assert runs.loc[runs["wasps"], "innate_wasps"].all()
    assert not any("absent" in note or "died" in note for note in runs.attrs["notes"])


@pytest.mark.long
def test_the_record_holds_the_file(espionage, station, tmp_path):
    path, out = station(200), tmp_path / "out"
    printed = espionage("simulate field", FLAGS, "--weather", path, "--out", out)
    assert "20 Jul 2001" in printed.out
    [settings] = json.loads((out / "run.json").read_text())["settings"]
    assert (settings["weather"], settings["until"]) == (str(path), 200)
    path.unlink()
    assert "Every table is the same" in espionage("rerun", out, "--workers 1").err


def test_the_printed_command_replays_that_run(station, tmp_path, monkeypatch):
    from experiments.cli import main

    monkeypatch.chdir(tmp_path)
    runs = experiments.simulate("field", weather=station(), until=170, size=0.25, **RUNS)
    _, replicate, command = runs.notable.iloc[0]
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(command)[1:])
    census = pd.read_csv(f"results/replay-1-{replicate}/census.csv")
    census = census.pivot(index="time", columns="variable", values="value")
    assert census["eggs_laid"].iloc[-1] > 0
    assert np.array_equal(census[list(runs.runs)], runs.runs.loc[replicate] * 0.25)


def test_the_replay_has_dates_and_draws_the_eggs_of_the_census(station):
    replay = experiments.replay(weather=station(), until=365, size=0.5, **FIELD)
    film = _film(replay)
    assert film.when(140.5) == _page_data(replay, film, None)["dates"][140] == "21 May 2001"
    assert not {track.poses[0].stage for track in film.tracks.values()} & {*DORMANT}
    assert replay.census["eggs"].any()
    for day, eggs in replay.census["eggs"].items():
        there = [clutch for clutch in film.clutches.values() if clutch.laid <= day < clutch.hatches]
        attacks = [attack for clutch in there for attack in clutch.attacks.values()]
        assert sum(c.size for c in there) - sum(a.time <= day for a in attacks) == eggs


def test_saved_runs_are_not_resumed_with_other_weather(station):
    def key(weather):
        plan = configure("field", weather=weather, until=100, points=3).plan(1, 1)
        return plan.model.job(plan).key

    assert len({key(None), key("dutch"), key(station()), key(station(warmer=1))}) == 4


def test_notes_on_starts_and_on_releases_in_winter():
    def notes(**given):
        settings = configure("field", weather="dutch", **given)
        return " ".join(settings.model.notes_on_weather(settings))

    def release(at, kind="innate_wasps"):
        return notes(pulses=[{"at": at, "add": {kind: 5}}], parameters={"winter_from": 311})

    assert "A start only scales" in notes(start={"males": 5})
    assert "eggs_per_mated has no effect" in notes(parameters={"eggs_per_mated": 5})
    assert "in winter, on 11 Jan of year 2" in release(375)
    assert "in winter, on 7 Nov of year 1" in release(310)
    assert not any([notes(start={"birds": 5}), release(309), release(500), release(10, "birds")])


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate brno --weather dutch", "Only the field has a year"),
        ("sweep brno --vary x=1:2 --weather dutch", "Only the field has a year"),
        ("solve field --weather dutch", "No such option"),
        ("compare field --weather dutch", "No such option"),
        ("simulate field --weather duch", "The weather is 'dutch', or a file"),
        ("simulate field --weather dutch --until 1e9", "Make `until` 182500 or less"),
        ("replay --weather dutch --set daily_swing=1", "daily_swing cannot"),
        ("sweep field --weather dutch --vary daily_swing=0:1", "daily_swing cannot"),
    ],
)
def test_refusals(espionage, command, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = espionage(command)
    assert refused.status == 2
    assert cause in refused.err


@pytest.mark.parametrize("command", ["simulate field", "replay", "evolve"])
def test_a_file_that_ends_too_soon(espionage, station, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = espionage(command, "--until 100 --weather", station(60))
    assert "ends on 1 Mar 2001" in refused.err
    assert "Make `until` 60 or less, or give a longer file" in refused.err


def test_each_arm_has_its_own_weather(station, tmp_path):
    arms = {"steady": {}, "dutch": {"weather": "dutch"}, "file": {"weather": station(200)}}
    outcomes = {"end": lambda c: c.index[-1], "january": lambda c: c["males"].loc[1:20].max()}
    result = experiments.trial(arms, outcomes, size=0.25, **RUNS)
    means = result.runs.groupby("arm", sort=False)[["end", "january"]].mean()
    assert list(means["end"]) == [200] * 3
    assert list(means["january"] > 0) == [True, False, False]
    result.save(tmp_path / "out")
    [settings] = json.loads((tmp_path / "out" / "run.json").read_text())["settings"]
    assert settings["arms"]["dutch"] == {"weather": "dutch"}
    with pytest.raises(InputError, match=r"the arm 'file'.*ends on 19 Jul 2001"):
        experiments.trial(arms, outcomes, until=201, **RUNS)


def test_a_trials_weather_gives_the_runs_of_simulate_unless_an_arm_has_none():
    asked = {"weather": "dutch", "until": 200, "size": 0.25, **RUNS}
    arms = experiments.factors(weather=["dutch", None]) | {"trial's": {}}
    laid = experiments.trial(arms, "eggs_laid", **asked).runs.groupby("arm")["eggs_laid"].agg(list)
    for arm, weather in ("weather=dutch", "dutch"), ("trial's", "dutch"), ("weather=None", None):
        runs = experiments.simulate("field", **asked | {"weather": weather}).runs
        assert laid[arm] == list(runs["eggs_laid"].xs(200, level="time"))
