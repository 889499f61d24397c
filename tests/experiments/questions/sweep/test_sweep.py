import math
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from places import CASES
from scipy import linalg, stats

from abm.influence import reached_by
from experiments import InputError, load, simulate
from experiments.catalog import find
from experiments.ensembles import sizes
from experiments.ensembles.journal import Journal
from experiments.inputs import context
from experiments.questions.sweep.question import sweep
from experiments.statistics.intervals import Estimate, contrast, mean_of, trend
from experiments.statistics.significance import could_be_highest

# At rest, n = 4 × mean × (1 - mean) / death, which is highest at mean = 0.5. The parameter's name
# is also that of a column.
HUMP = """
until = 12
[parameters]
mean = 0.5
death = 2
idle = 1
[start]
n = 1
[[rules]]
rate = "4 * mean * (1 - mean)"
change = { n = 1 }
[[rules]]
rate = "death * n"
change = { n = -1 }
"""
MEAN = "mean (parameter)"
QUICK = {"size": 2000, "replicates": 16, "seed": 1, "workers": 1}
MEADOW = {"size": 0.2, "until": 6, "replicates": 2, "seed": 1, "workers": 1}


@pytest.fixture
def hump(write):
    return write(HUMP)


def test_finds_a_known_optimum_on_both_sides(hump):
    """A correct sweep fails this with a chance far below 1e-6: the margins are over 10 SE."""
    table = sweep(hump, {"mean": (0.1, 0.9)}, steps=5, **QUICK)
    exact = 2 * table[MEAN] * (1 - table[MEAN])
    assert table[MEAN].tolist() == [0.1, 0.3, 0.5, 0.7, 0.9]
    assert table["equations"].to_numpy() == pytest.approx(exact, abs=1e-5)
    assert table["mean"].to_numpy() == pytest.approx(exact, abs=0.02)
    assert table.loc[table["could_be_highest"], MEAN].tolist() == [0.5]
    assert "is highest at mean (parameter) = 0.5, where" in table.attrs["answer"]
    assert set(table["verdict"]) == {"agrees"}


def test_a_parameter_without_effect_is_undecided(hump):
    table = sweep(hump, {"idle": (0, 1)}, steps=3, **QUICK)
    assert table.attrs["answer"].startswith("Undecided")
    assert "trend" not in table.attrs["answer"]


def moths_at(size):
    """The bystander's outcome, from the master equation."""
    n = np.arange(20 + 5 * size)
    rates = np.diag(2.0 * n[:-1], 1) + np.diag((n + n**2 / size)[1:], -1)
    rates -= np.diag(rates.sum(axis=1))
    return np.mean([linalg.expm(t * rates)[size] @ n / size for t in np.linspace(5, 10, 11)])


def test_a_costly_parameter_gives_a_bystander_no_trend(monkeypatch):
    """Three means lie within 4 SE of one value (false alarms: 3 in 10,000).

    The control is the value at twice the size, which a cheaper point could have afforded.
    """
    monkeypatch.setattr(sizes, "SECONDS", 0.3)
    options = {"steps": 3, "replicates": 512, "seed": 1, "workers": 1}
    table = sweep(CASES / "bystander.toml", {"k": (1, 400)}, outcome="moths", **options)
    assert set(table["size"]) == {10}
    moths = table[table["variable"] == "moths"]
    margin = 4 * moths["sd"] / math.sqrt(512)
    assert (abs(moths["mean"] - moths_at(10)) < margin).all()
    assert (abs(moths["mean"] - moths_at(20)) > margin).all()
    assert moths["could_be_highest"].all()
    assert "cannot depend on k" in table.attrs["answer"]
    assert "trend" not in table.attrs["answer"]
    assert table.query("variable == 'midges'")["could_be_highest"].tolist() == [False, False, True]
    assert "Every point has size 10" in table.attrs["notes"][0]


@pytest.mark.slow
def test_the_bystander_over_five_decades(espionage):
    line = "--vary k=1:100000 --outcome moths --seed 1 --json"
    found = espionage("sweep", CASES / "bystander.toml", line).json
    assert len({row["size"] for row in found["results"]}) == 1
    assert "trend" not in found["answer"]


