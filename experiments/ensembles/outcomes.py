"""Runs at many settings, each boiled down to its averages over the second half of the time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.engines.scenario import Overcrowded, Run, RunStopped
from experiments.catalog.job import Job
from experiments.catalog.model import Summary
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.solution import solution_for
from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import parallel_map, within_limit
from experiments.ensembles.plan import plan_points
from experiments.inputs.context import with_progress
from experiments.inputs.errors import InputError
from experiments.outputs.numerals import values_text
from experiments.statistics import Array

# A run's outcomes, whether it ran away, its blocked events, negative rates and lost species.
Row = list[float]


@dataclass(frozen=True)
class Outcomes:
    values: Array  # points × replicates × outcomes; NaN for a run that ran away
    runaway: NDArray[np.bool_]  # points × replicates
    lost: NDArray[np.bool_]  # points × replicates: a species that was there had gone by the end
    size: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Predictions:
    values: Array  # points × outcomes; NaN where there is no equation, or no solution to trust
    peaks: Array
    checked: list[str]  # the outcomes that have an equation
    notes: tuple[str, ...]


def can_move(points: Sequence[Settings], parameter: str) -> set[str]:
    """The outcomes that a parameter could change. In any other, its effect is chance."""
    model, values = points[0].model, [point.twin_parameters for point in points]
    zeros = [name for name in model.parameters if not any(each[name] for each in values)]
    return model.reached_by(parameter, zeros)


def seeds(seed: int, count: int) -> list[int]:
    """Seeds for ensembles that must be independent of each other."""
    return [int(word) for word in np.random.SeedSequence(seed).generate_state(count, np.uint64)]


def measure_outcomes(
    points: Sequence[Settings], replicates: int, places: Sequence[str] = ()
) -> Outcomes:
    """Run every point, as one ensemble, so that all the cores are used and it can be resumed.

    A point's runs are those that `simulate` would make with its settings, seed and size.
    `places` are the points' names, for the notes.
    """
    count = within_limit(len(points) * replicates)
    model, (plans, why) = points[0].model, plan_points(points, replicates)
    ready = [_Point.of(plan) for plan in plans]
    label, job = f"{model.name} at {len(points):,} settings", ready[0].job
    key = repr([(point.job.key, point.seed, point.outcomes) for point in ready])
    work = Work(label, key, partial(_rows, ready, replicates), 1, job.lanes, job.prepare)
    rows = parallel_map(work, count, model.name).reshape(len(points), replicates, -1)
    values, fates, lost = np.split(rows, [len(model.outcomes), len(model.outcomes) + 3], axis=-1)
    runaway, blocked, negative = np.moveaxis(fates, -1, 0).astype(int)
    notes = [
        *model.notes_on_agents,
        *model.notes_on_weather(plans[-1]),
        *_on_starts(plans),
        *why,
        *model.notes_on_pulses(plans[0]),
        *_on_losses(ready, lost, places),
    ]
    notes += _notes(runaway > 0, blocked.sum(), negative.sum())
    return Outcomes(values, runaway > 0, np.any(lost, axis=2), plans[0].size, tuple(notes))


def predict_outcomes(points: Sequence[Settings]) -> Predictions:
    """The equations' outcomes at every point."""
    model, names = points[0].model, list(points[0].model.outcomes)
    values, peaks = np.full((2, len(points), len(names)), np.nan)
    if model.simplified():  # the equations are not meant for this one
        return Predictions(values, peaks, [], ())
    try:
        reference = points[0].reference
    except InputError as absent:
        return Predictions(values, peaks, [], (f"Only the agents are shown: {absent}",))
    checked = [name for name in names if name in reference.derivatives]
    ended, negative = [], []
    for i, point in enumerate(with_progress(f"{model.name} (equations)", points, len(points))):
        solution, where = solution_for(point, rtol=1e-8), values_text(point.given)
        if solution.ended:
            ended.append(f"at {where}, {solution.ended}")
            continue
        late = _second_half(np.ascontiguousarray(solution.values)).mean(axis=0)
        values[i] = pd.Series(late, solution.peaks.index).reindex(names)
        peaks[i] = solution.peaks.reindex(names)
        negative += [f"at {where}, {problem}" for problem in solution.problems[:1]]
    notes = ["The equations are the rules' own drift."] if model.derived else []
    notes += model.leftover(points[-1]).cautions
    if unchecked := [name for name in names if name not in checked]:
        notes.append(f"Not checked, for want of an equation: {', '.join(unchecked)}.")
    if ended:
        notes.append(
            f"The equations have no solution that can be vouched for at {len(ended)} of "
            f"{len(points)} settings, so agreement there is undecided: {ended[0]}."
        )
    if negative:
        notes.append(
            f"The equations leave what a population can do at {len(negative)} of {len(points)} "
            f"settings: {negative[0]}."
        )
    return Predictions(values, peaks, checked, tuple(notes))


