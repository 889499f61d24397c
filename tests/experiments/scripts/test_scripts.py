"""Each script runs at a small scale, prints its answer and saves the figure that it names."""

import ast
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from PIL import Image
from places import DOCS, ROOT

import experiments
from experiments.inputs import context
from experiments.questions.ask import evolving_dose
from experiments.questions.audit import convergence, trials
from experiments.questions.calibrate import search
from experiments.questions.ladder import fathers
from experiments.questions.rank import question as rank

SCRIPTS = {p.stem: p for p in (ROOT / "experiments" / "scripts").glob("[!_]*.py")}
FOUND = pd.read_csv(ROOT / "abm" / "field" / "meadows.csv")[list(search.COLUMNS)].to_numpy()
SURVEY = {"MEADOWS": 2, "REPLICATES": 2, "SIZE": 0.15}
RANKING = {"STARTS": 1, "REPLICATES": 3, "SIZE": 0.25, "UNTIL": 3}
SMALL = {
    "assumptions": {"VARY": {"laying": (0.1, 1)}, "TRAJECTORIES": 4, "UNTIL": 2},
    "best_dose": SURVEY,
    "bifurcations": {"VARY": ("r", 0, 0.1)},
    "claims": {"MODELS": ["abilene"]},
    "cross_check": {"MODELS": ["abilene"], "SIZE": 100, "REPLICATES": 4, "UNTIL": 0.5},
    "evolution": SURVEY,
    "hitchhiking": SURVEY,
    "measure_next": SURVEY | {"MEADOWS": 6},
    "calibration": {"MEADOWS": 2},
    "one_hitchhike": {"UNTIL": 2, "SIZE": 0.25, "GIF": False},
    "ranking": RANKING | {"RESPONSES": False},
    "ranking_elsewhere": RANKING | {"MEADOWS": 2},
    "small_populations": {"PATCHES": 1, "REPLICATES": 4, "UNTIL": 0.5},
}
ANSWERS = {
    "assumptions": "outcome (eggs that escape",
    "best_dose": "most eggs hatch at a dose of",
    "bifurcations": "Bifurcations of brno along r: 0.",
    "claims": "slope",
    "cross_check": "of 1 models agree",
    "evolution": "Selection stops at a dose of",
    "hitchhiking": "Rides change the daughters",
    "measure_next": "the dose that evolves",
    "calibration": "fit all 8 tuned patterns",
    "one_hitchhike": "chosen for its full story",
    "ranking": "predicts the field",
    "ranking_elsewhere": "that comes first",
    "small_populations": "of brno",
}


def with_settings(path, settings):
    tree, left = ast.parse(path.read_text("utf-8")), dict(settings)
    for line in tree.body:
        name = getattr(getattr(line, "targets", [getattr(line, "target", None)])[0], "id", None)
        if name in left:
            line.value = ast.parse(repr(left.pop(name)), mode="eval").body
    assert not left
    return compile(ast.fix_missing_locations(tree), path, "exec")


LONG = ("claims", "ranking", "ranking_elsewhere", "small_populations")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LONG)) for n in sorted(SCRIPTS)]
)
def test_a_script_answers_and_saves_its_figure(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rank, "CANDIDATES", ("abilene", "brno"))  # each takes seconds to compile
    monkeypatch.setattr(fathers, "FOR_EVER", 100)
    monkeypatch.setattr(convergence, "SIZES", (0.001, 0.003, 0.01))
    monkeypatch.setattr(convergence, "SPREAD_SIZE", 0.001)
    monkeypatch.setattr(trials, "RUNS", 4)
    monkeypatch.setattr(evolving_dose, "LONG", 50)
    monkeypatch.setattr(search, "found_meadow", lambda _, number: FOUND[number])
    with context.on_cores(1):
        exec(with_settings(SCRIPTS[name], SMALL[name]), {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert ANSWERS[name] in printed
    named = re.search(r"The figures? (?:is|are in) (results\S*\w)", printed)[1]
    figure = named if named.endswith(".png") else next(Path(named).glob("*.png"))
    with Image.open(figure) as picture:
        assert len(picture.convert("RGB").getcolors(10**6)) > 50


@pytest.mark.parametrize("name", sorted(SCRIPTS))
def test_a_script_is_short_and_uses_public_names_only(name):
    text = SCRIPTS[name].read_text("utf-8")
    assert len(text.splitlines()) <= 60
    assert set(re.findall(r"^(?:from|import) (\S+)", text, re.MULTILINE)) <= {
        *("experiments", "pandas"),
        *sys.stdlib_module_names,
    }
    assert set(re.findall(r"experiments\.(\w+)", text)) <= set(experiments.__all__)
    assert not re.search(r"\._\w", text)
    assert f"`{name}.py`" in (DOCS / "scripts.md").read_text("utf-8")
