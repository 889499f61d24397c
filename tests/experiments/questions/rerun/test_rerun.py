"""`rerun` keeps to the recorded values after the defaults have changed."""

import json

import pytest
from model_texts import POND
from places import FIXTURES

import experiments
from experiments import catalog
from experiments.catalog import field
from experiments.catalog.defaults import defaults_of, with_defaults
from experiments.ensembles import grid
from experiments.questions.evolve import question as evolution
from experiments.questions.ladder import question as ladders
from experiments.questions.rank import question as ranking
from experiments.questions.sensitivity import question as sensitivities

FIRST_RELEASE = FIXTURES / "first-release"
SAME, STAND_IN, DEPARTS = "Every table is the same", "today's defaults", "Not repeated with"


def moved(model):
    now = defaults_of(model)
    rate = {"field": "lure", "rutgers": "delta1", "rutgers-holling": "delta1"}.get(model.name)
    rates = [rate] if rate else now["parameters"]
    return with_defaults(
        model,
        {name: 0.9 * now["parameters"][name] for name in rates},
        {name: 0.9 * now["printed"][name] for name in rates} if model.authors else None,
        {name: 2 * x for name, x in now["start"].items()},
        until=model.until / 2,
        size=model.size * 2,
        replicates=model.replicates + 1,
        tolerance=0.3,
    )


@pytest.fixture
def change_defaults(monkeypatch):
    def change():
        written = catalog._submission
        monkeypatch.setattr(catalog, "_submission", lambda name: moved(written(name)))
        for name in "spatial_field", "well_mixed_field":
            model = moved(getattr(field, name)())
            monkeypatch.setattr(field, name, lambda preset=None, model=model: model)
        for module, name, value in (
            (catalog.model, "POINTS", 21),
            (evolution, "POINTS", 11),
            (evolution, "HIGH", 2.0),
            (evolution, "VARIATION", {"dose_spread": 0.1, "mutation": 0.1}),
            (ranking, "POINTS", 12),
            (ladders, "PATCHES", 3),
            (sensitivities, "TRAJECTORIES", 5),
            (grid, "STEPS", {"mesa": (2, 2), "counts": (2, 2)}),
            (grid, "REPLICATES", {"mesa": 3, "counts": 3}),
        ):
            monkeypatch.setattr(module, name, value)

    return change


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def slow(line):
    return pytest.param(line, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "line",
    [
        "solve rutgers --variant printed --set A=4 --start Z=100",
        "simulate brno --until 0.05 --seed 1 --workers 1",
        slow("analyse brno"),
        slow("simulate brno --engine mesa --until 1 --seed 1"),
        slow("compare rutgers brno --variant printed --size 5 --engine counts --seed 1"),
        slow("compare field --until 1 --replicates 2 --seed 1"),
        slow("sweep brno --vary r=0:0.1 --until 0.02 --seed 1 --workers 1"),
        slow("sensitivity brno --vary r=0:0.1 --until 0.02 --seed 1 --workers 1"),
        slow("ladder brno --until 0.5 --replicates 4 --seed 1 --workers 1"),
        slow("rank --data abilene --starts 1 --size 50 --until 2 --replicates 3 --seed 1"),
        slow("evolve --until 4 --replicates 2 --seed 1 --workers 1"),
        slow("replay --until 2 --seed 1"),
        slow("audit rutgers-holling --start Z=100 --no-individuals --seed 1"),
    ],
)
@pytest.mark.long
def test_a_run_repeats_after_the_defaults_change(espionage, change_defaults, tmp_path, line):
    assert espionage(line, "--out", tmp_path / "then").status == 0
    change_defaults()
    workers = "--workers 1" if "--workers 1" in line else ""
    told = espionage("rerun", tmp_path / "then", workers).err
    assert SAME in told
    assert STAND_IN not in told
    assert DEPARTS not in told
    # The control: the same line now gives something else.
    assert espionage(line, "--out", tmp_path / "now").status == 0
    assert tables(tmp_path / "now") != tables(tmp_path / "then")


