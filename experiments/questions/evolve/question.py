from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd

from abm.field.parameters import UNTIL as SEASON
from abm.field.weather import YEAR
from experiments.catalog.configure import configure
from experiments.catalog.field import spatial_field
from experiments.catalog.model import EVERYONE
from experiments.catalog.settings import Plan, Settings
from experiments.ensembles.grid import Grid, run_grid
from experiments.ensembles.ranges import check_ranges
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import number, whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.evolve import OPTIONS
from experiments.questions.evolve.selection import ARM, WASPS, Findings, findings
from experiments.statistics import Array
from experiments.trials.arms import Arm
from experiments.trials.runs import run_arms

LOW, HIGH = 0.25, 3.0  # the founders' doses
UNTIL = 1400.0  # about 30 generations
YEARS = 15  # as many, with weather
POINTS, REPLICATES, MOST_REPLICATES = 71, 6, 5000
FIXED_DOSES = 7  # in the sweep beside the evolving runs
# Our assumptions: far more variation than a real trait has, so that 30 generations are enough.
VARIATION = {"dose_spread": 0.3, "mutation": 0.2}
# Birds ignore the odor, and over years the small meadow's one bird becomes none or a flock.
START = {"birds": 0.0}
SERIES = {
    "dose": "mean_dose",
    "marker": "mean_marker",
    "preference": "mean_preference",
    "innate_wasps": "innate_wasps",
    "learning_wasps": "learning_wasps",
}
BALANCE = "escaped_per_female"  # what is best for the population
COMMUNITY = {True: EVERYONE, False: "no wasps"}  # with wasps, and without


@dataclass(frozen=True)
class Evolution(Tabled):
    _question = "evolve"

    runs: pd.DataFrame
    fixed: Grid  # how a population fares when all its males have one dose
    findings: Findings
    settings: Plan

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.findings.answer,
            "findings": self.findings.others,
            "results": self.findings.arms.to_dict("records"),
            "effects": self.findings.effects.to_dict("records"),
            "replicates": self.settings.replicates,
            "seed": self.settings.seed,
            "notes": self.findings.notes,
        }

    def _asked(self) -> dict[str, Any]:
        starts = self.runs["start"]
        return self._call.given | {"low": float(starts.min()), "high": float(starts.max())}


@public(OPTIONS)
def evolve(
    *,
    low: float = LOW,
    high: float = HIGH,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Let the field's dose evolve from `low` and `high`, with and without wasps and female choice.

    A row is one run at one time: the population's mean `dose`, `preference` and neutral `marker`
    (NaN once it has died out), and its wasps, adult or dormant. `attrs` holds the `answer`, the
    other `findings`, the `results` of each arm, the `effects` of wasps and of choice, the `notes`
    and the `seed`.

    Args:
        low: The founders' dose in half of the arms.
        high: Their dose in the other half.
    """
    result = run_evolution(configure_evolution(options), low, high)
    return result.as_table(result.runs, "runs", out, force)


def configure_evolution(options: Options) -> Settings:
    """The field's settings, with this experiment's defaults."""
    weather = spatial_field().with_weather(options.get("weather")).weather
    usual = min(YEARS * YEAR, weather.days) if weather else UNTIL
    own: Options = {
        "parameters": VARIATION | dict(options.get("parameters") or {}),
        "start": START | dict(options.get("start") or {}),
        "until": usual if options.get("until") is None else options["until"],
    }
    return configure("field", **{"points": POINTS} | options | own)


def run_evolution(settings: Settings, low: float | None, high: float | None) -> Evolution:
    low, high = (
        number(LOW if low is None else low, "low"),
        number(HIGH if high is None else high, "high"),
    )
    _check(settings)
    check_ranges(settings, {"dose": (low, high)})
    replicates = whole(settings.replicates or REPLICATES, "replicates", 2, MOST_REPLICATES)
    settings = settings.plan(settings.size or settings.model.small_size, replicates)
    runs = histories(settings, list(product((True, False), (False, True), (low, high))))
    alike = settings.changed(dict.fromkeys(VARIATION, 0.0))
    season = replace(alike, until=min(2 * YEAR if alike.model.weather else SEASON, settings.until))
    season = replace(season, points=2 * YEAR + 1) if alike.model.weather else season
    fixed = run_grid(season, {"dose": (0.0, high)}, FIXED_DOSES, list(COMMUNITY.values()))
    best = {wasps: fixed.rows(BALANCE, name) for wasps, name in COMMUNITY.items()}
    found = findings(runs, best)
    lines = {wasps: fixed.trends[BALANCE, name] for wasps, name in COMMUNITY.items()}
    costs = (
        f"At fixed doses {WASPS[wasps]}, the trend in eggs that escape, per female and day, is "
        f"{line.sign('upward', 'downward')}: {line} from dose 0 to {high:g}."
        for wasps, line in lines.items()
    )
    notes = (*settings.model.notes_on_weather(settings), *found.notes)
    found = replace(found, others=(*found.others, *costs), notes=notes)
    return Evolution(runs, fixed, found, settings)


def _check(settings: Settings) -> None:
    if "dose" in settings.changes:
        raise InputError("evolve starts the dose at --low and at --high; it cannot be set.")
    if "sensing" in settings.changes:
        raise InputError("evolve runs both with and without sensing; it cannot be set.")
    if not any(settings.twin_parameters[name] for name in VARIATION):
        raise InputError("nothing can evolve while dose_spread and mutation are both 0.")
    if not (settings.start["innate_wasps"] or settings.start["learning_wasps"]):
        raise InputError("evolve runs both with and without wasps, so it needs some at the start.")


def histories(settings: Plan, arms: list[tuple[bool, bool, float]]) -> pd.DataFrame:
    """Every run of every arm. An arm is: wasps or none, choice or none, and the founders' dose."""
    each = [
        Arm(
            f"{WASPS[wasps]}, from {dose:g}",
            {"parameters": {"dose": dose, "sensing": choice}},
            settings.without(COMMUNITY[wasps]),
        )
        for wasps, choice, dose in arms
    ]
    label = f"field, evolving for {settings.until:g} days"
    # The tests of its effects take the arms as independent, so they do not begin alike.
    [values] = run_arms(settings, each, [None], _course, label, alike=False)
    places = product(arms, range(settings.replicates), settings.times)
    index = pd.MultiIndex.from_tuples(
        [(*arm, i, time) for arm, i, time in places], names=[*ARM, "replicate", "time"]
    )
    runs = pd.DataFrame(values.reshape(len(index), -1), index, list(SERIES))
    return runs.sort_index().reset_index()


def _course(census: pd.DataFrame) -> Array:
    census["innate_wasps"] += census["dormant_innate"]
    census["learning_wasps"] += census["dormant_learning"]
    return np.ravel(census[list(SERIES.values())])
