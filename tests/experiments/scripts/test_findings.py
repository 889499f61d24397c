"""The README's findings keep their signs, in a few meadows and at another seed than the manual's.

Each is a one-sided t-test over the meadows, which would pass 1 time in 100 if there were no effect.
"""

import numpy as np
import pytest
from scipy import stats

import experiments
from experiments.scripts import best_dose, evolution, further

COMMON_RIDES = {"parameters": {"meeting": 1, "falling": 0}}
pytestmark = pytest.mark.parametrize("rule", [0, pytest.param(1, marks=pytest.mark.slow)])


def by_meadow(design, outcome, rule, meadows):
    """A column for each arm."""
    for arm in design["arms"].values():
        arm["parameters"] = {**arm.get("parameters", {}), "remating_by_odor": rule}
    runs = experiments.trial(**design, meadows=meadows, replicates=2, seed=2, workers=1)
    return runs.runs.pivot_table(outcome, "meadow", "arm", sort=False).T.to_numpy()


def is_above(values, level=0):
    return stats.ttest_1samp(values, level, alternative="greater").pvalue < 0.01


def test_natural_rides_cost_under_a_tenth_of_the_hatch_and_common_ones_more(rule):
    design = best_dose.design(rides=best_dose.RIDES | {"common": COMMON_RIDES}) | {"until": 365}
    natural, none, common = np.log(by_meadow(design, "hatched", rule, 20))
    assert is_above(natural - none, np.log(0.9))
    assert is_above(np.log(0.9) - (common - none))


def test_without_peace_to_gain_the_odor_is_a_loss(rule):
    design = best_dose.design(harassment_time=[0], dose=(0, 1))
    without, natural = np.log(by_meadow(design, "hatched", rule, 20))
    assert is_above(without - natural)


def test_a_strong_dose_is_selected_down_by_its_cost_to_males_and_without_rides_too(rule):
    cases = best_dose.RIDES | {"free": best_dose.PARTS["no cost to males"]}
    rides, no_rides, free = by_meadow(evolution.contests((4,), case=cases), "selection", rule, 12)
    assert is_above(-rides)
    assert is_above(-no_rides)
    assert is_above(free - rides)
    assert not is_above(-free)


def test_females_who_sense_the_dose_select_it_their_way(rule):
    design = evolution.contests((1,), change=further.QUESTIONS["sensing"])
    nothing, strong, weak = by_meadow(design, "selection", rule, 16)
    assert is_above(strong - nothing)
    assert is_above(nothing - weak)
