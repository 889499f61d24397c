"""Remating, maturing, learning, other hosts and the flock, each against an answer found by hand."""

import math
from collections import Counter

import pytest
from scipy import stats

from abm.field.butterflies import Male, MatedFemale, Sire
from abm.field.compiled.machine import season
from abm.field.genes import Genes
from abm.field.model import FieldModel, run
from abm.field.parameters import START, FieldParameters
from abm.field.presets import preset_parameters
from abm.field.wasps import InnateWasp, LearningWasp

ALPHA = 0.001  # the false-alarm rate of each test
RELEASED = preset_parameters("0.2")
# One patch, in which nobody lives yet, and nobody dies.
ARENA = RELEASED.changed(
    **{START + kind: 0 for kind in RELEASED.starting_numbers},
    **{name: 0 for name in RELEASED.model_dump() if name.startswith(("eggs_per", "hosts_per"))},
    area=1,
    butterfly_life=1e5,
    wasp_life=1e5,
    recovery=0,
    laying=0,
    remating_by_odor=False,
    unwilling_days=2,
)
COURTING = ARENA.changed(start_males=4, start_virgins=10, start_mated=10, flights=2, courting=0.5)


def share_is(hits, trials, share):
    return stats.binomtest(hits, trials, share).pvalue > ALPHA


def courtships(parameters):
    """Of mated females: the days since her last mating, her odor, and whether she mated again."""
    mated_at, odor = {}, {}
    for line in run(parameters, [12], seed=1, log=True).log:
        if line.event in ("mate", "refuse") and line.who in mated_at:
            yield line.time - mated_at[line.who], odor[line.who], line.event == "mate"
        if line.stage == "mated":
            odor[line.who] = line.odor
            if line.event in ("founder", "mate"):
                mated_at[line.who] = line.time


@pytest.mark.parametrize("odor_per_refusal", [0, 1])
def test_a_female_refuses_all_for_some_days_and_then_nobody(odor_per_refusal):
    seen = list(courtships(COURTING.changed(odor_per_refusal=odor_per_refusal)))
    assert all(mates == (days >= 2) for days, _, mates in seen)
    # Both answers come with odor, or both without.
    answers = Counter(mates for _, odor, mates in seen if odor == 1 - odor_per_refusal)
    assert min(answers[True], answers[False]) > 30


def test_by_the_other_rule_she_refuses_while_she_has_odor_and_then_half():
    rule = {"remating_by_odor": True, "odor_per_refusal": 0.5, "unwilling_days": 100}
    seen = list(courtships(COURTING.changed(**rule)))
    assert {mates for _, odor, mates in seen if odor} == {False}
    answers = [mates for _, odor, mates in seen if not odor]
    assert share_is(sum(answers), len(answers), 0.5)
    assert not share_is(sum(answers), len(answers), 0.75)


def test_odor_delays_the_remating_of_a_willing_female():
    """One suitor a day finds her, exp(-1) of them are not deterred, and she is willing for two."""
    lone = COURTING.changed(start_virgins=0, start_mated=1, flights=0.5, deterrence=0.5, dose=2)
    runs = season.run(lone.changed(odor_per_refusal=0), [4], 1, range(500))
    remated = sum(bool(one["matings"][0]) for one in runs)
    assert share_is(remated, 500, 1 - math.exp(-2 / math.e))
    assert not share_is(remated, 500, 1 - math.exp(-2))  # as if odor did not deter
    assert not share_is(remated, 500, 1 - math.exp(-4 / math.e))  # as if she were always willing


@pytest.mark.parametrize(("gain", "larger"), [(0, 10), (0.27, 13)])
def test_clutches_grow_once_with_the_second_mating(gain, larger):
    laying = COURTING.changed(clutch=10, laying=1, laying_delay=0, harassment_time=0)
    log = run(laying.changed(remating_gain=gain, egg_days=99), [8], seed=1, log=True).log
    sizes = Counter(line.clutch for line in log if line.event == "laid")
    matings, seen = Counter(), set()
    for line in log:
        matings[line.who] += line.stage == "mated" and line.event in ("founder", "mate")
        if line.event == "lay":
            seen.add((min(matings[line.who], 3), sizes[line.clutch]))
    assert seen == {(1, 10), (2, larger), (3, larger)}