def test_a_parameter_reaches_through_rates_timers_and_blocking(write):
    model = """
    until = 1
    parameters = { laying = 1, age = 1, meal = 1, idle = 1 }
    start = { eggs = 0, moths = 0, bats = 0, dung = 0 }
    rules = [
        { rate = "laying", change = { eggs = 1 } },
        { rate = "meal", change = { moths = -1, bats = 1 } },
        { rate = "bats", change = { dung = 1 } },
    ]
    timers = [{ who = "eggs", after = "age", change = { eggs = -1, moths = 1 } }]
    """
    twin = find(write(model)).twin
    assert reached_by(twin, ["laying"]) == reached_by(twin, ["age"]) == set(twin.kinds)
    assert reached_by(twin, ["meal"]) == {"moths", "bats", "dung"}
    assert reached_by(twin, ["idle"]) == set()
    assert "dung" not in reached_by(twin, ["laying"], zeros=["meal"])


def test_a_point_that_explodes_does_not_shrink_the_others(write):
    growing = write(HUMP.replace("4 * mean * (1 - mean)", "idle * n"))
    table = sweep(growing, {"idle": (2, 6)}, steps=2, replicates=4, seed=1, workers=1)
    assert table["size"].tolist() == [1000, 1000]
    assert table["runaway"].tolist() == [0, 1]


@pytest.mark.parametrize("more", ["", pytest.param("--vary death=1:2", marks=pytest.mark.slow)])
def test_a_kind_without_an_equation_is_swept_and_not_judged(espionage, tmp_path, more):
    line = f"--vary birth=1:3 {more} --steps 2 --outcome dead --seed 1 --workers 1 --json --out"
    found = espionage("sweep", CASES / "tally-left-out.toml", line, tmp_path / "out").json
    moths, dead = ([r for r in found["results"] if r["variable"] == v] for v in ("moths", "dead"))
    assert {row["verdict"] for row in moths} == {"agrees"}
    assert {(row["equations"], row["verdict"]) for row in dead} == {(None, None)}
    # With birth = death = 1 the moths stay at 1, so the dead number t. The margin is 8 SE.
    assert dead[0]["mean"] == pytest.approx(3.75, abs=0.08)
    assert f"at {len(moths)} of {len(moths)} points" in found["answer"]
    assert "Not checked, for want of an equation: dead." in found["notes"]


def test_a_point_without_a_solution_is_undecided_and_named(write):
    blowing = write(HUMP + '[equations]\nn = "4 * mean * (1 - mean) + idle * n^2 - death * n"')
    table = sweep(blowing, {"idle": (0, 5)}, steps=2, **QUICK)
    assert table["verdict"].tolist() == ["agrees", "undecided"]
    assert "no solution to trust at idle = 5" in table.attrs["answer"]
    assert any("vouched for at 1 of 2 settings" in note for note in table.attrs["notes"])


def test_events_too_rare_for_any_run_are_no_difference():
    """The rules are linear, so the equations are exact. A run expects 1e-5 mutants."""
    table = sweep(CASES / "few-events.toml", {"mutation": (1e-9, 2e-9)}, **QUICK | {"size": 1e-7})
    assert set(table.query("variable == 'mutant'")["verdict"]) == {"undecided"}


def test_wrong_equations_differ_just_where_they_are_wrong(write):
    wrong = write(HUMP + '[equations]\nn = "4 * mean * (1 - mean) + idle - death * n"')
    table = sweep(wrong, {"idle": (0, 1)}, steps=3, **QUICK)
    assert table["verdict"].tolist() == ["agrees", "differs", "differs"]
    assert "they differ at idle = 0.5, 1" in table.attrs["answer"]


def test_runaways_are_unknown_and_not_averaged(write):
    growing = write(HUMP.replace("4 * mean * (1 - mean)", "idle * n"))
    options = QUICK | {"size": 50, "ceiling": 1000}
    table = sweep(growing, {"idle": (1, 4)}, steps=2, **options)
    assert table["runaway"].tolist() == [0, 1]
    assert table["mean"].isna().tolist() == [False, True]
    assert "unknown, and could be higher, at idle = 4" in table.attrs["answer"]


