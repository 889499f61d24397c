"""Each script runs at a small scale, prints its answer and saves the figure that it names."""

import ast
import re
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from places import DOCS, ROOT
from scipy import stats

import experiments
from abm.field.compiled.machine import season
from abm.field.presets import meadows
from abm.field.treatments import treatments
from abm.field.weather import DUTCH
from experiments.inputs import context
from experiments.questions.audit import convergence, trials
from experiments.questions.calibrate import search
from experiments.questions.ladder import fathers
from experiments.scripts import best_dose, evolution
from experiments.trials.runs import STREAMS

SCRIPTS = {p.stem: p for p in (ROOT / "experiments" / "scripts").glob("[!_]*.py")}
FOUND = pd.read_csv(ROOT / "abm" / "field" / "meadows.csv")[list(search.COLUMNS)].to_numpy()
SURVEY = {"MEADOWS": 2, "REPLICATES": 2, "SIZE": 0.15}
RANKING = {"STARTS": 1, "REPLICATES": 3, "SIZE": 0.25, "UNTIL": 30}
SMALL = {
    "assumptions": {"VARY": {"laying": (0.1, 1)}, "TRAJECTORIES": 4, "UNTIL": 2},
    "best_dose": SURVEY | {"YEARS": 1},
    "common_rides": SURVEY,
    "further": SURVEY,
    "bifurcations": {"VARY": ("r", 0, 0.1)},
    "claims": {"MODELS": ["abilene"]},
    "cross_check": {"MODELS": ["abilene"], "SIZE": 100, "REPLICATES": 4, "UNTIL": 0.5},
    "evolution": SURVEY,
    "hitchhiking": SURVEY,
    "measure_next": SURVEY | {"MEADOWS": 6},
    "calibration": {"MEADOWS": 2},
    "one_hitchhike": {"UNTIL": 2, "SIZE": 0.25, "GIF": False},
    "release": SURVEY,
    "ranking": RANKING | {"RESPONSES": False},
    "ranking_elsewhere": RANKING | {"MEADOWS": 2},
    "small_populations": {"PATCHES": 1, "REPLICATES": 4, "UNTIL": 0.5},
}
ANSWERS = {
    "assumptions": "outcome (eggs that escape",
    "best_dose": "What rides add to the natural dose",
    "common_rides": "Riders for each butterfly",
    "further": "Against 'no birds, 1'",
    "bifurcations": "Bifurcations of brno along r: 0.",
    "claims": "slope",
    "cross_check": "of 1 models agree",
    "evolution": "that the stronger dose gains",
    "hitchhiking": "T. brassicae, against no rides",
    "measure_next": "Rank correlations",
    "calibration": "fit all 9 tuned patterns",
    "one_hitchhike": "chosen for its full story",
    "release": "What rides add to it",
    "ranking": "predicts the field",
    "ranking_elsewhere": "The teams' order",
    "small_populations": "of brno",
}


def by_hand(measure, times, pulses=(), weather=None, **values):
    """The mean over the small survey's runs, each made here, for a meadow of size 1."""
    found = []
    for number in 1, 2:
        meadow = meadows()[f"meadow-{number}"].changed(**values).scaled(0.15)
        streams, due = (
            range(number * STREAMS, number * STREAMS + 2),
            treatments(pulses, meadow, 0.15),
        )
        runs = season.run(meadow, times, 1, streams, None, due, weather)
        found += [measure(run, meadow) for run in runs]
    return np.mean(found)


def hatched(times, **treatment):
    return by_hand(lambda run, _: np.ptp(run["eggs_escaped"]) / 0.15, times, **treatment)


def selection(**values):
    def measure(run, _):
        known = run["mean_dose"][np.isfinite(run["mean_dose"])]
        return 100 * (known[-1] - known[0]) / (1.5 - 1 / 1.5)

    contest = {"mutants": 0.5, "dose": 1 / 1.5, "mutant_dose": 1.5}
    return by_hand(measure, range(0, 366, 5), weather=DUTCH, **contest, **values)


def daughters(script, **values):
    def measure(run, meadow):
        young = meadow.wasp_yield * run["parasitised_by_innate"] + run["other_hosts_parasitised"]
        return young[0] / meadow.start_innate_wasps

    return by_hand(measure, [60], start_learning_wasps=0, **script.COHORT, **values)


def what_rides_add(script):
    gains = [
        hatched([0, 35], pulses=[script.RELEASE], **rides) - hatched([0, 35], **rides)
        for rides in ({}, {"meeting": 0})
    ]
    return script.tables["What rides add to it"]["change"]["caterpillars"], pytest.approx(
        gains[0] - gains[1]
    )


