"""Folders that release 0.2 wrote. Each fixture keeps its record, and the first rows of a table."""

import json

import numpy as np
import pandas as pd
import pytest
from places import FIXTURES

import experiments
from abm.field.parameters import BEFORE
from experiments.outputs import folders

STORED = FIXTURES / "second-release"
CHANGED = "has changed since"


def has_its_numbers(stored, folder):
    """The last digits of a solution are not promised."""
    [table] = stored.glob("*.csv")
    then, now = pd.read_csv(table), pd.read_csv(folder / table.name)
    if "variable" in then:
        now = now[now["variable"].isin(then["variable"])].reset_index(drop=True)
    then = then.select_dtypes("number")
    return np.allclose(now[then.columns][: len(then)], then, rtol=1e-6, equal_nan=True)


@pytest.mark.parametrize(
    "name",
    [
        "simulate-meadow",
        "sensitivity-meadow",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                "simulate",
                "simulate-calibrated",
                "simulate-uncalibrated",
                "compare-meadow",
                "evolve-meadow",
            )
        ),
    ],
)
@pytest.mark.long
def test_a_folder_reruns_to_its_numbers(espionage, tmp_path, name):
    outcome = espionage("rerun", STORED / name, "--workers 1 --out", tmp_path)
    assert outcome.status == 0
    assert "Not repeated with" not in outcome.err
    assert has_its_numbers(STORED / name, tmp_path)


@pytest.mark.slow
def test_the_rerun_of_the_fields_earlier_equations_says_that_they_have_changed(espionage, tmp_path):
    first = espionage("rerun", STORED / "solve-meadow", "--out", tmp_path / "again").err
    assert f"equations {CHANGED}" in first
    assert CHANGED not in espionage("rerun", tmp_path / "again").err


@pytest.mark.slow
def test_its_line_now_names_another_meadow_and_its_repeat_repeats(espionage, tmp_path):
    stored = STORED / "simulate-meadow"
    arguments = json.loads((stored / "run.json").read_text())["arguments"]
    assert espionage("simulate --workers 1 --out", tmp_path / "now", *arguments).status == 0
    assert not has_its_numbers(stored, tmp_path / "now")
    espionage("rerun", stored, "--workers 1 --out", tmp_path / "again")
    assert "Every table is the same" in espionage("rerun", tmp_path / "again", "--workers 1").err


@pytest.mark.slow
def test_a_parameter_that_a_later_release_adds_takes_its_earlier_value(espionage, tmp_path):
    line = "simulate field --until 1 --points 2 --size 0.25 --replicates 2 --workers 1 --out"
    assert espionage(line, tmp_path / "then").status == 0
    record = folders.read_record(tmp_path / "then")
    for values in record["settings"][0], record["defaults"]["field"]:
        del values["parameters"]["any_ride_teaches"]
    (tmp_path / "then" / "run.json").write_text(json.dumps(record))
    assert "Not repeated with" not in espionage("rerun", tmp_path / "then", "--workers 1").err
    [used] = folders.read_record(tmp_path / "then-rerun")["settings"]
    assert used["parameters"]["any_ride_teaches"] == BEFORE["any_ride_teaches"] == 1
    assert "preset" not in used


@pytest.mark.parametrize("command", ["ask", "calibrate", "rank"])
def test_a_folder_of_an_earlier_design_opens(command):
    stored = experiments.load(STORED / command)
    assert len(stored.tables["ranking" if command == "rank" else "meadows"])
    assert stored.record.get("design", 1) < folders.DESIGNS[command]


@pytest.mark.slow
@pytest.mark.parametrize("command", ["ask", "rank"])
def test_the_rerun_of_an_earlier_design_says_that_it_has_changed(espionage, tmp_path, command):
    outcome = espionage("rerun", STORED / command, "--workers 1 --out", tmp_path)
    assert outcome.status == 0
    assert f"The design of `{command}` {CHANGED}" in outcome.err


@pytest.mark.long
def test_a_new_design_is_said_once_and_then_repeats(espionage, monkeypatch, tmp_path):
    assert espionage("solve brno --until 0.1 --points 3 --out", tmp_path / "then").status == 0
    monkeypatch.setitem(folders.DESIGNS, "solve", 2)
    first, second = (espionage("rerun", tmp_path / name).err for name in ("then", "then-rerun"))
    assert (CHANGED in first, "Every table" in first) == (True, False)
    assert (CHANGED in second, "Every table is the same" in second) == (False, True)
