"""Inheritance: off by default, by descent when on, and open to selection."""

from random import Random

import numpy as np
import pytest
from scipy import stats

from abm.field.butterflies import Male, MatedFemale, Sire, VirginFemale
from abm.field.eggs import Larva
from abm.field.genes import Genes
from abm.field.model import FieldModel, run
from abm.field.parameters import START, FieldParameters
from abm.field.presets import preset_parameters

ALPHA = 0.001  # the false-alarm rate of each test
NOBODY = {name: 0 for name in FieldParameters.model_fields if name.startswith(START)}
# Butterflies alone, with a generation of about six days.
BRISK = preset_parameters("0.2").changed(**NOBODY)
BRISK = BRISK.changed(
    area=16, start_males=40, start_virgins=40, clutch=3, laying_delay=0, butterfly_life=3
)
BRISK = BRISK.changed(open_days=1, egg_days=1, larva_days=2, larval_survival=1, crowding=0.2)


def test_by_default_all_butterflies_are_alike():
    model = FieldModel(BRISK.changed(dose=0.7), seed=0)
    model.advance_to(15)
    assert {male.genes for male in model.agents_by_type[Male]} == {Genes(0.7, 0, 0.7)}
    assert model.census()["mean_dose"] == 0.7


def test_young_take_each_trait_from_their_mother_or_her_last_mate():
    parameters = BRISK.changed(**NOBODY, clutch=200, crowding=0, laying=0, butterfly_life=1000)
    model = FieldModel(parameters, seed=0)
    patch = model.patches[0]
    mother = MatedFemale(model, patch, Genes(1, 10, 100), Sire(None, Genes(2, 20, 200)))
    mother.mate(Male(model, patch, Genes(3, 30, 300)))
    assert mother.odor == 3
    mother.lay()
    model.advance_to(1.5)
    young = {larva.genes for larva in model.agents_by_type[Larva]}
    assert young == {(a, b, c) for a in (1, 3) for b in (10, 30) for c in (100, 300)}


def test_marker_mutates_like_the_dose_and_neither_is_negative():
    random, parent = Random(0), Genes(0.1, 0.1, 0.1)
    dose, preference, marker = np.array([parent.crossed(parent, 1, random) for _ in range(2000)]).T
    assert min(dose.min(), marker.min()) >= 0
    assert stats.ks_2samp(dose, marker).pvalue > ALPHA
    assert stats.ks_2samp(dose, preference).pvalue < ALPHA


@pytest.mark.parametrize(("sensing", "share"), [(False, 0.5), (True, 1 / (1 + np.exp(-2)))])
def test_a_preference_acts_only_if_she_can_sense_the_dose(sensing, share):
    model = FieldModel(BRISK.changed(sensing=sensing), seed=0)
    female = VirginFemale(model, model.patches[0], Genes(1, 2, 1))
    male = Male(model, model.patches[0], Genes(2, 0, 1))
    accepted = sum(female.accepts(male) for _ in range(1000))
    assert stats.binomtest(accepted, 1000, share).pvalue > ALPHA


def test_choosy_females_move_the_dose_and_not_the_marker():
    parameters = BRISK.changed(dose_spread=0.3, sensing=True, preference=-10)
    results = [run(parameters, [0, 15], seed=0, replicate=i) for i in range(12)]
    dose, marker = ([np.diff(r[name])[0] for r in results] for name in ("mean_dose", "mean_marker"))
    assert stats.ttest_1samp(dose, 0, alternative="less").pvalue < ALPHA
    assert stats.ttest_1samp(marker, 0).pvalue > ALPHA


def test_traits_are_undefined_without_butterflies():
    assert np.isnan(run(FieldParameters(**NOBODY), [0], seed=0)["mean_dose"][0])