@dataclass(frozen=True)
class _Point:
    """What a worker needs to run one setting."""

    job: Job
    seed: int
    where: str
    times: Array
    summary: Summary
    outcomes: list[str]

    @classmethod
    def of(cls, plan: Plan) -> "_Point":
        model, where = plan.model, values_text(plan.given)
        summary = model.summary(plan.size)
        return cls(model.job(plan), plan.seed, where, plan.times, summary, list(model.outcomes))

    def runs(self, replicates: range, **stop: Any) -> list[Row]:
        try:
            return list(map(self._boil_down, self.job.run(self.seed, replicates, **stop)))
        except Overcrowded:  # a runaway, in an engine that has no ceiling
            return [
                [*[math.nan] * len(self.outcomes), True, 0, 0, *[False] * len(self.job.columns)]
            ]
        except RunStopped as stopped:
            raise RunStopped(f"at {self.where}, {stopped}") from None

    def _boil_down(self, run: Run) -> Row:
        census = dict(zip(self.job.columns, run.census.T.astype(float), strict=True))
        late = {name: _second_half(series) for name, series in census.items()}
        values = self.summary(_second_half(self.times), late)
        runaway = run.census.max() > self.job.ceiling
        species = [np.sum([census[k] for k in kinds], 0) for kinds in self.job.species.values()]
        lost = [number.any() and not number[-1] for number in species]
        lost += [False] * (len(census) - len(lost))  # a file's species can differ between points
        values = [math.nan] * len(values) if runaway else values
        return [*values, runaway, run.blocked.sum(), run.negative.sum(), *lost]


def _rows(points: list[_Point], each: int, batch: range, **stop: Any) -> list[Row]:
    """Run number i is replicate i % each of point i // each."""
    runs = []
    # Only runs in lanes gain from company. The others go alone, so that one can fail by itself.
    together = (points[0].job.lanes or 1) > 1
    for (index, _), group in groupby(batch, lambda i: (i // each, together or i)):
        numbers = [i % each for i in group]
        runs += points[index].runs(range(numbers[0], numbers[-1] + 1), **stop)
    return runs


def _second_half(series: Array) -> Array:
    return series[(len(series) - 1) // 2 :]


def _on_starts(plans: list[Plan]) -> Iterator[str]:
    """A note on young is left out if their number varies, as it would hold for some plans only."""
    first, each = plans[0], [plan.model.notes_on_start(plan, plan.started) for plan in plans]
    yield from (note for note in each[0] if all(note in notes for notes in each))
    for kind in dict.fromkeys([*first.started, *first.model.start_formulas]):
        numbers = np.array([plan.start[kind] * plan.size for plan in plans])
        if rounded := np.sum(abs(numbers - numbers.round()) > 0.001 * numbers):
            yield (
                f"At {rounded} of {len(plans)} settings, the start of {kind} is rounded to whole "
                "individuals, but not in any equations. A larger --size lessens it."
            )


def _on_losses(points: list[_Point], lost: Array, places: Sequence[str]) -> Iterator[str]:
    """`lost` is points × replicates × each point's species."""
    runs = [dict(zip(p.job.species, lost[i].sum(0), strict=False)) for i, p in enumerate(points)]
    parts, gone = [], lost.any(axis=2)
    for name, n in pd.DataFrame(runs).fillna(0).astype(int).items():
        if n.any():
            part = f"{name} in {n.sum():,}, at {n.gt(0).sum():,} of {len(n):,} settings"
            if places:
                part += f" (up to {n.max()} of {gone.shape[1]} runs, as at {places[n.argmax()]})"
            parts.append(part)
    if parts:
        share = f"{gone.sum():,} of {gone.size:,}"
        yield f"In {share} runs, a species had died out by the end: {'; '.join(parts)}."


def _notes(runaway: NDArray[np.bool_], blocked: int, negative: int) -> Iterator[str]:
    if runaway.any():
        yield (
            f"{runaway.sum():,} of {runaway.size:,} runs ran away and were stopped, so the "
            f"outcome is unknown at {runaway.any(axis=1).sum():,} of {len(runaway):,} settings."
        )
    if blocked:
        yield f"{blocked:,} events were blocked: they needed an individual who was not there."
    if negative:
        yield f"A rate was negative in {negative:,} states, and taken as 0."