@pytest.mark.parametrize(("maturing", "dose"), [(0, 2), (0.75, 2), (1.5, 1), (50, 0)])
def test_a_new_male_matures_for_a_time_that_grows_with_his_dose(maturing, dose):
    pupae = COURTING.changed(start_larvae=30, larva_days=1, flights=10, deterrence=0)
    log = run(pupae.changed(maturing=maturing, dose=dose), [3], seed=1, log=True).log
    eclosed = {line.who: line.time for line in log if line.event == "eclose"}
    suits = [line for line in log if line.event in ("mate", "refuse")]
    youngest = min(line.time - eclosed[line.other] for line in suits if line.other in eclosed)
    assert maturing * dose <= youngest < maturing * dose + 0.1
    assert suits[0].time < 0.2  # the founders are mature


def arena_with_female(dose=1, **changes):
    model = FieldModel(ARENA.changed(**changes), seed=1)
    genes = Genes(dose, 0, dose)
    return model, MatedFemale(model, model.patches[0], genes, Sire(None, genes))


@pytest.mark.parametrize(
    ("lag", "hour", "on_wasps", "on_males"),
    [(0, 12, 2, 2), (0, 0, 0, 0), (12, 0, 2, 0), (12, 12, 0, 2), (6, 18, 2, 1), (6, 6, 0, 1)],
)
def test_the_odor_can_act_on_wasps_at_other_hours_than_on_males(lag, hour, on_wasps, on_males):
    still = {"flights": 0, "hops": 0, "searches": 0, "daily_swing": 1}
    model, female = arena_with_female(wasp_lag=lag, mounting=0.2, lure=2, deterrence=0.5, **still)
    wasp, male = InnateWasp(model, female.patch), Male(model, female.patch, female.genes)
    model.advance_to(3 + hour / 24)
    mounts = sum(wasp.would_mount(female) for _ in range(1000))
    courts = sum(not male.is_deterred_by(female) for _ in range(1000))
    for scent, mounting in (0, 1 / 5), (1, 3 / 7), (2, 5 / 9):
        assert share_is(mounts, 1000, mounting) == (scent == on_wasps)
        assert share_is(courts, 1000, math.exp(-scent / 2)) == (scent == on_males)


@pytest.mark.parametrize(
    ("doses", "any_ride_teaches", "learns"),
    [([1], False, True), ([0], False, False), ([0], True, True), ([0, 0.1], False, True)],
)
def test_a_wasp_learns_only_from_a_carrier_with_odor(doses, any_ride_teaches, learns):
    model, female = arena_with_female(any_ride_teaches=any_ride_teaches, acceptance=1, clutch=1)
    wasp = LearningWasp(model, female.patch)
    for female.odor in doses:
        assert not wasp.knows_odor
        wasp.mount(female)
        female.lay()
        wasp.attack_next_egg()
    assert model.census()["parasitised_by_learning"] == len(doses)
    assert wasp.knows_odor == learns


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_each_wasp_has_other_hosts_and_only_her_own_kind_as_rivals(share):
    """Ten T. brassicae and twenty T. evanescens search 200 times each. The finds are Poisson."""
    wasps = {"start_innate_wasps": 10, "start_learning_wasps": 20, "egg_load": 1000}
    rates = {"searches": 20, "other_hosts": 0.4, "innate_hosts": share, "rivalry": 0.05}
    log = run(ARENA.changed(**wasps, **rates, wasp_days=11), [10], seed=1, log=True).log
    stages = {line.who: line.stage for line in log if line.event == "founder"}
    finds = Counter(stages[line.other] for line in log if line.event == "other host")

    def fits(stage, mean):
        below = stats.poisson.cdf(finds[stage], mean)
        return min(below, stats.poisson.sf(finds[stage] - 1, mean)) > ALPHA / 4

    assert fits("innate_wasps", 2000 * 0.4 * share * 0.95**9)
    assert fits("naive_wasps", 4000 * 0.4 * 0.95**19)
    assert not fits("naive_wasps", 4000 * 0.4 * 0.95**29)  # as if all were rivals
    assert not share or not fits("innate_wasps", 2000 * 0.4 * share * 0.95**29)


def test_the_founders_other_hosts_yield_their_own_species():
    young = {"start_innate_wasps": 4, "hosts_per_innate": 2, "searches": 0, "wasp_days": 4}
    result = run(ARENA.changed(**young), range(5), seed=1)
    assert result["innate_wasps"].tolist() == [4, 6, 8, 10, 12]
    assert not result["learning_wasps"].any()


@pytest.mark.parametrize("is_default", [True, False])
def test_the_flock_is_steady_unless_a_user_says_otherwise(is_default):
    names = ("bird_life", "bird_breeding", "chick_per_butterfly")
    flock = {name: getattr(FieldParameters(), name) for name in names if is_default}
    [result] = season.run(RELEASED.changed(**flock), range(0, 2000, 20), 1, range(1))
    assert (set(result["birds"]) == {4}) == is_default
