"""What pulses do to the field. The engines give the same runs, so most tests take the quick one."""

import math
import pickle

import mesa
import numpy as np
import pytest
from lockstep import USUAL, parting
from scipy import stats

import abm
from abm.engines.scenario import Overcrowded
from abm.field.compiled.machine import season
from abm.field.log import SERIES, STAGES
from abm.field.model import FieldModel, run
from abm.field.parameters import START
from abm.field.presets import preset_parameters
from abm.field.stages import DORMANT
from abm.field.treatments import ADULTS, in_order, treatments
from abm.field.weather import DUTCH

DEFAULTS = preset_parameters("0.2")
SMALL = DEFAULTS.scaled(0.2)
EMPTY = DEFAULTS.changed(other_hosts=0, **{START + kind: 0 for kind in DEFAULTS.starting_numbers})
MANY_RIDES = DEFAULTS.changed(meeting=0.5)  # so that some wasps have learned by day 1
FALSE_ALARMS = 0.001  # of each statistical test, by the normal and chi-squared approximations


def counts(parameters, pulses, times, replicates=1, weather=None):
    """For each series: replicates × times."""
    pulses = treatments(pulses, parameters)
    runs = season.run(parameters, times, 1, range(replicates), None, pulses, weather)
    return dict(zip(SERIES, np.moveaxis([one.census for one in runs], 2, 0), strict=True))


def has_moments(sample, mean, variance):
    scores = (sample - mean) / np.sqrt(variance)
    of_mean = 2 * stats.norm.sf(abs(scores.mean()) * math.sqrt(len(scores)))
    below = stats.chi2.cdf(np.square(scores).sum(), len(scores))
    return min(of_mean, 2 * below, 2 * (1 - below)) > FALSE_ALARMS / 2


@pytest.mark.parametrize("kind", ["innate_wasps", "learning_wasps"])
def test_released_wasps_without_hosts_die_as_the_closed_form_says(kind):
    pulses = [{"at": 10, "every": 7, "until": 24, "add": {kind: 300}}]
    alive = counts(EMPTY.changed(hops=0, searches=0), pulses, [30], 600)[kind][:, 0]

    def moments(life):
        survival = np.exp(-(30 - np.array([10, 17, 24])) / life)
        return 300 * survival.sum(), 300 * (survival * (1 - survival)).sum()

    mean, variance = moments(EMPTY.wasp_life)
    assert has_moments(alive, mean, variance)
    assert not has_moments(alive, *moments(1.03 * EMPTY.wasp_life))
    assert not has_moments(alive, mean, mean)  # as if the number released were Poisson


@pytest.fixture(scope="module")
def before_a_spray():
    return {weather: counts(MANY_RIDES, [], [1], 120, weather) for weather in (None, DUTCH)}


@pytest.mark.parametrize("stage", STAGES)
def test_keep_is_binomial_and_spares_the_other_stages(stage, before_a_spray):
    weather = DUTCH if stage in DORMANT else None
    before_a_spray = before_a_spray[weather]
    after = counts(MANY_RIDES, [{"at": 1, "keep": {stage: 0.4}}], [1], 120, weather)
    exposed = before_a_spray[stage] > 0
    before, kept = before_a_spray[stage][exposed], after[stage][exposed]
    assert exposed.sum() > 60
    assert has_moments(kept, 0.4 * before, 0.4 * 0.6 * before)
    assert not has_moments(kept, 0.6 * before, 0.4 * 0.6 * before)
    for other in set(STAGES) - {stage}:
        assert np.array_equal(after[other], before_a_spray[other])


def test_a_treated_season_is_the_same_on_both_engines():
    parameters = USUAL.scaled(0.2).changed(
        meeting=0.5, falling=0.1, dose_spread=0.2, handling_time=0.3
    )
    pulses = [
        {"at": 1, "every": 2.5, "keep": dict.fromkeys(STAGES, 0.9)},
        {"at": 3.5, "every": 10, "add": dict.fromkeys(ADULTS[:-1], 8)},
    ]
    times = np.linspace(0, 45, 19)
    assert parting(parameters, times, 3, 1, pulses=treatments(pulses, parameters)) is None


