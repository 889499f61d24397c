"""`simulate`: an ensemble of populations of individuals."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from abm.engines.scenario import RunStopped
from experiments import context
from experiments.catalog import ModelName
from experiments.ensembles.runner import Job, Unfinished, run_ensemble
from experiments.ensembles.tally import Tally
from experiments.ensembles.twins import expected_events, rounded_up, scenario, twin_job
from experiments.ensembles.workers import on_cores, worker_count
from experiments.errors import InputError
from experiments.settings import Settings, configure, whole

KEPT = 5
MESA_REPLICATES = 16
MESA_EVENTS_PER_RUN = 25_000  # what a default Mesa run aims at
MESA_EVENTS_PER_SECOND = 150_000
MOST_LOGGED_EVENTS = 5_000_000
MOST_KEPT_VALUES = 10**8


@dataclass(frozen=True)
class Ensemble:
    """Many runs of one model. Populations are densities: individuals divided by `size`."""

    mean: pd.DataFrame  # times × variables
    sd: pd.DataFrame
    runs: pd.DataFrame  # the first few runs, indexed by replicate and time
    extinct: pd.DataFrame  # times × species: the share of runs that had it and lost it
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
    )
    with on_cores(workers):
        return simulated(settings, whole(keep, "keep", 0))


def simulated(settings: Settings, keep: int = KEPT) -> Ensemble:
    settings = completed(settings)
    job, replicates = twin_job(settings), settings.replicates or 1
    if min(keep, replicates) * job.times * len(job.columns) > MOST_KEPT_VALUES:
        raise InputError(
            f"keeping {keep:,} runs takes too much memory. Keep fewer, or use fewer points."
        )
    if settings.engine == "mesa":
        _check_mesa_time(settings)
    try:
        return _ensemble(settings, job, run_ensemble(job, settings.seed, replicates, keep))
    except Unfinished as stop:
        message = f"{settings.model.name}: {stop}"
        if not stop.tally.count:
            raise Stopped(message) from None
        finished = _ensemble(settings, job, stop.tally)
        warning = (
            f"Only {stop.tally.count:,} of {replicates:,} replicates finished, so these are not "
            f"a fair sample: {stop}"
        )
        raise Stopped(message, replace(finished, notes=(warning, *finished.notes))) from None


def completed(settings: Settings) -> Settings:
    """With the size and replicates that suit the engine, where the user gave none."""
    size, replicates = settings.model.size or 1.0, settings.model.replicates
    if settings.engine == "mesa":
        replicates = MESA_REPLICATES
        size = settings.size or mesa_size(settings, size)
    return replace(
        settings, size=settings.size or size, replicates=settings.replicates or replicates
    )


def mesa_size(settings: Settings, most: float) -> float:
    """A size at which a Mesa run takes a moment, and every founding population has someone."""
    affordable = MESA_EVENTS_PER_RUN / max(expected_events(settings), 1e-9)
    least = max((1 / density for density in settings.start.values() if density), default=0.0)
    return min(most, rounded_up(max(affordable / 1.5, least, 1e-9)))


def mesa_seconds(settings: Settings) -> float:
    replicates = settings.replicates or 1
    events = expected_events(settings) * (settings.size or 1) * replicates
    return events / MESA_EVENTS_PER_SECOND / min(worker_count(), replicates)


def _check_mesa_time(settings: Settings) -> None:
    seconds = mesa_seconds(settings)
    advice = "`--engine counts` gives the same distribution about a thousand times as fast."
    if seconds > 7200:
        raise InputError(
            f"{settings.model.name}: this Mesa ensemble would take about {seconds / 3600:.2g} "
            f"hours; the limit is 2. {advice}"
        )
    if seconds > 120:
        context.current().tell(f"This will take about {seconds / 60:.0f} minutes. {advice}")


def _ensemble(settings: Settings, job: Job, tally: Tally) -> Ensemble:
    size, names = settings.size or 1.0, list(settings.start)
    shown = [list(job.columns).index(name) for name in names]
    times = pd.Index(settings.times, name="time")
    kept = tally.kept[: tally.count, :, shown] / size
    runs = pd.MultiIndex.from_product([range(len(kept)), times], names=["replicate", "time"])
    ledger = pd.DataFrame(
        tally.ledger.T, pd.Index(job.events, name="event"), ["fired", "blocked", "negative"]
    )
    return Ensemble(
        mean=pd.DataFrame(tally.mean[:, shown] / size, times, names),
        sd=pd.DataFrame(tally.sd[:, shown] / size, times, names),
        runs=pd.DataFrame(kept.reshape(-1, len(names)), runs, names),
        extinct=pd.DataFrame(tally.extinct / tally.count, times, list(job.species)),
        ledger=ledger,
        events=int(ledger["fired"].sum()),
        size=size,
        replicates=tally.count,
        seed=settings.seed,
        notes=tuple(_notes(settings, ledger)),
        _settings=settings,
        _tally=tally,
    )


def _notes(settings: Settings, ledger: pd.DataFrame) -> list[str]:
    notes, size = [], settings.size or 1.0
    for kind, density in settings.start.items():
        founders = np.floor(density * size + 0.5)
        if abs(founders - density * size) > 0.001 * density * size:
            notes.append(
                f"{kind} starts at {founders / size:g}, not {density:g}, because "
                f"{density * size:g} individuals round to {founders:g}."
            )
    for event, fired, blocked, negative in ledger.itertuples():
        if blocked:
            notes.append(
                f"'{event}' was blocked {blocked:,} times and fired {fired:,} times: "
                "it needed an individual who was not there."
            )
        if negative:
            notes.append(
                f"The rate of '{event}' was negative in {negative:,} states; it was taken as 0."
            )
    return notes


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
    return logged(completed(settings), whole(replicate, "replicate", 0))


def logged(settings: Settings, replicate: int = 0) -> pd.DataFrame:
    from abm.engines.agents import Entry, TwinModel

    events = expected_events(settings) * (settings.size or 1)
    if events > MOST_LOGGED_EVENTS:
        raise InputError(
            f"the log would hold about {events:.2g} events; the limit is {MOST_LOGGED_EVENTS:,}. "
            "Use a smaller size or an earlier end."
        )
    try:
        population = TwinModel(scenario(settings), settings.seed, replicate, log=True)
        population.finish()
    except RunStopped as stop:
        raise Stopped(f"{settings.model.name}: {stop}") from None
    log = pd.DataFrame(population.log, columns=Entry._fields).astype({"by": "Int64"})
    log.attrs["seed"] = settings.seed
    return log
