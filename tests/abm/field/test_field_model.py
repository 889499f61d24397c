"""Parameters, the meadow, seeds, memory and stops."""

import copyreg
import gc
import pickle
import re
import weakref
from collections import Counter
from random import Random

import mesa
import numpy as np
import pytest
from places import DOCS
from scipy import stats

from abm.engines.scenario import RunStopped
from abm.field.individual import Animal
from abm.field.log import SERIES, STAGES
from abm.field.meadow import meadow
from abm.field.model import FieldModel, run
from abm.field.parameters import START, FieldParameters
from abm.field.presets import preset_parameters

DEFAULTS = FieldParameters()
RELEASED = preset_parameters("0.2")  # its numbers do not change with a calibration
SMALL = RELEASED.scaled(0.2)


def test_every_parameter_is_described_and_its_range_is_enforced():
    rows = DEFAULTS.described()
    assert [row.name for row in rows] == list(FieldParameters.model_fields)
    for row in rows:
        assert all((row.unit, row.meaning, row.source))
        assert row.low <= row.value <= row.high
        assert not row.name.startswith(START) or row.name.removeprefix(START) in SERIES
        for bad in (row.low - 1, row.high + 1, float("nan")):
            with pytest.raises(ValueError, match=row.name):
                DEFAULTS.changed(**{row.name: bad})


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"doze": 1}, "doze"), ({"clutch": 2.5}, "clutch"), ({"egg_days": 2}, "cannot exceed")],
)
def test_bad_parameters_are_named(changes, cause):
    with pytest.raises(ValueError, match=cause):
        DEFAULTS.changed(**changes)


def test_parameters_are_frozen_picklable_and_take_floats():
    parameters = DEFAULTS.changed(clutch=30.0, sensing=1.0)
    assert pickle.loads(pickle.dumps(parameters)) == FieldParameters(clutch=30, sensing=True)
    with pytest.raises(ValueError, match="frozen"):
        parameters.dose = 2


@pytest.mark.parametrize("end", ["low", "high"])
@pytest.mark.long
def test_the_model_runs_at_the_ends_of_each_range(end):
    tiny = DEFAULTS.scaled(0.04).changed(open_days=0.01, wasp_days=1, start_birds=1)
    tiny = tiny.changed(start_innate_wasps=1, start_learning_wasps=1)  # each may have 10,000 young
    for row in tiny.described():
        huge = row.name.startswith(START) or row.name in {"area", "open_days", "bird_breeding"}
        if end == "low" or not huge:
            result = run(tiny.changed(**{row.name: getattr(row, end)}), [2], seed=0)
            assert all(result[stage][0] >= 0 for stage in STAGES)


@pytest.mark.parametrize("size", [0.05, 2, 10])
@pytest.mark.long
def test_scaling_keeps_the_density(size):
    model = FieldModel(DEFAULTS.scaled(size), seed=0)
    assert sum(patch.area for patch in model.patches) == pytest.approx(100 * size)
    assert len(model.patches) == pytest.approx(100 * size, rel=0.25)
    assert model.census()["larvae"] == round(DEFAULTS.start_larvae * size)


@pytest.mark.parametrize("area", [1, 2, 12, 100])
def test_flights_favour_no_patch(area):
    patches = list(meadow(DEFAULTS.changed(area=area), Random(0)).all_cells)
    arrivals = Counter(goal for patch in patches for goal in patch.within_flight)
    assert [arrivals[patch] for patch in patches] == [24] * len(patches)


def test_each_member_of_a_group_is_met_with_the_same_chance():
    """False-alarm rate: 0.1%."""
    patch = meadow(DEFAULTS.changed(area=4, well_mixed=True), Random(0))[0, 0]
    met = Counter(member for _ in range(5000) for member in patch.met(range(10), 0.8))
    for chance, fits in ((0.2, True), (0.23, False)):
        least = min(stats.binomtest(met[member], 5000, chance).pvalue for member in range(10))
        assert (least > 1e-4) == fits


def test_a_replicate_depends_on_its_seed_and_number_alone():
    parameters = SMALL.changed(mutation=0.1)
    plain = run(parameters, [12], seed=7, replicate=3)
    watched = run(parameters, np.linspace(0, 12, 50), seed=7, replicate=3, log=True)
    assert plain.events == watched.events
    assert np.array_equal(plain.census[-1], watched.census[-1])
    assert not np.array_equal(plain.census, run(parameters, [12], seed=7, replicate=4).census)
    assert not np.array_equal(plain.census, run(parameters, [12], seed=8, replicate=3).census)


def test_it_is_an_ordinary_mesa_model():
    model = FieldModel(SMALL, seed=0, interval=0.5)
    collector = mesa.DataCollector({"eggs": lambda model: model.census()["eggs"]})
    for _ in range(24):
        model.step()
        collector.collect(model)
    assert (model.steps, model.now) == (24, 12)
    expected = run(SMALL, np.arange(1, 25) / 2, seed=0)["eggs"]
    assert list(collector.get_model_vars_dataframe()["eggs"]) == list(expected)

    census = model.census()
    assert Counter(agent.stage for agent in model.agents) == Counter({s: census[s] for s in STAGES})
    animals = {agent for agent in model.agents if isinstance(agent, Animal)}
    assert set(model.grid.agents) == animals
    assert all(animal in animal.cell.agents for animal in animals)


@pytest.mark.parametrize(
    ("absent", "series"),
    [
        (["males", "virgins", "mated", "larvae"], "eggs_laid"),
        (["innate_wasps"], "parasitised_by_innate"),
        (["learning_wasps"], "learning_wasps"),
        (["birds"], "birds"),
    ],
)
def test_an_absent_species_stays_absent(absent, series):
    assert run(SMALL, [15], seed=0)[series].any()
    without = SMALL.changed(**{START + name: 0 for name in absent})
    assert not run(without, range(16), seed=0)[series].any()


def test_a_model_is_freed_even_if_abandoned_midway():
    picklers = len(copyreg.dispatch_table)
    model = FieldModel(SMALL, seed=0)
    model.step()
    watched = [weakref.ref(model), weakref.ref(model.patches[0])]
    del model
    gc.collect()
    assert [reference() for reference in watched] == [None, None]
    assert len(copyreg.dispatch_table) == picklers


def test_an_explosion_stops_the_run(monkeypatch):
    monkeypatch.setattr("abm.field.limits.MOST_AGENTS", 5000)
    with pytest.raises(RunStopped, match=r"passed 5,000 agents on day .* 'birds'"):
        run(SMALL.changed(bird_breeding=50), [120], seed=0)
    with pytest.raises(RunStopped, match="founders"):
        run(RELEASED.scaled(10), [1], seed=0)


@pytest.mark.parametrize("times", [[2, 1], [-1], [float("nan")], [float("inf")]])
def test_impossible_times_are_refused(times):
    with pytest.raises(ValueError, match="cannot go to day"):
        run(SMALL, times, seed=0)


def test_the_docs_name_every_series():
    page = (DOCS / "field.md").read_text(encoding="utf-8")
    assert set(SERIES) <= set(re.findall(r"`(\w+)`", page))
