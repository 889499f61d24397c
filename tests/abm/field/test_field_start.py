"""The presets, the settled start, the cost of the dose, and mutants."""

import json
from collections import Counter

import numpy as np
import pytest
from places import FIXTURES
from scipy import stats

from abm.field.compiled.machine import season
from abm.field.model import FieldModel, run
from abm.field.parameters import BEFORE, START, FieldParameters
from abm.field.presets import CALIBRATES, EARLIER, meadows, preset_parameters

RELEASED = preset_parameters("0.2")
NO_YOUNG = {name: 0 for name in BEFORE if name.startswith(("eggs_per_", "hosts_per_"))}
ALPHA = 0.001  # the false-alarm rate of each test


def test_the_default_is_one_of_a_hundred_different_meadows():
    assert len(set(meadows().values())) >= 100
    assert FieldParameters() in meadows().values()


@pytest.mark.parametrize("preset", EARLIER)
def test_an_earlier_field_sets_all_that_calibration_does(preset):
    assert set(EARLIER[preset]) >= set(CALIBRATES)


@pytest.mark.parametrize(
    ("preset", "folder"), [("0.2", "simulate"), ("uncalibrated", "simulate-uncalibrated")]
)
def test_an_earlier_field_has_the_values_that_its_release_recorded(preset, folder):
    """If a default changes, earlier_fields.py needs its old value, or `_new` a `before`."""
    record = json.loads((FIXTURES / "second-release" / folder / "run.json").read_text())
    then = record["defaults"]["field"]
    values = BEFORE | then["parameters"] | {START + kind: x for kind, x in then["start"].items()}
    assert dict(preset_parameters(preset)) == values


def test_a_model_takes_a_preset_and_then_values():
    model = FieldModel(preset="uncalibrated", dose=2, seed=1)
    assert model.parameters == preset_parameters("uncalibrated").changed(dose=2)
    with pytest.raises(ValueError, match=f"meadow-1 to meadow-{len(meadows())}"):
        FieldModel(preset="meadow-0")
    with pytest.raises(ValueError, match="not both"):
        FieldModel(RELEASED, preset="meadow-1")


def test_the_young_go_by_their_adults():
    ratios = {"eggs_per_mated": 7, "eggs_per_innate": 2, "eggs_per_learning": 3}
    adults = {"start_mated": 10, "start_innate_wasps": 0, "start_learning_wasps": 5}
    census = FieldModel(**ratios, **adults, hosts_per_learning=4, seed=1).census()
    assert (census["eggs"], census["parasitised_eggs"]) == (70, 15)
    assert (census["other_hosts_parasitised"], census["eggs_laid"]) == (20, 0)


def test_the_founders_eggs_hatch_evenly():
    barren = RELEASED.changed(laying=0, clutch=1, start_mated=70, eggs_per_mated=1, searches=0)
    assert run(barren, range(8), 1)["eggs_escaped"].tolist() == list(range(0, 71, 10))


@pytest.mark.parametrize(("changes", "dips"), [({}, False), (NO_YOUNG, True)])
def test_the_wasps_dip_only_if_the_season_starts_without_eggs(changes, dips):
    """A mean of 40 runs is known within about 3%."""
    runs = season.run(RELEASED.changed(**changes), range(0, 12, 2), 1, range(40))
    for wasps in "innate_wasps", "learning_wasps":
        mean = np.mean([one[wasps] for one in runs], axis=0)
        assert (mean.min() < 0.85 * mean[0]) == dips


@pytest.mark.parametrize(("recovery", "dose"), [(0, 2), (0.75, 2), (1.5, 1), (50, 0)])
def test_a_male_courts_nobody_for_his_recovery_times_his_dose(recovery, dose):
    crowded = preset_parameters("uncalibrated").changed(
        area=4, clutch=1, start_virgins=100, start_innate_wasps=0, start_learning_wasps=0
    )
    last, waits = {}, []
    for line in run(crowded.changed(recovery=recovery, dose=dose), [4], 1, log=True).log:
        if line.event in ("mate", "refuse") and line.other in last:
            waits.append(line.time - last[line.other])
        if line.event == "mate":
            last[line.other] = line.time
    assert recovery * dose <= min(waits) < recovery * dose + 0.2


def test_mutants_are_a_share_of_the_founders_and_the_marker_goes_its_own_way():
    model = FieldModel(mutants=0.2, mutant_dose=3, start_males=2000, seed=1)
    males = Counter((a.genes.dose, a.genes.marker) for a in model.agents if a.stage == "males")
    counts = [males[pair] for pair in ((1, 1), (1, 3), (3, 1), (3, 3))]
    assert stats.chisquare(counts, 2000 * np.array([0.64, 0.16, 0.16, 0.04])).pvalue > ALPHA
    assert stats.chisquare(counts, 2000 * np.array([0.72, 0.08, 0.08, 0.12])).pvalue < ALPHA


def test_a_dearer_dose_is_selected_against_more():
    def mean_doses(recovery):
        mixed = RELEASED.changed(mutants=0.5, mutant_dose=3, recovery=recovery, searches=0, hops=0)
        return [one["mean_dose"][0] for one in season.run(mixed, [130], 1, range(12))]

    cheap, dear = mean_doses(0), mean_doses(10)
    assert stats.ttest_ind(cheap, dear, alternative="greater").pvalue < ALPHA
