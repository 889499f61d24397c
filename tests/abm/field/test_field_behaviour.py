"""The animals do what the biology says, and each parameter moves the outcome the right way."""

import numpy as np
import pytest
from assay import two_choice
from scipy import stats

from abm.field.compiled.machine import season
from abm.field.model import run
from abm.field.parameters import UNTIL
from abm.field.presets import preset_parameters
from experiments.questions.calibrate.patterns import mount_ratio

# Rides are common in it, so their effects show in a few runs.
DEFAULTS = preset_parameters("uncalibrated")
NO_WASPS = {"start_innate_wasps": 0, "start_learning_wasps": 0}
FEW_EGGS = NO_WASPS | {"clutch": 2}  # eggs take most of the running time
# The false-alarm rate of each test of a proportion, and the chance that a direction test passes
# where there is no effect.
ALPHA = 0.001


def share_is(choices, share):
    return stats.binomtest(choices[0], sum(choices), share).pvalue > ALPHA


@pytest.mark.parametrize(
    ("subject", "changes", "share", "not_share"),
    [
        ("innate", {}, 0.75, 0.5),
        ("naive", {}, 0.5, 0.75),
        ("rewarded", {}, 0.75, 0.5),
        ("rewarded", {"memory": 0}, 0.5, 0.75),
        ("rewarded", {"acceptance": 0}, 0.5, 0.75),  # a ride without a reward teaches nothing
        ("innate", {"dose": 0}, 0.5, 0.75),
        ("innate", {"daily_swing": 1}, 0.5, 0.75),  # the assay runs at midnight
    ],
)
def test_two_choice_assay(subject, changes, share, not_share):
    choices = two_choice(subject, 800, DEFAULTS.changed(**changes), seed=0)
    assert sum(choices) == 800
    assert share_is(choices, share)
    assert not share_is(choices, not_share)


def test_the_calibration_knows_what_the_assay_gives():
    central = preset_parameters("calibrated").changed(meeting=1)
    ratio, choices = mount_ratio(central), two_choice("innate", 800, central, seed=0)
    assert share_is(choices, ratio / (1 + ratio))
    assert not share_is(choices, ratio / (1 + ratio) - 0.1)


def outcomes(changes, until, replicates, seed):
    """Compiled, which gives the same runs."""
    return season.run(DEFAULTS.changed(**changes), [until], seed, range(replicates))


def exceeds(high, low, series):
    samples = ([result[series][0] for result in results] for results in (high, low))
    return stats.ttest_ind(*samples, equal_var=False, alternative="greater").pvalue < ALPHA


def test_more_dose_gives_less_harassment_and_more_rides():
    doses = enumerate((0, 0.7, 3))
    none, some, much = (outcomes({"dose": d, "clutch": 2}, 6, 16, seed=i) for i, d in doses)
    for low, high in ((none, some), (some, much)):
        assert exceeds(low, high, "harassments")
        assert exceeds(high, low, "hitchhikes")


def test_without_wasps_dose_raises_the_eggs_laid():
    none, natural = (outcomes(FEW_EGGS | {"dose": d}, 8, 24, seed=d) for d in (0, 1))
    assert exceeds(natural, none, "eggs_laid")


def test_the_gain_in_eggs_comes_from_time_saved():
    free = FEW_EGGS | {"harassment_time": 0}
    none, natural = (outcomes(free | {"dose": d}, 8, 24, seed=d) for d in (0, 1))
    assert not exceeds(natural, none, "eggs_laid")