def test_a_run_is_its_control_up_to_the_first_pulse():
    times, pulses = [5, 9.999, 20], [{"at": 10, "keep": {"eggs": 0.5}, "add": {"males": 5}}]
    control, treated = counts(SMALL, [], times), counts(SMALL, pulses, times)
    assert all(np.array_equal(control[name][:, :2], treated[name][:, :2]) for name in SERIES)
    assert control["eggs_laid"][0, 2] != treated["eggs_laid"][0, 2]


def test_a_pulse_that_does_nothing_draws_nothing():
    idle = counts(SMALL, [{"at": 1, "every": 1, "keep": {"eggs": 1}, "add": {"birds": 0}}], [20])
    assert idle == counts(SMALL, [], [20])


def test_keep_comes_before_add_and_a_wasp_brings_no_young():
    pulse = {"at": 0, "add": {"innate_wasps": 7}, "keep": dict.fromkeys(STAGES, 0)}
    census = FieldModel(SMALL, seed=1, pulses=[pulse]).census()
    assert {stage: census[stage] for stage in STAGES if census[stage]} == {"innate_wasps": 7}


def test_riders_of_a_removed_butterfly_get_off():
    busy, spray = SMALL.changed(meeting=1), {"males": 0, "virgins": 0, "mated": 0}
    before, after = counts(busy, [], [2]), counts(busy, [{"at": 2, "keep": spray}], [2])
    assert before["riding_wasps"] > after["riding_wasps"] == 0
    assert all(before[kind] == after[kind] for kind in ("innate_wasps", "learning_wasps"))


def test_released_adults_are_scattered_founders_of_the_users_classes():
    class Mine(abm.MatedFemale):
        pass

    pulses = [{"name": "cage", "at": 0, "add": {"mated": 2000}}]
    model = FieldModel(EMPTY, seed=1, dose=2, species=[Mine], pulses=pulses, log=True)
    assert {(type(one), one.odor, one.genes.dose) for one in model.agents} == {(Mine, 2, 2)}
    assert stats.chisquare([len(patch.females) for patch in model.patches]).pvalue > FALSE_ALARMS
    assert {(line.event, line.note) for line in model.log} == {("release", "cage")}


@pytest.mark.parametrize(
    ("every", "interval"), [("1/12", 0.25), (0.1, 0.3), (0.3, 0.1), (0.1, 0.1)]
)
def test_within_a_moment_pulses_come_as_written_and_then_the_census(every, interval):
    still = EMPTY.changed(bird_life=1e5, bird_breeding=0, bird_visits=0)
    pulses = [
        {"at": interval, "every": interval, "keep": {"birds": 0}, "add": {"birds": 10}},
        {"at": 0, "every": every, "add": {"birds": 1}},
    ]
    model = FieldModel(still, seed=1, interval=interval, pulses=pulses)
    for _ in range(60):
        model.step()
    steps = np.arange(61)
    expected = np.where(steps, 10, 0) + (steps % 3 == 0 if every == 0.3 else 1)
    assert np.array_equal(model.datacollector.get_model_vars_dataframe()["birds"], expected)
    assert np.array_equal(counts(still, pulses, steps * interval)["birds"][0], expected)


def test_a_timer_comes_before_a_pulse_of_its_moment():
    """One clutch, which hatches at 3.5 days, a rounding error after the spray."""
    one_clutch = EMPTY.changed(start_mated=1, eggs_per_mated=45, laying=0)
    pulses = [{"at": 3.5 - 1e-12, "keep": {"eggs": 0}}]
    assert counts(one_clutch, pulses, [4])["eggs_escaped"] == 45
    assert run(one_clutch, [4], 1, pulses=treatments(pulses, one_clutch))["eggs_escaped"] == 45


