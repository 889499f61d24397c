from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from model_texts import POND
from places import CASES
from scipy.stats import binomtest

import experiments
from experiments.catalog.configure import configure
from experiments.ensembles.plan import make_plan
from experiments.inputs.observations import read_observations
from experiments.questions.compare.observed import check_data, judge_data


def hares(data, **options):
    if isinstance(data, str):
        data = read_observations(CASES / data, {"hare": "hare", "lynx": "lynx"})
    return check_data(make_plan(configure(CASES / "hares.toml", seed=1, **options)), data)


def on_arrays(series):
    """The first series against 20 pilots and 39 runs, at a size where rounding plays no part."""
    return judge_data(pd.DataFrame(series[0]), series[1:], 20, SimpleNamespace(size=1e9))


def walks(random):
    return np.exp(random.normal(0, 0.3, (60, 4, 2)).cumsum(axis=1))


@pytest.mark.slow
def test_true_runs_are_mostly_within_and_changed_ones_are_not(write):
    # At a true false-alarm rate of 5%, more than 8 alarms in 50 has probability 0.0008.
    def alarms(**parameters):
        runs = experiments.simulate(
            write(POND), parameters=parameters, size=10, points=9, replicates=50, keep=50, seed=99
        ).runs
        asked = (
            make_plan(configure(write(POND), size=10, points=2, seed=i, ceiling=1e6, replicates=2))
            for i in range(50)
        )
        return sum(not check_data(one, runs.loc[i]).within for i, one in enumerate(asked))

    assert alarms() <= 8
    assert alarms(death=0.9) > 40


def test_data_at_odd_times_are_drawn_and_an_outlier_is_named(espionage, write, tmp_path):
    times = np.array([0.37, 1.1, 2.9, 5.5])
    rows = [f"{t};{20 - 18 * np.exp(-t / 2):.2f}".replace(".", ",") for t in times]
    command = ("compare", write(POND), "--size 100 --seed 1 --engine counts --json --data")
    [good] = espionage(*command, write("\n".join(["Time;Frogs", *rows]), "a.csv")).json["results"]
    assert good["data"]["within"]

    data = write("\n".join(["Time;Frogs", *rows, "2;5"]), "b.csv")
    [bad] = espionage(*command, data, "--out", tmp_path / "r").json["results"]
    assert not bad["data"]["within"]
    assert "frogs = 5 at t = 2," in bad["data"]["reason"]
    seen = experiments.load(tmp_path / "r").tables["observations"]
    assert seen.query("not low <= observed <= high")["time"].tolist() == [2]
    with pytest.raises(experiments.InputError, match=r"goes on to t = 5\.5, beyond --until"):
        experiments.compare(write(POND), data=data, until=3)


def test_the_rate_of_false_alarms_is_five_in_a_hundred_and_the_range_shows_each():
    # Two-sided, with a false-alarm rate of 1 in 10,000. The control's data are doubled.
    def alarms(factor):
        random, count = np.random.default_rng(1), 0
        for _ in range(1000):
            series = walks(random)
            series[0] *= factor
            check = on_arrays(series)
            beyond = (series[0] < check.low.to_numpy()) | (series[0] > check.high.to_numpy())
            assert beyond.any() == (check.within is False)
            count += beyond.any()
        return binomtest(int(count), 1000, 0.05).pvalue

    assert alarms(1) > 1e-4 > alarms(2)


def test_runaways_neither_cause_an_alarm_nor_excuse_the_data():
    series = walks(np.random.default_rng(1))
    series[0] = series[1:].mean(axis=0)
    series[-5:, 2:] = np.nan
    assert on_arrays(series).within is None
    series[0, 3] = 1e6
    assert on_arrays(series).within is None
    # Where the pilots ran away too, the times before that are judged alone.
    series[1:4, 2:] = np.nan
    assert on_arrays(series).within is None
    series[0, 1] = 1e6
    assert on_arrays(series).within is False


def test_absurd_data_are_not_made_plausible_by_runaways():
    check = hares("hares-absurd.csv", size=1)
    assert check.within is None
    assert "cannot be judged" in check.reason
    assert "of runs had passed the ceiling by t = 20" in check.reason
    assert hares("hares-absurd.csv", size=100).within is False


def test_nor_by_runs_that_explode_without_reaching_the_ceiling():
    data = pd.DataFrame({"hare": [30, 400, 3, 900], "lynx": 4}, [0, 7, 8, 9], dtype=float)
    check = hares(data, size=0.5, until=9, ceiling=1e9)
    assert not check.ensemble.runaway.any()
    assert ((check.low <= data) & (data <= check.high)).all(axis=None)
    assert check.within is None
    assert "no run is like the series as a whole" in check.reason


def test_data_from_before_the_first_runaway_are_judged():
    data = pd.DataFrame({"hare": [30, 47, 70], "lynx": [4, 6, 10]}, dtype=float)
    check = hares(data, size=1)
    assert check.ensemble.runaway.any()
    assert check.within


def test_the_range_of_the_runs_is_the_same_whatever_the_data():
    far = hares("hares-far-off.csv", size=30, until=5)
    near = hares((far.low + far.high) / 2, size=30, until=5)
    assert (far.within, near.within) == (False, True)
    assert far.low.equals(near.low)
    assert far.high.equals(near.high)


@pytest.mark.slow
def test_the_range_given_for_far_off_data_is_that_of_the_runs():
    far = hares("hares-far-off.csv", size=3000, until=5)
    assert far.within is False
    # In 1,500 other runs the hares' mean is 18.59 and their SD 0.235. A range that holds for two
    # variables at once reaches 2.2 SD. Each end has a standard error of 0.042, so four of these
    # give a false-alarm rate of about 1 in 10,000.
    ends = far.low.loc[5, "hare"], far.high.loc[5, "hare"]
    assert ends == pytest.approx((18.59 - 2.2 * 0.235, 18.59 + 2.2 * 0.235), abs=4 * 0.042)


def test_rounding_is_forgiven_where_all_runs_are_alike():
    series = np.full((60, 1, 1), 30.0)
    series[0] = 30.02
    assert on_arrays(series).within
    series[0] = 30.04
    assert on_arrays(series).within is False