@pytest.mark.parametrize(
    ("meeting", "pays"),
    [(DEFAULTS.meeting, True), pytest.param(0, False, id="without rides")],
)
@pytest.mark.slow
def test_learning_pays_where_rides_are_common(meeting, pays):
    """With 600 seasons a side, the gain of about 9% is five standard errors."""
    dull, able = (outcomes({"memory": m, "meeting": meeting}, UNTIL, 600, seed=m) for m in (0, 4))
    assert exceeds(able, dull, "parasitised_by_learning") == pays


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dose", "hatched"),
    [(0, 30_726), (0.25, 31_405), (0.5, 31_332), (1, 30_159), (2, 28_394), (3, 27_454)],
)
def test_eggs_hatched_match_a_separate_port(dose, hatched):
    """Its means are of 1,000 seasons, with other random numbers and a standard error of 130."""
    eggs = [result["eggs_escaped"][0] for result in outcomes({"dose": dose}, UNTIL, 1000, seed=1)]
    reach = stats.norm.isf(ALPHA / 2) * np.hypot(130, stats.sem(eggs))
    assert abs(np.mean(eggs) - hatched) < reach < abs(np.mean(eggs) - 1.05 * hatched)


def test_without_learning_long_lived_evanescens_does_worse():
    # A wasp that lives long enough for many rides shows the effect in one generation.
    setting = {"start_innate_wasps": 0, "start_learning_wasps": 30, "wasp_life": 50, "clutch": 5}
    setting |= {"egg_load": 1000, "laying": 2, "start_males": 0, "start_larvae": 0}
    setting |= {"butterfly_life": 50, "start_mated": 30, "area": 20, "finding": 0, "start_birds": 0}
    dull, able = (outcomes(setting | {"memory": m}, 10, 10, seed=m) for m in (0, 20))
    assert exceeds(able, dull, "parasitised_by_learning")
    assert not any(result["experienced_wasps"][0] for result in dull)


def test_more_birds_give_fewer_insects():
    few, many = (outcomes({"start_birds": birds}, 6, 10, seed=birds) for birds in (0, 40))
    for insects in ("males", "mated", "innate_wasps", "learning_wasps"):
        assert exceeds(few, many, insects)


def test_crowding_lowers_larval_survival():
    roomy, crowded = (outcomes(NO_WASPS | {"crowding": c}, 10, 5, seed=c) for c in (0, 1))
    assert exceeds(roomy, crowded, "larvae")


def test_only_evanescens_lives_without_butterflies():
    empty = {f"start_{who}": 0 for who in ("males", "virgins", "mated", "larvae")}
    result = run(DEFAULTS.changed(other_hosts=0.6, **empty), [90], seed=0)
    assert result["innate_wasps"][0] == 0
    assert result["learning_wasps"][0] > 0


def test_refusals_use_up_odor_and_then_she_remates():
    log = run(DEFAULTS.changed(**NO_WASPS), [15], seed=0, log=True).log
    odor, rematings = {}, 0
    for entry in (entry for entry in log if entry.stage == "mated"):
        if entry.event == "refuse":
            assert entry.odor == max(0, odor[entry.who] - DEFAULTS.odor_per_refusal)
        elif entry.event == "mate":
            assert (odor.get(entry.who, 0), entry.odor) == (0, DEFAULTS.dose)
            rematings += entry.who in odor
        elif entry.event != "founder":
            assert entry.odor == odor[entry.who]
        odor[entry.who] = entry.odor
    assert rematings > 10


@pytest.mark.parametrize("swing", [0, 1])
def test_odor_can_depend_on_the_time_of_day(swing):
    parameters = DEFAULTS.changed(daily_swing=swing, odor_per_refusal=0, **NO_WASPS)
    log = run(parameters, [12], seed=0, log=True).log
    hours = np.array([entry.time % 1 * 24 for entry in log if entry.event == "refuse"])
    by_day = int(np.sum((hours > 6) & (hours < 18)))
    assert share_is((by_day, len(hours) - by_day), 0.5) == (swing == 0)
    assert swing == 0 or by_day < len(hours) / 4


@pytest.mark.slow
def test_butterflies_and_both_wasps_last_the_season():
    # False alarms: 0.2% if the true rate is 97%. The defaults were chosen on other seeds.
    results = outcomes({}, UNTIL, 60, seed=2024)
    needed = ("males", "mated", "innate_wasps", "learning_wasps")
    assert sum(all(result[name][0] for name in needed) for result in results) >= 54