def test_a_size_multiplies_what_is_added_once():
    pulse = {"at": np.arange(2), "add": {"birds": 5, "males": "area / 10"}}
    made = treatments([pulse], DEFAULTS.scaled(0.5), 0.5)
    assert [(due.time, due.add) for due in in_order(made, 9)] == [
        (time, {"males": 5, "birds": 3}) for time in (0, 1)
    ]
    assert repr(pickle.loads(pickle.dumps(made))) == repr(made)


def test_batch_run_takes_a_list_of_treatments():
    one, two = ({"at": 1, "add": {"birds": number}} for number in (1, 2))
    arms = {"parameters": [EMPTY], "seed": 1, "pulses": [[], one, [one, two]]}
    rows = mesa.batch_run(FieldModel, arms, max_steps=2, display_progress=False)
    assert [row["birds"] for row in rows] == [0, 1, 3]


def test_both_engines_stop_a_release_that_overcrowds_the_field(monkeypatch):
    monkeypatch.setattr("abm.field.limits.MOST_AGENTS", 1000)
    pulses = treatments([{"at": 1, "every": 1e-6, "until": 1.001, "add": {"birds": 600}}], EMPTY)
    for engine in (
        lambda: run(EMPTY, [2], 1, pulses=pulses),
        lambda: season.run(EMPTY, [2], 1, range(1), pulses=pulses),
    ):
        with pytest.raises(Overcrowded, match="passed 1,000 agents on day 1, with 'birds'"):
            engine()


def test_memory_does_not_grow_with_the_wait_for_a_pulse():
    def bytes_used(until):
        parameters = SMALL.changed(start_birds=0)
        pulses = treatments([{"at": until, "keep": {"eggs": 0.5}}], parameters)
        steady = season.Season(parameters, [until], pulses)
        steady.begin(1, 0)
        steady.advance()
        return steady._field["memory"]["free"] - steady._block.ctypes.data

    assert bytes_used(3000) < 2 * bytes_used(300)


@pytest.mark.parametrize(
    ("pulse", "cause"),
    [
        ({"keep": {"egg": 0.5}}, "unknown stage 'egg'. Did you mean 'eggs'.*males, virgins.*birds"),
        ({"add": {"eggs": 5}}, "add: unknown stage 'eggs'.*Known: males, virgins, mated, innate"),
        ({"keep": {"eggs": 50}}, "keep eggs is 50, but must be a chance"),
        ({"keep": {"learning_wasps": 0, "naive_wasps": 1}}, "both learning_wasps and its part"),
        ({"add": {"birds": -1}}, "must be 0 or more"),
        ({"add": {"birds": 0.2}}, "round to nobody"),
        ({"add": {"birds": 1e30}}, "limit of 200,000 agents"),
        ({"add": {"birds": True}}, "a finite number or a formula, not True"),
        ({"add": {"birds": math.nan}}, "a finite number or a formula, not nan"),
        ({"add": {"birds": "2 * dos"}}, "unknown parameter 'dos'. Did you mean 'dose'"),
        ({"add": {"birds": "t"}}, "cannot use the time"),
        ({"add": {"birds": "1/"}}, "cannot read the formula"),
        ({"add": 5}, "add must be a table"),
        ({"ad": {"birds": 1}}, "unknown key 'ad'"),
        ({}, "does nothing"),
        ({"add": {"birds": 1}, "until": 3}, "no 'every'"),
        ({"add": {"birds": 1e5}, "every": 1e-3}, "1,001 times and release 100,100,000. The limits"),
        ({"add": {"birds": 1}, "every": 0}, "every is 0"),
        ({"add": {"birds": 1}, "every": 1e-5}, "by day 2, pulses come 100,001 times"),
    ],
)
def test_a_bad_pulse_is_refused_with_its_cause(pulse, cause):
    with pytest.raises(ValueError, match=cause):
        FieldModel(EMPTY, pulses=[{"at": 1, **pulse}]).advance_to(2)
