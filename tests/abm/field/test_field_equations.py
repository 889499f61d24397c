"""The well-mixed agents against the hand-derived equations."""

import numpy as np
import pytest
from scipy import stats

from abm.field import well_mixed
from abm.field.butterflies import Male
from abm.field.log import SERIES
from abm.field.model import run
from abm.field.parameters import FieldParameters
from abm.field.wasps import LearningWasp, Wasp
from abm.field.well_mixed import CHECK, CHECK_UNTIL
from ode_reference.field import reference
from ode_reference.reference import Value
from ode_reference.solver import solve

ALPHA = 0.01  # each band is simultaneous over all times and variables, by Bonferroni
TIMES = np.linspace(0, CHECK_UNTIL, 6)


def solved(parameters, times):
    values = {row.name: Value(row.value, row.meaning, row.source) for row in parameters.described()}
    equations = reference(values, times[-1])
    defaults = (
        {name: value.default for name, value in group.items()}
        for group in (equations.parameters, equations.start)
    )
    solution = solve(equations, *defaults, times)
    assert not solution.problems
    return list(equations.derivatives), solution


def gaps(parameters, size, replicates, times=TIMES):
    """The nearest and farthest edges of the band from the equations, as shares of each peak."""
    names, solution = solved(parameters, times)
    results = (run(parameters.scaled(size), times, seed=0, replicate=i) for i in range(replicates))
    sample = np.array([[result[name] for name in names] for result in results]) / size
    distance = np.abs(sample.mean(axis=0) - solution.values.T)
    half_width = stats.t.isf(ALPHA / 2 / distance.size, replicates - 1) * stats.sem(sample)
    edges = np.array([distance - half_width, distance + half_width]) / solution.peaks[:, None]
    return edges[0].max(), edges[1].max()


def test_agents_follow_the_equations_at_a_small_size():
    nearest, farthest = gaps(CHECK, size=1, replicates=60)
    assert nearest < 0.005  # no sign of a difference beyond the bias of so small a meadow
    assert farthest < 0.2


@pytest.mark.parametrize(
    ("kind", "method", "changed"),
    [
        (LearningWasp, "learn", lambda wasp: None),
        (Wasp, "get_off_at", lambda wasp, clutch: wasp.dismount("clutch")),
        (LearningWasp, "knows_odor", True),
    ],
)
def test_a_changed_behaviour_differs(monkeypatch, kind, method, changed):
    monkeypatch.setattr(kind, method, changed)
    nearest, _ = gaps(CHECK, size=1, replicates=15)
    assert nearest > well_mixed.CHECK_TOLERANCE


@pytest.mark.parametrize(
    ("changes", "absent"),
    [
        (
            {"start_innate_wasps": 0, "memory": 0},
            {"innate_wasps", "riding_innate", "experienced_wasps"},
        ),
        (
            {"start_learning_wasps": 0},
            {"learning_wasps", "riding_learning", "riding_naive", "experienced_wasps"},
        ),
    ],
)
def test_variables_are_census_series_and_absent_ones_stay_at_zero(changes, absent):
    names, solution = solved(CHECK.changed(**changes), TIMES)
    assert set(names) <= set(SERIES)
    assert {name for name, peak in zip(names, solution.peaks, strict=True) if not peak} == absent


def test_every_parameter_is_in_the_equations_or_accounted_for():
    values = {row.name: Value(row.value, "", "") for row in CHECK.described()}
    equations = reference(values, 1)
    simplified = {name for made in well_mixed.SIMPLIFICATIONS for name in made.values}
    starts = {f"start_{name}" for name in equations.start}
    left = set(values) - set(equations.parameters) - simplified - starts
    assert left == {"flight_range", "hops", "preference"}  # idle in one patch, and without sensing


@pytest.mark.slow
def test_the_whole_band_lies_within_tolerance():
    times = np.linspace(0, CHECK_UNTIL, 101)
    _, farthest = gaps(CHECK, well_mixed.CHECK_SIZE, well_mixed.CHECK_REPLICATES, times)
    assert farthest < well_mixed.CHECK_TOLERANCE


@pytest.mark.slow
def test_males_that_ignore_odor_differ(monkeypatch):
    monkeypatch.setattr(Male, "is_deterred_by", lambda male, female: False)
    nearest, _ = gaps(CHECK.changed(deterrence=3), size=2, replicates=60)
    assert nearest > well_mixed.CHECK_TOLERANCE


@pytest.mark.slow
def test_no_difference_shows_at_the_default_rates():
    parameters = well_mixed.well_mixed(FieldParameters())
    nearest, farthest = gaps(parameters, size=3, replicates=30, times=np.linspace(0, 50, 11))
    assert nearest < 0.01
    assert farthest < 0.25
