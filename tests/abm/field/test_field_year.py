"""The thermal clock, diapause, winter, and the random Dutch years."""

import math
from datetime import date

import numpy as np
import pytest
from scipy import stats

import abm
from abm.engines.scenario import Overcrowded
from abm.field.compiled.machine import season
from abm.field.model import FieldModel, run
from abm.field.parameters import START
from abm.field.presets import preset_parameters
from abm.field.species import OVERRIDABLE
from abm.field.stages import DORMANT, STAGES
from abm.field.treatments import treatments
from abm.field.weather import DUTCH, Weather

ALPHA = 0.001  # the false-alarm rate of each test
SMALL = (
    preset_parameters("0.2")
    .scaled(0.09)
    .changed(threshold=8.5, larvae_rest_from=239, wasps_rest_from=260, winter_from=311)
    .changed(larva_days=33, wasp_days=16, pupa_wintering=0.5, wasp_wintering=0.85)
    .changed(clutch=5, larval_survival=0.5, flights=2, other_hosts=0.4, innate_hosts=1)
    .changed(bird_life=1e9, bird_breeding=0, chick_per_butterfly=0, start_birds=1)
)
EMPTY = SMALL.changed(**{START + kind: 0 for kind in SMALL.starting_numbers})
NEW_YEAR = date(2001, 1, 1)
# The midnights at which those three dates begin
AUGUST_27, SEPTEMBER_17, NOVEMBER_7 = (
    (date(2001, month, day) - NEW_YEAR).days for month, day in ((8, 27), (9, 17), (11, 7))
)


def weather(*temperatures, first=NEW_YEAR):
    return Weather("measured", first, temperatures)


ALWAYS_20 = weather(*[20] * 500)
# The thermal clock runs for 125 days, until 23 October, and then again from day 465.
ONE_SUMMER = weather(*[0] * 170, *[20] * 125, *[0] * 170, *[20] * 35)


def times_of(event, log):
    return {line.who: line.time for line in log if line.event == event}


def test_the_clock_counts_degree_days():
    """A day at 20 °C is 11.5 of them."""
    model = FieldModel(EMPTY, seed=1, weather=weather(8.5, 20, 14.25, -3, 31.5), interval=0.5)
    clock = []
    for _ in range(10):
        model.step()
        clock.append(model.now)
    assert clock == [0, 0, 0.5, 1, 1.25, 1.5, 1.5, 1.5, 2.5, 3.5]
    assert list(model.datacollector.get_model_vars_dataframe()["time"]) == list(np.arange(11) / 2)
    with pytest.raises(ValueError, match="ends on 5 Jan 2001, after 5 days"):
        model.step()


@pytest.mark.parametrize(
    ("degrees", "threshold", "days"), [(20, 0, 7), (14.25, 8.5, 14), (15, 10, 14)]
)
def test_an_egg_takes_the_same_degree_days_at_any_temperature(degrees, threshold, days):
    parameters = EMPTY.changed(threshold=threshold, larval_survival=1, crowding=0)
    given = {"pulses": [{"at": 3, "add": {"mated": 5}}], "weather": weather(*[degrees] * 30)}
    model = FieldModel(parameters, seed=1, log=True, **given)
    model.advance_to(30)
    laid = times_of("laid", model.log)
    ages = [time - laid[egg] for egg, time in times_of("hatch", model.log).items()]
    assert ages
    assert ages == pytest.approx([days] * len(ages))


@pytest.fixture(scope="module")
def late_summer():
    """The log of a few releases on each day from July on, until spring. Nobody outlives a day."""
    brief = EMPTY.changed(butterfly_life=0.2, laying=10, wasp_life=0.2, searches=10, finding=0)
    brief = brief.changed(clutch=1, larval_survival=1, crowding=0, rivalry=0, other_hosts=0.3)
    added = {"mated": 2, "innate_wasps": 2, "learning_wasps": 2}
    pulses = [{"at": 200, "every": 1, "until": 280, "add": added}]
    model = FieldModel(brief, 1, log=True, pulses=pulses, weather=ALWAYS_20, wasp_wintering=1)
    model.advance_to(388)
    return model.log


