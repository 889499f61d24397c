"""The populations on a ladder. Each is counted in the kinds of the twin that it was made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run
from experiments.catalog.settings import Settings
from experiments.catalog.solution import Solved
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.scenario import founders, rounded_up, twin_job
from experiments.ensembles.ensemble import KEPT, Ensemble, Stopped, summarised
from experiments.ensembles.plan import completed
from experiments.ensembles.runner import Job, Unfinished, run_ensemble

# Our assumption: a realistic population is about this many, counting every species and stage.
INDIVIDUALS = 300
# Small populations are noisy, so they get as many runs as about this many events allow.
EVENTS, RUNS = 2e8, (200, 500, 1000, 2000)


def realistic_size(solution: Solved) -> float:
    """A round size at which the equations typically hold INDIVIDUALS, and every founder exists."""
    start = solution.settings.start.values()
    typical = solution.values.clip(lower=0).dropna().sum(axis=1).median() or sum(start) or 1.0
    least = max((1 / density for density in start if density), default=0.0)
    return rounded_up(max(INDIVIDUALS / typical / 1.5, least))


def affordable_runs(settings: Settings, size: float) -> int:
    cost = forecast(settings).events * size * (4 if settings.model.twin.timers else 1)
    return max((runs for runs in RUNS if runs * cost <= EVENTS), default=RUNS[0])


def whole_founders(settings: Settings, size: float) -> Settings:
    """At this size, from the start that individuals can have, so rounding is not taken for bias."""
    sized = replace(settings, size=size)
    return replace(sized, start={kind: founders(sized, kind) / size for kind in sized.start})


def counted_as(job: Job, settings: Settings, parts: Mapping[str, Sequence[str]]) -> Job:
    """The job, with its census summed into the kinds of `settings`, run by run."""
    twin = settings.model.twin
    sums = np.array([[column in parts[kind] for kind in twin.kinds] for column in job.columns])
    return replace(
        job,
        run=partial(_summed, job.run, sums.astype(np.int64)),
        columns=list(twin.kinds),
        species=twin.species(),
    )


def _summed(
    run: Callable[..., list[Run]], sums: NDArray[np.int64], *args: Any, **kwargs: Any
) -> list[Run]:
    return [replace(one, census=one.census @ sums) for one in run(*args, **kwargs)]


def lived(settings: Settings, job: Job | None = None, keep: int = KEPT) -> Ensemble:
    """Like `simulated`, but for any job, and an ensemble in which all run away is a result."""
    settings = completed(settings)
    job = job or twin_job(settings)
    try:
        tally = run_ensemble(job, settings.seed, settings.replicates or 1, keep)
    except Unfinished as stop:
        raise Stopped(f"{job.label}: {stop}") from None
    return summarised(settings, job, tally)
