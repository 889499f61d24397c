"""What `compare --check` speaks for, and what it does when the solver or Mesa cannot keep up."""

import re
from dataclasses import replace

import numpy as np
import pytest
from model_texts import POND, POND_WITH_EQUATION
from places import CASES

import experiments
from experiments.catalog.configure import configure
from experiments.ensembles.plan import make_plan
from experiments.questions.compare import engines
from experiments.questions.compare import question as comparison
from experiments.statistics.significance import same_distribution
from ode_reference.solver import Problem

QUICK = "--size 500 --seed 1 --workers 1 --check"


@pytest.mark.long
def test_a_mesa_engine_that_is_wrong_fails_the_check(espionage, write, monkeypatch):
    simulated = engines.ensemble_for

    def faulty(settings, keep):
        changes = {"death": 0.6} if settings.engine == "mesa" else {}
        return simulated(replace(settings, changes=changes), keep)

    monkeypatch.setattr(engines, "ensemble_for", faulty)
    outcome = espionage("compare", write(POND), QUICK)
    assert outcome.status == 1
    assert outcome.out.endswith("pond  agrees\npond  Mesa does not match counts\n")


def test_the_eight_engine_checks_raise_under_one_false_alarm_in_two_thousand():
    assert 8 * engines.FALSE_ALARMS < 1 / 2000
    runs = np.random.default_rng(1).exponential(size=(100, 60, 3))
    p_values = [same_distribution(each[:8], each[8:], 1, engines.FALSE_ALARMS) for each in runs]
    # At a true rate of 10%, 2 to 20 of 100 has probability 0.999.
    assert 2 <= sum(p <= 0.1 for p in p_values) <= 20
    assert (
        same_distribution(runs[0, :8] + 10, runs[0, 8:], 1, engines.FALSE_ALARMS)
        <= engines.FALSE_ALARMS
    )


def test_the_verdict_is_printed_before_mesa_runs(espionage, write, monkeypatch):
    def interrupted(settings):
        raise KeyboardInterrupt

    monkeypatch.setattr(comparison, "check_engines", interrupted)
    assert "Verdict: agrees." in espionage("compare", write(POND), QUICK).out
    assert "pond agrees" in espionage("compare", write(POND), QUICK, "--json").err


@pytest.mark.slow
def test_mesa_keeps_to_its_budget_by_stopping_early(write, monkeypatch):
    monkeypatch.setattr(engines, "BUDGET_SECONDS", 0.5)
    # With one founder at the smallest size, a whole run has 100,000 events.
    settings = configure(write(POND), parameters={"arrival": 20_000}, start={"frogs": 1}, seed=1)
    busy = make_plan(settings)
    check = engines.check_engines(busy)
    assert 0.1 < check.mesa.events / 2e5 < 0.5
    assert "They stop at t = " in check.reason
    with pytest.raises(experiments.InputError, match="Mesa would take over"):
        engines.check_engines(replace(busy, changes={"arrival": 1e9}))


@pytest.mark.parametrize("kind", ["unsolved", "uncertain"])
def test_a_solution_that_the_solver_cannot_vouch_for_is_undecided(write, monkeypatch, kind):
    solved = comparison.solution_for

    def doubtful(settings):
        whole, problem = solved(settings), Problem(kind, "frogs", 2)
        values = 3 * whole.values.loc[:2].reindex(whole.values.index)
        return replace(whole, values=values, problems=(problem,), ended=problem)

    monkeypatch.setattr(comparison, "solution_for", doubtful)
    result = experiments.compare(write(POND_WITH_EQUATION), size=500, seed=1, engine="counts")
    assert result.verdict == result.table.loc["frogs", "verdict"] == "undecided"
    assert "the solver" in result.reason


def hares(espionage, data, options):
    command = f"{options} --seed 1 --engine counts --check --data"
    return espionage("compare", CASES / "hares.toml", command, CASES / f"hares-{data}.csv")


def test_data_that_lie_outside_end_the_output_and_fail_the_check(espionage):
    outcome = hares(espionage, "far-off", "--size 3000 --until 5")
    low, high = re.findall(r"runs give ([\d.]+) to ([\d.]+)\.", " ".join(outcome.out.split()))[0]
    assert outcome.status == 1
    assert outcome.out.endswith("hares  agrees\nhares  the data lie outside\n")
    assert (float(low), float(high)) == pytest.approx((18.2, 19.0), abs=0.2)


def test_data_that_cannot_be_judged_fail_the_check(espionage):
    outcome = hares(espionage, "absurd", "--size 1")
    assert outcome.status == 1
    assert outcome.out.endswith("hares  the data cannot be judged\n")


@pytest.mark.parametrize(
    ("data", "options", "said"),
    [
        ("calendar", "", "t = 0 is the earliest row, 1900"),
        ("calendar", "--origin 1899", "t = 0 is time 1899"),
        ("in-hours", "", "converted from hours to the model's years"),
        ("with-sd", "", "hare is read from the column hare_mean"),
        ("year-month-day", "", "t = 0 is the earliest row, 2020-04-07"),
    ],
)
def test_how_the_data_were_read_is_among_the_findings(espionage, data, options, said):
    outcome = hares(espionage, data, f"--size 100 --until 4 {options}")
    assert said in " ".join(outcome.out.split())


def test_two_columns_that_could_be_the_time_are_refused(espionage):
    outcome = hares(espionage, "day-and-hour", "")
    assert (outcome.status, "two columns could be the time" in outcome.err) == (2, True)


def test_an_origin_without_data_is_refused():
    with pytest.raises(experiments.InputError, match="--origin is a time in the file of --data"):
        experiments.compare("brno", origin=1900)


@pytest.mark.slow
def test_many_founders_with_few_events_get_a_size_that_can_run():
    result = experiments.compare(CASES / "few-events.toml", seed=1)
    assert result.ensemble.mean["mutant"].iloc[-1] == pytest.approx(150, rel=0.02)
    assert result.verdict == "agrees"
