"""`rank`, held to what it must get right: data whose source is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from experiments.questions.rank.candidates import CANDIDATES, SHARE

from abm.field.parameters import FieldParameters
from experiments.cli import main
from experiments.ensembles.journal import journal_for
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.outputs.folders import load
from experiments.questions.rank import entries, responses
from experiments.questions.rank import question as ranking
from experiments.questions.rank.census import Census, take_census
from experiments.questions.rank.fit import Problem
from experiments.questions.rank.question import data_source, rank
from experiments.statistics.intervals import jackknife_reach

slow = pytest.mark.slow
SMALL = {"size": 1000, "replicates": 6, "until": 15, "seed": 1}


@pytest.fixture(scope="module")
def census():
    with context.using(workers=1):
        return take_census(data_source("brno", SMALL))


def test_the_command_recovers_a_twin_and_its_values(monkeypatch, capsys, tmp_path):
    """Two contenders, for speed. An interval misses 1 time in 100; two misses in nine, 1 in 300."""
    monkeypatch.setattr(ranking, "CANDIDATES", ("abilene", "brno"))
    flags = [f"--{name}={value}" for name, value in SMALL.items()]
    with pytest.raises(SystemExit, match=r"^0$"):
        main(
            [
                "rank",
                "--data=brno",
                "--starts=2",
                "--workers=1",
                "--json",
                f"--out={tmp_path}",
                *flags,
            ]
        )
    summary, tables = json.loads(capsys.readouterr().out), load(tmp_path).tables
    assert summary["winner"] == "brno"
    assert summary["answer"] in (tmp_path / "index.html").read_text("utf-8")
    scores = tables["ranking"].set_index("model")
    assert scores.loc["brno", "vs_baseline"] == "better"
    assert scores.loc["abilene", "vs_best"] == "worse"
    own = tables["parameters"].query("model == 'brno'")
    assert own["truth"].between(own["low"], own["high"]).sum() >= len(own) - 1
    assert not (2 * own["truth"]).between(own["low"], own["high"]).any()


def test_values_that_act_only_as_a_product_are_not_pinned(monkeypatch, census):
    brno = CANDIDATES["brno"]
    monkeypatch.setitem(CANDIDATES, "brno", replace(brno, fitted={**brno.fitted, "mu": SHARE}))
    estimates = ranking.fit_submission("brno", census, starts=2, seed=1).estimates
    assert set(estimates["parameter"][~estimates["pinned"]]) == {"c2", "mu"}


def test_withheld_data_change_the_score_and_not_the_fit(census):
    runs = {s: np.where(census.parts["withheld"], 3 * x, x) for s, x in census.runs.items()}
    spoiled = Census(census.times, runs)
    points = [Problem("brno", data).search(1, 1).point for data in (census, spoiled)]
    assert np.array_equal(*points)
    honest, fooled = ranking.baseline(census), ranking.baseline(spoiled)
    assert honest.errors["fitted"] == fooled.errors["fitted"]
    assert fooled.errors["withheld"] > 1.5 * honest.errors["withheld"]


@pytest.mark.parametrize(("second", "winner"), [(0.21, None), (0.5, "brno")])
def test_a_lead_within_the_noise_is_undecided(second, winner):
    wobble = np.array([-0.01, 0, 0.01, 0, 0, 0])
    scored = [
        ranking.Entry(name, {}, pd.Series({"withheld": error}), error + sign * wobble)
        for name, error, sign in (("brno", 0.2, 1), ("tcnj", second, -1), ("baseline", 0.9, 0))
    ]
    found, answer = ranking._answer(ranking._table(scored), "the field")
    assert found == winner
    assert answer.startswith("Undecided") == (winner is None)


def test_errors_that_are_shown_to_be_alike_are_a_tie():
    wobble = np.array([-1, 0, 1, 0, 0, 0])
    for noise, verdict in (0.0002, "A tie"), (0.01, "Undecided"):
        scored = [
            ranking.Entry(name, {}, pd.Series({"withheld": error}), error + sign * noise * wobble)
            for name, error, sign in (("brno", 0.2, 1), ("tcnj", 0.201, -1), ("baseline", 0.9, 0))
        ]
        winner, answer = ranking._answer(ranking._table(scored), "", ranking._ties(scored))
        assert (winner, answer.split(":")[0]) == (None, verdict)


def test_the_last_generation_foresees_a_cycle_of_44_days_and_no_other():
    times = np.linspace(0, 120, 31)
    for period, foreseen in (44, True), (30, False):
        # Dose 3 is as dose 2, and dose 0.5 is halfway between 0 and 1.
        runs = np.outer([1, 2, 3, 1.5, 3], 2 + np.sin(2 * np.pi * times / period)) * np.ones(
            (3, 1, 1)
        )
        cycling = Census(times, {"butterflies": runs, "wasps": runs})
        assert (entries.last_generation(cycling).errors["withheld"] < 1e-9) == foreseen
        assert entries.baseline(cycling).errors["withheld"] > 0.2


def test_an_interrupted_fit_goes_on_from_its_last_search(census, monkeypatch):
    searched, search = [], Problem.search

    def interrupted(problem, seed, start):
        searched.append(start)
        if searched == [0, 1]:
            raise KeyboardInterrupt
        return search(problem, seed, start)

    monkeypatch.setattr(Problem, "search", interrupted)
    with journal_for("fit") as journal, context.using(journal=journal, workers=1, tell=print):
        with pytest.raises(KeyboardInterrupt):
            entries.fit_submission("brno", census, starts=2, seed=1)
        resumed = entries.fit_submission("brno", census, starts=2, seed=1)
        journal.discard()
    assert searched == [0, 1, 1]
    with context.using(workers=1):
        assert resumed.errors.equals(entries.fit_submission("brno", census, 2, 1).errors)


def test_the_jackknife_of_a_mean_is_students_interval():
    sample = np.array([1.0, 2, 4, 8, 9])
    left_out = np.array([np.delete(sample, i).mean() for i in range(5)])
    assert jackknife_reach(left_out) == pytest.approx(4.604 * sample.std(ddof=1) / 5**0.5, rel=1e-3)


def cages(mated, wasps, parasitised, noise):
    counts = np.stack(np.broadcast_arrays(mated, wasps, 1.0, parasitised), axis=-1)
    return counts * np.random.default_rng(1).lognormal(0, [0, 0, 0, noise], (12, *counts.shape))


@pytest.mark.parametrize(
    ("curve", "noise", "shape"),
    [
        (lambda x: x, 0.02, "type I"),
        (lambda x: x / (1 + x), 0.02, "type II"),
        (lambda x: x**2 / (1 + 4 * x**2), 0.02, "type III"),
        (lambda x: x / (1 + x), 1.5, "undecided"),
        (lambda x: 0 * x, 0, "undecided"),
    ],
)
def test_known_functional_responses_are_named(curve, noise, shape):
    hosts = np.array(responses.HOST_DENSITIES)
    assert responses.attack_response(cages(hosts, 1.0, curve(hosts), noise)).shape == shape


@pytest.mark.parametrize(
    ("escape", "shape"),
    [
        (lambda w: np.exp(-w / 8), "exponential"),
        (lambda w: 1 / (1 + w / 4), "slower than exponential"),
        (lambda w: 1 - w / 20, "faster than exponential"),
    ],
)
def test_known_escapes_are_named(escape, shape):
    wasps = np.array(responses.WASP_DENSITIES)
    assert responses.escape_response(cages(1.0, wasps, 1 - escape(wasps), 0.005)).shape == shape


def test_a_cage_holds_its_densities_and_counts_real_attacks():
    cage = responses.Cage(females=1.5, innate=1, learning=1)
    count = responses.trial(FieldParameters(), cage, seed=1, replicate=0)
    assert count.wasps == pytest.approx(2, rel=0.06)  # an eighth of a day's deaths are missing
    assert 1 < count.mated < 1.5
    assert 0 < count.parasitised < count.laid
    assert responses.trial(FieldParameters(egg_load=0), cage, 1, 0).parasitised == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": "tcnj-birds"}, "unknown source of data"),
        ({"parameters": {"dose": 2}}, "varies the dose itself"),
        ({"replicates": 2}, "at least 3"),
        ({"points": 4}, "at least 10"),
        ({"starts": 0}, "at least 1"),
        ({"data": "brno", "parameters": {"r": 0.5}}, "cannot be above 1"),
        ({"start": {"innate_wasps": 0, "learning_wasps": 0}, "until": 1}, "has no wasps"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rank(**{"replicates": 3, "workers": 1} | arguments)


@slow
@pytest.mark.parametrize("model", CANDIDATES)
def test_every_twin_is_recovered_against_all_five(model):
    """At most two intervals of 99% may miss, which chance exceeds about once in 3,000."""
    table = rank(model, seed=1, starts=8)
    assert table.attrs["winner"] == model
    own = pd.DataFrame(table.attrs["parameters"]).query("model == @model and pinned")
    assert len(own) >= len(CANDIDATES[model].fitted) / 2
    assert (~own["truth"].between(own["low"], own["high"])).sum() <= 2


@slow
def test_the_field_gives_the_same_tables_on_any_number_of_workers(tmp_path):
    flags = ["--size=0.25", "--until=30", "--replicates=3", "--points=11", "--starts=1", "--seed=2"]
    for workers in "1", "2":
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["rank", *flags, "--workers", workers, "--out", str(tmp_path / workers)])
    for name in "ranking", "parameters", "predictions", "responses":
        one, two = ((tmp_path / folder / f"{name}.csv").read_bytes() for folder in "12")
        assert one == two
