"""An ensemble of populations of individuals: running it, and what it shows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.catalog.job import Job
from experiments.catalog.settings import Plan, Settings
from experiments.ensembles.notable import notable_runs
from experiments.ensembles.plan import make_plan, quick_plan
from experiments.ensembles.runner import Unfinished, run_job
from experiments.ensembles.tally import Tally
from experiments.inputs.errors import InputError
from experiments.inputs.options import TYPES
from experiments.outputs.result import Shown
from experiments.outputs.tables import tidy

KEPT = 5
MOST_KEPT_VALUES = 10**8


@dataclass(frozen=True)
class Ensemble(Shown):
    """Many runs of one model. Populations are densities: individuals divided by `size`."""

    _question = "simulate"

    mean: pd.DataFrame  # times × variables
    sd: pd.DataFrame
    runs: pd.DataFrame  # the first few runs, indexed by replicate and time
    extinct: pd.DataFrame  # times × species: the share of runs that had it and lost it
    runaway: pd.Series  # the share of runs past the ceiling; mean and sd are NaN once it is not 0
    ledger: pd.DataFrame  # for each rule, over all runs: fired, blocked, negative
    events: int
    size: float
    replicates: int
    seed: int
    notes: tuple[str, ...]
    _plan: Plan = field(repr=False)
    _tally: Tally = field(repr=False)

    @property
    def notable(self) -> pd.DataFrame:
        """For the field: a typical run and the extremes, each with the command that replays it."""
        return notable_runs(self._plan, self._tally)

    def _asked(self) -> dict[str, Any]:
        """It may be part of a comparison, whose own options `simulate` does not take."""
        own = ("model", "values", "log", *TYPES)
        return {name: value for name, value in self._call.given.items() if name in own}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "ensemble": tidy(mean=self.mean, sd=self.sd),
            "runs": tidy(value=self.runs),
            "extinction": tidy(share=self.extinct).rename(columns={"variable": "species"}),
            "runaways": self.runaway.rename("share").reset_index(),
            "ledger": self.ledger.reset_index(),
        }


class Stopped(InputError):
    """A run could not go on. `finished` holds the replicates before it, if there are any."""

    def __init__(self, message: str, finished: Ensemble | None = None) -> None:
        super().__init__(message)
        self.finished = finished


def ensemble_for(settings: Settings, keep: int = KEPT) -> Ensemble:
    """Plan it and run it."""
    if small := quick_plan(settings):
        with suppress(Stopped):
            if not (ensemble := run_plan(small, keep)).runaway.any():
                return ensemble
    return unless_exploded(run_plan(make_plan(settings), keep))


def run_plan(plan: Plan, keep: int = KEPT, job: Job | None = None) -> Ensemble:
    """Keep the first runs whole. `job` is for a population that is not quite the plan's own."""
    name, job = job.label if job else plan.model.name, job or plan.model.job(plan)
    if min(keep, plan.replicates) * job.times * len(job.columns) > MOST_KEPT_VALUES:
        raise InputError(f"{keep:,} whole runs do not fit in memory. Keep fewer, or fewer points.")
    try:
        return _summarise(plan, job, run_job(job, plan.seed, plan.replicates, keep))
    except Unfinished as stop:
        if not stop.tally.count:
            raise Stopped(f"{name}: {stop}") from None
        finished = _summarise(plan, job, stop.tally)
        warning = (
            f"Only {stop.tally.count:,} of {plan.replicates:,} replicates finished, so these are "
            "not a fair sample."
        )
        finished = replace(finished, notes=(warning, *finished.notes))
        raise Stopped(f"{name}: {stop}", finished) from None


def unless_exploded(ensemble: Ensemble) -> Ensemble:
    if ensemble.runaway.iloc[-1] == 1:
        plan = ensemble._plan
        raise Stopped(
            f"{plan.model.name}: the population explodes. Every run passed {plan.ceiling:,.0f} "
            f"individuals, the first by t = {ensemble.runaway.gt(0).idxmax():.4g}. "
            "Use an earlier end, a smaller size or a higher --ceiling.",
            ensemble,
        )
    return ensemble


