"""Runs at many settings, each boiled down to its averages over the second half of the time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run, RunStopped
from abm.influence import reached_by
from experiments.catalog.model import Model
from experiments.catalog.settings import Settings
from experiments.catalog.twins.leftover import leftover
from experiments.ensembles.plan import job_for
from experiments.ensembles.ranges import written
from experiments.ensembles.runner import Job, Unfinished, run_ensemble
from experiments.ensembles.sizes import at_one_size
from experiments.inputs import context
from experiments.inputs.errors import InputError, unknown
from ode_reference import solver

Array = NDArray[np.float64]

SMALL_MEADOW = 0.25  # the field's default size here: 5 × 5 patches
MOST_RUNS = 1_000_000

# The first is the balance that the odor has to strike: time to lay, against eggs lost to wasps.
FIELD_OUTCOMES = {
    "escaped_per_female": "eggs that escape wasps, per female and day",
    "laid_per_female": "eggs laid, per female and day",
    "parasitised_share": "share of eggs parasitised",
    "butterflies": "adult butterflies",
    "innate_wasps": "T. brassicae",
    "learning_wasps": "T. evanescens",
    "males": "males",
    "virgins": "virgin females",
    "mated": "mated females",
    "eggs": "eggs",
    "birds": "birds",
    "rides_per_day": "rides a day",
}


@dataclass(frozen=True)
class Measured:
    values: Array  # points × replicates × outcomes; NaN for a run that ran away
    runaway: NDArray[np.bool_]  # points × replicates
    lost: NDArray[np.bool_]  # points × replicates: a species that was there had gone by the end
    size: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Predicted:
    values: Array  # points × outcomes; NaN where there is no equation, or no solution to trust
    peaks: Array
    checked: list[str]  # the outcomes that have an equation
    notes: tuple[str, ...]


def outcomes(model: Model) -> list[str]:
    return list(FIELD_OUTCOMES) if model.is_field else model.variables


def chosen_outcome(model: Model, name: str | None) -> str:
    if name is not None and name not in outcomes(model):
        raise unknown("outcome", str(name), outcomes(model), model.name)
    return name or outcomes(model)[0]


def can_move(points: Sequence[Settings], parameter: str) -> set[str]:
    """The outcomes that a parameter could change. In any other, its effect is chance."""
    model = points[0].model
    if model.is_field:
        return set(outcomes(model))
    values = [point.twin_parameters for point in points]
    zeros = [name for name in model.parameters if not any(each[name] for each in values)]
    return reached_by(model.twin, parameter, zeros)


def leading(model: Model, outcome: str) -> list[str]:
    """The outcomes that a figure has room for, this one first."""
    return list(dict.fromkeys([outcome, *outcomes(model)]))[:6]


def label(model: Model, outcome: str) -> str:
    if model.is_field:
        return FIELD_OUTCOMES[outcome]
    kind = model.twin.kinds[outcome].label
    return kind if kind == outcome else f"{kind}, {outcome}"


def seeds(seed: int, count: int) -> list[int]:
    """Seeds for ensembles that must be independent of each other."""
    return [int(word) for word in np.random.SeedSequence(seed).generate_state(count, np.uint64)]


def measured(points: Sequence[Settings], replicates: int) -> Measured:
    """Run every point, as one ensemble, so that all the cores are used and it can be resumed.

    A point's runs are those that `simulate` would make with its settings, seed and size.
    """
    if (count := len(points) * replicates) > MOST_RUNS:
        raise InputError(f"that would be {count:,} runs; the limit is {MOST_RUNS:,}.")
    why: list[str] = []
    if points[0].model.is_field:
        points = [replace(p, size=p.size or SMALL_MEADOW, replicates=replicates) for p in points]
    else:
        points, why = at_one_size(points, replicates)
    model, names = points[0].model, outcomes(points[0].model)
    ready = [_Point.of(point) for point in points]
    job = Job(
        label=f"{model.name} at {len(points):,} settings",
        key=repr([(point.job.key, point.seed) for point in ready]),
        run=partial(_runs, ready, replicates),
        times=1,
        columns=[*names, "(runaway)", "(lost)"],
        events=["all events"],
        species={},
        lanes=ready[0].job.lanes,
    )
    try:
        tally = run_ensemble(job, 0, count, keep=count)
    except Unfinished as stop:
        raise InputError(f"{model.name}: {stop}") from None
    rows = tally.kept.reshape(len(points), replicates, -1)
    runaway, lost = rows[..., -2] > 0, rows[..., -1] > 0
    notes = (*why, *_notes(runaway, lost, *tally.ledger[1:, 0]))
    return Measured(rows[..., :-2], runaway, lost, points[0].size or 1.0, notes)


def predicted(points: Sequence[Settings]) -> Predicted:
    """The equations' outcomes at every point."""
    model, names = points[0].model, outcomes(points[0].model)
    values, peaks = np.full((2, len(points), len(names)), np.nan)
    if model.is_field:  # its equations hold only for a simplified, well-mixed meadow
        return Predicted(values, peaks, [], ())
    try:
        reference = points[0].reference
    except InputError as absent:
        return Predicted(values, peaks, [], (f"Only the agents are shown: {absent}",))
    solved = list(reference.derivatives)
    checked = [name for name in names if name in solved]
    source, target = ([order.index(name) for name in checked] for order in (solved, names))
    ended, negative = [], []
    with context.current().progress(f"{model.name} (equations)", len(points)) as advance:
        for i, point in enumerate(points):
            start = dict.fromkeys(solved, 0.0) | dict(point.start)
            solution = solver.solve(reference, point.parameters, start, point.times, rtol=1e-8)
            if solution.ended:
                ended.append(f"at {written(point.changes)}, {solution.ended}")
            else:
                values[i, target] = _second_half(solution.values).mean(axis=0)[source]
                peaks[i, target] = solution.peaks[source]
                negative += [f"at {written(point.changes)}, {p}" for p in solution.problems[:1]]
            advance(1)
    notes = ["The equations are the rules' own drift."] if model.derived else []
    notes += leftover(points[-1]).cautions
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
    return Predicted(values, peaks, checked, tuple(notes))


