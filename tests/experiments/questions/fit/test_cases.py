"""Fits whose right values come from closed forms, or from publications."""

import numpy as np
import pandas as pd
import pytest
from places import CASES

import experiments
from experiments import InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*csv: ")
QUICK = {"replicates": 2, "seed": 1, "workers": 1}
CROWDED = """
until = 20
time_unit = "years"
parameters = { a = 1, b = 1, c = 1, d = 1, K = 1 }
start = { hare = 1, lynx = 1 }
[equations]
hare = "a * hare * (1 - hare / K) - b * hare * lynx"
lynx = "d * hare * lynx - c * lynx"
"""


def fit(model, data, **options):
    return experiments.fit(CASES / f"{model}.toml", CASES / data, **QUICK | options)


def test_a_seasons_peak_has_a_narrow_interval_and_word_of_the_other_years():
    found = fit("phase", "phase.csv")
    assert list(found.parameters.loc["peak", ["low", "high"]]) == pytest.approx(
        [3.905, 4.085], 3e-4
    )
    others = [answer["parameters"]["peak"]["low"] for answer in found._summary()["other_answers"]]
    assert others[:2] == pytest.approx([15.905, 27.905], 1e-4)
    assert "Another answer fits as well" in " ".join(found.notes)


def test_two_rates_that_can_change_places_give_two_answers():
    found = fit("flip", "flip.csv", free=["emerge", "die", "pupae"])
    [other] = found.other_answers
    first, second = (x[["low", "high"]].to_numpy()[:2] for x in (found.parameters, other))
    assert np.sort(first, axis=0).ravel() == pytest.approx([0.141, 0.152, 0.771, 1.037], 3e-3)
    assert second == pytest.approx(first[::-1], 1e-3)


@pytest.mark.long
def test_the_time_of_a_cull_is_found():
    """The ends are from the logistic curve's formula, with the cull anywhere between two counts."""
    found = fit("cull", "cull.csv", starts=8)
    ends = found.parameters.loc[["when", "K", "left"], ["low", "high"]].to_numpy().ravel()
    assert ends == pytest.approx([22, 24, 458.63, 506.46, 0.07246, 0.1422], 1e-3)
    assert found.parameters.value["K"] == pytest.approx(481.4, 1e-3)
    assert not found.notes


def test_a_trend_near_zero():
    found = fit("trend", "trend.csv")
    assert list(found.parameters.loc["r"]) == pytest.approx([-0.01567, -0.03287, 0.00152], abs=3e-5)


def test_an_interval_that_ends_at_a_bound_says_so(write):
    in_file = write((CASES / "trend.toml").read_text() + "[bounds]\nr = [0, inf]")
    for found in (
        fit("trend", "trend.csv", bounds={"r": (0, None)}),
        experiments.fit(in_file, CASES / "trend.csv", **QUICK),
    ):
        assert list(found.parameters.loc["r", ["value", "low"]]) == [0, 0]
        assert found._summary()["at_bound"] == {"r": ["low"]}
        assert "r ends at its bound, 0" in " ".join(found.notes)
    found = fit("trend", "trend.csv", bounds={"r": (-0.02, 1)})
    assert list(found.parameters.loc["r"]) == pytest.approx([-0.01567, -0.02, 0.00152], abs=3e-5)


def test_weekly_cases(write):
    with pytest.raises(InputError, match=r"cases is one of the \[terms\].*\[observed\]"):
        fit("weekly-term", "weekly.csv")
    model = write((CASES / "weekly-term.toml").read_text().replace("[terms]", "[observed]"))
    found = experiments.fit(model, CASES / "weekly.csv", free="beta,gamma", **QUICK)
    assert list(found.parameters.value) == pytest.approx([0.3385, 0.1858], 3e-4)
    assert not found.notes


@pytest.mark.long
def test_two_jars():
    assert "Add `--by jar`" in fit("logistic", "two-jars.csv", free="r,N", starts=4).notes[0]
    found = fit("logistic", "two-jars.csv", by="jar")
    assert found.groups.value.to_dict() == pytest.approx({("a", "N"): 10, ("b", "N"): 100}, 1e-4)
    assert found.parameters.value["r"] == pytest.approx(0.1, 1e-3)


def test_gauses_paramecia_alone_and_in_the_mixture(shared):
    data, column = shared / "counts/gause_1934_book_app_t03.csv", {"N": "Paramecium aurelia"}
    assert "`--by Treatment`" in fit("logistic", data, column=column).notes[0]
    found = fit("logistic", data, column=column, by="Treatment", own="K")
    values = [*found.parameters.value, *found.start.value, *found.groups.value]
    assert values == pytest.approx([0.8084, 2.284, 533.8, 327.3], 3e-4)


def test_influenza_in_a_school_by_plain_least_squares(shared):
    data = shared / "counts/influenza_england_1978_school.csv"
    options = {"column": {"I": "in_bed"}, "origin": "1978-01-21", "errors": "normal"}
    found = fit("school", data, free="beta,gamma", **options)
    assert list(found.parameters.value) == pytest.approx([1.6692, 0.44345], 1e-4)


@pytest.mark.slow
def test_the_hudsons_bay_pelts_do_not_ask_for_a_capacity(shared, write):
    pelts = shared / "counts/hudson-bay-lynx-hare.csv"
    found = fit("hares", pelts)
    values = [*found.parameters.value, *found.start.value]
    assert values == pytest.approx([0.5402, 0.02717, 0.7964, 0.02369, 34.60, 5.845], 3e-4)
    crowded = experiments.fit(write(CROWDED), pelts, **QUICK)
    squares = [(x.residuals["residual"] ** 2).sum() for x in (found, crowded)]
    assert squares == pytest.approx([2.0187, 2.0061], abs=1e-4)
    assert crowded.aic - found.aic == pytest.approx(1.74, abs=0.005)


def test_a_steady_loss_is_held_at_zero_with_advice_that_works():
    model = {"until": 7, "parameters": {"b": 1}, "start": {"N": 10}, "equations": {"N": "b"}}
    counts = pd.DataFrame({"time": range(8), "N": [50, 51, 47, 48, 45, 46, 42, 43]})
    held = experiments.fit(model, counts, errors="normal", **QUICK)
    assert "If b can be negative" in " ".join(held.notes)
    assert "-0%" not in held.answer
    free = experiments.fit(model, counts, errors="normal", bounds={"b": (-5, 5)}, **QUICK)
    slope, _ = np.polyfit(counts["time"], counts["N"], 1)
    assert free.parameters.loc["b", "value"] == pytest.approx(slope, abs=1e-4)
