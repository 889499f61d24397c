import errno
import html.parser
import json
import shutil
from pathlib import Path

import pytest
from model_texts import POND, POND_WITH_EQUATION
from places import FIXTURES

import experiments

FORMAT_1 = FIXTURES / "format-1"


def contents(folder, pattern="*"):
    return {path.name: path.read_bytes() for path in folder.glob(pattern)}


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_is_whole_and_works_offline(espionage, tmp_path):
    command = "compare brno --until 1 --size 20 --replicates 32 --seed 1 --workers 1 --json --out"
    [result] = espionage(command, tmp_path / "r").json["results"]
    page = Page(tmp_path / "r" / "index.html")
    assert page.text.index(result["verdict"]) < page.text.index("Printed and mended")
    for phrase in "an egg hatches into a wasp", "died out", "Mesa runs", "our assumption":
        assert phrase in page.text
    assert sum(tag == "math" for tag, _ in page.tags) > 10
    assert [a["src"][:5] for _, a in page.tags if "src" in a] == ["data:"]
    links = [a["href"] for tag, a in page.tags if tag == "a" and a["href"][0] != "#"]
    assert all((tmp_path / "r" / link).is_file() for link in links)

    stored = experiments.load(tmp_path / "r")
    assert (stored.record["format"], stored.record["seed"]) == (1, 1)
    assert stored.record["settings"][0]["parameters"]["r"] == 0.1
    assert "numba" in stored.record["versions"]
    ours = experiments.simulate("brno", until=1, size=20, replicates=32, seed=1).mean
    assert (
        stored.tables["comparison"].query("variable == 'p'")["mean"].tolist() == ours["p"].tolist()
    )


def test_rerun_needs_only_run_json_and_repeats_every_table(espionage, write, tmp_path):
    model, values = write(POND), write("death = 0.4", "values.toml")
    command = ("simulate", model, "--parameters", values, "--set arrival=7 --engine mesa --log")
    assert espionage(*command, "--workers 1 --out", tmp_path / "a").status == 0
    model.unlink()
    values.write_text("death = 9")
    outcome = espionage("rerun", tmp_path / "a", "--workers 1")
    assert "byte for byte" in outcome.err
    assert contents(tmp_path / "a-rerun", "*.csv") == contents(tmp_path / "a", "*.csv")
    assert "events.csv" in contents(tmp_path / "a")

    (tmp_path / "a" / "runs.csv").write_text("edited")
    assert "Not the same" in espionage("rerun", tmp_path / "a", "--workers 1 --force").err


def test_a_stored_folder_of_format_1_opens_and_repeats(espionage, tmp_path):
    stored = experiments.load(FORMAT_1)
    assert stored.tables["verdicts"][["model", "verdict"]].values.tolist() == [["pond", "agrees"]]
    assert set(stored.tables) >= {"comparison", "ensemble", "extinction", "ledger", "runs"}
    [result] = espionage("rerun", FORMAT_1, "--json --out", tmp_path / "r").json["results"]
    assert result["verdict"] == "agrees"
    again = experiments.load(tmp_path / "r").tables["comparison"]
    assert again["mean"].tolist() == stored.tables["comparison"]["mean"].tolist()


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"format": 2}, "Install a newer"),
        ({"arguments": "x"}, "'arguments' is missing or has the wrong form"),
        ({"files": ["../x.csv"]}, "outside its folder"),
        ({"command": "app"}, "cannot repeat"),
    ],
)
def test_a_record_that_cannot_be_repeated(espionage, tmp_path, change, phrase):
    record = json.loads((FORMAT_1 / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(record | change))
    outcome = espionage("rerun", tmp_path)
    assert outcome.status == 2
    assert phrase in outcome.err


def test_results_are_replaced_only_by_force_and_other_files_stay(espionage, write, tmp_path):
    folder = Path(shutil.copytree(FORMAT_1, tmp_path / "r"))
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    refusal = espionage("solve", write(POND), "--out", folder)
    assert (refusal.status, contents(folder)) == (2, before)
    assert "--force" in refusal.err
    assert espionage("solve", write(POND), "--force --out", folder).status == 0
    assert set(contents(folder)) == {
        "notes.txt",
        "run.json",
        *experiments.load(folder).record["files"],
    }
    assert "verdicts.csv" not in contents(folder)


@pytest.mark.parametrize("mishap", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_spoils_nothing(
    espionage, write, tmp_path, monkeypatch, mishap
):
    model, folder = write(POND), Path(shutil.copytree(FORMAT_1, tmp_path / "old"))
    before, real = contents(folder), Path.write_bytes

    def failing(path, content):
        real(path, content[:10])
        if path.name == "index.html":
            raise mishap

    monkeypatch.setattr(Path, "write_bytes", failing)
    for target in folder, tmp_path / "new":
        assert espionage("solve", model, "--force --out", target).status in (2, 130)
    assert contents(folder) == before
    assert {path.name for path in tmp_path.iterdir()} == {"model.toml", "old"}


def test_names_from_a_file_stay_text(espionage, write, tmp_path):
    name, kind = "../<script>alert(1)</script>$\\\\frac$", "=1+1 <b>$^$"
    text = POND_WITH_EQUATION.replace("pond", name).replace('"die"', '"@SUM(A1)<i>"')
    text = text.replace("frogs = 2", f'frogs = 2\n"{kind}" = 1') + f'"{kind}" = 0'
    command = "--engine mesa --size 2 --workers 1 --seed 1 --out"
    assert espionage("compare", write(text), command, tmp_path / "r").status == 0
    page = Page(tmp_path / "r" / "index.html")
    assert not {"script"} & {tag for tag, _ in page.tags}
    for shown in "<script>alert(1)</script>", kind, "@SUM(A1)<i>":
        assert shown in page.text
    assert f",'{kind}," in (tmp_path / "r" / "comparison.csv").read_text()
    assert kind in set(experiments.load(tmp_path / "r").tables["comparison"]["variable"])
    assert {path.name for path in tmp_path.iterdir()} == {"model.toml", "r"}
