"""`trial`, on effects that are known another way."""

import math
import pickle
import sys
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import abm
import experiments
from abm.field.presets import preset_parameters
from experiments import InputError
from experiments.inputs import context
from experiments.trials.effects import effect
from experiments.trials.fingerprint import fingerprint

SMALL = {"until": 4, "size": 0.25, "replicates": 3, "seed": 1, "workers": 1}
NOBODY = dict.fromkeys(("males", "virgins", "mated", "larvae", "birds", "learning_wasps"), 0)
RELEASE = {"pulses": [{"at": 2, "add": {"innate_wasps": 400}}]}
ARMS = {"control": {}, "release": RELEASE}


@pytest.fixture(autouse=True)
def own_journals(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.ensembles.journal.cache_folder", lambda: tmp_path / "cache")


def test_a_release_without_hosts_has_its_closed_form_effect():
    """Four standard errors: a false alarm in about 10,000."""
    empty = {"start": NOBODY | {"innate_wasps": 0}, "parameters": {"wasp_life": 4}}
    result = experiments.trial(ARMS, "innate_wasps", **SMALL | empty | {"replicates": 200})
    [row], alive = result.effects.itertuples(), math.exp(-2 / 4)
    error = math.sqrt(100 * alive * (1 - alive) / 200) / 0.25
    assert abs(row.change - 400 * alive) < 4 * error < abs(row.change - 400 * math.exp(-2 / 4.5))
    assert row.high - row.change == pytest.approx(1.97 * error, rel=0.2)
    assert (row.arm, row.outcome, row.verdict) == ("release", "innate_wasps", "more")


def test_the_runs_are_those_of_simulate_and_the_effects_are_their_means():
    arms = experiments.factors(dose=[1, 3], wasps={"usual": {}, "more": RELEASE})
    laid = {"laid": lambda census: census["eggs_laid"].loc[3], "males": "males"}
    result = experiments.trial(arms, laid, **SMALL)
    runs = result.runs
    assert list(runs) == ["arm", "dose", "wasps", "meadow", "replicate", "laid", "males"]
    alone = experiments.simulate("field", parameters={"dose": 3}, points=5, **RELEASE, **SMALL)
    means = runs.groupby("arm")["laid"].mean()
    assert means["dose=3, more"] == pytest.approx(alone.mean["eggs_laid"][3])
    changes = result.effects.query("outcome == 'laid'").set_index("arm")
    assert changes["change"].to_dict() == pytest.approx(
        (means - means["dose=1, usual"])[changes.index].to_dict()
    )
    assert list(changes["percent"]) == pytest.approx(
        list(100 * changes["change"] / means["dose=1, usual"])
    )
    weights = dict(zip(arms, (1, -1, -1, 1), strict=True))
    assert result.contrast(weights)["change"][0] == pytest.approx(means @ pd.Series(weights))


def test_meadows_are_the_units_of_an_interval():
    result = experiments.trial(ARMS, ["innate_wasps"], meadows=4, **SMALL)
    means = result.runs.pivot_table("innate_wasps", "meadow", "arm")
    changes, [row] = means["release"] - means["control"], result.effects.itertuples()
    assert (row.median, row.share, row.meadows) == (pytest.approx(changes.median()), 1, 4)
    assert row.high - row.change == pytest.approx(3.182446 * changes.sem())
    assert list(result.meadows.index) == list(means.index)
    one = experiments.trial(ARMS, ["innate_wasps"], meadows=["meadow-3"], **SMALL)
    assert one.effects["change"][0] == pytest.approx(changes["meadow-3"])


@pytest.mark.parametrize(("meadows", "replicates"), [(1, 10), (12, 3)])
def test_intervals_hold_the_truth_95_times_in_100(meadows, replicates):
    """Of 2,000, the share is within 0.93 to 0.97 all but 1 time in 10,000."""
    dice, weights, rows, pooled = np.random.default_rng(1), np.array([-1.0, 1.0]), [], []
    for _ in range(2000):
        level, gain = dice.gamma(30, [[1], [0.2 / 30]], (meadows, 2, 1)).swapaxes(0, 1)
        level, gain = (level, gain * 5 - 0.8) if meadows > 1 else (30 + 0 * level, 0.2 + 0 * gain)
        values = dice.poisson(np.stack([level, level * (1 + gain)], 1), (meadows, 2, replicates))
        rows.append(effect(values, weights))
        pooled.append(effect(values.swapaxes(0, 1).reshape(1, 2, -1), weights))
    table = pd.DataFrame(rows)
    assert 0.93 < ((table["low"] < 6) & (table["high"] > 6)).mean() < 0.97
    assert 0.93 < ((table["percent_low"] < 20) & (table["percent_high"] > 20)).mean() < 0.97
    assert ((table["low"] > 0) == (table["percent_low"] > 0)).all()
    # The control: runs of one meadow are not independent, and an interval over runs is too narrow.
    assert (np.mean([row["low"] < 6 < row["high"] for row in pooled]) < 0.93) == (meadows > 1)


def test_the_words_name_no_winner_where_there_is_none():
    arms = ARMS | {"too late": {"pulses": [{"at": 9, "add": {"birds": 40}}]}}
    result = experiments.trial(
        arms, {"nothing": lambda _: 0, "early": lambda c: c.males[1]}, **SMALL
    )
    assert list(result.effects["verdict"]) == [*["undecided"] * 2, *["no effect"] * 2]
    assert "early in 'release': undecided" in result.answer
    assert "'too late': no effect. Its runs are identical" in result.answer
    few = experiments.trial(
        ARMS, {"many": lambda c: c.innate_wasps[2] > c.innate_wasps[1] + 200}, **SMALL
    ).effects
    assert (few["change"][0], few["verdict"][0]) == (1, "undecided")


def test_missing_values_are_left_out_and_named():
    def odd(census):
        return None if census.attrs["replicate"] == 0 else census.innate_wasps[2]

    result = experiments.trial(ARMS, {"odd": odd}, **SMALL)
    assert (result.effects["change"][0], result.effects["left_out"][0]) == (400, 1)
    assert "odd has no value in 2 of 6 runs" in result.notes[0]


@pytest.mark.long
def test_a_notebooks_functions_and_species_work_on_several_workers():
    class Timid(abm.InnateWasp):
        def would_mount(self, butterfly):
            return False

    unpicklable = (x for x in ())
    with pytest.raises(TypeError):
        pickle.dumps(unpicklable)
    outcomes = {"riders": lambda census: unpicklable and census["riding_innate"].sum()}
    arms = {"bold": {"parameters": {"meeting": 1}}}
    arms["timid"] = arms["bold"] | {"species": [Timid]}
    alone, shared = (experiments.trial(arms, outcomes, **SMALL | {"workers": n}) for n in (1, 2))
    assert alone.runs.equals(shared.runs)
    assert list(alone.runs["riders"] > 0) == [True] * 3 + [False] * 3


@pytest.mark.slow
def test_dask_gives_the_same_runs():
    distributed = pytest.importorskip("distributed")
    asked = ARMS, {"last": lambda census: census["eggs"].iloc[-1]}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **local) as own,
        experiments.cluster(own.scheduler_address),
    ):
        there = experiments.trial(*asked, meadows=3, **SMALL)
    assert there.runs.equals(experiments.trial(*asked, meadows=3, **SMALL).runs)


