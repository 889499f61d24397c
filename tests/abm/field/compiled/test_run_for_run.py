"""The compiled field gives the Mesa field's runs exactly. `make bounds` runs these with checks."""

import threading

import numpy as np
import pytest
from lockstep import MOST_AGENTS, TINY, USUAL, drawn_pulses, drawn_setting, drawn_year, parting

import abm
from abm.engines.scenario import Overcrowded, RunStopped
from abm.field.compiled.machine import season
from abm.field.compiled.machine.kernel import kernel
from abm.field.model import run
from abm.field.parameters import FieldParameters
from abm.field.presets import preset_parameters
from abm.field.weather import DUTCH

DEFAULTS = FieldParameters()
SMALL = USUAL.scaled(0.2)
RELEASED = preset_parameters("0.2")


@pytest.fixture
def few_agents(monkeypatch):
    monkeypatch.setattr("abm.field.limits.MOST_AGENTS", MOST_AGENTS)


@pytest.mark.usefixtures("few_agents")
@pytest.mark.parametrize(
    "number", [*range(40), *(pytest.param(n, marks=pytest.mark.slow) for n in range(40, 400))]
)
def test_drawn_settings(number):
    assert parting(*drawn_setting(number), most_events=5000 if number < 40 else 30_000) is None


@pytest.mark.usefixtures("few_agents")
@pytest.mark.parametrize(
    "number", [*range(16), *(pytest.param(n, marks=pytest.mark.slow) for n in range(16, 400))]
)
def test_drawn_pulses(number):
    events = 3000 if number < 16 else 20_000
    assert parting(*drawn_setting(number), events, pulses=drawn_pulses(number)) is None


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"dose_spread": 0.3, "mutation": 0.2, "sensing": True, "daily_swing": 0.5},
        {"daily_swing": 1, "wasp_lag": 7, "meeting": 0.5, "odor_per_refusal": 1},
        {"well_mixed": True, "handling_time": 0, "open_days": 7},  # many things at one moment
        {"handling_time": 4, "wasp_life": 30},  # she still holds eggs that have hatched
        {"courting": 5e-324, "area": 300, "well_mixed": True},
    ],
)
def test_a_season(changes):
    assert parting(SMALL.changed(**changes), np.linspace(0, 60, 31), 3, 731) is None


@pytest.mark.parametrize(
    "number", [*range(12), *(pytest.param(n, marks=pytest.mark.slow) for n in range(12, 200))]
)
def test_drawn_years(number):
    setting, given = drawn_year(number)
    assert parting(*setting, **given) is None


def test_the_default_field_over_a_dutch_winter():
    assert parting(DEFAULTS.scaled(0.1), np.linspace(0, 520, 27), 3, 1, weather=DUTCH) is None


class Settling(abm.Bird):
    def choose_patch(self, patches):
        return self.patch if self.model.day > 365 else super().choose_patch(patches)


def test_a_behaviour_that_changes_after_the_winter_is_caught():
    cool = TINY.changed(threshold=16, start_birds=1, bird_visits=1)
    assert parting(cool, [365], 1, 0, species=[Settling], weather=DUTCH) is None
    assert "The engines part" in parting(cool, [600], 1, 0, species=[Settling], weather=DUTCH)


@pytest.mark.parametrize(
    ("changes", "then"),
    [
        ({}, [13851, 4230, 82, 63, 1205, 13]),
        ({"dose": 0, "meeting": 0.5}, [16002, 5445, 1001, 282, 1547, 43]),
        (
            {"daily_swing": 0.5, "sensing": 1, "dose_spread": 0.3, "mutation": 0.2, "meeting": 0.5},
            [26002, 9135, 2784, 78, 3124, 132],
        ),
    ],
)
def test_the_preset_gives_the_runs_of_release_0_2(changes, then):
    """The numbers are from that release's default field, on Mesa."""
    names = ("eggs_laid", "hitchhikes", "matings", "parasitised_by_learning", "innate_wasps")
    small = RELEASED.scaled(0.2).changed(**changes)
    for result in run(small, [50], 7, 3), *season.run(small, [50], 7, range(3, 4)):
        assert [result.events, *(result[name][0] for name in names)] == then
    assert season.run(small.changed(innate_hosts=1), [50], 7, range(3, 4))[0].events != then[0]


class Clumsy(abm.InnateWasp):
    def would_fall(self):
        return not super().would_fall()


def test_a_changed_behaviour_is_caught_at_its_first_event():
    log = run(SMALL, [5], seed=1, log=True, species=[Clumsy]).log
    first = next(e for e in log if e.stage == "innate_wasps" and e.event in ("carried", "dismount"))
    message = parting(SMALL, [5], 1, 0, species=[Clumsy])
    assert f"on day {first.time:.6g}." in message
    assert "riding_innate is" in message


def test_a_replicate_is_the_same_in_any_batch_and_on_any_grid():
    batch = season.run(SMALL, np.linspace(0, 30, 7), 5, range(4))
    [alone] = season.run(SMALL, [30], 5, range(3, 4))
    assert alone.events == batch[3].events != batch[2].events
    assert np.array_equal(alone.census[-1], batch[3].census[-1])


def test_a_run_that_outgrows_its_memory_is_the_same(monkeypatch):
    [roomy] = season.run(SMALL, [10, 40], 1, range(1))
    for name, size in ("FIRST_BYTES", 4096), ("BYTES_A_FOUNDER", 0), ("BYTES_A_PATCH", 0):
        monkeypatch.setattr(season, name, size)
    [cramped] = season.run(SMALL, [10, 40], 1, range(1))
    assert np.array_equal(roomy.census, cramped.census)


def test_memory_does_not_grow_with_time():
    def bytes_used(until):
        steady = season.Season(RELEASED.changed(start_birds=0), [until])
        steady.begin(1, 0)
        steady.advance()
        return steady._field["memory"]["free"] - steady._block.ctypes.data, steady.events

    (early, few), (late, many) = bytes_used(300), bytes_used(3000)
    assert many > 5 * few
    assert late < 2 * early


@pytest.mark.usefixtures("few_agents")
@pytest.mark.parametrize(
    ("parameters", "times", "error"),
    [
        (SMALL.changed(bird_breeding=50), [120], Overcrowded),
        (USUAL.scaled(10), [1], Overcrowded),
        (SMALL, [2, 1], ValueError),
        (SMALL, [np.nan], ValueError),
    ],
)
def test_both_engines_refuse_in_the_same_words(parameters, times, error):
    with pytest.raises(error) as mesa:
        run(parameters, times, 1)
    with pytest.raises(error) as compiled:
        season.run(parameters, times, 1, range(1))
    assert str(mesa.value) == str(compiled.value)


def test_a_long_run_can_be_stopped():
    class Soon(threading.Event):
        looks = 0

        def is_set(self):
            self.looks += 1
            return self.looks > 2

    endless = season.Season(RELEASED.changed(start_birds=0), [1e9])
    endless.begin(1, 0)
    with pytest.raises(RunStopped, match="interrupted"):
        endless.advance(stop=Soon())
    assert 0 < endless.events < 3_000_000


def test_the_drawn_settings_reach_both_ends_of_every_range():
    settings = [drawn_setting(number)[0] for number in range(400)]
    for row in DEFAULTS.described():
        if row.name != "area" and not row.name.startswith("start_"):
            assert {row.low, row.high} <= {getattr(setting, row.name) for setting in settings}


def test_the_dice_use_pythons_own_sine_and_cosine():
    """In some C libraries, the last digit of `sincos` differs from theirs."""
    assert b"sin\0" in kernel().code
    assert b"sincos" not in kernel().code
