"""`evolve`: where the dose goes when it is inherited, against a neutral marker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from abm.engines.scenario import Run
from abm.field.model import run
from abm.field.parameters import UNTIL as SEASON
from abm.field.parameters import FieldParameters
from experiments.catalog.field_runs import field_parameters
from experiments.catalog.settings import Settings, configure, whole
from experiments.ensembles import ranges
from experiments.ensembles.outcomes import SMALL_MEADOW
from experiments.ensembles.runner import Job, Unfinished, run_ensemble
from experiments.ensembles.workers import on_cores
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import number
from experiments.questions.evolve.selection import ARM, WASPS, Findings, findings
from experiments.questions.sweep.question import EVERYONE, Sweep, swept, without

LOW, HIGH = 0.25, 3.0  # the founders' doses
UNTIL = 1400.0  # about 30 generations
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
COMMUNITY = {True: EVERYONE, False: "no wasps"}  # with wasps, and without


@dataclass(frozen=True)
class Evolution:
    runs: pd.DataFrame
    fixed: Sweep  # how a population fares when all its males have one dose
    findings: Findings
    settings: Settings


def evolve(
    *,
    low: float = LOW,
    high: float = HIGH,
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Let the field's dose evolve from `low` and `high`, with and without wasps and female choice.

    A row is one run at one time: the population's mean `dose`, `preference` and neutral `marker`
    (NaN once it has died out), and its wasps. `attrs` holds the `answer`, the other `findings`,
    the `notes` and the `seed`.
    """
    settings = evolving(parameters, start, until, size=size, replicates=replicates, seed=seed)
    with on_cores(workers):
        result = evolved(settings, low, high)
    found = result.findings
    result.runs.attrs = {
        "answer": found.answer,
        "findings": found.others,
        "notes": found.notes,
        "seed": settings.seed,
    }
    return result.runs


def evolving(
    parameters: Mapping[str, float] | None,
    start: Mapping[str, float] | None,
    until: float | None,
    **options: Any,
) -> Settings:
    """The field's settings, with this experiment's defaults."""
    return configure(
        "field",
        parameters=VARIATION | dict(parameters or {}),
        start=START | dict(start or {}),
        until=UNTIL if until is None else until,
        **{"points": POINTS, **options},
    )


def evolved(settings: Settings, low: float, high: float) -> Evolution:
    low, high = number(low, "low"), number(high, "high")
    _check(settings)
    ranges.checked(settings, {"dose": (low, high)})
    replicates = whole(settings.replicates or REPLICATES, "replicates", 2, MOST_REPLICATES)
    settings = replace(settings, size=settings.size or SMALL_MEADOW, replicates=replicates)
    runs = histories(settings, list(product((True, False), (False, True), (low, high))))
    alike = ranges.changed(settings, dict.fromkeys(VARIATION, 0.0))
    season = replace(alike, until=min(SEASON, settings.until))
    fixed = swept(season, {"dose": (0, high)}, FIXED_DOSES, None, list(COMMUNITY.values()))
    best = {wasps: fixed.rows(fixed.outcome, name) for wasps, name in COMMUNITY.items()}
    found = findings(runs, best)
    lines = {wasps: fixed.trends[fixed.outcome, name] for wasps, name in COMMUNITY.items()}
    costs = (
        f"At fixed doses {WASPS[wasps]}, the trend in eggs that escape, per female and day, is "
        f"{line.sign('upward', 'downward')}: {line} from dose 0 to {high:g}."
        for wasps, line in lines.items()
    )
    return Evolution(runs, fixed, replace(found, others=(*found.others, *costs)), settings)


def _check(settings: Settings) -> None:
    if "dose" in settings.changes:
        raise InputError("evolve starts the dose at --low and at --high; it cannot be set.")
    if "sensing" in settings.changes:
        raise InputError("evolve runs both with and without sensing; it cannot be set.")
    if not any(settings.twin_parameters[name] for name in VARIATION):
        raise InputError("nothing can evolve while dose_spread and mutation are both 0.")
    if not (settings.start["innate_wasps"] or settings.start["learning_wasps"]):
        raise InputError("evolve runs both with and without wasps, so it needs some at the start.")


def histories(settings: Settings, arms: list[tuple[bool, bool, float]]) -> pd.DataFrame:
    """Every run of every arm. An arm is: wasps or none, choice or none, and the founders' dose."""
    meadows = [
        field_parameters(
            ranges.changed(without(settings, COMMUNITY[wasps]), {"dose": dose, "sensing": choice})
        )
        for wasps, choice, dose in arms
    ]
    replicates = settings.replicates or 1
    job = Job(
        label=f"field, evolving for {settings.until:g} days",
        key=repr((meadows, settings.until, settings.points, SERIES)),
        run=partial(_runs, meadows, settings.times.tolist()),
        times=settings.points,
        columns=list(SERIES),
        events=["all events"],
        species={},
    )
    try:
        tally = run_ensemble(job, settings.seed, replicates * len(arms), replicates * len(arms))
    except Unfinished as stop:
        raise InputError(f"field: {stop}") from None
    index = pd.MultiIndex.from_tuples(
        [(*arm, i, t) for i, arm, t in product(range(replicates), arms, settings.times)],
        names=[*ARM, "replicate", "time"],
    )
    runs = pd.DataFrame(tally.kept.reshape(len(index), -1), index, list(SERIES)).sort_index()
    runs[["innate_wasps", "learning_wasps"]] /= settings.size
    return runs.reset_index()


def _runs(
    meadows: Sequence[FieldParameters], times: Sequence[float], seed: int, numbers: range
) -> list[Run]:
    """The arms take turns, so each run has a stream of its own, and more replicates only add."""
    runs, none = [], np.zeros(1, dtype=np.int64)
    for i in numbers:
        history = run(meadows[i % len(meadows)], times, seed, i)
        # A tally takes any numbers, though a Run is declared to hold counts.
        series: Any = np.array([history[name] for name in SERIES.values()]).T
        runs.append(Run(series, none + history.events, none, none))
    return runs