def test_a_larva_winters_if_it_is_under_half_grown_when_the_days_shorten(late_summer):
    hatched, rests, ecloses = (times_of(e, late_summer) for e in ("hatch", "rest", "eclose"))
    for larva, time in hatched.items():
        if time + 19 / 2 < AUGUST_27:
            assert (larva in rests, ecloses[larva]) == (False, pytest.approx(time + 33))
        elif time + 19 < NOVEMBER_7:
            assert rests[larva] == pytest.approx(time + 19)
    woken = np.array([ecloses[pupa] for pupa in rests.keys() & ecloses.keys()]) - 365
    assert min(len(woken), len(hatched.keys() - rests.keys())) > 50
    # A pupa's 14 days, give or take half
    assert stats.kstest(woken, stats.uniform(7, 14).cdf).pvalue > ALPHA
    assert stats.kstest(woken, stats.uniform(0, 28).cdf).pvalue < ALPHA


def test_a_wasp_laid_in_short_days_winters_in_her_host(late_summer):
    rests, stages = times_of("rest", late_summer), {}
    emerged = {line.other: line for line in late_summer if line.event == "emerge"}
    laid = [line for line in late_summer if line.event == "other host" and line.time < 290]
    for line in late_summer:
        stages.setdefault(line.who, []).append(line.stage)
    for line in laid:
        daughter, mother = emerged[line.who], stages[line.other][0]
        assert daughter.stage == mother
        if line.time < SEPTEMBER_17:
            assert (line.who in rests, daughter.time) == (False, pytest.approx(line.time + 16))
        else:
            assert rests[line.who] == pytest.approx(line.time)
            assert 365 + 4 < daughter.time < 365 + 12
            assert (stages[line.who][-1] == "dormant_innate") == (mother == "innate_wasps")
    assert 20 < sum(line.who in rests for line in laid) < len(laid) - 20


def test_winter_spares_birds_and_a_share_of_the_dormant_and_kills_the_rest():
    added = dict.fromkeys(("males", "virgins", "mated", "innate_wasps", "learning_wasps"), 20)
    late = [{"at": 255, "every": 6, "until": 309, "add": added}]
    parameters, times = EMPTY.changed(area=100, start_birds=10), [NOVEMBER_7 - 1e-5, NOVEMBER_7]
    runs = season.run(parameters, times, 1, range(2), None, treatments(late, parameters), ALWAYS_20)
    totals = {stage: sum(one[stage] for one in runs).astype(int) for stage in STAGES}
    for stage, chance in zip(DORMANT, (0.5, 0.85, 0.85), strict=True):
        before, after = totals.pop(stage)
        assert stats.binomtest(after, before, chance).pvalue > ALPHA
        assert stats.binomtest(after, before, chance**2).pvalue < ALPHA
    assert totals.pop("birds").tolist() == [20, 20]
    assert not any(after for _, after in totals.values())
    at_rest = {"parasitised_eggs", "other_hosts_parasitised"}  # since September, all are dormant
    assert all(totals[stage][0] for stage in totals.keys() - {"experienced_wasps", *at_rest})


def test_a_year_starts_from_the_dormant_alone():
    adults = {"start_larvae": 20, "start_males": 10, "start_innate_wasps": 4, "start_birds": 2}
    stock = {"pupae_per_founder": 0.5, "dormant_per_innate": 3, "dormant_per_learning": 3}
    census = FieldModel(EMPTY, seed=1, weather="dutch", **adults, **stock).census()
    present = {stage: census[stage] for stage in STAGES if census[stage]}
    assert present == {"dormant_pupae": 15, "dormant_innate": 12, "birds": 2}


def test_weather_that_begins_in_summer_finds_the_field_awake_and_the_tallies_at_zero():
    result = run(SMALL, [0, 30], seed=1, weather=weather(*[20] * 30, first=date(2001, 7, 15)))
    assert (result["dormant_pupae"][0], result["eggs_laid"][0]) == (0, 0)
    assert min(result["larvae"][0], result["eggs_laid"][1]) > 0


def censuses(parameters, times, pulses, weather):
    """By Mesa, and compiled."""
    given = {"pulses": treatments(pulses, parameters), "weather": weather}
    return run(parameters, times, 1, **given), *season.run(parameters, times, 1, range(1), **given)


def test_pulses_keep_their_dates_while_the_clock_stands_still():
    pulses = [{"at": 320, "every": 10, "until": 340, "add": {"birds": 1}}]
    for result in censuses(EMPTY, [319, 320, 335, 400], pulses, ONE_SUMMER):
        assert result["birds"].tolist() == [0, 1, 2, 3]
    log = run(EMPTY, [400], 1, log=True, pulses=treatments(pulses, EMPTY), weather=ONE_SUMMER).log
    assert [line.time for line in log] == [320, 330, 340]


