"""Cultures that are fitted together. For growth, that is an analysis of covariance."""

import numpy as np
import pandas as pd
import pytest
from places import CASES
from scipy import stats

import experiments
from experiments import InputError
from experiments.fitting.integrator import Integrator

pytestmark = pytest.mark.filterwarnings("ignore:the DataFrame")
QUICK = {"starts": 4, "replicates": 2, "seed": 1, "workers": 1}
GROWTH = CASES / "trend.toml"


def cages(rates, starts, seed=1, is_staggered=False):
    dice, tables = np.random.default_rng(seed), []
    for i, (r, start) in enumerate(zip(rates, starts, strict=True)):
        days = np.arange(10.0) + is_staggered * i / 4
        counts = start * np.exp(r * days + dice.normal(0, 0.1, len(days)))
        tables.append(pd.DataFrame({"t": days, "cage": f"={i}", "N": counts}))
    return pd.concat(tables)


def regression(columns, counts):
    """Value, low and high for each column."""
    x, y = np.column_stack(columns).astype(float), np.log(counts.to_numpy())
    values, [squares], *_ = np.linalg.lstsq(x, y, rcond=None)
    spare = len(y) - len(values)
    reach = stats.t.ppf(0.975, spare) * np.sqrt(squares / spare * np.diag(np.linalg.inv(x.T @ x)))
    return values[:, None] + reach[:, None] * [0, -1, 1]


def test_each_has_its_own_start_and_may_be_counted_on_its_own_days():
    data = cages([0.2] * 5, [3, 10, 30, 100, 20], is_staggered=True)
    found = experiments.fit(GROWTH, data, by="cage", **QUICK)
    right = regression([data["t"], *pd.get_dummies(data["cage"]).T.to_numpy()], data["N"])
    assert found.parameters.to_numpy() == pytest.approx(right[:1], 1e-3)
    assert found.groups.to_numpy() == pytest.approx(np.exp(right[1:]), 1e-3)
    assert found._individuals.reason.startswith("The smallest group is =0.")


@pytest.mark.long
def test_own_rates_of_either_sign(espionage, tmp_path):
    data = cages([0.2, -0.1, 0.0], [50] * 3)
    found = experiments.fit(GROWTH, data, by="cage", own="r", **QUICK)
    slopes = pd.get_dummies(data["cage"]).T.to_numpy() * data["t"].to_numpy()
    right = regression([*slopes, np.ones(len(data))], data["N"])
    assert found.groups.to_numpy() == pytest.approx(right[:3], abs=1e-4)

    found.save(tmp_path / "fit")
    assert list(experiments.load(tmp_path / "fit").tables["estimates"].group[:2]) == ["=0", "=1"]
    solved = espionage("solve", GROWTH, "--json --parameters", tmp_path / "fit/parameters-2.toml")
    assert solved.json["values"]["N"][-1] == pytest.approx(
        np.exp(right[3, 0] + 11 * right[1, 0]), 1e-3
    )
    assert "byte for byte" in espionage("rerun", tmp_path / "fit").err


@pytest.mark.long
def test_the_work_grows_with_the_number_of_cages_and_not_with_its_square(monkeypatch):
    solved, solve = [], Integrator.__call__

    def counting(self, cases, *more):
        solved[-1] += len(cases)
        return solve(self, cases, *more)

    monkeypatch.setattr(Integrator, "__call__", counting)
    for number in 1, 20:
        solved.append(0)
        experiments.fit(GROWTH, cages([0.2] * number, 5 + np.arange(number)), by="cage", **QUICK)
    assert solved[1] < 40 * solved[0]


def test_only_replicates_that_plainly_differ_get_a_warning():
    """It is given to 1 in 1,000 sets of true replicates."""

    def is_warned(rates, starts, seed):
        return "--by cage" in " ".join(
            experiments.fit(GROWTH, cages(rates, starts, seed), **QUICK).notes
        )

    assert not any(is_warned([0.2] * 3, [10] * 3, seed) for seed in range(5))
    assert is_warned([0.2] * 3, [10, 10, 20], 1)
    assert is_warned([0.1, -0.1], [10, 25], 1)  # they cross


def test_a_row_without_a_group_is_refused(write):
    with pytest.raises(InputError, match="line 3, column jar is empty"):
        experiments.fit(GROWTH, write("t,jar,N\n0,a,1\n1,,2\n2,a,4\n3,b,8", "x.csv"), by="jar")
