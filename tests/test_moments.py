"""Times that differ only by rounding are one moment, in the readers, solvers and engines."""

import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from places import CASES
from quick import configure, quickly

import experiments
from abm import moments as of_individuals
from experiments.catalog.data_file import DataFile
from experiments.fitting.integrator import Integrator
from ode_reference.system import moments as of_equations

pytestmark = pytest.mark.filterwarnings("ignore:.*(converted|no time_unit|t = 0 is)")
steppers = pytest.mark.parametrize("solved", [experiments.solve, quickly], ids=["solve", "quick"])
engines = pytest.mark.parametrize("engine", ["counts", "mesa"])
ONE_RUN = {"replicates": 1, "seed": 1, "workers": 1}
IN_HOURS = {"hours": 1, "days": 24, "weeks": 168, "months": Fraction(1461, 2), "years": 8766}
# Its values are set, so that one compilation serves every draw.
HARVEST = {
    "until": 1,
    "parameters": {"r": 0, "left": 1, "first": 1, "period": 1, "last": 1},
    "start": {"N": 100, "pulses": 0},
    "rules": [{"rate": "r * N", "change": {"N": 1}}],
    "pulses": [
        {
            "at": "first",
            "every": "period",
            "until": "last",
            "keep": {"N": "left"},
            "add": {"N": 3, "pulses": 1},
        }
    ],
}


def test_both_sides_have_the_same_rule():
    for time in 0, 1 / 3, 1e-7, 2020.25:
        assert of_individuals.end_of_moment(time) == of_equations.end_of_moment(time)
    assert 0.1 + 0.2 <= of_equations.end_of_moment(0.3) < 0.300001


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(
    period=st.builds(Fraction, st.integers(1, 40), st.integers(1, 400)),
    first=st.integers(1, 3),
    count=st.integers(4, 12),
    units=st.tuples(*[st.sampled_from(list(IN_HOURS))] * 2),
    left=st.sampled_from([1, 0.5, 1e-20, 0]),
)
@pytest.mark.long
def test_counts_at_the_pulses_come_after_them(tmp_path_factory, period, first, count, units, left):
    """The period is k/n of the model's unit, and the file has its times in another."""
    ours, theirs = units
    values = {"r": float(0.3 / period), "left": left, "period": float(period)}
    values |= {"first": float(first * period), "last": float((count - 1) * period)}
    asked = {"parameters": values, "until": float(count * period), "points": count + 1}
    right, made = [100.0], [0]
    for i in range(1, count + 1):
        is_due, grown = first <= i < count, right[-1] * math.exp(0.3)
        right.append(left * grown + 3 if is_due else grown)
        made.append(made[-1] + is_due)

    model = HARVEST | {"time_unit": ours}
    for solved in experiments.solve, quickly:
        assert_allclose(solved(model, **asked), np.transpose([right, made]), rtol=1e-6)
    for engine in "counts", "mesa":
        runs = experiments.simulate(model, engine=engine, **asked, **ONE_RUN)
        assert list(runs.mean["pulses"]) == made

    times = [float(i * period * IN_HOURS[ours] / IN_HOURS[theirs]) for i in range(count + 1)]
    path = tmp_path_factory.mktemp("counts") / "counts.csv"
    pd.DataFrame({f"time ({theirs})": times, "N": right}).to_csv(path, index=False)
    setting = configure(model, **asked)
    integrator = Integrator(setting.reference, rtol=1e-8)
    case = [(setting.parameters | setting.start)[name] for name in integrator.inputs]
    [fitted] = integrator(np.array([case]), DataFile(path, origin=0).read(setting).index.to_numpy())
    assert_allclose(fitted[:, 0], right, rtol=1e-6)


def test_one_individual_every_twelfth(espionage):
    line = CASES / "twelfths.toml", "--points 13 --json"
    assert espionage("solve", *line).json["values"]["N"] == list(range(13))
    for engine in "counts", "mesa":
        runs = espionage("simulate", *line, "--replicates 1 --workers 1 --engine", engine).json
        assert runs["mean"]["N"] == list(range(13))


@steppers
def test_a_count_just_before_a_pulse_is_before_it(solved):
    model = {"until": 1, "start": {"N": 0}, "equations": {"N": "0"}}
    model["pulses"] = [{"at": 0.5000001, "add": {"N": 1}}]
    assert list(solved(model, points=3)["N"]) == [0, 0, 1]


@pytest.mark.long
def test_monthly_counts_of_a_harvest():
    files = CASES / "monthly.toml", CASES / "monthly.csv"
    found = experiments.fit(*files, starts=4, size=1, **ONE_RUN | {"replicates": 2})
    assert list(found.parameters.value) == pytest.approx([3, 0.5], rel=1e-4)
    options = {"size": 1, "replicates": 2, "engine": "counts", "seed": 1, "workers": 1}
    assert experiments.compare(files[0], data=files[1], **options).data_within


