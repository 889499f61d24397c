import sys

import numpy as np
import pandas as pd
import pytest
from places import CASES

from experiments import load
from experiments.catalog.configure import configure
from experiments.ensembles import sizes
from experiments.ensembles.ranges import ranges_around
from experiments.questions.sensitivity import question
from experiments.questions.sensitivity.question import (
    elementary_effects,
    indices,
    morris_design,
    sensitivity,
)

# At rest, n = (strong + weak) / death.
POND = """
until = 12
[parameters]
idle = 1
weak = 2
strong = 8
death = 2
[start]
n = 5
[[rules]]
rate = "strong + weak"
change = { n = 1 }
[[rules]]
rate = "death * n"
change = { n = -1 }
"""
QUICK = {"trajectories": 8, "size": 200, "replicates": 4, "seed": 1, "workers": 1}
SMALLEST = {"trajectories": 4, "size": 0.2, "until": 2, "seed": 1}


@pytest.fixture(autouse=True)
def _salib():
    pytest.importorskip("SALib", reason="needs the extra 'sensitivity'")


def test_ranks_known_effects_above_the_noise_floor(write):
    """The idle parameter is the control."""
    vary = {"idle": (0, 2), "weak": (1, 3), "strong": (4, 12)}
    table = sensitivity(write(POND), vary, **QUICK)
    assert table["parameter"].tolist() == ["strong", "weak", "idle"]
    assert table["equations_mu_star"].to_numpy() == pytest.approx([4, 1, 0], abs=1e-4)
    assert table["mu_star"].to_numpy() == pytest.approx([4, 1, 0], abs=0.2)
    assert table["verdict"].tolist() == ["matters", "matters", "undecided"]
    assert table["direction"].tolist() == ["raises", "raises", "undecided"]
    # Chance moves the idle parameter's outcome about as much as the dummies'.
    assert 0.25 < table["mu_star"].iloc[2] / table["noise_floor"].iloc[2] < 4
    assert "depends most on strong" in table.attrs["answer"]


def test_a_costly_parameter_does_not_move_a_bystander(monkeypatch):
    """Its mean effect lies within 4.5 SE of 0 (false alarms: 0.3%). The midges are the control."""
    monkeypatch.setattr(sizes, "SECONDS", 0.15)
    options = {"trajectories": 8, "seed": 1, "workers": 1}
    table = sensitivity(CASES / "bystander.toml", {"k": (1, 400)}, **options)
    rows = table.set_index("variable")
    stands_out = abs(rows["mu"]) > 4.5 * rows["sigma"] / np.sqrt(8)
    assert stands_out.to_dict() == {"moths": False, "midges": True}
    assert rows["verdict"].to_dict() == {"moths": "undecided", "midges": "matters"}
    assert any("cannot depend on k" in note for note in table.attrs["notes"])


def test_a_kind_without_an_equation_is_ranked_by_the_agents_alone():
    table = sensitivity(CASES / "tally-left-out.toml", {"birth": (1, 3)}, **QUICK)
    rows = table.set_index("variable")
    assert rows["equations_mu_star"].isna().to_dict() == {"moths": False, "dead": True}
    assert rows.loc["dead", "direction"] == "raises"


@pytest.mark.long
def test_equal_effects_share_first_place(write):
    """One of two equals is wrongly put first 10% of the time at most."""
    table = sensitivity(write(POND), {"weak": (2, 6), "strong": (2, 6)}, **QUICK)
    assert table["verdict"].tolist() == ["matters", "matters"]
    assert "which parameter matters most is undecided" in table.attrs["answer"]


def test_noise_alone_seldom_matters():
    """The rate is at most 5%; then 9 or more of 60 has a chance of 0.3%."""
    random, alarms = np.random.default_rng(1), 0
    for seed in range(60):
        design = morris_design(4, 8, seed)
        # Skewed, and far noisier on some trajectories than on others.
        noise = random.lognormal(size=design.shape[:2]) * random.lognormal(size=(8, 1))
        alarms += (indices(design, noise, seed)["verdict"] == "matters").any()
    assert alarms < 9


