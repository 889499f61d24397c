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


@pytest.mark.parametrize(
    ("counts", "guess"), [(COUNTS[::-1], 1), (COUNTS, -1), (COUNTS % 3 + 9, 1)]
)
def test_a_rate_of_growth_has_the_sign_that_the_counts_ask_for(write, counts, guess):
    found, line = (
        fit(write, counts, parameters={"r": guess}),
        stats.linregress(DAYS, np.log(counts)),
    )
    reach = stats.t.ppf(0.975, 8) * line.stderr * np.array([0, -1, 1])
    assert list(found.parameters.loc["r"]) == pytest.approx(line.slope + reach, 3e-3)


@pytest.mark.long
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
        ({"errors": "gamma"}, "negative-binomial"),
        ({"sd": "N"}, "add --errors normal"),
        ({"sd": "N", "errors": "normal"}, "holds no SDs"),
        ({"own": "r"}, "--by HEADING"),
        ({"by": "jar"}, "--by"),
        ({"by": "t"}, "is the time"),
        ({"until": 9}, "after the last count"),
        ({"bounds": {"r": (2, 1)}}, "first must be the lower"),
        ({"bounds": {"r": 2}}, "two ends"),
        ({"bounds": {"q": (1, 2)}}, "--bounds"),
        ({"bounds": {"N": (-2, -1)}}, "a meaning only from 0"),
        ({"bounds": {"N": (2, 3)}, "free": "r"}, "held at 1"),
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


def test_plain_and_weighted_least_squares_are_those_of_curve_fit(write):
    def curve(t, r, start):
        return start * np.exp(r * t)

    sds = 1 + COUNTS / 5
    data = pd.DataFrame({"t": DAYS, "N": COUNTS, "spread": sds})
    for sd, sigma in (None, None), ("spread", sds):
        found = experiments.fit(write(GROWTH), data, errors="normal", sd=sd, **QUICK)
        best, _ = optimize.curve_fit(curve, DAYS, COUNTS, [0.3, 4], sigma)
        assert [found.parameters.value["r"], found.start.value["N"]] == pytest.approx(best, 1e-4)
        gaps = COUNTS - curve(DAYS, *best)
        likelihood = stats.norm.logpdf(gaps, 0, sds if sd else np.sqrt(np.mean(gaps**2))).sum()
        assert found.log_likelihood == pytest.approx(likelihood, abs=1e-4)
        assert found.aic == pytest.approx(2 * (2 if sd else 3) - 2 * likelihood, abs=1e-3)

    # Known SDs call for chi-squared. The start that suits a rate is a weighted regression.
    def squares(r):
        x, y = np.exp(r * DAYS) / sds, COUNTS / sds
        return y @ y - (x @ y) ** 2 / (x @ x)

    ends = found.parameters.loc["r", ["low", "high"]]
    assert [squares(r) - squares(best[0]) for r in ends] == pytest.approx([3.8415] * 2, abs=0.02)
    with pytest.raises(InputError, match="line 4, column spread needs an SD"):
        experiments.fit(write(GROWTH), data.replace(sds[2], 0), errors="normal", sd="spread")


@pytest.mark.parametrize("errors", ["log", "poisson", "negative-binomial"])
def test_the_likelihood_has_all_its_constants(write, errors):
    found = fit(write, errors=errors)
    means, k = found.residuals["fitted"], found._summary()["scatter"].get("k", 1)
    each = {
        "log": stats.lognorm.logpdf(
            COUNTS, np.sqrt(np.mean(np.log(COUNTS / means) ** 2)), 0, means
        ),
        "poisson": stats.poisson.logpmf(COUNTS, means),
        "negative-binomial": stats.nbinom.logpmf(COUNTS, k, k / (k + means)),
    }
    assert found.log_likelihood == pytest.approx(each[errors].sum(), abs=1e-4)
    assert found.aic == pytest.approx(2 * (2 + (errors != "poisson") - found.log_likelihood))


@pytest.mark.long
def test_a_forecast_is_the_regressions_prediction_interval(write, tmp_path):
    """The band is from 1,000 rounds, so an end may be off by a tenth of its half-width."""
    found, line = fit(write, until=14.5), stats.linregress(DAYS, np.log(COUNTS))
    times, middle = found.forecast["time"], line.intercept + line.slope * found.forecast["time"]
    assert list(times) == [10, 11, 12, 13, 14, 14.5]
    spread = ((DAYS - DAYS.mean()) ** 2).sum()
    sd = line.stderr * np.sqrt(spread * (1 + 1 / len(DAYS)) + (times - DAYS.mean()) ** 2)
    ends = np.log(found.forecast[["value", "low", "high"]]).sub(middle, axis=0)
    ends = ends.div(stats.t.ppf(0.975, 8) * sd, axis=0)
    assert ends.to_numpy() == pytest.approx(np.tile([0, -1, 1], (6, 1)), abs=0.1)
    found.save(tmp_path / "fit")
    saved = experiments.load(tmp_path / "fit").tables["forecast"]
    assert list(saved) == ["time", "variable", "value", "low", "high"]


@pytest.mark.long
def test_a_forecast_that_may_blow_up_has_no_band(write):
    days = np.arange(8.0)
    counts = 10 / (1 - days / 10) * np.exp(0.05 * (-1) ** days)
    found = fit(write, counts, days, GROWTH.replace("r * N", "r * N^2"), until=12)
    assert list(found.forecast["high"].isna()[[0, 4]]) == [False, True]
    assert "no band from" in " ".join(found.notes)


def test_the_report_opens_with_the_fit_and_a_bad_one_has_no_green_badge(espionage, write, tmp_path):
    data = write("t,N\n" + "".join(f"{t},{500 + 400 * (t % 2)}\n" for t in range(9)), "saw.csv")
    line = "--starts 4 --size 100 --seed 1 --workers 1 --replicates 50 --json --out"
    found = espionage("fit", write(GROWTH), "--data", data, line, tmp_path / "fit").json
    page = (tmp_path / "fit/index.html").read_text("utf-8")
    assert (found["quality"], found["individuals"]["verdict"]) == ("explains little", "agrees")
    assert page.index("explains little") < page.index("Would individuals")
    assert 'class="verdict good"' not in page
    assert page.count("fitted to saw.csv") == 2
