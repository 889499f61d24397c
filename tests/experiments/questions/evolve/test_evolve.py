from itertools import product

import numpy as np
import pandas as pd
import pytest

from experiments import load
from experiments.questions.evolve.question import configure_evolution, evolve, histories
from experiments.questions.evolve.selection import ARM, arms_table, endings, findings
from experiments.statistics.intervals import mean_of

ARMS = list(product((True, False), (False, True), (0.25, 3.0)))
# Eggs hatch within a day, so that a short test sees the next generation.
BRIEF = {"laying_delay": 0, "egg_days": 1, "open_days": 1, "harassment_time": 0, "clutch": 10}
INERT = {"deterrence": 0, "odor_per_refusal": 0, "lure": 0}  # and no female ever remates
SMALLEST = {"size": 0.125, "until": 3, "replicates": 2, "seed": 1}


def made_up(dose, marker=lambda start: start, noise=0.1, seed=1):
    """Runs that end where we say, give or take the noise."""
    random = np.random.default_rng(seed)
    rows = [
        (*arm, replicate, 100, *random.normal([dose(*arm), marker(arm[2]), 0], noise), 9, 9)
        for arm, replicate in product(ARMS, range(6))
    ]
    traits = ["dose", "marker", "preference", "innate_wasps", "learning_wasps"]
    return pd.DataFrame(rows, columns=[*ARM, "replicate", "time", *traits])


def best(*doses):
    fixed = pd.DataFrame({"dose": [0, 0.5, 1, 2, 3]})
    return dict.fromkeys((True, False), fixed.assign(could_be_highest=fixed["dose"].isin(doses)))


def test_starts_that_meet_have_settled():
    found = findings(made_up(lambda wasps, *_: 1.5 if wasps else 2.2), best(0.5, 1))
    assert found.arms["verdict"].tolist() == ["selected up", "selected down"] * 4
    assert "have met, at about 1.5" in found.answer
    assert "above the dose that is best for the population, between 0.5 and 1" in found.answer
    assert found.effects["verdict"].tolist() == ["lowers", "undecided", "undecided"]
    assert found.effects["effect"].iloc[0] == pytest.approx(-0.7, abs=0.12)  # 4 SE


def test_what_moves_the_marker_too_is_not_selection():
    found = findings(made_up(lambda *_: 1.5, marker=lambda _: 1.5), best(0, 0.5, 1, 2, 3))
    assert set(found.arms["verdict"]) == {"undecided"}
    assert "Whether it has settled is undecided" in found.answer
    assert "best for the population is undecided" in found.answer


def test_starts_that_stay_apart_have_not_settled():
    found = findings(made_up(lambda _wasps, _choice, start: max(start, 2)), best(2))
    assert "has not settled" in found.answer
    assert "whether evolution misses it is undecided" in found.answer


def test_drift_is_seldom_read_as_selection():
    """In any of the eight arms, at most 5% of the time; then 7 or more of 40 has a chance of 0.3%.

    Without the allowance for eight arms it would be a third of the time.
    """
    drifting = (made_up(lambda *arm: arm[2], noise=1, seed=seed) for seed in range(40))
    verdicts = (arms_table(runs)["verdict"] for runs in drifting)
    assert sum((verdict != "undecided").any() for verdict in verdicts) < 7


def test_extinct_runs_are_counted_and_left_out():
    runs = made_up(lambda *_: 1.5)
    runs.loc[runs["wasps"] & (runs["replicate"] > 0), ["dose", "marker", "preference"]] = np.nan
    found = findings(runs, best(1))
    assert found.arms["survived"].tolist() == [1] * 4 + [6] * 4
    assert "too few populations" in found.answer
    assert set(found.effects["verdict"]) == {"undecided"}
    assert "died out in 20 of 48 runs" in found.notes[0]


def test_the_command_runs_every_arm(espionage, tmp_path):
    line = "evolve --low 1 --high 2 --size 0.125 --until 3 --replicates 2 --seed 1 --workers 1"
    answer = espionage(line, "--json --out", tmp_path / "out").json
    runs = load(tmp_path / "out").tables["runs"]
    first = runs[runs["time"] == 0]
    assert len(first.groupby([*ARM, "replicate"])) == len(answer["results"]) * 2 == 16
    assert first["dose"].nunique() == 16  # each run has its own dice
    for trait in ("dose", "marker"):
        assert first[trait].to_numpy() == pytest.approx(first["start"], abs=0.2)  # 6 SE
    assert ((first["innate_wasps"] > 0) == first["wasps"]).all()
    assert answer["answer"] in (tmp_path / "out" / "index.html").read_text()


def test_the_arms_with_choice_act_on_a_preference():
    """Females who much prefer a high dose raise it in one generation.

    The dose does nothing else here, so the arms without choice are a neutral control, with a
    false-alarm rate of 1%.
    """
    values = BRIEF | INERT | {"dose_spread": 0.5, "mutation": 0, "preference": 30}
    start = {"males": 300, "virgins": 300, "mated": 0, "larvae": 0, "learning_wasps": 0}
    options = SMALLEST | {"until": 4, "workers": 1}
    runs = evolve(low=0.9, high=1, parameters=values, start=start, **options)
    doses = runs.groupby([*ARM, "replicate"])["dose"]
    gains = (doses.last() - doses.first()).groupby("choice")
    verdicts = {choice: mean_of(gain, 0.01).sign("up", "down") for choice, gain in gains}
    assert verdicts == {True: "up", False: "undecided"}


@pytest.mark.slow
@pytest.mark.parametrize(("values", "verdict"), [({}, "selected up"), (INERT, "undecided")])
def test_a_low_dose_is_selected_up_only_if_it_does_something(values, verdict):
    """The control, where mutation alone lifts the dose, has a false-alarm rate of 5%.

    It takes remating by odor. Under the default rule, these few runs show no selection.
    """
    values = values | {"remating_by_odor": 1}
    settings = configure_evolution({"parameters": values, "until": 300, "points": 11, "seed": 1})
    arms = arms_table(endings(histories(settings.plan(0.25, 8), [(False, False, 0.25)])))
    assert arms["verdict"].tolist() == [verdict]


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (evolve(workers=n, **SMALLEST) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert one.attrs == two.attrs


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--set dose=2", "--low"),
        ("--set sensing=1", "with and without sensing"),
        ("--set dose_spread=0 --set mutation=0", "nothing can evolve"),
        ("--start innate_wasps=0 --start learning_wasps=0", "needs some"),
        ("--low 3 --high 1", "from low to high"),
        ("--low -1", "cannot be negative"),
        ("--high nan", "finite"),
        ("--replicates 1", "at least 2"),
    ],
)
def test_bad_input_is_named(espionage, line, cause):
    ran = espionage("evolve", line)
    assert ran.status == 2
    assert cause in ran.err
