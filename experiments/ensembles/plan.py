"""Before an ensemble runs: the defaults that suit its engine, and a check on its cost."""

from dataclasses import replace

from experiments.catalog.settings import Settings
from experiments.catalog.twins.forecast import LOWEST_CEILING, Forecast, ceiling, forecast
from experiments.catalog.twins.scenario import (
    MOST_FOUNDERS,
    rounded_down,
    rounded_up,
    scenario,
    twin_job,
)
from experiments.ensembles import cost
from experiments.ensembles.runner import Job

MESA_REPLICATES = 16
MESA_EVENTS_PER_RUN = 15_000  # what a default Mesa run aims at
EVENTS_PER_SECOND = cost.EVENTS_PER_SECOND
SMALL_JOB = 2e7  # events, at the pace of the start
MOST_TIMED = 10**6  # founders by default, where counts has to remember each one's age


def completed(settings: Settings, tell: bool = True) -> Settings:
    """With a size, replicates and ceiling, where the user gave none. Refused if it is too dear.

    Settings that are complete already have often been here before, so nothing is told twice.
    """
    model = settings.model
    size, replicates = settings.size or model.size or 1.0, model.replicates
    if model.is_field:
        return replace(settings, size=size, replicates=settings.replicates or replicates)
    complete = settings.size and settings.replicates and settings.ceiling
    if complete and settings.engine == "counts":  # it has no limit but the engine's own
        return settings

    if settings.size or settings.engine == "counts":
        scenario(replace(settings, size=size))  # bad values first: they spoil the forecast
    expected = forecast(settings)
    if settings.engine == "mesa":
        size, replicates = settings.size or mesa_size(settings, expected, size), MESA_REPLICATES
    settings = replace(settings, size=size, replicates=settings.replicates or replicates)
    settings = replace(settings, ceiling=settings.ceiling or ceiling(settings, expected))
    cost.check_cost(settings, [cost.cost(settings, expected)], tell=tell and not complete)
    return settings


def without_forecast(settings: Settings) -> Settings | None:
    """A job that starts small, under the lowest ceiling. If no run gets there, none would matter.

    The forecast takes longer than such a job.
    """
    model = settings.model
    if settings.ceiling or settings.engine != "counts":
        return None
    size, replicates = settings.size or model.size or 1.0, settings.replicates or model.replicates
    start = [settings.start.get(kind, 0.0) for kind in model.twin.kinds]
    pace = size * sum(map(abs, scenario(replace(settings, size=size)).rates()(start)))
    if max(start) * size > LOWEST_CEILING / 100 or pace * settings.until * replicates > SMALL_JOB:
        return None
    return replace(settings, size=size, replicates=replicates, ceiling=LOWEST_CEILING)


def mesa_size(settings: Settings, expected: Forecast, most: float) -> float:
    """A size at which a Mesa run takes a moment, and every founding population has someone."""
    affordable = MESA_EVENTS_PER_RUN / max(cost.work(expected, "mesa"), 1e-9)
    return min(most, rounded_up(max(affordable / 1.5, smallest_size(settings))))


def smallest_size(settings: Settings) -> float:
    """At which every founding population has someone."""
    return max((1 / density for density in settings.start.values() if density), default=1e-9)


def largest_size(settings: Settings) -> float:
    """A round size that the founders allow. Where events are few, nothing else limits it."""
    timed = {timer.who for timer in settings.model.twin.timers}
    sizes = [
        (MOST_TIMED if kind in timed else MOST_FOUNDERS) / density
        for kind, density in settings.start.items()
        if density
    ]
    return max(rounded_down(min(sizes, default=1e12)), rounded_up(smallest_size(settings)))


def job_for(settings: Settings) -> Job:
    if settings.model.is_field:
        from experiments.catalog.field_runs import field_job

        return field_job(settings)
    return twin_job(settings)
