"""The verdict and its controls.

All are seeded. A verdict of `agrees` or `differs` is wrong with probability at most 1%, and these
cases lie so far from the tolerance that `undecided` is rarer still.
"""

import re
from dataclasses import replace

import numpy as np
import pytest
from model_texts import NURSERY, POND, POND_WITH_EQUATION

import experiments
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.configure import configure
from experiments.catalog.solution import solution_for
from experiments.ensembles.ensemble import ensemble_for
from experiments.ensembles.peak_test import judge
from experiments.ensembles.plan import make_plan
from experiments.questions.compare.engines import FALSE_ALARMS, check_engines, features
from experiments.statistics.significance import same_distribution

QUICK = {"engine": "counts", "seed": 1}


@pytest.mark.parametrize("name", SUBMISSIONS)
def test_each_submission_agrees_over_the_first_tenth_of_its_time(name):
    assert experiments.compare(name, until=find(name).until / 10, **QUICK).verdict == "agrees"


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", [*SUBMISSIONS, "field"])
def test_each_model_agrees_at_its_defaults(name, seed):
    result = experiments.compare(name, seed=seed)
    assert result.verdict == "agrees"
    assert name == "field" or result._engines.consistent  # false alarms: 0.08% over all 16


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("abilene --variant printed --size 5000 --replicates 64", "P*lam*kappa^m*(W2 - W1) in W2'"),
        ("tcnj --variant printed --size 1 --replicates 32", "E*lam*(Fv - M)/c_M in M'"),
        ("roberts --variant printed --until 50 --size 10", "leaves the tolerance"),
        ("brno --size 2 --replicates 2000", "ran away | the gap comes from the size of this one"),
    ],
)
def test_the_controls_differ(espionage, arguments, named):
    outcome = espionage("compare", arguments, "--engine counts --seed 1 --check")
    assert outcome.status == 1
    assert outcome.out.split()[-1] == "differs"
    for words in named.split(" | "):
        assert words in " ".join(outcome.out.split())


def test_a_difference_is_told_by_variable_time_and_amount(write):
    slip = POND_WITH_EQUATION.replace('= "arrival - death', '= "arrival - 2 * death')
    result = experiments.compare(write(slip), size=2000, **QUICK)
    t = result.reference.index
    wrong, right = 10 - 8 * np.exp(-t), 20 - 18 * np.exp(-t / 2)
    gap = (right - wrong) / wrong[-1]
    assert result.verdict == "differs"
    assert result.leftover == {"frogs": "death*frogs"}
    assert result.table.loc["frogs", "differs_from"] == pytest.approx(t[gap > 0.02][0], abs=0.03)
    assert result.table.loc["frogs", "largest_gap"] == pytest.approx(gap[-1], abs=0.005)
    assert re.match(r"frogs leaves the tolerance from t = 0\.\d+\. .* 78% .* above", result.reason)


def test_following_either_piece_of_advice_decides(write):
    path = write(POND_WITH_EQUATION)
    first = experiments.compare(path, size=5, replicates=16, **QUICK)
    assert first.verdict == "undecided"
    runs, size, fewer = map(int, re.findall(r"--\w+ (\d+)", first.reason))
    assert experiments.compare(path, size=5, replicates=runs, **QUICK).verdict == "agrees"
    assert experiments.compare(path, size=size, replicates=fewer, **QUICK).verdict == "agrees"


def test_the_band_covers_the_true_mean_and_a_pointwise_band_does_not(write):
    # The pond is linear, so its equation is its exact mean. With a true miss rate of 1%, more than
    # 6 misses in 150 has probability 0.001.
    settings = configure(write(POND), size=20, replicates=32, points=41, seed=0)
    solution, misses, pointwise = solution_for(settings), 0, 0
    settings = replace(settings, ceiling=1e6)
    for seed in range(150):
        band = judge(solution, ensemble_for(replace(settings, seed=seed)), 0.02)
        gap, half_width = band.gap.abs().to_numpy()[1:], band.half_width.to_numpy()[1:]
        misses += (gap > half_width).any()
        pointwise += (
            gap > half_width * 2.74 / 4.14
        ).any()  # Student's quantiles for 1 and 41 times
    assert misses <= 6 < pointwise


def test_two_extinct_runs_are_no_evidence_of_a_difference(write):
    dying = {"parameters": {"arrival": 0}, "start": {"frogs": 1}, "points": 2, "until": 6}
    result = experiments.compare(write(POND), size=1, replicates=2, **dying, **QUICK)
    assert result.ensemble.extinct["frogs"].iloc[-1] == 1
    assert result.verdict == "undecided"


def test_equations_that_blow_up_differ(write):
    result = experiments.compare(write(POND + '[equations]\nfrogs = "frogs^2"'), size=10, **QUICK)
    assert result.verdict == "differs"
    assert "blows up at t = 0.5" in result.reason


@pytest.mark.long
def test_a_file_without_equations_is_held_against_its_own_drift_by_both_engines(espionage, write):
    command = "--seed 1 --size 500 --start eggs=10 --workers 1 --json"
    [result] = espionage("compare", write(NURSERY), command).json["results"]
    assert (result["model"], result["variant"], result["verdict"]) == (
        "nursery",
        "mended",
        "agrees",
    )
    assert "rules' own drift" in result["drift"]["reason"]
    assert result["mesa"]["consistent"]  # false alarms: 1 in 20,000


@pytest.mark.long
def test_the_engine_check_notices_a_rate_that_is_a_tenth_too_high(write):
    check = check_engines(make_plan(configure(write(POND), size=1e6, seed=1)))
    faulty = ensemble_for(replace(check.counts._plan, changes={"death": 0.55}), keep=384)
    assert check.consistent
    assert (
        same_distribution(features(check.mesa), features(faulty), 1, FALSE_ALARMS) <= FALSE_ALARMS
    )
