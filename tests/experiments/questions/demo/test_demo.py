"""The tour, at a small scale."""

import re

import pytest
from places import ROOT

from experiments.questions.demo import command, tour

SMALL = {
    "replay": "replay --until 6 --size 0.25 --gif",
    "compare": "compare brno --engine counts --size 50 --replicates 4",
}


@pytest.mark.long
def test_the_page_links_to_reports_that_exist(espionage, monkeypatch, tmp_path):
    for name, line in SMALL.items():
        monkeypatch.setitem(tour.STOPS, name, tour.STOPS[name]._replace(command=line))
    (tmp_path / "mine.txt").write_text("mine")
    outcome = espionage("demo --workers 1 --out", tmp_path)
    assert outcome.out.strip() == f"Open {tmp_path / 'index.html'} in a browser."
    assert "[2 of 2]" in outcome.err
    links = set(
        re.findall(r'(?:href|src)="([^":#]+)["#]', (tmp_path / "index.html").read_text("utf-8"))
    )
    assert {f"{name}/index.html" for name in SMALL} < links
    assert all((tmp_path / link).is_file() for link in links)
    for name in SMALL:
        assert 'href="../index.html"' in (tmp_path / name / "index.html").read_text("utf-8")
    assert (tmp_path / "mine.txt").read_text() == "mine"
    assert "add --force" in espionage("demo --out", tmp_path).err
    assert "another command's" in espionage("demo --force --out", tmp_path / "replay").err


def test_the_shipped_results_bear_out_the_front_page_and_the_manual():
    assert [row["model"] for row in tour.full_run("ranking")[:2]] == ["rutgers", "tcnj"]
    assert tour.full_run("ranking")[0]["low"] > 0.2  # no team comes close
    teams = "rutgers", "tcnj", "roberts", "abilene", "brno"
    leaders = [min(teams, key=row.get) for row in tour.full_run("errors")]
    assert (leaders.count("tcnj"), leaders.count("rutgers")) == (7, 3)

    gains = {(row["rides"], row["dose"]): row for row in tour.full_run("gains")}
    natural, control = gains["rides", 1], gains["no rides", 1]
    assert natural["low"] < 0 < natural["median"] < 5 < natural["mean"]
    manual = (ROOT / "docs" / "answers.md").read_text("utf-8").replace("−", "-")
    for row in natural, control:
        assert f"{row['median']:+.1f}% ({row['low']:.1f} to {row['high']:.1f})" in manual


@pytest.mark.long
def test_an_interrupted_tour_resumes(espionage, monkeypatch, tmp_path):
    stops = {name: tour.Stop("Solving", f"solve {name}") for name in ("brno", "abilene", "tcnj")}
    ran, interrupted = [], []

    def run(line, out, _workers):
        if "abilene" in line and not interrupted:
            interrupted.append(line)
            raise KeyboardInterrupt
        ran.append(line)
        return espionage(line, "--json --out", out).out

    monkeypatch.setattr(command, "STOPS", stops)
    monkeypatch.setattr(command, "_run", run)
    monkeypatch.setattr(command, "write_index", lambda _, summaries: sorted(summaries))
    assert espionage("demo --out", tmp_path).status == 130
    resumed = espionage("demo --out", tmp_path)
    assert (resumed.status, ran) == (0, [stop.command for stop in stops.values()])
    assert str(sorted(stops)) in resumed.out
    assert "add --force" in espionage("demo --out", tmp_path).err
