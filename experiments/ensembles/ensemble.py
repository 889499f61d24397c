"""`simulate`: an ensemble of populations of individuals."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from abm.engines.scenario import RunStopped
from experiments.catalog import ModelName
from experiments.catalog.settings import Settings, configure, whole
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.scenario import founders, scenario
from experiments.ensembles.plan import completed, job_for, without_forecast
from experiments.ensembles.runner import Job, Unfinished, run_ensemble
from experiments.ensembles.tally import Tally
from experiments.ensembles.workers import on_cores
from experiments.inputs.errors import InputError

KEPT = 5
MOST_LOGGED_EVENTS = 5_000_000
MOST_KEPT_VALUES = 10**8


@dataclass(frozen=True)
class Ensemble:
    """Many runs of one model. Populations are densities: individuals divided by `size`."""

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
    _settings: Settings = field(repr=False)
    _tally: Tally = field(repr=False)


class Stopped(InputError):
    """A run could not go on. `finished` holds the replicates before it, if there are any."""

    def __init__(self, message: str, finished: Ensemble | None = None) -> None:
        super().__init__(message)
        self.finished = finished


def simulate(
    model: ModelName,
    *,
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    ceiling: float | None = None,
    workers: int | None = None,
    keep: int = KEPT,
) -> Ensemble:
    """Run an ensemble, and keep the first `keep` runs whole."""
    settings = configure(
        model,
        parameters=parameters,
        start=start,
        until=until,
        points=points,
        size=size,
        replicates=replicates,
        seed=seed,
        engine=engine,
        ceiling=ceiling,
    )
    with on_cores(workers):
        return simulated(settings, whole(keep, "keep", 0))


def simulated(settings: Settings, keep: int = KEPT) -> Ensemble:
    if small := without_forecast(settings):
        with suppress(Stopped):
            if not (ensemble := _run(small, keep)).runaway.any():
                return ensemble
    return _run(completed(settings), keep)


def _run(settings: Settings, keep: int) -> Ensemble:
    job, replicates, name = job_for(settings), settings.replicates or 1, settings.model.name
    if min(keep, replicates) * job.times * len(job.columns) > MOST_KEPT_VALUES:
        raise InputError(f"{keep:,} whole runs do not fit in memory. Keep fewer, or fewer points.")
    try:
        ensemble = summarised(settings, job, run_ensemble(job, settings.seed, replicates, keep))
    except Unfinished as stop:
        if not stop.tally.count:
            raise Stopped(f"{name}: {stop}") from None
        finished = summarised(settings, job, stop.tally)
        warning = (
            f"Only {stop.tally.count:,} of {replicates:,} replicates finished, so these are not "
            "a fair sample."
        )
        finished = replace(finished, notes=(warning, *finished.notes))
        raise Stopped(f"{name}: {stop}", finished) from None
    if ensemble.runaway.iloc[-1] == 1:
        raise Stopped(
            f"{name}: the population explodes. Every run passed {job.ceiling:,.0f} individuals, "
            f"the first by t = {ensemble.runaway.gt(0).idxmax():.4g}. "
            "Use an earlier end, a smaller size or a higher --ceiling.",
            ensemble,
        )
    return ensemble


def summarised(settings: Settings, job: Job, tally: Tally) -> Ensemble:
    size, names = settings.size or 1.0, settings.model.variables
    shown = [list(job.columns).index(name) for name in names]
    times = pd.Index(settings.times, name="time")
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
        seed=settings.seed,
        notes=tuple(_notes(settings, tally, ledger)),
        _settings=settings,
        _tally=tally,
    )


def _notes(settings: Settings, tally: Tally, ledger: pd.DataFrame) -> Iterator[str]:
    size = settings.size or 1.0
    if tally.runaway[-1]:
        yield (
            f"{tally.runaway[-1]:,} of {tally.count:,} runs ran away: they passed "
            f"{settings.ceiling:,.0f} individuals and were stopped (--ceiling). The mean is "
            f"unknown from t = {settings.times[(tally.runaway > 0).argmax()]:.4g}."
        )
    if size < 1 and not ledger.to_numpy().any():
        yield f"Nothing happened in any run. Size {size:g} may be too small for such rare events."
    for kind, density in settings.start.items():
        number = founders(settings, kind)
        if abs(number - density * size) > 0.001 * density * size:
            yield (
                f"{kind} starts at {number / size:g}, not {density:g}, because "
                f"{density * size:g} individuals round to {number}."
            )
    for event, fired, blocked, negative in ledger.itertuples():
        if blocked:
            yield (
                f"'{event}' was blocked {blocked:,} times and fired {fired:,} times: "
                "it needed an individual who was not there."
            )
        if negative:
            yield f"The rate of '{event}' was negative in {negative:,} states, and taken as 0."


def event_log(
    model: ModelName,
    *,
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    size: float | None = None,
    seed: int | None = None,
    replicate: int = 0,
) -> pd.DataFrame:
    """Who did what to whom in one replicate of `simulate(..., engine="mesa")`.

    A row says what an `event` did to one `individual`: the kind it `was` (none at birth) and is
    `now` (none at death), and `by` whom. The seed is in `attrs["seed"]`.
    """
    settings = configure(
        model, parameters=parameters, start=start, until=until, size=size, seed=seed, engine="mesa"
    )
    return logged(completed(replace(settings, replicates=1)), whole(replicate, "replicate", 0))


def logged(settings: Settings, replicate: int = 0) -> pd.DataFrame:
    from abm.engines.agents import Entry, TwinModel

    if settings.model.is_field:
        raise InputError("the field's log comes from `replay`.")
    size = settings.size or 1.0
    lines = forecast(settings).stopped_at((settings.ceiling or np.inf) / size).handled * size
    if lines > MOST_LOGGED_EVENTS:
        raise InputError(
            f"the log would hold about {lines:.2g} events, counting each individual and founder; "
            f"the limit is {MOST_LOGGED_EVENTS:,}. Use a smaller size or an earlier end."
        )
    try:
        population = TwinModel(scenario(settings), settings.seed, replicate, log=True)
        population.finish()
    except RunStopped as stop:
        raise Stopped(f"{settings.model.name}: {stop}") from None
    log = pd.DataFrame(population.log, columns=Entry._fields).astype({"by": "Int64"})
    log.attrs["seed"] = settings.seed
    return log