@pytest.mark.parametrize("form", [".3f", ".6g", ".2f"])
def test_a_time_with_too_few_digits_is_the_pulse_that_it_rounds(write, form):
    path = write("time,N\n" + "".join(f"{i / 12:{form}},{i}\n" for i in range(13)), "counts.csv")
    with pytest.warns(UserWarning, match="is taken to be the moment of the pulse at 0.08333"):
        times = DataFile(path).read(configure(CASES / "twelfths.toml")).index
    assert (times >= np.arange(13) / 12 - 1e-12).all()


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("date", [f"{1650 + (2 + i) // 12}-{(2 + i) % 12 + 1:02}-15" for i in range(13)]),
        ("year", [f"{2020 + (2 + i) / 12:.3f}" for i in range(13)]),
        ("time (days)", [f"{i * 365.25 / 12:.2f}" for i in range(13)]),
    ],
)
def test_so_is_one_in_another_unit_or_from_a_calendar(write, heading, times):
    model = write('time_unit = "years"\n' + (CASES / "twelfths.toml").read_text())
    path = write(
        f"{heading},N\n" + "".join(f"{t},{i}\n" for i, t in enumerate(times)), "counts.csv"
    )
    with pytest.warns(UserWarning, match="is taken to be the moment of the pulse"):
        read = DataFile(path).read(configure(model)).index
    assert list(np.floor(12 * read + 1e-9)) == list(range(13))


def test_counts_that_keep_falling_just_before_the_pulses_get_a_notice(write):
    model = HARVEST | {
        "time_unit": "years",
        "pulses": [{"at": "1/52", "every": "1/52", "add": {"N": 1}}],
    }
    path = write("week,N\n" + "".join(f"{i},{i}\n" for i in range(9)), "counts.csv")
    with pytest.warns(UserWarning, match="8 of its times fall just before a pulse"):
        DataFile(path).read(configure(model))


def test_a_time_that_is_meant_to_be_before_a_pulse_stays(write):
    path = write("time,N\n0,0\n0.2499,2\n0.25,3\n0.33,3\n", "counts.csv")
    assert list(DataFile(path).read(configure(CASES / "twelfths.toml")).index) == [
        *(0, 0.2499, 0.25, 0.33)
    ]


@steppers
@pytest.mark.parametrize(("keep", "add"), [(0, 3), (1e-18, 0), (1e-40, 1e-30), (1e-300, 0)])
def test_a_pulse_gives_keep_times_n_plus_add(solved, keep, add):
    model = {"until": 30, "start": {"N": 10}, "equations": {"N": "2 * N"}}
    model["pulses"] = [{"at": 20, "keep": {"N": keep}, "add": {"N": add}}]
    right = (keep * 10 * math.exp(40) + add) * math.exp(20)
    assert solved(model, points=2)["N"][30] == pytest.approx(right, rel=1e-6, abs=0)


def test_a_reset():
    assert experiments.solve(CASES / "reset.toml")["N"][30] == pytest.approx(1.4554956e9)


def chain(*ages):
    """Founders who pass through stages of these lengths."""
    start = {f"stage{i}": 5 * (i == 0) for i in range(len(ages) + 1)}
    timers = [
        {"who": f"stage{i}", "after": age, "change": {f"stage{i}": -1, f"stage{i + 1}": 1}}
        for i, age in enumerate(ages)
    ]
    return {"until": 0.3, "start": start, "timers": timers}


@pytest.mark.parametrize("way", ["solve", "quick", "counts", "mesa"])
def test_timers_come_before_the_pulses_of_their_moment_and_those_in_order(way):
    """Five come of age at 0.1 + 0.2, and are then removed. The last pulse is the last word."""
    model = chain(0.1, 0.2)
    model["start"]["others"] = 0
    model["pulses"] = [
        {"at": 0.3, "keep": {"stage2": 0}},
        {"at": 0.1, "every": 0.1, "keep": {"others": 0}},
        {"at": 0.3, "add": {"stage2": 1, "others": 1}},
    ]
    if way in ("solve", "quick"):
        values = (quickly if way == "quick" else experiments.solve)(model, points=2)
    else:
        values = experiments.simulate(model, engine=way, points=2, **ONE_RUN).mean
    assert list(values.iloc[-1]) == pytest.approx([0, 0, 1, 1], abs=1e-9)


@engines
@pytest.mark.long
def test_a_timer_that_sets_itself_off_keeps_time(engine):
    change = {"ticks": 1, "tick": -1, "tock": 1}, {"ticks": 1, "tock": -1, "tick": 1}
    timers = [
        {"who": who, "after": "1/7", "change": c}
        for who, c in zip(("tick", "tock"), change, strict=True)
    ]
    model = {"until": 10, "start": {"tick": 1, "tock": 0, "ticks": 0}, "timers": timers}
    runs = experiments.simulate(model, engine=engine, points=71, **ONE_RUN)
    assert list(runs.mean["ticks"]) == list(range(71))


def test_pulses_are_data_to_the_quick_integrator():
    few, many = (
        configure(HARVEST | {"pulses": [{"at": list(range(1, n)), "keep": {"N": "left"}}]})
        for n in (3, 300)
    )
    lines = [Integrator(each.reference).layout.source.count("\n") for each in (few, many)]
    assert lines[0] == lines[1]
    values = quickly(CASES / "many-pulses.toml", points=11)
    assert_allclose(values, experiments.solve(CASES / "many-pulses.toml", points=11), rtol=1e-6)
