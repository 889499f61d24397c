"""The field's pulses, from a file and from Python, through the commands and functions."""

import json

import pytest

import experiments
from experiments.catalog.configure import configure
from experiments.catalog.field_runs import field_job, field_parameters
from experiments.questions.replay.film import Film
from experiments.questions.replay.storyboard import _eggs

FILE = """dose = 2

[[pulses]]
name = "spray, then release"
at = [1, "3÷2"]
keep = { eggs = 0.5 }
add = { experienced_wasps = 100 }
"""
PULSES = [
    {
        "name": "spray, then release",
        "at": [1, "3/2"],
        "keep": {"eggs": 0.5},
        "add": {"experienced_wasps": 100},
    }
]
SHORT = {"size": 0.2, "until": 2, "points": 5, "seed": 1}
FEW = {**SHORT, "replicates": 2, "workers": 1}


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "treated.toml").write_text(FILE, encoding="utf-8")
    return path


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("experiments.outputs.report.Report.figure", lambda *_: "")
    monkeypatch.setattr("experiments.outputs.curves.MOST_PANELS", 1)


@pytest.mark.usefixtures("no_figures")
def test_a_file_and_python_give_the_same_runs_and_rerun_repeats_both(espionage, file, tmp_path):
    flags = " ".join(f"--{name} {value}" for name, value in FEW.items())
    espionage(f"simulate field --parameters {file} {flags} --out {tmp_path / 'file'}")
    file.unlink()
    ensemble = experiments.simulate("field", parameters={"dose": 2}, pulses=PULSES, **FEW)
    ensemble.save(tmp_path / "python")
    assert ensemble.mean["experienced_wasps"][1] >= 100
    for name in ("file", "python"):
        assert (
            json.loads((tmp_path / name / "run.json").read_bytes())["settings"][0]["pulses"]
            == PULSES
        )
        assert "Every table is the same" in espionage(f"rerun {tmp_path / name} --workers 1").err
    assert len({path.read_bytes() for path in tmp_path.glob("*/runs.csv")}) == 1


def test_pulses_are_recorded_only_if_there_are_any_and_change_the_journals_key():
    control, treated = (configure("field", pulses=x).plan(1, 2) for x in ([], PULSES))
    assert "pulses" not in control.record()
    assert field_job(control).key != field_job(treated).key


@pytest.mark.parametrize(
    "command",
    [
        *("solve brno", "rank", "compare", "analyse brno", "export brno"),
        *("ladder brno", "models field", "audit brno", "simulate brno", "sweep brno --vary a=0:1"),
    ],
)
def test_a_command_that_cannot_carry_out_pulses_refuses_them(espionage, file, command):
    file.write_text(FILE.removeprefix("dose = 2"), encoding="utf-8")
    done = espionage(f"{command} --parameters {file}")
    assert done.status == 2
    assert "[[pulses]]" in done.err


@pytest.mark.parametrize(
    ("heading", "cause"), [("[pulses]", "is written [[pulses]]"), ("[[pulse]]", "mean 'pulses'")]
)
def test_a_wrong_heading_is_named(espionage, file, heading, cause):
    file.write_text(FILE.replace("[[pulses]]", heading), encoding="utf-8")
    assert cause in espionage(f"simulate field --parameters {file}").err


def test_a_species_that_is_brought_back_is_not_extinct_and_its_run_can_be_replayed():
    pulses = [{"at": 0.5, "keep": {"birds": 0}}, {"at": 1.5, "add": {"birds": 10}}]
    ensemble = experiments.simulate("field", pulses=pulses, **FEW)
    assert ensemble.extinct["birds"].tolist() == [0, 1, 1, 0, 0]
    _, replicate, command = ensemble.notable.iloc[0]
    replayed = eval(command, {"experiments": experiments}).census / 0.2
    assert replayed[ensemble.runs.columns].equals(ensemble.runs.loc[replicate])


def test_a_sweep_follows_a_formula_and_releases_nobody_of_a_species_that_it_removes():
    pulses = [{"at": 0, "keep": {"birds": 0}, "add": {"birds": "10 * dose"}}]
    options = {name: value for name, value in FEW.items() if name != "points"}
    table = experiments.sweep(
        "field", vary={"dose": (1, 2)}, steps=2, removals=True, pulses=pulses, **options
    )
    birds = table[table["variable"] == "birds"].groupby("community")["mean"].agg(list)
    assert birds["all species"] == [10, 20]
    assert birds["no birds"] == [0, 0]


def test_the_film_has_the_animals_and_eggs_of_the_census():
    replay = experiments.replay(pulses=PULSES, preset="0.2", **SHORT)
    film, census = Film(replay._log, field_parameters(replay._settings)), replay.census.loc[2]
    eggs = [egg.sprite for clutch in film.clutches.values() for egg in _eggs(film, clutch, 2)]
    stages = [track.poses[-1].stage for track in film.tracks.values() if track.end > 2]
    assert eggs.count("egg") == census["eggs"]
    assert stages.count("experienced_wasps") == census["experienced_wasps"] > 20
    assert (replay.events["event"] == "release").sum() == 40


def test_figures_mark_the_pulses_of_the_field_and_of_a_model_file(monkeypatch):
    monkeypatch.setattr("experiments.outputs.curves.MOST_PANELS", 1)
    model = {"until": 2, "start": {"N": 50}, "rules": [{"rate": "N", "change": {"N": -1}}]}
    model["pulses"] = [{"at": 1, "every": 0.5, "until": 1.5, "add": {"N": 50}}]
    for ensemble in (
        experiments.simulate("field", pulses=PULSES, **FEW),
        experiments.simulate(model, engine="mesa", **FEW),
    ):
        [axes] = ensemble.plot().axes
        [marks] = [line for line in axes.lines if line.get_marker() == "^"]
        assert list(marks.get_xdata()) == [1, 1.5]
        assert "pulse" in axes.get_xlabel()