def _summarise(plan: Plan, job: Job, tally: Tally) -> Ensemble:
    size, names = plan.size, plan.model.variables
    shown = [list(job.columns).index(name) for name in names]
    times = pd.Index(plan.times, name="time")
    # Nobody knows what a runaway did next, so nobody knows the mean.
    unknown = np.where(tally.runaway > 0, np.nan, 0)[:, None]
    kept = tally.kept[: tally.count]
    kept = np.where((kept > job.ceiling).any(axis=2, keepdims=True), np.nan, kept[..., shown])
    runs = pd.MultiIndex.from_product([range(len(kept)), times], names=["replicate", "time"])
    ledger = pd.DataFrame(
        tally.ledger.T, pd.Index(job.events, name="event"), ["fired", "blocked", "negative"]
    )
    return Ensemble(
        mean=pd.DataFrame(tally.mean[:, shown] / size + unknown, times, names),
        sd=pd.DataFrame(tally.sd[:, shown] / size + unknown, times, names),
        runs=pd.DataFrame(kept.reshape(-1, len(names)) / size, runs, names),
        extinct=pd.DataFrame(tally.extinct / tally.count, times, list(job.species)),
        runaway=pd.Series(tally.runaway / tally.count, times, name="runaway"),
        ledger=ledger,
        events=int(ledger["fired"].sum()),
        size=size,
        replicates=tally.count,
        seed=plan.seed,
        notes=tuple(_notes(plan, tally, ledger)),
        _plan=plan,
        _tally=tally,
    )


def _notes(plan: Plan, tally: Tally, ledger: pd.DataFrame) -> Iterator[str]:
    size = plan.size
    yield from plan.model.notes_on_agents
    yield from plan.model.notes_on_weather(plan)
    yield from plan.model.notes_on_start(plan, plan.started)
    yield from plan.model.notes_on_pulses(plan)
    if plan.pulses:
        yield f"Pulses in each run, up to day {plan.until:g}: {len(plan.pulse_times):,}."
    if tally.runaway[-1]:
        yield (
            f"{tally.runaway[-1]:,} of {tally.count:,} runs ran away: they passed "
            f"{plan.ceiling:,.0f} individuals and were stopped (--ceiling). The mean is "
            f"unknown from t = {plan.times[(tally.runaway > 0).argmax()]:.4g}."
        )
    if size < 1 and not ledger.to_numpy().any():
        yield f"Nothing happened in any run. Size {size:g} may be too small for such rare events."
    for kind, density in plan.start.items():
        number = plan.founders(kind)
        if abs(number - density * size) > 0.001 * density * size:
            yield (
                f"{kind} starts at {number / size:g}, not {density:g}, because "
                f"{density * size:g} individuals round to {number}."
            )
    for kind, wanted in plan.rounded_releases:
        number = plan.individuals(kind, wanted / size, "a release")
        yield (
            f"A release of {wanted:g} {kind} is rounded to {number}, but not in the equations. "
            "That alone can make them differ."
        )
    for event, fired, blocked, negative in ledger.itertuples():
        if blocked:
            yield (
                f"'{event}' was blocked {blocked:,} times and fired {fired:,} times: "
                "it needed an individual who was not there."
            )
        if negative:
            yield f"The rate of '{event}' was negative in {negative:,} states, and taken as 0."


def extinction_table(ensembles: list[Ensemble]) -> pd.DataFrame:
    """A row for each species, and a column for each ensemble."""
    labelled = {f"{e._plan.engine}, size {e.size:g}, {e.replicates:,} runs": e for e in ensembles}
    shares = {label: e.extinct.iloc[-1] for label, e in labelled.items()}
    table = pd.DataFrame(shares)
    if any(runaways := [e.runaway.iloc[-1] for e in labelled.values()]):
        table.loc["(stopped early as runaways)"] = runaways
    table = table.map(lambda share: f"{100 * share:.3g}%")
    return table.rename_axis("gone at the end").reset_index()
