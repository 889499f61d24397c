"""The tour, at a small scale."""

import re

import pytest

from experiments.questions.demo import command, tour
from experiments.questions.rank import question as ranking

SMALL = {
    "replay": "replay --until 6",
    "best-dose": "ask best-dose --meadows 2 --replicates 2 --size 0.15",
    "ranking": "rank --size 0.5 --replicates 3 --starts 1 --until 3 --no-responses",
    "compare": "compare brno --engine counts --size 50 --replicates 4",
}


@pytest.mark.slow
def test_the_page_links_to_reports_that_exist(espionage, monkeypatch, tmp_path):
    monkeypatch.setattr(ranking, "CANDIDATES", ("abilene", "brno"))
    for name, line in SMALL.items():
        monkeypatch.setitem(tour.STOPS, name, tour.STOPS[name]._replace(command=line))
    (tmp_path / "mine.txt").write_text("mine")
    outcome = espionage("demo --workers 1 --out", tmp_path)
    assert outcome.out.strip() == f"Open {tmp_path / 'index.html'} in a browser."
    assert "[4 of 4]" in outcome.err
    links = set(
        re.findall(r'(?:href|src)="([^":]+)"', (tmp_path / "index.html").read_text("utf-8"))
    )
    assert {f"{name}/index.html" for name in SMALL} < links
    assert all((tmp_path / link).is_file() for link in links)
    assert (tmp_path / "mine.txt").read_text() == "mine"
    assert "add --force" in espionage("demo --out", tmp_path).err
    assert "another command's" in espionage("demo --force --out", tmp_path / "replay").err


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
