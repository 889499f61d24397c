"""Whose equations are fitted: the five teams', a user's, and our sixth model."""

import tomllib
from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import NamedTuple

from experiments.catalog import AUTHORS, SUBMISSIONS, find
from experiments.catalog.census import MAPS
from experiments.catalog.model import Model
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError
from experiments.inputs.options import ModelName
from experiments.questions.rank.entrant import Tables, check_entrant, plain, tables_of
from experiments.questions.rank.yardsticks import MEANINGS

TEAMS = tuple(AUTHORS)
SIXTH = "sixth"

# The sixth model's mechanisms, each with the formulas that take it away.
LOSSES = {
    "crowding": {"settling": "laying * butterflies * exp(-attack * wasps)"},
    "a stage of young": {
        "settling": "laying * butterflies * exp(-attack * wasps - crowding * butterflies)",
        "larvae": "settling - larvae / growing_days",  # counted, but of no effect
        "butterflies": "settling - (death + predation * flock) * butterflies",
    },
    "a fixed time to grow up": {
        "larvae": "settling - larvae / growing_days",
        "butterflies": "larvae / growing_days - (death + predation * flock) * butterflies",
    },
    "birds": {"butterflies": "settling(t - growing_days) - death * butterflies"},
    "wasps that kill eggs, not adults": {
        "settling": "laying * butterflies * exp(-crowding * larvae)",
        "butterflies": "settling(t - growing_days)"
        " - (death + predation * flock + attack * wasps) * butterflies",
    },
    "other hosts for the wasps": {
        "broods": "wasp_yield * butterflies * (1 - exp(-attack * wasps))"
    },
    "rivalry among the wasps": {
        "broods": "wasp_yield * butterflies * (1 - exp(-attack * wasps)) + other_hosts * wasps"
    },
    "a fixed time for wasps to develop": {"wasps": "broods - wasp_death * wasps"},
}


class Contender(NamedTuple):
    name: str
    tables: Tables  # of its model file
    model: Model | None = None  # None: one of ours
    # A paper's values are for another meadow, or are the twin's own. So no search starts there.
    guesses: Mapping[str, float] | None = None
    held: tuple[str, ...] = ()


def teams(data: Settings, has_birds: bool) -> list[Contender]:
    """Where there are birds, a team that has a model with birds enters that one."""
    found = []
    for team in TEAMS:
        name = f"{team}-birds" if has_birds and f"{team}-birds" in SUBMISSIONS else team
        settings = data if name == data.model.name else plain(find(name), data)
        found.append(
            Contender(team, tables_of(settings), settings.model, None, MAPS[name].redundant)
        )
    return found


def own_models(paths: Iterable[ModelName], like: Settings) -> list[Contender]:
    """A model whose name is taken gets a number, as in "tcnj (2)"."""
    found, taken = [], {*TEAMS, *MEANINGS}
    for path in paths:
        if path in (*SUBMISSIONS, "field"):
            raise InputError(
                f"{path} is built in, and the five teams are always ranked. To take the data "
                f"from it, use --data {path}."
            )
        settings = plain(model := find(path), like)
        check_entrant(model)
        names = [model.name, *(f"{model.name} ({i})" for i in range(2, len(taken) + 2))]
        name = next(name for name in names if name not in taken)
        taken.add(name)
        guesses = settings.parameters | dict(settings.start)
        found.append(Contender(name, tables_of(settings), model, guesses))
    return found


def sixth_text() -> str:
    return files(__package__).joinpath("sixth.toml").read_text("utf-8")


def sixth(without: str | None = None, guesses: Mapping[str, float] | None = None) -> Contender:
    tables = tomllib.loads(sixth_text())
    for name, formula in LOSSES[without].items() if without else ():
        tables["terms" if name in tables["terms"] else "equations"][name] = formula
    return Contender(without or SIXTH, tables, None, guesses or tables["parameters"])
