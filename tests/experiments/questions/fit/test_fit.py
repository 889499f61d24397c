"""Fits whose answers are known another way. Growth is a regression, on a log scale."""

import math

import numpy as np
import pandas as pd
import pytest
from places import CASES
from scipy import optimize, stats

import experiments
from experiments import InputError

GROWTH = """
until = 5
[parameters]
r = 1
[start]
N = 1
[equations]
N = "r * N"
"""
DAYS = np.arange(10.0)
COUNTS = np.array([5, 4, 9, 8, 21, 14, 35, 31, 70, 62])
pytestmark = pytest.mark.filterwarnings(
    "ignore:the DataFrame", "ignore:.*(earliest row|above the header)"
)
QUICK = {"starts": 4, "replicates": 2, "seed": 1, "workers": 1}


def fit(write, counts=COUNTS, days=DAYS, model=GROWTH, **options):
    data = pd.DataFrame({"t": days, "N": counts})
    return experiments.fit(write(model), data, **QUICK | options)


@pytest.mark.parametrize("scale", [1, 1e-4])
def test_logarithms_give_the_regression_and_its_t_intervals(write, scale):
    """With replicates, and in a unit of time that makes the given values useless."""
    days, counts = np.tile(DAYS, 2) / scale, np.concatenate([COUNTS, COUNTS[::-1] // 9 + COUNTS])
    found, line = fit(write, counts, days), stats.linregress(days, np.log(counts))
    reach = stats.t.ppf(0.975, 18) * np.array([0, -1, 1])
    assert list(found.parameters.loc["r"]) == pytest.approx(line.slope + reach * line.stderr, 1e-3)
    start = np.exp(line.intercept + reach * line.intercept_stderr)
    assert list(found.start.loc["N"]) == pytest.approx(start, 1e-3)


def test_a_start_far_beyond_the_first_guesses_is_found(write):
    found, line = (
        fit(write, days=DAYS + 150, origin=0),
        stats.linregress(DAYS + 150, np.log(COUNTS)),
    )
    reach = stats.t.ppf(0.975, 8) * line.stderr * np.array([0, -1, 1])
    assert list(found.parameters.loc["r"]) == pytest.approx(line.slope + reach, 1e-3)
    assert found.verdict is None


def test_poisson_errors_give_the_profile_of_the_likelihood(write):
    def deviance(r):
        means = np.exp(r * DAYS) * COUNTS.sum() / np.exp(r * DAYS).sum()
        return -2 * stats.poisson.logpmf(COUNTS, means).sum()

    best = optimize.minimize_scalar(deviance, (0.1, 0.5))
    ends = [optimize.brentq(lambda r: deviance(r) - best.fun - 3.8415, best.x, x) for x in (0, 1)]
    found = fit(write, errors="poisson")
    assert list(found.parameters.loc["r"]) == pytest.approx([best.x, *ends], 1e-3)


def test_negative_binomial_errors_give_the_most_likely_values(write):
    counts = np.array([5, 0, 19, 3, 41, 9, 35, 11, 170, 42])

    def misfit(point):
        r, start, k = np.exp(point)
        return -stats.nbinom.logpmf(counts, k, k / (k + start * np.exp(r * DAYS))).sum()

    best = np.exp(optimize.minimize(misfit, [-1, 1, 0]).x)
    found = fit(write, counts, errors="negative-binomial")
    ours = found.parameters.value["r"], found.start.value["N"], found._summary()["scatter"]["k"]
    assert ours == pytest.approx(best, 2e-3)
    assert "--errors negative-binomial" in " ".join(fit(write, counts, errors="poisson").notes)
    assert "N has zeros (1 of its counts)" in " ".join(fit(write, counts).notes)


def test_only_what_is_free_is_fitted(write):
    found = fit(write, free="r", start={"N": 4})
    slope = DAYS @ np.log(COUNTS / 4) / (DAYS @ DAYS)
    assert found.parameters.value["r"] == pytest.approx(slope, 1e-5)
    assert found.start.empty
    assert found.held == {"N": 4}


def test_a_value_keeps_its_sign_and_the_report_says_if_it_should_not(write):
    assert "--set r=-0.3" in " ".join(fit(write, COUNTS[::-1]).notes)
    assert fit(write, COUNTS[::-1], parameters={"r": -1}).parameters.value["r"] < -0.3


def test_an_end_that_the_data_do_not_bound_is_null(espionage, write, tmp_path):
    logistic = GROWTH.replace("r = 1", "r = 1\nK = 1").replace("r * N", "r * N * (1 - N / K)")
    data = write("t,N\n" + "\n".join(map("{},{}".format, DAYS, COUNTS)), "counts.csv")
    line = "--starts 6 --replicates 20 --seed 1 --workers 1 --json --out"
    found = espionage("fit", write(logistic), "--data", data, line, tmp_path / "fit").json
    assert found["parameters"]["K"]["low"] > 30
    assert found["parameters"]["K"]["high"] is None
    assert set(found["start"]["N"]) == {"value", "low", "high"}
    assert "do not bound K from above" in (tmp_path / "fit/index.html").read_text("utf-8")
    assert "[[rules]]" in found["individuals"]["proposed_rules"]

    values = tmp_path / "fit/parameters.toml"
    again = espionage("solve", write(logistic), "--until 9 --json --parameters", values).json
    residuals = experiments.load(tmp_path / "fit").tables["residuals"]
    assert again["values"]["N"][-1] == pytest.approx(residuals["fitted"].iloc[-1], 1e-5)
    assert "byte for byte" in espionage("rerun", tmp_path / "fit").err


def test_a_product_of_two_values_bounds_neither(write):
    model = GROWTH.replace("r = 1", "r = 1\ns = 1").replace("r * N", "r * s * N")
    found = fit(write, model=model)
    assert found.parameters[["low", "high"]].isna().all(axis=None)
    slope = stats.linregress(DAYS, np.log(COUNTS)).slope
    assert math.prod(found.parameters.value) == pytest.approx(slope, 1e-4)
    assert "do not bound r, s from either side" in " ".join(found.notes)


def test_a_wrong_model_is_called_so(write):
    days = np.arange(30.0)
    notes = " ".join(fit(write, 50 + 40 * np.sin(days / 2), days).notes)
    assert "Look at the residuals" in notes
    assert "correlated with the next" in notes
    assert not fit(write).notes


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"free": "q"}, "--free"),
        ({"errors": "normal"}, "negative-binomial"),
        ({"counts": COUNTS / 2, "errors": "poisson"}, r"whole counts, and N is 2\.5 at t = 0"),
        ({"counts": 0 * COUNTS}, "every count is 0"),
        ({"counts": [3, 4], "days": [0, 1]}, "there are 2 for 2"),
        ({"days": 0 * DAYS}, "some later ones"),
    ],
)
def test_what_cannot_be_fitted_is_refused(write, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(write, **options)


@pytest.mark.slow
def test_a_deep_trough_in_a_stage_is_fitted():
    model = CASES / "fixed-illness.toml"
    ill = experiments.solve(model, points=31)[["I"]]
    found = experiments.fit(model, ill, free="beta", **QUICK)
    assert found.residuals["fitted"].to_numpy() == pytest.approx(
        ill["I"].to_numpy(), rel=1e-3, abs=0
    )
    assert "Do not trust this fit" not in " ".join(found.notes)


def test_a_spike_that_the_quick_solution_steps_over_is_not_passed_in_silence(write):
    model = GROWTH.replace("r * N", "r * N + 1e5 * exp(-((t - 4.4321) / 1e-4)^2)")
    assert "Do not trust this fit" in fit(write, model=model).notes[0]


@pytest.mark.slow
def test_the_hudsons_bay_pelts(shared):
    pelts = shared / "counts/hudson-bay-lynx-hare.csv"
    found = experiments.fit(CASES / "hares.toml", pelts, seed=1)
    values = [*found.parameters.value, *found.start.value]
    assert values == pytest.approx([0.5402, 0.02717, 0.7964, 0.02369, 34.60, 5.845], 3e-4)
