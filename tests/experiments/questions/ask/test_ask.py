"""`ask`, on effects whose size is known."""

import numpy as np
import pandas as pd
import pytest

import experiments
from abm.field.compiled.machine import season
from abm.field.presets import meadows
from experiments.catalog.configure import configure
from experiments.questions.ask import best_dose, evolving_dose, hitchhiking, measure_next
from experiments.questions.ask.effects import effect
from experiments.questions.ask.survey import Sample, Survey
from experiments.scripts import evolution
from experiments.statistics.intervals import gain, mean_of
from experiments.trials.runs import STREAMS


def survey(count=2, size=1, start=None, **changes):
    settings = configure("field", parameters=changes, start=start, size=size, seed=3)
    return Survey(settings, list(meadows())[:count])


def test_each_value_is_the_run_of_its_own_meadow_arm_and_replicate():
    hatched = survey(3, size=0.2).run("", best_dose.design((0, 2)), 2)["hatched"]
    assert (hatched.central.shape, hatched.meadows.shape) == ((2, 4), (2, 3, 2))
    meadow, stream = meadows()["meadow-3"].changed(dose=2).scaled(0.2), 3 * STREAMS + 1
    [alone] = season.run(meadow, [44, 220], 3, range(stream, stream + 1))
    assert hatched.meadows[1, 2, 1] == pytest.approx(np.ptp(alone["eggs_escaped"]) / 0.2)


def test_a_best_dose_that_could_be_any_is_undecided():
    noise = np.random.default_rng(1).normal(100, 1, (len(best_dose.DOSES), 5))
    assert best_dose._could_be_best(noise) == "undecided"
    assert best_dose._could_be_best(noise + 10 * (np.array(best_dose.DOSES) == 2)[:, None]) == "2"


def test_no_value_is_overruled_in_silence_and_either_engine_answers(monkeypatch):
    monkeypatch.setattr(evolution, "LONG", 2)
    monkeypatch.setattr(evolution, "GENERATIONS", 1)
    small = {"meadows": 2, "replicates": 2, "size": 0.15, "seed": 1, "workers": 1}
    notes = experiments.ask("evolving-dose", parameters={"bird_life": 9}, **small).attrs["notes"]
    assert "The trial 'long runs' sets bird_life itself, in place of your value." in notes
    short = best_dose.design((0, 1), window=(0, 3, 1))
    both = (
        Survey(configure("field", engine=engine, size=0.15, seed=1), ["meadow-1"]).run("", short, 2)
        for engine in ("compiled", "mesa")
    )
    assert np.array_equal(*(each["adults"].meadows for each in both))


def test_the_interval_of_a_gain_holds_the_truth_95_times_in_100():
    """Of 2,000, the share is within 0.93 to 0.97 all but 1 time in 10,000."""
    old, new = np.random.default_rng(1).gamma(9, [[[1]], [[1.2]]], (2, 2000, 20))

    def coverage(values):
        return np.mean([low < 20 < high for _, low, high in map(mean_of, values)])

    assert 0.93 < coverage(gain(new, old)) < 0.97
    assert coverage(100 * (new / old - 1)) < 0.93  # the mean of ratios is biased


def test_an_effect_tells_noise_from_spread_and_leaves_out_a_meadow_without_one():
    dice = np.random.default_rng(1)
    truth = np.linspace(-10, 30, 401)[:, None]
    runs = np.vstack([dice.normal(truth, 4, (401, 16)), np.full(16, np.nan)])
    found = effect(Sample(dice.normal(5, 4, 160), runs))
    assert found.noise == pytest.approx(1, rel=0.05)
    assert found.spread == pytest.approx((-6, 26), abs=0.7)
    assert (len(found.known), found.above) == (401, pytest.approx(300, abs=8))
    assert found.shown_above < found.above < 401 - found.shown_below


