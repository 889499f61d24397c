"""The well-mixed agents against the hand-derived equations."""

import numpy as np
import pytest
from scipy import stats

from abm.field import well_mixed
from abm.field.butterflies import Male
from abm.field.log import SERIES
from abm.field.parameters import FieldParameters
from abm.field.presets import preset_parameters
from abm.field.wasps import LearningWasp, Wasp
from experiments.catalog.field_runs import seasons
from ode_reference.field import reference
from ode_reference.reference import Value
from ode_reference.solver import solve

ALPHA = 0.01  # each band is simultaneous over all times and variables, by Bonferroni
TIMES = np.linspace(0, 10, 6)
TOLERANCE = 0.02
SETTLED = FieldParameters().changed(well_mixed=True)
# Every state is common here, and each process matters, so a fault shows in a few runs.
# The rules that the equations only approximate are off, and riders seldom share a female.
BUSY = well_mixed.well_mixed(preset_parameters("uncalibrated")).changed(
    laying_delay=0,
    unwilling_days=3,
    odor_per_refusal=0,
    remating_gain=0,
    maturing=0,
    recovery=0,
    seats=50,
    mounts_virgins=0,
    mounts_males=1,
    area=25,
    butterfly_life=8,
    flights=1,
    courting=0.3,
    deterrence=0.5,
    harassment_time=0.2,
    laying=0.5,
    clutch=2,
    open_days=2,
    egg_days=3,
    larva_days=4,
    larval_survival=0.35,
    crowding=0.05,
    wasp_life=12,
    wasp_days=4,
    wasp_yield=0.3,
    hops=0,
    searches=0.15,
    finding=0.04,
    acceptance=0.5,
    meeting=0.04,
    mounting=0.15,
    lure=8,
    memory=15,
    other_hosts=0.5,
    innate_hosts=0.7,
    rivalry=0.15,
    bird_visits=0.2,
    catches_butterfly=0.15,
    catches_wasp=0.1,
    bird_breeding=0.005,
    chick_per_butterfly=0.01,
    eggs_per_mated=2,
    eggs_per_innate=3,
    eggs_per_learning=1,
    hosts_per_innate=0.2,
    hosts_per_learning=0.3,
    start_males=80,
    start_virgins=70,
    start_mated=170,
    start_larvae=50,
    start_innate_wasps=70,
    start_learning_wasps=220,
    start_birds=20,
)


def solved(parameters, times, rare=True):
    values = {row.name: Value(row.value, row.meaning, row.source) for row in parameters.described()}
    equations = reference(values, times[-1], rare=rare)
    defaults = (
        {name: value.default for name, value in group.items()}
        for group in (equations.parameters, equations.start)
    )
    solution = solve(equations, *defaults, times)
    assert not solution.problems
    return equations.reported, solution


def gaps(parameters, size, replicates, times=TIMES, engine="compiled", rare=True, **in_equations):
    """The nearest and farthest edges of the band from the equations, as shares of each peak."""
    names, solution = solved(parameters.changed(**in_equations), times, rare)
    results = seasons(engine, parameters.scaled(size), (), times, 0, range(replicates))
    sample = np.array([[result[name] for name in names] for result in results]) / size
    distance = np.abs(sample.mean(axis=0) - solution.values.T[: len(names)])
    half_width = stats.t.isf(ALPHA / 2 / distance.size, replicates - 1) * stats.sem(sample)
    peaks = solution.peaks[: len(names), None]
    edges = np.array([distance - half_width, distance + half_width]) / peaks
    return edges[0].max(), edges[1].max()


@pytest.mark.parametrize(
    ("replicates", "rare", "within"),
    [(100, False, 0.04), pytest.param(2000, True, TOLERANCE, marks=pytest.mark.slow)],
)
def test_agents_follow_the_equations_where_every_state_is_common(replicates, rare, within):
    nearest, farthest = gaps(BUSY, 10, replicates, rare=rare)
    assert nearest < 0.005  # no sign of a difference beyond the bias of a finite meadow
    assert farthest < within


@pytest.mark.parametrize("name", ["innate_hosts", "hosts_per_innate"])
def test_equations_without_the_other_hosts_of_brassicae_differ(name):
    nearest, _ = gaps(BUSY, 10, 20, **{name: 0})
    assert nearest > 0.03


@pytest.mark.parametrize(
    ("name", "value"),
    [("laying_delay", 2), ("remating_gain", 0.5), ("recovery", 2), ("maturing", 2)],
)
@pytest.mark.long
def test_the_equations_come_nearer_with_a_rule_of_mating_than_without(name, value):
    """They approximate each, so a small gap may show."""
    with_it = BUSY.changed(**{name: value})
    assert gaps(with_it, 10, 20)[0] < TOLERANCE < 0.05 < gaps(with_it, 10, 20, **{name: 0})[0]


@pytest.mark.parametrize(
    ("kind", "method", "changed"),
    [
        (LearningWasp, "learn", lambda wasp: None),
        (Wasp, "get_off_at", lambda wasp, clutch: wasp.dismount("clutch")),
        (LearningWasp, "knows_odor", True),
    ],
)
@pytest.mark.long
def test_a_changed_behaviour_differs(monkeypatch, kind, method, changed):
    monkeypatch.setattr(kind, method, changed)
    nearest, _ = gaps(BUSY, size=1, replicates=15, engine="mesa")
    assert nearest > 0.05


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
    names, solution = solved(BUSY.changed(**changes), TIMES)
    assert set(names) <= set(SERIES)
    assert {name for name, peak in zip(names, solution.peaks, strict=False) if not peak} == absent


def test_every_parameter_is_in_the_equations_or_accounted_for():
    values = {row.name: Value(row.value, "", "") for row in BUSY.described()}
    equations = reference(values, 1)
    simplified = {name for made in well_mixed.simplifications(BUSY) for name in made.values}
    starts = {f"start_{name}" for name in equations.start}
    yearly = {row.name for row in BUSY.described() if row.needs_weather}
    left = set(values) - set(equations.parameters) - simplified - starts - yearly
    # Idle in one patch, and without sensing, mutants or a swing.
    idle = {"flight_range", "hops", "preference", "mutant_dose", "wasp_lag"}
    assert left == idle


@pytest.mark.slow
def test_the_rare_states_and_the_settled_virgins_follow_at_the_real_rates():
    """Under half a wasp in a meadow knows the odor, so this band is wide."""
    nearest, farthest = gaps(SETTLED, well_mixed.CHECK_SIZE, 600, np.linspace(0, 45, 10))
    assert nearest < TOLERANCE
    assert farthest < 0.15


@pytest.mark.slow
def test_males_that_ignore_odor_differ(monkeypatch):
    monkeypatch.setattr(Male, "is_deterred_by", lambda male, female: False)
    nearest, _ = gaps(BUSY.changed(deterrence=3), size=2, replicates=60, engine="mesa")
    assert nearest > 0.05
