"""What can be counted, against closed forms."""

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments import InputError

pytestmark = pytest.mark.filterwarnings("ignore:the DataFrame")
DECAY = """
until = 40
parameters = { die = 1, share = 0.25 }
start = { males = 3000, females = 1000 }
[equations]
males = "-die * males"
females = "-die * females"
[observed]
males = "males"
adults = "males + females"
caught = "share * adults"
deaths = "integral(die * adults, 2)"
"""


def deaths(t, before=4000):
    return 4000 * (np.exp(-np.maximum(t - 2, 0)) - np.exp(-t)) + before * np.maximum(2 - t, 0)


@pytest.mark.parametrize(("history", "before"), [("", 4000), ("[history]\nmales = 0", 1000)])
def test_solve_reports_them_with_their_digits_and_export_keeps_them(
    espionage, write, history, before
):
    model = write(DECAY + history + '\n[bounds]\ndie = "0:"')
    exported = write(espionage("export", model, "--format toml").out, "again.toml")
    assert "[bounds]" in exported.read_text()
    for path in model, exported:
        solved = experiments.solve(path, points=41)
        t = solved.index.to_numpy()
        assert list(solved) == ["males", "females", "adults", "caught", "deaths"]
        assert solved["caught"].to_numpy() == pytest.approx(1000 * np.exp(-t), rel=1e-6, abs=0)
        assert solved["deaths"].to_numpy() == pytest.approx(deaths(t, before), rel=1e-5, abs=0)


@pytest.mark.long
def test_compare_holds_them_against_single_runs(write, tmp_path):
    t, options = np.arange(1.0, 5), {"size": 10, "until": 4, "seed": 1, "engine": "counts"}
    data = pd.DataFrame({"t": t, "caught": 1000 * np.exp(-t), "deaths": deaths(t)})
    found = experiments.compare(write(DECAY), data=data, replicates=8, **options)
    assert found.data_within
    band = found.data_band.query("variable == 'deaths'")
    assert ((band["low"] + band["high"]) / 2).to_numpy() == pytest.approx(deaths(t), 0.005)
    found.save(tmp_path / "page")
    data["deaths"] *= 1.1
    assert not experiments.compare(write(DECAY), data=data, replicates=8, **options).data_within


def test_a_share_that_is_caught_is_fitted(write):
    t = np.arange(6.0)
    data = pd.DataFrame({"t": t, "caught": 4000 * 0.03 * np.exp(-0.4 * t)})
    found = experiments.fit(write(DECAY), data, free="die,share", seed=1, replicates=2, workers=1)
    assert list(found.parameters.value) == pytest.approx([0.4, 0.03], 1e-5)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('females = "2 * males"', r"both \[start\] and \[observed\]"),
        ('late = "males(t - 1)"', "has a delay"),
        ('eggs = "egs"', r"\[observed\] eggs"),
        ('eggs = "eggs"', "circle"),
        ('back = "integral(males, -1)"', "is -1"),
        ("[bounds]\ndye = [0, 1]", r"\[bounds\]"),
        ("[bounds]\ndie = 1", "two ends"),
    ],
)
def test_what_is_refused(write, line, cause):
    with pytest.raises(InputError, match=cause):
        experiments.solve(write(DECAY + line))