@contextmanager
def killed_after(runs):
    @contextmanager
    def progress(_label, _total):
        done = []

        def advance(more):
            done.append(more)
            if sum(done) >= runs:
                raise KeyboardInterrupt

        yield advance

    with context.using(progress=progress), pytest.raises(KeyboardInterrupt):
        yield


def test_it_resumes_with_its_own_seed_but_not_with_an_edited_outcome(capsys, write):
    path, unseeded = write("1", "day.txt"), SMALL | {"seed": None}

    def trial(factor):
        def males(census):
            return factor * census["males"][int(path.read_text())]

        return experiments.trial(ARMS, {"males": males}, **unseeded)

    def is_right(result, factor):
        day = int(path.read_text())
        again = experiments.trial(
            ARMS, {"males": lambda c: c.males[day]}, **SMALL | {"seed": result.seed}
        )
        return result.runs["males"].equals(factor * again.runs["males"])

    with killed_after(1):
        trial(1)
    assert is_right(trial(2), 2)
    assert "Resuming" not in capsys.readouterr().err
    assert is_right(trial(1), 1)
    assert "Resuming trial: 1 of 6" in capsys.readouterr().err
    with killed_after(1):
        trial(1)
    path.write_text("0")  # an edit that no look at the function can show
    assert is_right(trial(1), 1)


