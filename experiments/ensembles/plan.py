"""Before an ensemble runs: the defaults that suit its engine, and a check on its cost."""

from dataclasses import replace

from experiments import context
from experiments.ensembles.forecast import LOWEST_CEILING, Forecast, ceiling, forecast
from experiments.ensembles.runner import Job
from experiments.ensembles.twins import rounded_up, scenario, twin_job
from experiments.ensembles.workers import worker_count
from experiments.errors import InputError
from experiments.settings import Settings

MESA_REPLICATES = 16
MESA_EVENTS_PER_RUN = 15_000  # what a default Mesa run aims at
EVENTS_PER_SECOND = {"mesa": 2e5, "counts": 2e8}  # on one core, roughly
LONGEST_MESA_HOURS = 2
SMALL_JOB = 2e7  # events, at the pace of the start


def completed(settings: Settings) -> Settings:
    """With a size, replicates and ceiling, where the user gave none."""
    model = settings.model
    if settings.size and settings.replicates and (settings.ceiling or model.is_field):
        return settings
    size, replicates = settings.size or model.size or 1.0, model.replicates
    if model.is_field:
        return replace(settings, size=size, replicates=settings.replicates or replicates)

    if settings.size or settings.engine == "counts":
        scenario(replace(settings, size=size))  # bad values first: they spoil the forecast
    expected = forecast(settings)
    if settings.engine == "mesa":
        size, replicates = settings.size or mesa_size(settings, expected, size), MESA_REPLICATES
    settings = replace(settings, size=size, replicates=settings.replicates or replicates)
    settings = replace(settings, ceiling=settings.ceiling or ceiling(settings, expected))
    _check_time(settings, expected)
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
    affordable = MESA_EVENTS_PER_RUN / max(expected.events, 1e-9)
    least = max((1 / density for density in settings.start.values() if density), default=0.0)
    return min(most, rounded_up(max(affordable / 1.5, least, 1e-9)))


def job_for(settings: Settings) -> Job:
    if settings.model.is_field:
        from experiments.ensembles.field import field_job

        return field_job(settings)
    return twin_job(settings)


def _check_time(settings: Settings, expected: Forecast) -> None:
    size, replicates, most = settings.size or 1.0, settings.replicates or 1, settings.ceiling or 0
    events = expected.events * size
    if expected.peak * size > most:  # the ceiling will cut it short
        events *= most / (expected.peak * size)
    seconds = (
        events * replicates / min(worker_count(), replicates) / EVENTS_PER_SECOND[settings.engine]
    )
    advice = ""
    if settings.engine == "mesa":
        advice = " `--engine counts` gives the same distribution a thousand times as fast."
        if seconds > 3600 * LONGEST_MESA_HOURS:
            raise InputError(
                f"{settings.model.name}: this Mesa ensemble would take about {seconds / 3600:,.0f} "
                f"hours; the limit is {LONGEST_MESA_HOURS}.{advice}"
            )
    if seconds > 120:
        minutes = f"{seconds / 60:,.0f} minutes"
        context.current().tell(f"{settings.model.name} will take about {minutes}.{advice}")
