"""`rank`, held to what it must get right: data whose source is known."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from experiments.ensembles.journal import journal_for
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.outputs.folders import load
from experiments.questions.rank import contenders, entries, places, yardsticks
from experiments.questions.rank.census import Census
from experiments.questions.rank.design import ADULTS, PULSE, TREATMENTS
from experiments.questions.rank.entries import Entry
from experiments.questions.rank.fit import Fitting
from experiments.questions.rank.question import data_source, rank
from experiments.statistics.intervals import jackknife_reach

slow = pytest.mark.slow
SMALL = {"size": 500, "replicates": 6, "until": 15, "points": 16, "seed": 1}
MINE = """
until = 9
[parameters]
birth = 1
attack = 0.1
death = 1
[start]
N = 1
P = 1
[equations]
N = "birth * N - attack * N * P"
P = "attack * N * P - death * P"
"""
OBSERVED = '[observed]\nbutterflies = "N"\nwasps = "P"\n'


@pytest.fixture(scope="module")
def source():
    return data_source("brno", SMALL)


@pytest.fixture(scope="module")
def census(source):
    with context.using(workers=1):
        return source.census()


@pytest.fixture
def brno(source):
    return contenders.teams(source.settings, has_birds=False)[-1]


def fit(contender, source, census, starts=2):
    with context.using(workers=1):
        return entries.fitted([contender], source, census, starts, "fits")[0]


def test_the_command_recovers_a_twin_and_ranks_a_file(espionage, write, monkeypatch, tmp_path):
    """An interval misses 1 time in 100; two misses in nine, 1 in 300."""
    monkeypatch.setattr(contenders, "TEAMS", ("brno",))
    flags = " ".join(f"--{name}={value}" for name, value in SMALL.items())
    file, out = write('name = "<b>=mine"' + MINE + OBSERVED), tmp_path / "out"
    summary = espionage(
        "rank", file, "--data=brno --starts=2 --workers=1 --json", flags, "--out", out
    ).json
    tables = load(out).tables
    assert summary["winner"] == "brno"
    assert summary["answer"].replace("<b>", "&lt;b&gt;") in (out / "index.html").read_text("utf-8")
    scores = tables["ranking"].set_index("model")
    assert (scores.loc["brno", "vs_baseline"], scores.loc["<b>=mine", "place"]) == ("better", 2)
    own = tables["parameters"].query("model == 'brno'")
    assert own["truth"].between(own["low"], own["high"]).sum() >= len(own) - 1
    assert not (2 * own["truth"]).between(own["low"], own["high"]).any()
    assert "Nothing needs mending" in (out / "brno.html").read_text("utf-8")
    assert "It has no young, so it predicts no response" in (out / "model-1.html").read_text(
        "utf-8"
    )

    # The score, worked out from the table of predictions.
    rows = tables["predictions"].query("model == '<b>=mine' and variable in @ADULTS")
    level = rows.query("treatment == 'control'").groupby("variable")["observed"].mean()
    rows = rows.query("withheld and time > 0")
    tenth = 0.1 * rows["variable"].map(level)
    gaps = np.log((rows["predicted"] + tenth) / (rows["observed"] + tenth))
    assert scores.loc["<b>=mine", "error"] == pytest.approx(np.sqrt((gaps**2).mean()))


def test_an_exported_submission_enters_as_the_built_in_one(espionage, source, brno, tmp_path):
    assert espionage("export brno --out", tmp_path / "b.toml").status == 0
    [exported] = contenders.own_models([tmp_path / "b.toml"], source.settings)
    assert exported.name == "brno (2)"
    for table in "equations", "terms", "observed", "parameters":
        assert exported.tables[table] == brno.tables[table]


def test_values_that_act_only_as_a_product_are_not_pinned(source, census, brno):
    estimates = fit(brno._replace(held=("r",)), source, census).fit.estimates
    assert set(estimates["parameter"][~estimates["pinned"]]) == {"c2", "mu"}


def test_a_mechanism_that_the_data_lack_is_switched_off(source, census, brno):
    tables = {name: x for name, x in brno.tables.items() if name != "rules"}
    tables["equations"] = tables["equations"] | {"x": tables["equations"]["x"] + " + arrivals"}
    tables["parameters"] = tables["parameters"] | {"arrivals": 0.1}
    exact = fit(brno, source, census).prediction
    census = replace(census, runs={series: np.array([x] * 3) for series, x in exact.items()})
    entry = fit(brno._replace(tables=tables, guesses=tables["parameters"]), source, census)
    assert list(entry.fit.estimates.query("switched_off")["parameter"]) == ["arrivals"]


def test_withheld_data_change_the_score_and_not_the_fit(source, census, brno):
    runs = {s: np.where(census.is_fitted[:, None], x, 3 * x) for s, x in census.runs.items()}
    spoiled = replace(census, runs=runs)
    honest, fooled = (fit(brno, source, data) for data in (census, spoiled))
    assert honest.fit.values == fooled.fit.values
    assert fooled.error > 5 * honest.error


def test_an_interrupted_fit_goes_on_from_its_last_search(source, census, brno, monkeypatch):
    searched, search = [], Fitting.search

    def interrupted(fitting, seed, start):
        searched.append(start)
        if searched == [0, 1]:
            raise KeyboardInterrupt
        return search(fitting, seed, start)

    monkeypatch.setattr(Fitting, "search", interrupted)
    with journal_for("fit") as journal, context.using(journal=journal, tell=print):
        with pytest.raises(KeyboardInterrupt):
            fit(brno, source, census)
        resumed = fit(brno, source, census)
        journal.discard()
    assert searched == [0, 1, 1]
    assert resumed.errors.equals(fit(brno, source, census).errors)


@pytest.mark.parametrize(
    ("second", "noise", "begins", "place"),
    [(0.5, 0.01, "brno predicts", 2), (0.21, 0.01, "Undecided", 1), (0.201, 0.0002, "A tie", 1)],
)
def test_a_place_is_decided_tied_or_open(second, noise, begins, place):
    wobble = noise * np.array([-1, 0, 1, 0, 0, 0])
    *models, baseline = (
        Entry(name, {}, pd.Series({"withheld": error}), error + sign * wobble)
        for name, error, sign in (("brno", 0.2, 1), ("tcnj", second, -1), ("baseline", 0.9, 0))
    )
    winner, answer = places.answer(models, baseline, "the field")
    assert answer.startswith(begins)
    assert (winner == "brno") == (place == 2)
    table = places.ranking(models, baseline)
    assert list(table["place"][:2]) == [1, place]
    assert (table["vs_best"][1] == "worse") == (place == 2)


def test_the_regression_foresees_a_return_at_a_steady_rate_and_not_an_echo():
    names = ["control", "adults removed", "T. brassicae released", "males removed"]
    start = {"males": 1, "virgins": 0, "mated": 1, "innate_wasps": 1, "learning_wasps": 0}
    start["birds"] = 1
    since = np.arange(31.0) - PULSE
    for echo, is_foreseen in (0, True), (1, False):
        left = (since >= 0) * (0.8**since + echo * (since == 15))
        after = {"butterflies": [1, 0.1, 1, 0.55], "wasps": [1, 1, 4, 1]}
        runs = {
            s: np.array([[1.1 * ((x + 0.1) / 1.1) ** left - 0.1 for x in after[s]]] * 3)
            for s in ADULTS
        }
        census = Census(since + PULSE, names, [start] * 4, runs)
        assert (census.error(yardsticks.regression(census)) < 1e-9) == is_foreseen


def test_the_jackknife_of_a_mean_is_students_interval():
    sample = np.array([1.0, 2, 4, 8, 9])
    left_out = np.array([np.delete(sample, i).mean() for i in range(5)])
    assert jackknife_reach(left_out) == pytest.approx(4.604 * sample.std(ddof=1) / 5**0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": "tcnj-bird"}, "unknown source of data"),
        ({"parameters": {"dose": 2}}, "varies the dose itself"),
        ({"replicates": 2}, "at least 3"),
        ({"points": 4}, "at least 10"),
        ({"starts": 0}, "at least 1"),
        ({"data": "brno", "parameters": {"r": 0.5}}, "cannot be above 1"),
        (
            {"start": {"innate_wasps": 0, "learning_wasps": 0}, "until": 1, "size": 1},
            "has no wasps",
        ),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rank(**{"replicates": 3, "workers": 1} | arguments)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("", OBSERVED.strip().replace("[", r"\[")),
        (OBSERVED.replace('"P"', '"N * P"'), "must be a sum of kinds"),
        (OBSERVED.replace('"P"', '"N + P"'), "N in both"),
        (OBSERVED + "[[pulses]]\nat = 1\nadd = { N = 1 }", "rank gives the treatments"),
    ],
)
def test_a_model_that_cannot_enter_is_told_why(ending, message):
    with pytest.raises(InputError, match=message):
        rank(tomllib.loads(MINE + ending))


def test_the_sixth_model_beats_the_best_submission_and_needs_its_other_hosts():
    """The headline. Each of the two differences would be found by chance 1 time in 200."""
    assert len(contenders.sixth_text().splitlines()) <= 30
    field = data_source("field", {"size": 1, "replicates": 4, "seed": 1})
    with context.using(workers=1):
        census = field.census()
    assert census.names == list(TREATMENTS)
    sixth = fit(contenders.sixth(), field, census, starts=8)
    values = sixth.fit.values
    assert (values["growing_days"], values["death"]) == pytest.approx((40, 1 / 11), rel=0.25)
    rutgers = contenders.teams(field.settings, has_birds=True)[0]
    for other in rutgers, contenders.sixth("other hosts for the wasps", values):
        assert places.against(sixth, fit(other, field, census, starts=4)) == "better"


@slow
@pytest.mark.parametrize("model", contenders.TEAMS)
def test_every_twin_is_recovered_against_all_five(model):
    """At most two intervals of 99% may miss, which chance exceeds about once in 3,000."""
    table = rank(model, seed=1, starts=8)
    assert table.attrs["winner"] == model
    own = pd.DataFrame(table.attrs["parameters"]).query("model == @model")
    assert own["pinned"].mean() >= 0.5
    assert (own["pinned"] & ~own["truth"].between(own["low"], own["high"])).sum() <= 2


@slow
def test_the_field_gives_the_same_tables_on_any_number_of_workers(espionage, tmp_path):
    flags = "--size=0.25 --until=30 --replicates=3 --points=11 --starts=1 --seed=2"
    for workers in "12":
        assert (
            espionage("rank", flags, "--workers", workers, "--out", tmp_path / workers).status == 0
        )
    for name in "ranking", "yardsticks", "mechanisms", "parameters", "predictions", "responses":
        one, two = ((tmp_path / folder / f"{name}.csv").read_bytes() for folder in "12")
        assert one == two
