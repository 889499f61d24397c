"""`ask`, on effects whose size is known."""

import numpy as np
import pandas as pd
import pytest

import experiments
from abm.field.compiled.machine import season
from abm.field.presets import meadows
from abm.field.weather import DUTCH
from experiments.catalog.configure import configure
from experiments.questions.ask import common_rides, curves, measure_next
from experiments.questions.ask.effects import Effects, effect
from experiments.questions.ask.question import TOPICS
from experiments.questions.ask.survey import Sample, Survey
from experiments.scripts import best_dose, evolution, hitchhiking
from experiments.statistics.intervals import gain, mean_of, median_of
from experiments.trials.runs import STREAMS

DOSES = (0.25, 0.5, 1, 2, 4, 8)


@pytest.fixture
def one_year(monkeypatch):
    monkeypatch.setattr(best_dose, "YEARS", 1)
    monkeypatch.setattr(evolution, "LONG", 1)


def survey(count=2, size=1, start=None, **changes):
    settings = configure("field", parameters=changes, start=start, size=size, seed=3)
    return Survey(settings, list(meadows())[:count])


def test_each_value_is_the_run_of_its_own_meadow_arm_check_and_replicate(one_year):
    design = best_dose.design(rides=best_dose.RIDES, dose=(0, 1, 2))
    hatched = survey(3, size=0.2).checked("", design, 2)["hatched"]
    assert (hatched.central.shape, hatched.meadows.shape) == ((2, 3, 4, 2), (2, 3, 4, 3, 2))
    stream = range(3 * STREAMS + 1, 3 * STREAMS + 2)
    for rule in 0, 1:
        meadow = meadows()["meadow-3"].changed(dose=2, meeting=0, remating_by_odor=rule)
        [alone] = season.run(meadow.scaled(0.2), [365, 730], 3, stream, weather=DUTCH)
        both_horizons = hatched.meadows[1, 2, 2 * rule : 2 * rule + 2, 2, 1]
        assert both_horizons == pytest.approx(alone["eggs_escaped"] / 0.2)


@pytest.mark.parametrize(
    ("means", "words"),
    [
        ((5, 6, 7, 8), "The median is a gain in every check."),
        ((5, 6, -7, 8), "That depends: the median is -"),
        ((0, 0, 0, 0), "The median's sign is undecided in every check."),
        ((0, 9, 0, 0), "sign is undecided: the median is +"),
    ],
)
def test_a_finding_is_firm_only_if_it_holds_in_every_check(means, words):
    runs = np.reshape(means, (4, 1, 1)) + np.linspace(-1, 1, 40).reshape(20, 2)
    assert words in Effects().add("x", "y", Sample(runs[:, 0], runs)).in_words("It changes")


@pytest.mark.long
def test_no_value_is_overruled_in_silence_and_either_engine_answers(one_year):
    small = {"meadows": 2, "replicates": 2, "size": 0.15, "seed": 1, "workers": 1}
    notes = experiments.ask("further", parameters={"lure": 9}, **small).attrs["notes"]
    assert "The trial 'hours' sets lure itself, in place of your value." in notes
    short = best_dose.design(dose=(0, 1)) | {"until": 150}
    both = [
        Survey(configure("field", engine=engine, size=0.15, seed=1), ["meadow-1"]).run("", short, 2)
        for engine in ("compiled", "mesa")
    ]
    assert np.array_equal(*(each["adults"].meadows for each in both))
    assert both[0]["adults"].meadows.any()


def test_the_interval_of_a_median_holds_the_truth_at_least_95_times_in_100():
    """With 100 values it is the 40th to the 61st, which hold it 96.5 times in 100."""
    assert median_of(np.arange(1.0, 101)) == (50.5, 40, 61)
    assert np.isnan(median_of(np.arange(5.0)).low)
    assert median_of(np.arange(6.0)) == (2.5, 0, 5)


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
        ([3, 2, 1, -1, -2, -3], 1.5),
        ([1, 1, 1, 1, 1, 1], 8),
        ([-1, -1, -1, -1, -1, -1], 0.25),
        ([0.1, -0.1, 5, 0, -5, -5], 2),  # a wobble is no stop
    ],
)
def test_selection_stops_where_it_turns(selection, dose):
    assert curves.stable_dose(DOSES, np.array(selection)) == pytest.approx(dose, rel=0.01)


@pytest.mark.long
def test_the_interval_of_a_best_dose_holds_the_peak_and_is_wide_on_a_flat_curve():
    """Of 100 intervals, fewer than 85 hold it less than 1 time in 1,000."""
    dice, hill = np.random.default_rng(1), -((np.arange(6.0)[:, None] - 2.5) ** 2)

    def found(curve):
        runs = dice.normal(curve, 3, (6, 40))
        return curves.located(lambda mean: curves.best_dose(DOSES, mean), runs, 1)

    assert sum(low < 1.5 < high < 2.5 for _, low, high in map(found, [hill] * 100)) >= 85
    assert np.ptp(found(0)[1:]) > 3


def test_a_dose_is_halved_between_two_levels_or_never():
    riders = np.array([0, 0.1, 1, 2])
    assert common_rides.halved_at(max, riders, np.array([[4], [4], [3], [1]])) == 1.5
    assert common_rides.halved_at(max, riders, np.array([[4], [4], [3], [3]])) == np.inf


@pytest.mark.parametrize(("recovery", "selected"), [(0, False), (3, True)])
@pytest.mark.slow
def test_mutants_show_no_selection_unless_the_dose_does_something(recovery, selected):
    """Each interval misses 1 time in 1,000."""
    idle = survey(size=0.5, deterrence=0, lure=0, odor_per_refusal=0, searches=0, recovery=recovery)
    gains = idle.run("", evolution.contests((1,)), 120)
    dose, marker = (mean_of(gains[name].central[0], 0.001) for name in ("selection", "marker"))
    assert dose.sign("up", "down") == ("down" if selected else "undecided")
    assert marker.sign("up", "down") == "undecided"


def test_a_cohort_leaves_the_daughters_that_arithmetic_gives():
    """Without rivals or birds, a life has searches × other_hosts × wasp_life other hosts."""
    alone = {"rivalry": 0, "start": {"birds": 0}, "acceptance": 0, "meeting": 0, "wasp_life": 4}
    design = hitchhiking.cohorts(searches=[2], other_hosts=[0.25], innate_hosts=[0.5])
    daughters = survey(size=0.5, **alone).run("", design, 120)["daughters"].central
    for runs, right in zip(daughters.reshape(2, -1), (1, 2), strict=True):
        found = mean_of(runs, 0.001)
        assert found.low < right < found.high < 1.15 * right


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
    assert summary["answer"].startswith("The dose at which most eggs hatch")
    assert "calibrated at size 1" in summary["notes"][-1]
    assert "Every table is the same" in espionage("rerun --workers 2", tmp_path / "then").err


@pytest.mark.parametrize("topic", TOPICS)
@pytest.mark.long
def test_an_empty_meadow_gives_no_figure_that_it_cannot_know(topic, tmp_path, one_year):
    nobody = dict.fromkeys(("males", "virgins", "mated", "larvae", "birds"), 0)
    start = nobody | {"innate_wasps": 0, "learning_wasps": 0}
    count = 6 if topic == "measure-next" else 2
    table = experiments.ask(topic, meadows=count, replicates=2, start=start, size=0.1, out=tmp_path)
    assert f"known in only 0 of {count}" in table.attrs["notes"][0]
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
