import json

import pytest
from places import DOCS
from textbook import case, model_file

from experiments.cli import main
from experiments.outputs.folders import load


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as exit_:
        main([str(argument) for argument in arguments])
    return exit_.value.code, *capsys.readouterr()


def test_analyse_prints_json_and_writes_a_folder(tmp_path, capsys):
    path, out = model_file(tmp_path, {"β": "β * (1 - β) - h"}, h=0.16), tmp_path / "out"
    status, text, _ = run(capsys, "analyse", path, "--vary", "h=0:0.5", "--json", "--out", out)
    answer = json.loads(text)
    assert status == 0
    assert [(e["state"], e["eigenvalues"], e["stable"]) for e in answer["equilibria"]] == [
        ({"β": pytest.approx(0.2)}, [[pytest.approx(0.6), 0]], False),
        ({"β": pytest.approx(0.8)}, [[pytest.approx(-0.6), 0]], True),
    ]
    assert [(b["kind"], b["at"]) for b in answer["bifurcations"]] == [("fold", pytest.approx(0.25))]
    assert load(out).tables["branches"]["at"].max() == pytest.approx(0.25)
    assert (out / "bifurcations.png").exists()


@pytest.mark.parametrize(("quiet", "shown"), [(0, True), (1e9, False)])
def test_a_long_analysis_shows_progress(capsys, monkeypatch, quiet, shown):
    monkeypatch.setattr("experiments.questions.analyse.command.QUIET_SECONDS", quiet)
    _, text, error = run(capsys, "analyse", case("closed-pond"), "--vary", "mu=0.1:2", "--json")
    assert json.loads(text)["totals"][0]["formula"] == "S + X/Y"
    assert ("Still following equilibria from mu = " in error) == shown


@pytest.mark.slow
def test_analyse_with_nothing_to_find(tmp_path, capsys):
    path = model_file(tmp_path, {"x": "a + x"}, a=1)
    status, text, notes = run(capsys, "analyse", path, "--vary", "a=1:2", "--out", tmp_path / "out")
    assert (status, "No bifurcations" in text) == (0, True)
    assert "No non-negative equilibrium" in notes


@pytest.mark.parametrize("vary", ["r", "r=0", "r=0:1:2", "=0:1", "r=a:1", "r=0,1:0,5"])
def test_a_bad_vary_is_explained(capsys, vary):
    status, text, error = run(capsys, "analyse", "brno", "--vary", vary)
    assert (status, text) == (2, "")
    assert "--vary" in error


def test_audit_prints_json_and_writes_a_folder(tmp_path, capsys):
    arguments = "audit", "rutgers-holling", "--set", "A=6", "--no-individuals", "--json"
    status, text, _ = run(capsys, *arguments, "--workers", 1, "--out", tmp_path)
    claims = json.loads(text)["claims"]
    assert status == 0
    assert [(c["model"], c["verdict"]) for c in claims] == [
        ("rutgers-holling", "found here"),
        ("rutgers-holling", "holds"),
    ]
    assert list(load(tmp_path).tables["claims"]["claim"]) == [c["claim"] for c in claims]
    assert "A = 6 in rutgers-holling" in (tmp_path / "index.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_whole_audit(tmp_path, capsys):
    status, _, _ = run(capsys, "audit", "--seed", 1, "--out", tmp_path)
    tables = load(tmp_path).tables
    assert status == 0
    assert not tables["claims"]["individuals"].str.startswith("No answer").any()
    assert len(list(tmp_path.glob("claim-*.png"))) == len(tables["claims"])
    page = (DOCS / "audit.md").read_text(encoding="utf-8")
    for row in tables["convergence"].itertuples():
        assert f"| `{row.model}` | {row.slope:.2f} | {row.low:.2f} to {row.high:.2f} |" in page