def correlation(script):
    means = script.results["doses"].runs.groupby(["arm", "meadow"])["hatched"].mean()
    gains = means["dose=1"] / means["dose=0"]
    values = [meadows()[name].deterrence for name in gains.index]
    right = stats.spearmanr(values, gains).statistic
    return script.correlations["odor"]["deterrence"], pytest.approx(right)


# From a script's variables: one of its numbers, and what that should be.
NUMBERS = {
    "assumptions": lambda s: (
        s.effects.set_index("variable")["mu_star"]["laid_per_female"] > 1,
        True,
    ),
    "best_dose": lambda s: (
        s.hatched[2]["no rides"].mean(),
        pytest.approx(hatched([0, 365], weather=DUTCH, dose=2, meeting=0)),
    ),
    "common_rides": lambda s: (s.selection.loc["1"].iloc[4], pytest.approx(selection(meeting=1))),
    "further": lambda s: (
        s.results["birds"].effects["change"][0],
        pytest.approx(selection() - selection(start_birds=0)),
    ),
    "bifurcations": lambda s: (s.analysis.branches["at"].max(), pytest.approx(0.1)),
    "calibration": lambda s: (list(s.meadows["draws"]), list(FOUND[:2, -1])),
    "claims": lambda s: (s.audit.convergence["slope"].item(), pytest.approx(-0.5, abs=0.45)),
    "cross_check": lambda s: (s.table["terms left over"].item(), 0),
    "evolution": lambda s: (s.table["change"]["rides, 1"], pytest.approx(selection())),
    "hitchhiking": lambda s: (
        s.worth["percent"].iloc[0],
        pytest.approx(100 * (daughters(s) / daughters(s, meeting=0) - 1)),
    ),
    "measure_next": correlation,
    "one_hitchhike": lambda s: (
        len(s.season.rides),
        experiments.simulate("field", until=2, size=0.25, seed=s.SEED, replicates=1).mean[
            "hitchhikes"
        ][2]
        / 4,
    ),
    "ranking": lambda s: (list(s.ranking["error"]), sorted(s.ranking["error"])),
    "ranking_elsewhere": lambda s: (s.table.iloc[-1].min(), min(row["error"] for row in s.rows)),
    "release": what_rides_add,
    "small_populations": lambda s: (s.rungs["risk"].iloc[0], 0),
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
@pytest.mark.long
def test_a_script_answers_and_saves_its_figure(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fathers, "FOR_EVER", 100)
    monkeypatch.setattr(convergence, "SIZES", (0.001, 0.003, 0.01))
    monkeypatch.setattr(convergence, "SPREAD_SIZE", 0.001)
    monkeypatch.setattr(trials, "RUNS", 4)
    monkeypatch.setattr(evolution, "LONG", 1)
    monkeypatch.setattr(best_dose, "YEARS", 1)
    monkeypatch.setattr(search, "close_draw", lambda *a: np.random.default_rng(a[-1]).random(3))
    monkeypatch.setattr(search, "found_meadow", lambda *a: FOUND[a[-1]])
    with context.on_cores(1):
        exec(with_settings(SCRIPTS[name], SMALL[name]), made := {"__name__": "__main__"})
    printed = capsys.readouterr().out
    assert ANSWERS[name] in printed
    found, right = NUMBERS[name](SimpleNamespace(**made))
    assert found == right
    named = re.search(r"The figures? (?:is|are in) (results\S*\w)", printed)[1]
    figure = named if named.endswith(".png") else next(Path(named).glob("*.png"))
    with Image.open(figure) as picture:
        assert len(picture.convert("RGB").getcolors(10**6)) > 50


@pytest.mark.parametrize("name", sorted(SCRIPTS))
def test_a_script_is_short_and_uses_public_names_only(name):
    text = SCRIPTS[name].read_text("utf-8")
    assert len(text.splitlines()) <= 70
    assert set(re.findall(r"^(?:from|import) (\S+)", text, re.MULTILINE)) <= {
        *("experiments", "experiments.scripts", "pandas", "collections.abc"),
        *sys.stdlib_module_names,
    }
    assert set(re.findall(r"experiments\.(\w+)", text)) <= {*experiments.__all__, "scripts"}
    assert not re.search(r"\._\w", text)
    assert f"`{name}.py`" in (DOCS / "scripts.md").read_text("utf-8")