def test_a_point_of_the_field_is_what_simulate_gives():
    table = sweep("field", {"dose": (0, 2)}, steps=2, removals=False, **MEADOW)
    row = table[table["dose"] == 2].set_index("variable")["mean"]
    runs = simulate("field", parameters={"dose": 2}, **MEADOW).runs.query("time >= 3")
    adults = runs["males"] + runs["virgins"] + runs["mated"]
    assert row["butterflies"] == pytest.approx(adults.mean())
    by_run = runs.groupby("replicate")
    gain, mean = by_run.last() - by_run.first(), by_run.mean()
    escaped = gain["eggs_laid"] - gain["parasitised_by_innate"] - gain["parasitised_by_learning"]
    per_female = escaped / 3 / (mean["virgins"] + mean["mated"])
    assert row["escaped_per_female"] == pytest.approx(per_female.mean())


def test_the_field_with_and_without_each_enemy(espionage):
    line = "sweep field --vary dose=0:3 --steps 2 --size 0.2 --until 4 --replicates 2 --seed 1"
    answer = espionage(line, "--workers 1 --json").json
    means = pd.DataFrame(answer["results"]).groupby(["community", "variable"])["mean"].max()
    absent = means[means == 0].reset_index().groupby("community")["variable"].agg(set).to_dict()
    assert absent == {
        "no T. brassicae": {"innate_wasps"},
        "no T. evanescens": {"learning_wasps"},
        "no wasps": {"innate_wasps", "learning_wasps", "parasitised_share", "rides_per_day"},
        "no birds": {"birds"},
    }


def test_the_page_opens_with_the_answer(espionage, hump, tmp_path):
    line = "--vary mean=0.1:0.9 --steps 3 --size 500 --seed 1 --workers 1 --json --out"
    answer = espionage("sweep", hump, line, tmp_path / "out").json["answer"]
    assert f'<p class="answer">{answer}' in (tmp_path / "out" / "index.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("more", ["", "--vary lure=0:5", "--vary lure=0:5 --removals"])
def test_a_recorded_sweep_of_the_field_repeats(espionage, tmp_path, more):
    line = f"sweep field --vary dose=0:3 {more} --steps 2 --until 2 --replicates 2 --workers 1"
    assert espionage(line, "--out", tmp_path / "out").status == 0
    assert "Every table is the same" in espionage("rerun --workers 2", tmp_path / "out").err


def test_finds_the_best_of_two_parameters(hump):
    table = sweep(hump, {"mean": (0.1, 0.9), "death": (1, 3)}, steps=3, **QUICK)
    exact = 4 * table[MEAN] * (1 - table[MEAN]) / table["death"]
    assert table["mean"].to_numpy() == pytest.approx(exact, abs=0.03)  # over 10 SE
    assert table.loc[table["could_be_highest"], [MEAN, "death"]].values.tolist() == [[0.5, 1]]


@pytest.mark.slow
def test_two_parameters_give_heat_maps(espionage, hump, tmp_path):
    line = "--vary mean=0.1:0.9 --vary death=1:3 --steps 3 --size 500 --seed 1 --workers 1 --out"
    ran = espionage("sweep", hump, line, tmp_path / "out")
    assert "highest at mean (parameter) = 0.5, death = 1, on the edge" in ran.out
    assert len(load(tmp_path / "out").tables["sweep"]) == 9
    assert (tmp_path / "out" / "sweep.png").exists()


def test_whole_parameters_take_whole_values():
    table = sweep("field", {"seats": (0, 2)}, removals=False, **MEADOW | {"until": 1})
    assert table["seats"].unique().tolist() == [0, 1, 2]


def test_workers_and_interruptions_change_nothing(hump, tmp_path, monkeypatch):
    def run(workers):
        return sweep(hump, {"mean": (0.1, 0.9)}, steps=3, **QUICK | {"workers": workers})

    @contextmanager
    def interrupting(label, total):
        def advance(done):
            if done and "settings" in label:
                raise KeyboardInterrupt

        yield advance

    whole, told = run(1), []
    pd.testing.assert_frame_equal(run(3), whole, check_exact=True)
    interrupted = context.using(journal=Journal(tmp_path), progress=interrupting)
    with interrupted, pytest.raises(KeyboardInterrupt):
        run(3)
    with context.using(journal=Journal(tmp_path), tell=told.append):
        pd.testing.assert_frame_equal(run(1), whole, check_exact=True)
    assert told[0].startswith("Resuming")
    assert "48 of 48" not in told[0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("brno", "one or two parameters"),
        ("brno --vary r=0:1 --vary c1=0:1 --vary c3=0:1", "one or two parameters"),
        ("brno --vary r", "NAME=LO:HI"),
        ("brno --vary r=0:1 --vary r=0:0.5", "twice"),
        ("brno --vary r=0.5:0", "from low to high"),
        ("brno --vary r=0:2", "cannot be above 1"),
        ("brno --vary bta=0:1", "Did you mean 'beta'"),
        ("brno --vary x=-1:1", "cannot be negative"),
        ("field --vary birds=0:20 --start birds=4", "both set and varied"),
        ("field --vary bird=0:20", "Did you mean 'birds'"),
        ("field --vary birds=1:20", "rounds to nobody"),
        ("field --vary birds=3:5", "the whole range of birds rounds to a head count of 1"),
        ("field --vary dose=0:1 --outcome eggs_escape", "Did you mean 'eggs_escaped'"),
        ("brno --vary r=0:1 --set r=0.2", "both set and varied"),
        ("brno --vary r=0:1 --steps 1", "steps must be at least 2"),
        ("brno --vary r=0:1 --replicates 1", "replicates must be at least 2"),
        ("brno --vary r=0:1 --replicates 1000000", "the limit is"),
        ("brno --vary r=0:1 --outcome wasps", "unknown outcome"),
        ("brno --vary r=0:1 --removals", "for the field"),
        ("field --vary seats=0:2.5", "whole numbers"),
        ("field --vary open_days=1:9", "cannot exceed egg_days"),
    ],
)
def test_bad_input_is_named(espionage, line, cause):
    ran = espionage("sweep", line)
    assert ran.status == 2
    assert cause in ran.err


