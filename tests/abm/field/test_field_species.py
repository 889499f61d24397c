"""Users' subclasses in the field, and the field as any Mesa user would run it."""

import re
import subprocess
import sys
from collections import Counter

import mesa
import numpy as np
import pandas as pd
import pytest
from places import DOCS
from scipy import stats

import abm
import experiments
from abm.field.log import STAGES
from abm.field.model import run
from abm.field.presets import preset_parameters
from abm.field.species import OVERRIDABLE

# Short lives, so that three generations pass in ten days.
QUICK = (
    preset_parameters("uncalibrated")
    .scaled(0.1)
    .changed(open_days=1, egg_days=1, larva_days=1, wasp_days=1, laying_delay=0, clutch=6)
    .changed(start_birds=1, bird_breeding=0.2, start_larvae=10, odor_per_refusal=1)
)


def season(*species, days=10, **values):
    model = abm.FieldModel(QUICK, seed=1, log=True, species=species, **values)
    model.advance_to(days)
    return model


def subclass(base, **methods):
    return type(f"My{base.__name__}", (base,), methods)


def events(model, event):
    return [entry for entry in model.log if entry.event == event]


def test_subclasses_that_change_nothing_repeat_the_run_and_take_every_place():
    own = season(*map(subclass, OVERRIDABLE))
    assert own.log == season().log
    made = {kind.__name__ for kind in own.agents_by_type}
    assert made - {"Larva", "OtherHost"} == {f"My{base.__name__}" for base in OVERRIDABLE}
    assert all(events(own, birth) for birth in ("emerge", "eclose", "fledge", "mate"))


@pytest.mark.parametrize(
    ("base", "method"),
    [(base, name) for base, names in OVERRIDABLE.items() for name in names if name != "habits"],
)
def test_each_promised_method_is_called(base, method):
    calls = []

    def spy(self, *args):
        calls.append(self)
        return getattr(base, method)(self, *args)

    season(subclass(base, **{method: spy}), days=5)
    assert calls


@pytest.mark.parametrize(
    ("bases", "method", "answer", "event"),
    [
        ([abm.InnateWasp, abm.LearningWasp], "would_mount", False, "mount"),
        ([abm.InnateWasp, abm.LearningWasp], "would_fall", True, "carried"),
        ([abm.InnateWasp, abm.LearningWasp], "would_attack", False, "parasitised"),
        ([abm.LearningWasp], "would_learn", False, "learn"),
        ([abm.Male], "is_deterred_by", True, "mate"),
        ([abm.VirginFemale, abm.MatedFemale], "accepts", False, "mate"),
        ([abm.MatedFemale], "clutch_size", 0, "lay"),
        ([abm.Egg], "survives", False, "hatch"),
        ([abm.Egg], "yields_wasp", False, "emerge"),
    ],
)
def test_an_answer_decides_what_happens(bases, method, answer, event):
    values = {"days": 5, "other_hosts": 0, "start_learning_wasps": 60}
    own = [subclass(base, **{method: lambda *_: answer}) for base in bases]
    assert events(season(**values), event)
    assert not events(season(*own, **values), event)


def test_a_bird_can_spare_its_prey_and_stay_at_home():
    def stay(self, patches):
        return self.patch

    def eaten(model):
        return [entry for entry in events(model, "die") if entry.note == "eaten"]

    own = season(subclass(abm.Bird, would_eat=lambda *_: False, choose_patch=stay))
    assert len({(entry.x, entry.y) for entry in own.log if entry.stage == "birds"}) == 1
    assert eaten(season())
    assert not eaten(own)


def test_a_new_habit_comes_at_its_rate():
    """False-alarm rate: 0.1%."""

    class Frail(abm.Male):
        @classmethod
        def habits(cls, parameters):
            return {cls.freeze: 0.5, cls.fly: 1}

        def freeze(self):
            self.die("cold")

    model = season(Frail, days=2, start_males=2000, start_birds=0, start_larvae=0, laying=0)
    left = model.census()["males"]
    assert stats.binomtest(left, 2000, np.exp(-1)).pvalue > 0.001
    assert stats.binomtest(left, 2000, np.exp(-1.25)).pvalue < 0.001


def test_own_state_lasts_through_the_stages_of_a_life():
    class Marked(abm.Egg):
        def __init__(self, *args):
            super().__init__(*args)
            self.laid_as = self.unique_id

    model = season(Marked, start_birds=0, start_mated=50)
    laid = {entry.who for entry in events(model, "laid")}
    grown = [agent for agent in model.agents if agent.unique_id in laid]
    assert {"males", "mated"} <= {agent.stage for agent in grown}
    assert all(agent.laid_as == agent.unique_id for agent in grown)


def test_the_census_holds_when_agents_are_removed_in_mesas_way():
    model = season(days=3)
    for agent in list(model.agents)[::2]:
        agent.remove()
    model.advance_to(8)
    present = pd.Series([agent.stage for agent in model.agents]).value_counts()
    assert {stage: n for stage in STAGES if (n := model.census()[stage])} == present.to_dict()


def dies_deciding(self):
    self.die("fell")
    return True


@pytest.mark.parametrize(
    ("base", "names", "cause"),
    [
        (abm.InnateWasp, {"would_mount": lambda *_: 0.1}, r"would_mount\(\) returned 0.1"),
        (abm.Egg, {"survives": lambda _: None}, "returned None. It must return True or False"),
        (abm.MatedFemale, {"clutch_size": lambda _: 2.5}, "a whole number"),
        (abm.Male, {"choose_patch": lambda _, patches: patches[:1]}, "one patch"),
        (abm.InnateWasp, {"would_fall": dies_deciding}, "may only answer"),
    ],
)
def test_an_answer_that_would_be_misread_stops_the_run(base, names, cause):
    with pytest.raises(ValueError, match=cause):
        season(subclass(base, **names))


