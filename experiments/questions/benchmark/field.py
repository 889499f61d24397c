"""The field on both of its engines, in the same seasons."""

import tempfile
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.questions.benchmark.probe import afresh, cpu_seconds, peak_megabytes, timed

Row = dict[str, Any]
SEASONS, REPEATS = 3, 20  # the compiled field repeats each season, to be timed as long


def both_engines() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        first = afresh(start_up, "compiled", environment={"ESPIONAGE_CACHE": folder})
        later = afresh(start_up, "compiled", environment={"ESPIONAGE_CACHE": folder})
    compiled, mesa = afresh(in_turns)
    yield compiled | {"start_up_s": later, "first_start_up_s": first}
    yield mesa | {"start_up_s": afresh(start_up, "mesa")}


def start_up(engine: str) -> float:
    _ensemble({"engine": engine, "until": 1e-6, "replicates": 1})
    return cpu_seconds()


def in_turns(until: float | None = None) -> list[Row]:
    """The engines take turns, so that a busy machine slows both alike."""
    from abm.field.compiled.machine.kernel import kernel
    from abm.field.parameters import UNTIL, FieldParameters
    from experiments.catalog.field_runs import seasons
    from experiments.catalog.settings import POINTS

    times = np.linspace(0, until or UNTIL, POINTS).tolist()
    seconds, events, agrees = {"compiled": 0.0, "mesa": 0.0}, 0, True
    kernel()  # or Mesa would stand in for it, and be timed twice
    for engine in seconds:
        seasons(engine, FieldParameters(), (), [0], 1, range(1))  # loads it
    for i in range(SEASONS):
        season = FieldParameters(), (), times, 1, range(i, i + 1)
        [theirs], spent = timed(seasons, "mesa", *season)
        seconds["mesa"] += spent
        for _ in range(REPEATS):
            [ours], spent = timed(seasons, "compiled", *season)
            seconds["compiled"] += spent / REPEATS
        events += theirs.events
        agrees &= ours.events == theirs.events and np.array_equal(ours.census, theirs.census)
    rows: list[Row] = [
        {
            "engine": engine,
            "events_per_s": events / spent,
            "season_s": spent / SEASONS,
            "time_ratio": spent / seconds["compiled"],
        }
        for engine, spent in seconds.items()
    ]
    return [rows[0], rows[1] | {"agrees": agrees}]


def growth(sizes: Sequence[float], until: float | None = None) -> list[Row]:
    """The sizes must rise, because a process has only one peak of memory."""
    from abm.field.stages import STAGES

    start_up("compiled")
    rows = []
    for size in sizes:
        options = {"size": size, "replicates": round(max(sizes) / size), "until": until}
        runs, seconds = timed(_ensemble, options)
        most = runs.runs.filter(list(STAGES)).sum(axis=1).max() * size
        row = {"size": size, "individuals": round(most), "events_per_s": runs.events / seconds}
        rows.append({"engine": "compiled", "model": "field", **row, "peak_mb": peak_megabytes()})
    return rows


def _ensemble(options: dict[str, Any]) -> Any:
    from experiments.catalog.configure import configure
    from experiments.ensembles.ensemble import ensemble_for
    from experiments.inputs.context import on_cores

    with on_cores(1):
        return ensemble_for(configure("field", seed=1, **options))
