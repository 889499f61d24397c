"""Each pattern's measure against another way to get it, and the meadows that are shipped."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from places import ROOT

import experiments
from abm.field.compiled.machine import season
from abm.field.model import run
from abm.field.parameters import FieldParameters
from abm.field.presets import meadows, preset_parameters
from experiments.questions.calibrate import patterns, question, search
from experiments.questions.calibrate.patterns import PATTERNS, Stretch, misfit
from experiments.questions.calibrate.priors import PRIORS, values
from experiments.questions.calibrate.screen import Screen

SHIPPED = pd.read_csv(ROOT / "abm" / "field" / "meadows.csv")
DEFAULTS = FieldParameters()


def test_the_default_is_the_central_meadow():
    [name] = SHIPPED["meadow"][SHIPPED["central"]]
    assert dict(DEFAULTS) == dict(meadows()[name])
    assert question.meadows_table(SHIPPED[list(search.COLUMNS)]).equals(SHIPPED)


def test_every_meadow_lies_within_the_priors():
    for name, prior in PRIORS.items():
        assert SHIPPED[name].between(prior.low, prior.high).all()


def test_the_default_fits_the_tuned_patterns_and_the_first_field_does_not():
    assert not misfit(search.in_seasons(DEFAULTS, seed=5))
    guessed = search.in_seasons(preset_parameters("uncalibrated"), seed=5)
    missed = {name for name, value in guessed.items() if not PATTERNS[name].fits(value)}
    assert missed >= {"ride_success", "wasps_riding", "riders"}


@pytest.mark.long
def test_the_default_is_settled_and_keeps_its_wasps_where_the_second_field_did_not():
    second = preset_parameters("0.2")
    assert search.drift(DEFAULTS, seed=5) < PATTERNS["drift"].high < search.drift(second, seed=5)
    assert len(search.lasting(DEFAULTS, seed=5)) >= 9
    assert not search.lasting(second, seed=5)


def test_a_held_out_pattern_has_no_say():
    held_out = {name: 0 for name, pattern in PATTERNS.items() if pattern.use != "tuned"}
    assert not misfit(held_out | {"fecundity": 100})
    assert misfit({"fecundity": 35, "riders": 0.3}) == pytest.approx(np.log(2 * 3))
    assert misfit({"fecundity": float("nan")}) == np.log(patterns.WORST)
    spoiled = SHIPPED[list(search.COLUMNS)].assign(**held_out)
    assert question.meadows_table(spoiled)["central"].equals(SHIPPED["central"])


def test_the_patterns_of_the_year_are_read_off_a_known_course():
    day = np.arange(12 * 365)
    height = 10 ** (0.2 * (-1) ** (day // 365))
    flights = sum(np.exp(-(((day % 365 + 1 - peak) / 9) ** 2)) for peak in (140, 210))
    course = dict.fromkeys(("males", "virgins", "mated"), height * flights)
    found = patterns.from_years([course | {"dormant_innate": np.clip(130 - day % 365, 0, 20)}])
    right = {"flights_a_year": 2, "first_flight": 140, "second_flight": 210, "wasps_emerge": 121}
    assert found == pytest.approx(right | {"variation": 0.2 * (10 / 9) ** 0.5, "carry_over": -1})


def test_a_screen_keeps_the_close_draws_and_leaves_a_free_value_as_it_was():
    """Close draws have a sum of two scores near 2. The third score has no say."""
    draws = np.random.default_rng(1).normal(size=(200_000, 32))
    close = draws[abs(draws[:, 0] + draws[:, 1] - 2) < 0.2]
    screen = Screen.around(close[:300])
    passed = screen.passing(draws)
    assert len(screen.passing(close[300:])) > 0.85 * len(close[300:])
    assert len(passed) < 0.12 * len(draws)
    assert (passed[:, 2].mean(), passed[:, 2].std()) == pytest.approx((0, 1), abs=0.1)


def test_the_census_gives_the_patterns_that_the_log_does():
    """The census has to estimate the first matings from deaths, which is good to about 4%."""
    meadow = preset_parameters("uncalibrated").changed(
        clutch=6, larval_survival=0.5, larva_days=5, start_innate_wasps=0, start_learning_wasps=0
    )
    times = np.arange(0, 40.1, 0.5).tolist()
    one = run(meadow, times, 1, log=True)
    mated = {line.who for line in one.log if line.event == "founder" and line.stage == "mated"}
    first = {line.who for line in one.log if line.event == "mate"} - mated
    events = Counter(line.event for line in one.log)
    found = patterns.from_census(meadow, Stretch([one], times))
    assert found["fecundity"] == pytest.approx(events["laid"] / len(first), rel=0.1)
    survival = events["hatch"] / one["eggs_escaped"][-1]
    assert 1 - found["larval_loss"] == pytest.approx(survival, rel=0.15)


def test_remating_recovers_a_known_interval():
    """Of 1,000 females who die at 0.2 a day, those alive remate every 6 days."""
    meadow = DEFAULTS.changed(butterfly_life=5, catches_butterfly=0)
    seen = Stretch(season.run(meadow, [0, 100], 1, range(1)), [0, 100])
    seen.mean["mated"], seen.gain["mated"] = 1000 * 5 / 100, 0
    seen.gain["matings"] = sum(1000 * np.exp(-0.2 * 6 * k) for k in range(100))
    assert patterns.from_census(meadow, seen)["remating"] == pytest.approx(6)


def test_values_that_the_patterns_ignore_are_free_and_a_held_one_is_pinned():
    """One of the 31 free values seems narrowed 1 time in 20."""
    dice = np.random.default_rng(1)
    drawn = pd.DataFrame([values(dice.normal(size=len(PRIORS))) for _ in SHIPPED.index]).assign(
        lure=dice.uniform(4, 6, len(SHIPPED))
    )
    verdicts = question.Calibration(None, SHIPPED.assign(**drawn)).parameters
    judged = verdicts.set_index("parameter")["verdict"]
    assert judged[judged != "free"].to_dict() == {"lure": "pinned"}


@pytest.fixture
def short_search(monkeypatch):
    """Its waves keep the prior, and every draw but the first is the default field."""
    near = iter([{"mounting": 0.5, "lure": 1}, *[{n: getattr(DEFAULTS, n) for n in PRIORS}] * 50])
    monkeypatch.setattr(search.priors, "values", lambda _: next(near))
    monkeypatch.setattr(search, "close_draw", a_random_draw)
    for name, value in {"LOGGED_DAYS": 3, "YEARS": 6, "LARGE": 4}.items():
        monkeypatch.setattr(search, name, value)


def a_random_draw(seed, wave, screen, number):
    return np.random.default_rng([seed, wave, number]).normal(size=len(PRIORS))


@pytest.mark.long
def test_the_command_reports_what_the_search_found(espionage, short_search, tmp_path):
    summary = espionage("calibrate --meadows 1 --seed 1 --workers 1 --json --out", tmp_path).json
    [meadow] = summary["meadows"]
    assert (meadow["draws"] > 1, meadow["lure"]) == (True, DEFAULTS.lure)
    assert meadow["start_larvae"] == pytest.approx(DEFAULTS.start_larvae, rel=0.15)
    uses = Counter(row["use"] for row in summary["patterns"])
    assert uses == {"tuned": 9, "adjusted": 1, "held out": 7}
    assert list(experiments.load(tmp_path).tables["meadows"]) == list(SHIPPED)


def test_the_search_resumes_after_a_kill(short_search, monkeypatch):
    asked = []

    def killed(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(search, "close_draw", lambda *a: asked.append(a) or a_random_draw(*a))
    monkeypatch.setattr(search, "found_meadow", killed)
    with pytest.raises(KeyboardInterrupt):
        experiments.calibrate(1, seed=1, workers=1)
    assert len(asked) == 900
    monkeypatch.setattr(search, "found_meadow", lambda *_: SHIPPED[list(search.COLUMNS)].iloc[0])
    assert len(experiments.calibrate(1, seed=1, workers=1)) == 1
    assert len(asked) == 900


def test_bad_input_is_named(espionage):
    assert "at least 1" in espionage("calibrate --meadows 0").err


@pytest.mark.slow
def test_the_search_finds_the_meadows_that_come_with_the_field():
    found = experiments.calibrate(3, seed=1)
    pd.testing.assert_frame_equal(found[list(PRIORS)], SHIPPED[list(PRIORS)].head(3))