def test_a_fingerprint_follows_a_function_into_what_it_uses():
    def made(helper="x + 1", window=3):
        names = {"__name__": "__main__", "np": np, "WINDOW": np.arange(window)}
        exec(
            f"def helper(x): return {helper}\noutcome = lambda c: np.mean(helper(c[WINDOW]))", names
        )
        return fingerprint(names["outcome"])

    assert made() == made()
    assert len({made(), made(helper="x + 2"), made(window=4)}) == 3


@pytest.mark.parametrize("name", ["abm_mine", "bare.folder"])
def test_a_fingerprint_follows_a_users_modules_whatever_they_are_called(
    name, tmp_path, monkeypatch
):
    (tmp_path / "bare").mkdir()
    (tmp_path / f"{name.replace('.', '/')}.py").write_text("LIMIT = 1")
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "__main__"}
    exec(f"def outcome(census):\n import {name}\n return {name}.LIMIT", names)
    before = fingerprint(names["outcome"])
    assert fingerprint(names["outcome"]) == before
    sys.modules[name].LIMIT = 2
    assert fingerprint(names["outcome"]) != before


def test_what_is_rounded_or_never_comes_is_named():
    arms = experiments.factors(birds=[4, 5])
    arms["late"] = {"pulses": [{"at": range(9, 10), "add": {"birds": 40}}]}
    arms["odd"] = {"pulses": [{"name": "few", "at": 1, "add": pd.Series({"birds": 5})}]}
    notes = " ".join(experiments.trial(arms, "eggs", **SMALL).notes)
    assert "In 'birds=5': At size 0.25, birds = 5 is rounded to 4." in notes
    assert "at day 9 never comes" in notes
    assert "'few' is rounded to 1 individuals" in notes


def test_it_saves_and_shows_itself(espionage, tmp_path):
    arms = {"=1+1": {}, "<b>$x^$": {"start": {"innate_wasps": 40}}}
    result = experiments.trial(arms, ["eggs"], meadows=2, **SMALL)
    assert f"comes with {preset_parameters('meadow-1').eggs_per_innate:g} " in result.notes[0]
    assert "&lt;b&gt;" in result._repr_html_()
    assert len(result.plot().axes) == 1
    result.save(tmp_path / "out")
    stored = experiments.load(tmp_path / "out")
    pd.testing.assert_frame_equal(stored.tables["runs"], result.runs, check_dtype=False)
    assert stored.record["seed"] == 1
    assert "cannot repeat" in espionage("rerun", tmp_path / "out").err


@pytest.mark.parametrize(
    ("arms", "outcomes", "options", "cause"),
    [
        (
            ARMS,
            {"x": lambda c: c["egs"]},
            {},
            "'x' failed in the arm 'control', calibrated, replicate 0. KeyError",
        ),
        (ARMS, {"x": lambda c: c["eggs"]}, {}, "it gave a Series"),
        (ARMS, ["egs"], {}, "Did you mean 'eggs'"),
        (ARMS, {"arm": "eggs"}, {}, "another column"),
        ({}, "eggs", {}, "arms must be"),
        ({"a": {"pulse": []}}, "eggs", {}, "Did you mean 'pulses'"),
        ({"a": {"dose": 2}}, "eggs", {}, "write {'parameters': {'dose': 2}}"),
        ({"a": {"parameters": {"dose": -1}}}, "eggs", {}, "the arm 'a'.*cannot be negative"),
        ({"a": {"parameters": {"birds": 1}}}, "eggs", {}, "under 'start'"),
        (
            {"a": {"pulses": [{"at": 1, "add": {"wasps": 1}}]}},
            "eggs",
            {},
            "the arm 'a'.*innate_wasps",
        ),
        (ARMS, "eggs", {"meadows": 101}, "at most 100"),
        (ARMS, "eggs", {"meadows": 2, "preset": "uncalibrated"}, "not both"),
    ],
)
def test_bad_input_is_named(arms, outcomes, options, cause):
    with pytest.raises(InputError, match=cause):
        experiments.trial(arms, outcomes, **SMALL | options)