@pytest.mark.parametrize(
    ("selection", "dose"),
    [
        ([3, 2, 1, -1, -2, -3], 2**0.5),
        ([1, 1, 1, 1, 1, 1], 8),
        ([-1, -1, -1, -1, -1, -1], 0.25),
        ([0.1, -0.1, 5, 0, -5, -5], 2),  # a wobble is no stop
    ],
)
def test_selection_stops_where_it_turns(selection, dose):
    assert evolving_dose.stable_dose(np.array(selection)) == pytest.approx(dose, rel=0.01)


@pytest.mark.parametrize(("recovery", "selected"), [(0, False), (3, True)])
@pytest.mark.slow
def test_mutants_show_no_selection_unless_the_dose_does_something(recovery, selected):
    """Each interval misses 1 time in 1,000."""
    idle = survey(size=0.5, deterrence=0, lure=0, odor_per_refusal=0, searches=0, recovery=recovery)
    gains = idle.run("", evolution.invasions({1: {"dose": 1, "larval_survival": 0.5}}), 120)
    dose, marker = (mean_of(np.subtract(*gains[n].central), 0.001) for n in ("dose", "marker"))
    assert dose.sign("up", "down") == ("down" if selected else "undecided")
    assert marker.sign("up", "down") == "undecided"


def test_a_cohort_leaves_the_daughters_that_arithmetic_gives():
    """Without rivals or birds, a life has searches × other_hosts × wasp_life other hosts."""
    alone = {"rivalry": 0, "start": {"birds": 0}, "acceptance": 0, "meeting": 0, "wasp_life": 4}
    trial = hitchhiking.cohorts({"alone": {"searches": 2, "other_hosts": 0.25}})
    daughters = survey(size=0.5, **alone).run("", trial, 30)
    found = mean_of(daughters[hitchhiking.LEARNING].central[0], 0.001)
    assert found.low < 2 < found.high < 2.3
    assert not daughters[hitchhiking.INNATE].central.any()


def test_the_value_that_decides_an_answer_is_found_and_none_in_noise():
    """Noise shows a value 1 time in 20."""
    dice = np.random.default_rng(2)
    values = pd.DataFrame(dice.uniform(0, 10, (100, 6)), columns=list("abcdef"))
    noise = dice.normal(0, 1, 100)
    top, *others = measure_next.influences(values, 7 - values["c"].to_numpy() + noise, 0, 1)
    assert (top["parameter"], top["shown"], top["first_in"]) == ("c", True, 1)
    assert top["flips_at"] == pytest.approx(7, abs=0.6)
    assert top["if_low"] > 0 > top["if_high"]
    assert not any(row["shown"] for row in (*others, *measure_next.influences(values, noise, 0, 1)))


@pytest.mark.slow
def test_the_command_answers_and_reruns_on_any_number_of_workers(espionage, tmp_path):
    line = "ask best-dose --meadows 2 --replicates 2 --size 0.15 --seed 1 --workers 1 --json --out"
    summary = espionage(line, tmp_path / "then").json
    assert summary["answer"].startswith("With both wasps, ")
    assert "calibrated at size 1" in summary["notes"][-1]
    assert "Every table is the same" in espionage("rerun --workers 2", tmp_path / "then").err


@pytest.mark.parametrize("topic", ["best-dose", "evolving-dose", "hitchhiking", "measure-next"])
def test_an_empty_meadow_gives_no_figure_that_it_cannot_know(topic, tmp_path):
    nobody = dict.fromkeys(("males", "virgins", "mated", "larvae", "birds"), 0)
    start = nobody | {"innate_wasps": 0, "learning_wasps": 0}
    table = experiments.ask(topic, meadows=6, replicates=2, start=start, size=0.1, out=tmp_path)
    assert "known in only 0 of 6" in table.attrs["notes"][0]
    assert "nan" not in " ".join([table.attrs["answer"], *table.attrs["findings"]]).split()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("best-does", "best-dose"),
        ("best-dose --set dose=2", "sets dose itself"),
        ("hitchhiking --meadows 101", "100"),
        ("evolving-dose --replicates 1", "at least 2"),
        ("measure-next --meadows 3", "needs 6 or more"),
    ],
)
def test_bad_input_is_named(espionage, line, message):
    outcome = espionage("ask", line)
    assert (outcome.status, message in outcome.err) == (2, True)
