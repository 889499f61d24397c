"""The populations on a ladder. Each is counted in the kinds of the twin that it was made from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run
from experiments.catalog.job import Job
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.twins.forecast import forecast

# Small populations are noisy, so they get as many runs as about this many events allow.
EVENTS, RUNS = 2e8, (200, 500, 1000, 2000)


def affordable_runs(settings: Settings, size: float) -> int:
    cost = forecast(settings).events * size * (4 if settings.model.twin.timers else 1)
    return max((runs for runs in RUNS if runs * cost <= EVENTS), default=RUNS[0])


def whole_founders(plan: Plan, size: float) -> Plan:
    """At this size, from the start that individuals can have, so rounding is not taken for bias."""
    sized = replace(plan, size=size)
    return replace(sized, start={kind: sized.founders(kind) / size for kind in sized.start})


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
