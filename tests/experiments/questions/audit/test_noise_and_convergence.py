import numpy as np
import pytest
from numpy.testing import assert_allclose
from textbook import blowflies

from experiments.catalog import SUBMISSIONS
from experiments.catalog.configure import configure
from experiments.catalog.twins.noise import predicted_sd
from experiments.ensembles.plan import make_plan
from experiments.questions.audit.convergence import convergence

# The interval is at 95%. Twice as wide, it misses the true slope once in 10,000.
WIDER = 2


def rules(folder, *rules, start="x = 0, y = 0", equations=""):
    path = folder / "rules.toml"
    listed = ", ".join(f'{{ rate = "{rate}", change = {{ {change} }} }}' for rate, change in rules)
    path.write_text(f"until = 3\nstart = {{ {start} }}\nrules = [{listed}]\n{equations}")
    return str(path)


def covers_one_half(measured):
    low, high = measured.interval
    return abs(measured.slope + 0.5) < WIDER * (high - low) / 2


def test_arrivals_and_deaths_are_poisson(tmp_path):
    path = rules(tmp_path, ("6", "x = 1"), ("2*x", "x = -1, y = 1"))
    sd = predicted_sd(make_plan(configure(path, size=50)))
    t = sd.index.to_numpy()
    x = 3 * (1 - np.exp(-2 * t))
    assert_allclose(sd["x"], np.sqrt(x / 50), rtol=1e-4)
    assert_allclose(sd["y"], np.sqrt((6 * t - x) / 50), rtol=1e-3)


def test_logistic_growth_at_rest(tmp_path):
    """Births of two at rate x and deaths at 2x² give the variance (4 + 2) / (2 · 2)."""
    path = rules(tmp_path, ("x", "x = 2"), ("2*x^2", "x = -1"), start="x = 1")
    sd = predicted_sd(make_plan(configure(path, size=100, until=20)))
    assert sd["x"].iloc[-1] == pytest.approx(np.sqrt(1.5 / 100), rel=1e-4)


def test_there_is_no_prediction_after_a_blow_up(tmp_path):
    path = rules(tmp_path, ("x^2", "x = 1"), start="x = 1")
    sd = predicted_sd(make_plan(configure(path, size=100, replicates=1, ceiling=1e5)))["x"]
    assert sd.loc[:0.95].notna().all()
    assert sd.loc[1.05:].isna().all()


def test_there_is_none_with_timers(tmp_path):
    assert predicted_sd(make_plan(configure(blowflies(tmp_path)))) is None


@pytest.mark.parametrize(("equation", "right"), [("6 - 2*x", True), ("6.3 - 2*x", False)])
def test_runs_close_in_on_right_equations_only(tmp_path, equation, right):
    equations = f'equations = {{ x = "{equation}" }}'
    path = rules(tmp_path, ("6", "x = 1"), ("2*x", "x = -1"), start="x = 1", equations=equations)
    measured = convergence(configure(path, size=1000, seed=1))
    assert covers_one_half(measured) == right
    assert measured.distances["size"].max() >= 100 * measured.distances["size"].min()


@pytest.mark.slow
@pytest.mark.parametrize("model", SUBMISSIONS)
def test_every_twin_converges(model):
    """Sizes are well above the audit's, for the law is about large populations."""
    size = SUBMISSIONS[model].size * (20 if model.startswith("roberts") else 2)
    settings = configure(model, size=size, seed=2)
    measured = convergence(settings)
    assert measured.extinct == 0
    assert covers_one_half(measured)
    if not settings.model.twin.timers:
        # The standard error of one SD from 256 runs is 4.4%, and this is a mean of many.
        assert measured.spread_ratio == pytest.approx(1, abs=4 * 0.044)
