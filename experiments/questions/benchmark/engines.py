"""Our own models: each twin on both engines, the field, and growth with size."""

import gc
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from itertools import count
from typing import Any

import numpy as np

from abm.engines import counts
from abm.engines.agents import TwinModel
from abm.engines.lanes import LANES
from abm.engines.scenario import Scenario
from abm.field.model import FieldModel
from abm.field.parameters import UNTIL, FieldParameters
from experiments.catalog import find
from experiments.catalog.configure import configure
from experiments.catalog.twins.scenario import scenario
from experiments.questions.benchmark.probe import peak_megabytes, timed

Row = dict[str, Any]
# A model at work. Each item is a short stretch: its events, and the seconds that they took.
Stretches = Iterator[tuple[int, float]]
TURNS = 10
MESA_SHRINK = 50  # so that a Mesa run gets well past its start


def _scenario(name: str, size: float | None = None, shrink: float = 1) -> Scenario:
    return scenario(configure(name, size=size or (find(name).size or 1) / shrink))


def _on_counts(case: Scenario) -> Row:
    counts.run(replace(case, times=np.zeros(1)), 1, range(1))  # compiles, or loads
    runs, seconds = timed(counts.run, case, 1, range(LANES))
    events = sum(int(run.fired.sum()) for run in runs)
    most = max(int(run.census.sum(axis=1).max()) for run in runs)
    return {"size": case.size, "individuals": most, "events_per_s": events / seconds}


def twins_on_counts(names: Sequence[str]) -> list[Row]:
    """One full set of lanes, at the size that `compare` uses."""
    return [{"model": name} | _on_counts(_scenario(name)) for name in names]


def _twin(case: Scenario) -> Stretches:
    for replicate in count():
        model = TwinModel(case, 1, replicate)
        while model.running:
            before = model.events
            seconds = timed(model.step)[1]
            yield model.events - before, seconds
        model.finish()


def _field() -> Stretches:
    for replicate in count():
        model = FieldModel(FieldParameters(), 1, replicate)
        while model.now < UNTIL:
            before = model.agenda.events
            seconds = timed(model.step)[1]
            yield model.agenda.events - before, seconds


def _wolf_sheep() -> Stretches:
    """Mesa's example as it comes, until either animal has died out. An event is an agent's step."""
    example = import_module("mesa.examples.advanced.wolf_sheep.model")
    for seed in count():
        if hasattr(example, "WolfSheepScenario"):
            model = example.WolfSheep(scenario=example.WolfSheepScenario(rng=seed))
        else:
            model = example.WolfSheep(seed=seed, simulator=example.ABMSimulator())
        advance = model.simulator.run_for if hasattr(model, "simulator") else model.run_for
        while all(heads := [len(model.agents_by_type[c]) for c in (example.Wolf, example.Sheep)]):
            yield sum(heads), timed(advance, 1)[1]


def _in_turns(models: Mapping[str, Stretches], seconds: float) -> dict[str, float]:
    """Events a second. The models take turns, so that a busy machine slows them all alike."""
    totals = {name: np.zeros(2) for name in models}
    for turn in range(1, TURNS + 1):
        for name, stretches in models.items():
            gc.freeze()  # or one model would pay for collecting the garbage of all
            while totals[name][1] < seconds * turn / TURNS:
                totals[name] += next(stretches)
    gc.unfreeze()
    return {name: float(events / spent) for name, (events, spent) in totals.items()}


def on_mesa(names: Sequence[str], seconds: float) -> list[Row]:
    models = {"wolf-sheep": _wolf_sheep(), "field": _field()}
    models |= {name: _twin(_scenario(name, shrink=MESA_SHRINK)) for name in names}
    rates = _in_turns(models, seconds)
    return [
        {"model": name, "events_per_s": rate, "speed_ratio": rate / rates["wolf-sheep"]}
        for name, rate in rates.items()
    ]


def growth(engine: str, name: str, sizes: Sequence[float], seconds: float) -> list[Row]:
    """The sizes must rise, because a process has only one peak of memory."""
    rows = []
    for size in sizes:
        case = _scenario(name, size)
        if engine == "counts":
            row = _on_counts(case)
        else:
            rate = _in_turns({name: _twin(case)}, seconds)[name]
            row = {"size": size, "individuals": sum(case.founders), "events_per_s": rate}
        rows.append({"engine": engine, "model": name} | row | {"peak_mb": peak_megabytes()})
    return rows
