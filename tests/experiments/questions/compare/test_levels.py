"""The test against the current level. All are seeded, and each verdict errs at most once in 100."""

from dataclasses import replace

import numpy as np
import pytest
from model_texts import POND
from places import CASES

import experiments
from experiments.catalog.configure import configure
from experiments.catalog.solution import solution_for
from experiments.ensembles.ensemble import ensemble_for
from experiments.ensembles.plan import make_plan
from experiments.questions.compare.levels import judge_levels

HARES = CASES / "hares.toml"
QUICK = {"engine": "counts", "seed": 1, "workers": 1}
# From 1,000 frogs to a thousandth of that.
CRASH = {"parameters": {"arrival": 0.5}, "start": {"frogs": 1000}, "until": 40}


def pond(write, factor):
    equation = f'[equations]\nfrogs = "{factor} * arrival - death * frogs"'
    return write("approximate = true\n" + POND + equation)


@pytest.mark.parametrize(("factor", "verdict"), [(1, "agrees"), (1.2, "differs"), (0.8, "differs")])
def test_a_wrong_level_after_a_crash_differs(write, factor, verdict):
    result = experiments.compare(pond(write, factor), size=1000, **CRASH, **QUICK)
    assert result._ruling.peaks.verdict == "agrees"
    assert result.verdict == result.table.loc["frogs", "verdict"] == verdict
    assert result.table.loc["frogs", "level_gap"] == pytest.approx(
        1 - min(factor, 1 / factor), abs=0.015
    )


def test_a_gap_as_large_as_the_tolerance_is_undecided(write):
    result = experiments.compare(pond(write, 0.905), size=1000, **CRASH, **QUICK)
    assert result.verdict == "undecided"
    assert "of its current level" in result.reason


def test_the_stretch_with_too_few_individuals_is_named(espionage, write, tmp_path):
    arguments = "--set arrival=0 --start frogs=1000 --until 40 --size 100 --seed 1 --engine counts"
    outcome = espionage("compare", write(POND), arguments, "--json --out", tmp_path / "r")
    [result] = outcome.json["results"]
    [(first, last)] = result["thin"]["frogs"]
    assert result["verdict"] == "agrees"
    assert 100 < 1e5 * np.exp(-first / 2) < 300  # individuals
    assert last == 40
    assert f"frogs at t = {first:g} to 40" in result["notes"][-1]
    assert (tmp_path / "r" / "pond-log.png").exists()


def test_right_equations_pass_at_any_size_and_a_fifth_too_many_never_do(write):
    # The pond's equation is its exact mean. Each of the 60 verdicts errs at most once in 100, and
    # far less often in fact, as a mean with no bias leaves the allowance for one in reserve.
    right, wrong = [], []
    for size in (1, 30, 100, 300):
        settings = make_plan(configure(write(POND), size=size, **CRASH))
        solution = solution_for(settings)
        too_high = replace(solution, values=solution.values * 1.25)
        for seed in range(15):
            ensemble = ensemble_for(replace(settings, seed=seed, replicates=64))
            right.append(judge_levels(solution, ensemble, 0.02).verdict)
            wrong.append(judge_levels(too_high, ensemble, 0.02).verdict)
    assert set(right) == {"agrees"}
    assert set(wrong) == {"differs"}


def test_a_comeback_from_less_than_an_individual_is_explained_and_not_tested():
    # The hares fall to a hundredth of an individual, and in the equations are on their way back.
    result = experiments.compare(HARES, start={"lynx": 450}, until=22, size=300, **QUICK)
    assert result.ensemble.extinct["hare"].iloc[-1] > 0.9
    assert result.reference["hare"].iloc[-1] * 300 > 90  # individuals
    assert result.verdict == "agrees"
    assert any("the equations bring hare back from" in note for note in result.notes)


def test_solve_adds_a_log_view_only_where_a_variable_spans_decades(espionage, write, tmp_path):
    for start, expected in (2, False), (2000, True):
        out = tmp_path / str(start)
        espionage("solve", write(POND), f"--start frogs={start} --until 20 --out", out)
        assert (out / "reference-log.png").exists() == expected