def test_an_effect_that_changes_sign_matters_without_a_direction():
    design = morris_design(3, 24, 1)
    noise = np.random.default_rng(1).normal(0, 0.01, design.shape[:2])
    outcome = (design[..., 0] - 0.5) ** 2 - 3 * design[..., 1] + noise
    table = indices(design, outcome, 1)
    assert table["verdict"].tolist() == ["matters", "matters", "undecided"]
    assert table["direction"].tolist() == ["undecided", "lowers", "undecided"]
    ours = elementary_effects(design, outcome)[:3]
    assert ours.mean(axis=1) == pytest.approx(table["mu"].to_numpy())
    assert abs(ours).mean(axis=1) == pytest.approx(table["mu_star"].to_numpy())


def test_unknown_outcomes_cost_their_trajectories():
    design = morris_design(2, 6, 1)
    outcome = 2 * design[..., 0]
    outcome[0, 3] = np.nan
    table = indices(design, outcome, 1)
    assert table["trajectories"].tolist() == [5, 5]
    assert table["mu"].tolist() == pytest.approx([2, 0])
    outcome[:3] = np.nan
    assert indices(design, outcome, 1)["mu_star"].isna().all()


@pytest.mark.slow
def test_nothing_known_is_undecided(espionage, write, tmp_path):
    growing = write(POND.replace("strong + weak", "strong * n"))
    line = "--vary weak=1:2 --trajectories 4 --size 2 --ceiling 100 --until 4 --workers 1 --seed 1"
    answer = espionage("sensitivity", growing, line, "--json --out", tmp_path / "out").json
    assert answer["answer"].startswith("Undecided")
    assert answer["results"][0]["mu_star"] is None
    assert any("4 of 4 trajectories" in note for note in answer["notes"])


def test_the_field_varies_what_was_assumed():
    spans = ranges_around(configure("field", parameters={"laying": 1, "courting": 0.75}), 0.5)
    assert spans["laying"] == (0.5, 1.5)
    assert spans["courting"] == (0.375, 1)  # a probability
    assert spans["seats"] == (2, 6)
    assert not spans.keys() & {"dose", "eggs_per_mated", "egg_days", "area", "mutation", "sensing"}
    guessed = ranges_around(configure("field", preset="uncalibrated"), 0.5)
    assert spans.keys() - guessed.keys() == {
        "butterfly_life",
        "clutch",
        "wasp_life",
        "memory",
        *("recovery", "maturing", "unwilling_days", "remating_gain", "innate_hosts"),
    }


def test_the_command_writes_its_ranking(espionage, write, tmp_path):
    line = "--vary death=1:3 --trajectories 6 --size 50 --seed 1 --workers 1 --out"
    answer = espionage("sensitivity", write(POND), line, tmp_path / "out").out.splitlines()[0]
    assert answer.startswith("The outcome (n) depends most on death")
    assert answer in (tmp_path / "out" / "index.html").read_text()
    assert load(tmp_path / "out").tables["sensitivity"]["direction"].tolist() == ["lowers"]


def test_more_laying_gives_the_field_more_eggs(espionage):
    line = "sensitivity field --vary laying=0:2 --trajectories 6 --size 0.2 --until 3 --seed 1"
    answer = espionage(line, "--workers 1 --outcome eggs --json").json
    assert answer["answer"].startswith("The outcome (eggs) depends most on laying")
    assert pd.DataFrame(answer["results"]).set_index("variable")["direction"]["eggs"] == "raises"


@pytest.mark.slow
def test_workers_change_nothing():
    one, two = (sensitivity("field", {"laying": (0, 2)}, workers=n, **SMALLEST) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_says_how_to_install_the_extra(espionage, monkeypatch):
    monkeypatch.setitem(sys.modules, "SALib.sample.morris", None)
    monkeypatch.setattr(question, "measure_outcomes", None)  # nothing may be run first
    ran = espionage("sensitivity field")
    assert ran.status == 2
    assert 'pip install ".[sensitivity]"' in ran.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--spread 1", "a share below 1"),
        ("--spread 0", "above 0"),
        ("--spread 0.1 --vary r=0:1", "not both"),
        ("--trajectories 3", "at least 4"),
        ("--trajectories 0", "at least 4"),
        ("--outcome z", "unknown outcome"),
        ("--vary q=0:1", "unknown parameter"),
    ],
)
def test_bad_input_is_named(espionage, line, cause):
    ran = espionage("sensitivity brno", line)
    assert ran.status == 2
    assert cause in ran.err