@pytest.mark.parametrize("error", [-1e-12, 0, 1e-12])
def test_winter_comes_before_a_release_of_its_moment(error):
    pulses = [{"at": NOVEMBER_7 - 1, "add": {"males": 2}}]
    pulses.append({"at": NOVEMBER_7 + error, "add": {"males": 3}})
    for result in censuses(EMPTY, [NOVEMBER_7 - 1, NOVEMBER_7], pulses, ONE_SUMMER):
        assert result["males"].tolist() == [2, 3]


def test_a_timer_within_the_moment_of_a_pulse_does_not_skip_the_cold():
    """It is due a rounding error after the time at which the clock has stopped."""

    class Punctual(abm.Bird):
        def __init__(self, *args):
            super().__init__(*args)
            self.model.agenda.after(125 + 1e-8, self, lambda bird: None)

    pulses = [{"at": 300, "keep": {"males": 0}}]
    model = FieldModel(EMPTY, 1, weather=ONE_SUMMER, species=Punctual, pulses=pulses, start_birds=1)
    model.advance_to(300)
    model.step()
    assert (model.now > 125, model.day) == (True, 301)


def test_both_engines_name_the_day_of_a_release_that_overcrowds_a_cold_field(monkeypatch):
    monkeypatch.setattr("abm.field.limits.MOST_AGENTS", 100)
    pulses = treatments([{"at": [320, 330], "add": {"birds": 60}}], EMPTY)
    with pytest.raises(Overcrowded, match="on day 330,"):
        run(EMPTY, [400], 1, pulses=pulses, weather=ONE_SUMMER)
    with pytest.raises(Overcrowded, match="on day 330,"):
        season.run(EMPTY, [400], 1, range(1), None, pulses, ONE_SUMMER)


def test_own_agents_pass_the_winter_as_ours_do_and_keep_their_state():
    def born(self, *args):
        super(type(self), self).__init__(*args)
        self.birthday = getattr(self, "birthday", self.model.day)
        self.model.census()  # also among the founders

    own = [type(base.__name__, (base,), {"__init__": born}) for base in (abm.Egg, abm.Bird)]
    own += [type(b.__name__, (b,), {}) for b in OVERRIDABLE if b not in (abm.Egg, abm.Bird)]
    models = [FieldModel(SMALL, 1, log=True, weather=ONE_SUMMER, species=s) for s in ([], own)]
    for model in models:
        model.advance_to(478)
    assert models[0].log == models[1].log
    laid = times_of("laid", models[1].log)
    wintered = [one for one in models[1].agents if one.stage == "males"]
    assert wintered
    assert all(one.birthday == laid[one.unique_id] < NOVEMBER_7 for one in wintered)


def test_a_time_of_day_is_refused_with_weather():
    with pytest.raises(ValueError, match="daily_swing cannot be used with weather"):
        FieldModel(EMPTY, weather="dutch", daily_swing=0.5)


def test_dutch_years_have_the_figures_of_herwijnen():
    """Standard errors are those of a first-order autoregression. Bonferroni over the five."""
    days, sd, r = 400 * 365, 3.4, 0.81
    drawn = DUTCH.since_new_year(days, seed=1)[:days]
    angle = math.tau * (np.arange(days) % 365 + 1 - 203) / 365
    waves = np.column_stack([np.ones(days), np.cos(angle), np.sin(angle)])
    mean, amplitude, shift = fitted = np.linalg.lstsq(waves, drawn, rcond=None)[0]
    left = drawn - waves @ fitted
    of_mean = sd * math.sqrt((1 + r) / (1 - r) / days)
    for found, published, wrong, error in (
        (mean, 10.4, 10.6, of_mean),
        (amplitude, 7.6, 7.3, of_mean * math.sqrt(2)),
        (shift, 0, 0.26, of_mean * math.sqrt(2)),  # two days late
        (left.std(), sd, 3.3, sd * math.sqrt((1 + r**2) / (1 - r**2) / 2 / days)),
        (np.corrcoef(left[1:], left[:-1])[0, 1], r, 0.8, math.sqrt((1 - r**2) / days)),
    ):
        assert abs(found - published) < stats.norm.isf(ALPHA / 10) * error < abs(found - wrong)
    assert np.maximum(drawn - 8.5, 0).sum() / 400 == pytest.approx(1339, rel=0.03)


def test_each_replicate_has_its_own_years_however_long_it_runs():
    def warmth(seed, replicate):
        model = FieldModel(EMPTY, seed, replicate, weather="dutch")
        model.advance_to(365)
        return model.now

    assert len({warmth(1, 0), warmth(1, 0), warmth(1, 1), warmth(2, 0)}) == 3
    short, long = (DUTCH.since_new_year(until, seed=1) for until in (10, 4000))
    assert np.array_equal(short, long[: len(short)])