@dataclass(frozen=True)
class _Point:
    """What a worker needs to run one setting."""

    job: Job
    seed: int
    where: str
    summary: Callable[[dict[str, Array]], list[float]]
    is_field: bool

    @classmethod
    def of(cls, point: Settings) -> "_Point":
        model, size = point.model, point.size or 1.0
        summary = (
            partial(_field_outcomes, _second_half(point.times), size)
            if model.is_field
            else partial(_densities, model.variables, size)
        )
        return cls(job_for(point), point.seed, written(point.changes), summary, model.is_field)

    def runs(self, replicates: range, **stop: Any) -> list[Run]:
        if self.is_field:
            return [self._field_run(replicate) for replicate in replicates]
        try:
            return list(map(self._boiled_down, self.job.run(self.seed, replicates, **stop)))
        except RunStopped as stopped:
            raise RunStopped(f"at {self.where}, {stopped}") from None

    def _field_run(self, replicate: int) -> Run:
        try:
            return self._boiled_down(*self.job.run(self.seed, range(replicate, replicate + 1)))
        except RunStopped:  # the field's way to say that it has too many agents
            return _row([*[math.nan] * len(FIELD_OUTCOMES), True, False], np.zeros((3, 1), int))

    def _boiled_down(self, run: Run) -> Run:
        census = dict(zip(self.job.columns, run.census.T.astype(float), strict=True))
        values = self.summary({name: _second_half(series) for name, series in census.items()})
        runaway = run.census.max() > self.job.ceiling
        species = [np.sum([census[k] for k in kinds], 0) for kinds in self.job.species.values()]
        lost = any(number.any() and not number[-1] for number in species)
        row = [*([math.nan] * len(values) if runaway else values), runaway, lost]
        return _row(row, np.array([run.fired, run.blocked, run.negative]))


def _runs(points: list[_Point], each: int, _seed: int, batch: range, **stop: Any) -> list[Run]:
    """Run number i is replicate i % each of point i // each."""
    runs = []
    for index, group in groupby(batch, lambda i: i // each):
        numbers = [i % each for i in group]
        runs += points[index].runs(range(numbers[0], numbers[-1] + 1), **stop)
    return runs


def _row(values: list[Any], ledger: NDArray[np.int64]) -> Run:
    return Run(np.array([values], float), *ledger.sum(axis=1, keepdims=True))


def _second_half(series: Array) -> Array:
    return series[(len(series) - 1) // 2 :]


def _densities(names: list[str], size: float, census: dict[str, Array]) -> list[float]:
    return [census[name].mean() / size for name in names]


def _field_outcomes(times: Array, size: float, census: dict[str, Array]) -> list[float]:
    mean = {name: series.mean() for name, series in census.items()}
    gain = {name: series[-1] - series[0] for name, series in census.items()}
    days, laid = times[-1] - times[0], gain["eggs_laid"]
    parasitised = gain["parasitised_by_innate"] + gain["parasitised_by_learning"]
    female_days = (mean["virgins"] + mean["mated"]) * days or math.inf  # no females: none laid
    values = {name: number / size for name, number in mean.items()} | {
        "escaped_per_female": (laid - parasitised) / female_days,
        "laid_per_female": laid / female_days,
        "parasitised_share": parasitised / laid if laid else math.nan,
        "butterflies": (mean["males"] + mean["virgins"] + mean["mated"]) / size,
        "rides_per_day": gain["hitchhikes"] / days / size,
    }
    return [values[name] for name in FIELD_OUTCOMES]


def _notes(
    runaway: NDArray[np.bool_], lost: NDArray[np.bool_], blocked: int, negative: int
) -> Iterator[str]:
    if runaway.any():
        yield (
            f"{runaway.sum():,} of {runaway.size:,} runs ran away and were stopped, so the "
            f"outcome is unknown at {runaway.any(axis=1).sum():,} of {len(runaway):,} settings."
        )
    if lost.any():
        yield f"In {lost.sum():,} of {lost.size:,} runs, a species had died out by the end."
    if blocked:
        yield f"{blocked:,} events were blocked: they needed an individual who was not there."
    if negative:
        yield f"A rate was negative in {negative:,} states, and taken as 0."