@pytest.mark.parametrize(
    ("base", "habit"),
    [(abm.MatedFemale, "lay"), (abm.Male, "fly"), (abm.Bird, "hunt"), (abm.Bird, "breed")]
    + [(wasp, habit) for wasp in (abm.InnateWasp, abm.LearningWasp) for habit in ("hop", "search")],
)
def test_the_dead_do_nothing(base, habit):
    deeds = []

    def dies_first(self):
        self.die("spent")
        before = self.model.random.getstate(), len(self.model.log)
        getattr(base, habit)(self)
        deeds.append(before != (self.model.random.getstate(), len(self.model.log)))

    season(subclass(base, **{habit: dies_first}), start_birds=10, hops=1)
    assert deeds
    assert not any(deeds)


def sets_lure(self):
    self.lure = 0


def sets_tally(self):
    self.tally = 0


@pytest.mark.parametrize(
    ("names", "advice"),
    [
        ({"step": lambda self: None}, r"step\(\) is never called. Override .*would_mount"),
        ({"would_mout": lambda self, butterfly: True}, "never called"),
        ({"lure": 9}, "as a parameter of the field"),
        ({"hop": sets_lure}, "as a parameter of the field"),
    ],
)
def test_what_is_defined_in_vain_gets_a_warning(names, advice):
    with pytest.warns(UserWarning, match=advice):
        abm.FieldModel(QUICK, species=[subclass(abm.InnateWasp, **names)])


class Shy:
    def would_mount(self, butterfly):
        return False


@pytest.mark.parametrize(
    ("species", "cause"),
    [
        ([dict], "subclass of none of"),
        ("InnateWasp", "list of classes"),
        ([subclass(abm.Bird), subclass(abm.Bird)], "two classes for Bird"),
        ([type("Late", (abm.InnateWasp, Shy), {})], r"Write class Late\(Shy, InnateWasp\)"),
        ([subclass(abm.InnateWasp, egg_load=3)], "cannot be set on the class"),
        ([subclass(abm.InnateWasp, hop=sets_tally)], "sets 'tally', which is the field's own"),
        ([subclass(abm.Bird, habits=lambda self, parameters: {})], "needs @classmethod"),
        ([subclass(abm.Bird, __init__=lambda self, *args: None)], "must call super"),
        ([subclass(abm.Bird, habits=classmethod(lambda cls, _: {cls.die: -1}))], "0 or more"),
    ],
)
def test_a_class_that_would_mislead_is_refused(species, cause):
    with pytest.raises(ValueError, match=cause):
        abm.FieldModel(QUICK, species=species)


def test_keywords_set_parameters_and_the_collector_holds_the_census():
    model = abm.FieldModel(dose=2, start_birds=0, seed=1, interval=0.5)
    model.step()
    model.step()
    table = model.datacollector.get_model_vars_dataframe()
    expected = run(abm.FieldParameters(dose=2, start_birds=0), [0, 0.5, 1], seed=1)
    assert list(table["time"]) == [0, 0.5, 1]
    assert list(table["hitchhikes"]) == list(expected["hitchhikes"])


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({"doze": 2}, "Did you mean 'dose'"), ({"dose": -1}, "from 0 to 100"), ({"seed": -1}, "seed")],
)
def test_bad_keywords_are_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        abm.FieldModel(**keywords)


@pytest.mark.long
def test_batch_run_gives_what_single_runs_give():
    grid = {"dose": [0, 2], "seed": [1, 2], "meeting": 0.1}
    rows = mesa.batch_run(abm.FieldModel, grid, max_steps=2, display_progress=False)
    assert len(rows) == 4
    for row in rows:
        alone = run(abm.FieldParameters(dose=row["dose"], meeting=0.1), [row["time"]], row["seed"])
        assert row["hitchhikes"] == alone["hitchhikes"][0] > 0


def test_the_manual_names_every_promise():
    named = set(re.findall(r"`(\w+)[`(]", (DOCS / "own-agents.md").read_text(encoding="utf-8")))
    assert {*abm.__all__, *(name for names in OVERRIDABLE.values() for name in names)} <= named


def test_mesa_is_imported_only_when_an_agent_is_asked_for():
    code = "import sys, abm, abm.rules; print('mesa' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(("load", "most"), [(-1, 0), (0.5, 0), (2.5, 2)])
def test_a_wasp_lays_only_whole_eggs_that_she_has(load, most):
    def born(self, *args):
        abm.InnateWasp.__init__(self, *args)
        self.egg_load = load

    def parasitise(self, egg):
        laid[self.unique_id] += 1
        abm.InnateWasp.parasitise(self, egg)

    laid = Counter()
    season(subclass(abm.InnateWasp, __init__=born, parasitise=parasitise))
    assert max(laid.values(), default=0) == most


def test_no_run_depends_on_how_mesa_seeds_its_model(monkeypatch):
    """Mesa 4 draws the seed of `random` from `rng`."""
    usual, initialise = season(days=2).log, mesa.Model.__init__

    def as_in_mesa_4(self, *args, **options):
        initialise(self, *args, **options)
        self.random.seed(int(self.rng.integers(2**31)))

    pond = {"model": "brno", "size": 2, "until": 1, "seed": 1}
    twins = experiments.event_log(**pond)
    monkeypatch.setattr(mesa.Model, "__init__", as_in_mesa_4)
    assert season(days=2).log == usual
    assert experiments.event_log(**pond).equals(twins)