@pytest.mark.parametrize("vary", ["r=0:1", {"r": 1}, {"r": (0, math.inf)}, None])
def test_bad_ranges_from_python(vary):
    with pytest.raises(InputError, match=r"vary takes|range of r"):
        sweep("brno", vary)


def test_intervals_are_students_and_welchs():
    a, b = [1, 2, 4, 8], [3, 3.5, 9, 20, 11]
    assert mean_of(a)[1:] == pytest.approx(stats.ttest_1samp(a, 0).confidence_interval())
    welch = stats.ttest_ind(a, b, equal_var=False).confidence_interval(0.99)
    assert contrast([a, b], [1, -1], 0.01)[1:] == pytest.approx(welch)
    assert trend([1, 2, 5], np.array([[1, 2], [2, 5], [5, 14]])) == pytest.approx(mean_of([4, 12]))
    assert mean_of([5]).sign("up", "down") == "undecided"
    assert str(Estimate(2.3456, 2.1, 2.5912)) == "2.35 (2.10 to 2.59)"


def test_the_best_is_seldom_ruled_out():
    """With all tied, the worst case, the rate is at most 5%; over 7% has a chance below 0.3%."""
    trials = np.random.default_rng(1).normal(size=(1000, 7, 6))
    assert np.mean([not could_be_highest(trial)[0] for trial in trials]) < 0.07
    trials[:, 0] -= 4  # the control: a row that is plainly not the best
    assert np.mean([not could_be_highest(trial)[0] for trial in trials[:100]]) > 0.8


@pytest.mark.slow
def test_without_wasps_the_odor_only_helps():
    """And with them it costs eggs. A dose without effect would pass each check 5% of the time.

    That is so in the preset 0.2. In today's default, eight runs show no effect of the dose.
    """
    table = sweep("field", {"dose": (0, 2)}, preset="0.2", steps=2, until=40, replicates=8, seed=1)
    rows = table.query("community == 'no wasps' and variable == 'escaped_per_female'")
    assert rows["could_be_highest"].tolist() == [False, True]
    rows = table.query("community == 'all species' and variable == 'parasitised_share'")
    assert rows["could_be_highest"].tolist() == [False, True]
