"""Sweeps along a start, series of the census as outcomes, and the notes on species and young."""

import numpy as np
import pytest

import experiments
from abm.field.model import run
from abm.field.presets import preset_parameters

# Nobody is born and nobody dies, but for the doomed, so each mean is its start.
STILL = """
until = 2
[parameters]
share = 2
[start]
leader = 1
follower = "share * leader"
doomed = 1
[[rules]]
rate = "100 * doomed"
change = { doomed = -1 }
"""
FEW = {"replicates": 2, "seed": 1, "workers": 1}
MEADOW = {"size": 0.25, "until": 4, **FEW}


def column(table, variable, name="mean"):
    return table.loc[table["variable"] == variable, name].tolist()


def test_both_sides_start_from_the_whole_individuals_and_others_follow(write):
    table = experiments.sweep(write(STILL), {"leader": (0, 1)}, steps=4, size=10, **FEW)
    assert column(table, "leader", "leader") == [0, 0.3, 0.7, 1]
    for side in "mean", "equations":
        assert column(table, "follower", side) == pytest.approx([0, 0.6, 1.4, 2])
    notes = " ".join(table.attrs["notes"])
    assert "leader were moved to the nearest that are whole individuals at size 10" in notes
    assert "doomed in 8, at 4 of 4 settings (up to 2 of 2 runs, as at leader = 0)." in notes


@pytest.mark.long
def test_a_varied_start_ceases_to_follow_and_reruns(espionage, write, tmp_path):
    line = "--vary follower=0:1 --steps 2 --replicates 2 --workers 1 --out"
    assert espionage("sweep", write(STILL), line, tmp_path / "first").status == 0
    table = experiments.load(tmp_path / "first").tables["sweep"]
    assert column(table, "follower") == [0, 1]
    assert "byte for byte" in espionage("rerun", tmp_path / "first", "--workers 1").err


def test_a_follower_that_is_rounded_is_named(write):
    given = {"parameters": {"share": 0.7}, "size": 2, "steps": 2}
    table = experiments.sweep(write(STILL), {"leader": (1, 5)}, **given, **FEW)
    assert "At 1 of 2 settings, the start of follower is rounded" in " ".join(table.attrs["notes"])


@pytest.mark.parametrize(
    ("series", "measure", "words"),
    [
        ("eggs_escaped", lambda x: 4 * x[-1], "total of the run"),
        ("larvae", lambda x: 4 * x[100:].mean(), "second-half mean"),
        ("mean_dose", lambda x: x[100:].mean(), "second-half mean"),
    ],
)
def test_a_series_is_measured_as_the_answer_says(series, measure, words):
    given = {"parameters": {"dose_spread": 0.3}, "outcome": series, "removals": False}
    table = experiments.sweep("field", {"birds": (0, 20)}, steps=2, preset="0.2", **given, **MEADOW)
    founders = {"males": 9, "virgins": 2, "mated": 7, "innate_wasps": 38, "learning_wasps": 108}
    starts = {f"start_{k}": n for k, n in (founders | {"birds": 5, "larvae": 116}).items()}
    meadow = preset_parameters("0.2").changed(area=25, dose_spread=0.3, **starts)
    runs = [run(meadow, np.arange(201) * 4 / 200, 1, replicate) for replicate in (0, 1)]
    assert column(table, series)[1] == pytest.approx(np.mean([measure(r[series]) for r in runs]))
    assert words in table.attrs["answer"]


def test_a_varied_species_is_never_removed_and_its_young_are_named():
    table = experiments.sweep("field", {"innate_wasps": (0, 40)}, steps=2, preset="0.2", **MEADOW)
    assert set(table["community"]) == {"all species", "no T. evanescens", "no birds"}
    [note] = [note for note in table.attrs["notes"] if "young" in note]
    assert "3.83 parasitised eggs. To have none, set eggs_per_innate=0." in note


@pytest.mark.filterwarnings("error")
def test_the_note_on_young_is_true_and_goes_with_them():
    given = {"start": {"learning_wasps": 100, "innate_wasps": 0}, "until": 0.1, "seed": 1}
    given["preset"] = "0.2"
    none = {"eggs_per_learning": 0, "hosts_per_learning": 0, "eggs_per_innate": 0}
    brood = experiments.simulate("field", replicates=1, workers=1, **given)
    assert brood.mean["parasitised_eggs"].iloc[0] == 363
    assert "3.63 parasitised eggs and 0.0977 parasitised other hosts" in brood.notes[1]
    assert experiments.replay(**given).notes == list(brood.notes)
    barren = experiments.replay(parameters=none, **given)
    assert (barren.notes, barren.census["parasitised_eggs"].iloc[0]) == ([], 0)
