"""The code in the manual is run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from places import ROOT

import abm
import experiments
from experiments.catalog import find
from experiments.inputs import context


def blocks(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(r"```(\w+)\n(.*?)```", text, flags=re.DOTALL)


def follow(page, model, espionage, last=None):
    """Do as the page says. Each paragraph of output that it shows must be printed."""
    lines, printed, checked = [], "", 0
    for language, block in blocks(page)[:last]:
        if language == "toml":
            mends_last_line = block.count("\n") == 1
            lines = lines[: len(lines) - mends_last_line] + block.splitlines()
            Path(model).write_text("\n".join(lines))
        elif language == "csv":
            Path("counts.csv").write_text(block)
        elif language == "sh":
            outcome = espionage(block.removeprefix("espionage"))
            assert outcome.status == 0
            printed = " ".join(outcome.out.split())
        else:
            for paragraph in block.split("\n\n"):
                assert " ".join(paragraph.split()) in printed
            checked += 1
    return checked


@pytest.mark.parametrize("ranked", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.long
def test_the_tutorial_prints_what_it_says(espionage, tmp_path, monkeypatch, ranked):
    monkeypatch.chdir(tmp_path)
    assert follow("tutorial.md", "meadow.toml", espionage, None if ranked else -3) == 4 + ranked
    assert Path("results/fit/index.html").exists()


@pytest.mark.slow
def test_the_tutorial_on_releases_prints_what_it_says(espionage, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow("releases.md", "crop.toml", espionage) == 2


@pytest.mark.long
def test_the_page_on_fits_prints_what_it_says(espionage, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert follow("fit.md", "beetles.toml", espionage) == 1
    assert Path("results/beetles/forecast.csv").exists()


def run_cells(page):
    names = {"__name__": "__main__"}
    with context.on_cores(1):
        for language, cell in blocks(page):
            if language == "python":
                exec(cell, names)
    return names


@pytest.mark.long
def test_the_notebook_tutorial_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run_cells("python.md")
    assert len(names["figure"].axes[0].lines) == 5
    assert len(names["log"]) > 1000
    assert Path("results/pond/data.png").exists()


@pytest.mark.long
def test_the_page_on_trials_runs():
    names = run_cells("trial.md")
    assert list(names["result"].effects["verdict"])[:1] == ["less"]
    assert len(names["grid"].runs) == 20


@pytest.mark.long
def test_the_wasp_of_the_tutorial_takes_fewer_rides():
    """If she changed nothing, this would pass once in 1,000."""
    names = run_cells("own-agents.md")
    rides = names["means"].loc["hitchhikes"]
    assert rides["change"] < -3.1 * rides["standard error"]
    assert list(names["census"]["time"]) == [0, 1, 2, 3, 4, 5]
    assert len(names["rows"]) == 8


def test_the_example_files_are_valid(espionage, write):
    (_, model), (_, pulse), (_, observed), (_, values) = blocks("model-file.md")
    assert list(find(write(model + observed)).observed) == ["everyone", "laid"]
    assert find(write(model)).name == "nursery"
    assert find(write(model + pulse)).twin.pulses
    assert espionage("solve brno --json --parameters", write(values)).json["values"]["p"][0] == 4


def test_every_link_leads_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(
            r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
        ):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page.name}: {path}#{anchor}"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"::: (\S+)", (ROOT / "docs/reference.md").read_text("utf-8"))
    public = [f"{home.__name__}.{name}" for home in (abm, experiments) for name in home.__all__]
    assert sorted(listed) == sorted(public)
