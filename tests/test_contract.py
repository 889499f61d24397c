"""What outside scripts rely on, and the boundaries between the packages."""

import ast
import pkgutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

import experiments
from experiments.catalog import NAMES, SUBMISSIONS
from experiments.ensembles.ensemble import Stopped

ROOT = Path(experiments.__file__).parents[1]
QUESTION = "experiments.questions.compare.question."


@pytest.mark.parametrize(("package", "other"), [("abm", "ode_reference"), ("ode_reference", "abm")])
def test_agents_and_equations_are_independent(package, other):
    imported = set()
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.module != "experiments.inputs.weather":
                imported.add(node.module.split(".")[0])
    assert package in imported
    assert not imported & {other, "experiments", "matplotlib"}


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in experiments.__all__:
        assert callable(getattr(experiments, name))
        assert getattr(experiments, name).__doc__
        assert f"`{name}" in manual


def test_no_folder_hides_a_public_name():
    beside = {module.name for module in pkgutil.iter_modules(experiments.__path__)}
    assert not beside & set(experiments.__all__)


def test_help_loads_no_heavy_package():
    script = (
        "import sys, contextlib; from experiments.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print({'numpy', 'pandas', 'sympy', 'mesa'} & set(sys.modules))"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "compare" in lines
    assert lines.split()[-1] == "set()"


def test_the_keys_of_solve(espionage):
    printed = espionage("solve brno --until 2 --points 3 --start x=4 --json").json
    assert printed["time"] == [0, 1, 2]
    assert {name: values[0] for name, values in printed["values"].items()} == {
        "x": 4,
        "y": 10,
        "p": 5,
    }


def test_the_keys_of_simulate(espionage):
    printed = espionage("simulate roberts --until 2 --points 3 --size 2 --seed 5 --json").json
    assert (printed["time"], printed["seed"]) == ([0, 1, 2], 5)
    assert list(printed["mean"]) == list(printed["sd"]) == ["L", "A", "P"]
    assert printed["mean"]["A"][0] == 100
    assert printed["events"] > 1000


def test_the_fields_series_and_its_dose(espionage):
    def rides(dose):
        command = "simulate field --until 3 --replicates 2 --seed 1 --workers 1 --json --set"
        mean = espionage(command, f"dose={dose}").json["mean"]
        assert list(mean)[:8] == [
            *("males", "virgins", "mated", "eggs", "innate_wasps", "learning_wasps"),
            *("birds", "hitchhikes"),
        ]
        return mean["hitchhikes"][-1]

    assert rides(3) > rides(0) > 0


@pytest.mark.parametrize(
    ("options", "has_field"),
    [("--seed 1", True), ("--variant printed", False), ("--engine counts", False)],
)
def test_plain_compare_has_the_field(espionage, monkeypatch, options, has_field):
    planned = []

    def plan(name, *_):
        planned.append(name)
        return Mock(**{"plan.model.proposed_rules": None})

    monkeypatch.setattr(QUESTION + "plan_comparison", plan)
    monkeypatch.setattr(QUESTION + "give_verdict", Mock(side_effect=Stopped("not run")))
    espionage("compare", options)
    assert planned == [*SUBMISSIONS, *["field"] * has_field]


@pytest.mark.long
def test_compare_field_notices_a_simplification_that_is_undone(espionage):
    command = "compare field --engine compiled --size 10 --replicates 100 --until 2 --seed 1 --json"
    [kept] = espionage(command, "--tolerance 0.5 --points 5 --workers 1").json["results"]
    choosy = "--set sensing=1 --set preference=3 --set dose=2"
    [undone] = espionage(command, choosy, "--points 5 --workers 1").json["results"]
    assert (kept["verdict"], undone["verdict"]) == ("agrees", "differs")


@pytest.mark.parametrize("name", NAMES)
def test_every_value_has_a_meaning_and_a_source(espionage, name):
    values = espionage("models", name, "--json").json["values"]
    assert values
    assert all(value["meaning"] and value["source"] for value in values)
    assert name in espionage("models").out
    assert values[0]["meaning"] in espionage("models", name).out