@pytest.mark.parametrize(
    ("name", "missing"),
    [
        ("solve", None),
        pytest.param("compare", "individuals' delta1", marks=pytest.mark.slow),
        pytest.param("sweep", "each point's own size", marks=pytest.mark.slow),
        pytest.param("ladder", "--tolerance", marks=pytest.mark.slow),
    ],
)
def test_a_record_of_the_first_release_keeps_its_values(
    espionage, change_defaults, tmp_path, name, missing
):
    change_defaults()
    outcome = espionage("rerun", FIRST_RELEASE / name, "--out", tmp_path)
    assert outcome.status == 0
    assert missing in outcome.err if missing else STAND_IN not in outcome.err
    assert DEPARTS not in outcome.err
    then = json.loads((FIRST_RELEASE / name / "run.json").read_text())["settings"]
    now = experiments.load(tmp_path).record["settings"]
    assert all(any(old.items() <= new.items() for new in now) for old in then)


@pytest.mark.long
def test_a_folder_of_the_uncalibrated_field_reruns_to_its_numbers(espionage, tmp_path):
    stored = FIRST_RELEASE / "field"
    told = espionage("rerun", stored, "--workers 1 --out", tmp_path / "again").err
    assert (SAME in told, STAND_IN in told, DEPARTS in told) == (True, False, False)
    # So does the line that made it, on the compiled engine, but only with the preset.
    line = ["simulate", *json.loads((stored / "run.json").read_text())["arguments"]]
    line[1:1] = ["--workers 1 --force --out", tmp_path / "now"]
    for preset, same in ("uncalibrated", True), ("calibrated", False):
        assert espionage(line[0], "--preset", preset, *line[1:]).status == 0
        assert (tables(tmp_path / "now")["runs.csv"] == tables(stored)["runs.csv"]) == same


def edited(folder, edit):
    record = json.loads((FIRST_RELEASE / "solve" / "run.json").read_text())
    edit(record, record["settings"][0])
    (folder / "run.json").write_text(json.dumps(record))
    return folder / "run.json"


@pytest.mark.parametrize(
    ("edit", "phrase"),
    [
        (lambda record, _: record.pop("settings"), "settings: field required"),
        (lambda record, _: record.update(settings=[]), "settings: list should have at least 1"),
        (lambda record, _: record.update(defaults={"brno": 3}), "defaults.brno"),
        (lambda _, entry: entry.pop("until"), "settings.0.until: field required"),
        (lambda _, entry: entry.update(until=float("nan")), "until: input should be a finite"),
        (lambda _, entry: entry.update(points="many"), "points: input should be a valid integer"),
        (lambda _, entry: entry.update(model="brno"), "brno, which the command does not run"),
        (lambda _, entry: entry["start"].update(Z=-1), "Z (wasps) cannot be negative"),
        (lambda _, entry: entry["parameters"].update(a=1), "unknown parameter 'a'"),
    ],
)
def test_a_damaged_record_is_refused(espionage, tmp_path, edit, phrase):
    outcome = espionage("rerun", edited(tmp_path, edit))
    assert outcome.status == 2
    assert "run.json cannot be repeated" in outcome.err
    assert phrase in " ".join(outcome.err.split())


def test_a_value_that_the_record_lacks_is_named(espionage, tmp_path):
    record = edited(tmp_path, lambda _, entry: entry["parameters"].pop("handling"))
    told = espionage("rerun", record, "--out", tmp_path / "again").err
    assert "parameter handling is 1.74, and was not recorded" in " ".join(told.split())


@pytest.mark.slow
def test_two_files_with_one_name_keep_their_own_values(espionage, write, tmp_path):
    first, second = write(POND, "a.toml"), write(POND.replace("frogs = 2", "frogs = 3"), "b.toml")
    line = ("compare", first, second, "--size 100 --engine counts --out", tmp_path / "r")
    assert espionage(*line).status == 0
    told = espionage("rerun", tmp_path / "r").err
    assert SAME in told
    assert DEPARTS not in told
