"""The populations on a ladder. Each is counted in the kinds of the twin that it was made from."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run
from abm.formula import FormulaError
from abm.patches import in_patch, movers, patched
from experiments.ensembles.forecast import forecast
from experiments.ensembles.plan import completed
from experiments.ensembles.runner import Job, Unfinished, run_ensemble
from experiments.ensembles.twins import founders, rounded_up, scenario, twin_job
from experiments.errors import InputError
from experiments.settings import Settings
from experiments.simulation import KEPT, Ensemble, Stopped, summarised
from experiments.solution import Solved
from ode_reference.reference import Value

# Our assumption: a realistic population is about this many, counting every species and stage.
INDIVIDUALS = 300
# Movement is limited: an individual leaves its patch this often in its life.
MOVES_IN_A_LIFE = 0.1
# Compiling takes longer than running beyond this, and each event costs in proportion.
MOST_RULES = 400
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


def limited_movement(solution: Solved) -> float:
    """MOVES_IN_A_LIFE, as a rate. The length of a life is judged along the equations."""
    settings = solution.settings
    twin, rates = settings.model.twin, scenario(settings).rates()
    path = solution.values.dropna().clip(lower=0).reindex(columns=list(twin.kinds), fill_value=0.0)
    mobile = movers(twin)
    deaths = [max(0, -sum(rule.effect.change(kind) for kind in mobile)) for rule in twin.rules]
    flows = np.nan_to_num([rates(state) for state in path.to_numpy().tolist()], posinf=0).clip(0)
    turnover = (flows @ deaths).sum() / (path[mobile].to_numpy().sum() or math.inf)
    return float(f"{MOVES_IN_A_LIFE * (turnover or 1 / settings.until):.1g}")


def in_patches(whole: Settings, patches: int, movement: float) -> Job:
    """The population of `whole`, shared equally among patches."""
    model, places = whole.model, range(1, patches + 1)
    ring, values = patched(model.twin, whole.twin_parameters, patches, movement)
    if len(ring.events) > MOST_RULES:
        raise InputError(
            f"{model.name}: {patches} patches would need {len(ring.events):,} rules; the limit is "
            f"{MOST_RULES}. Use fewer --patches, or 1 for none."
        )
    parameters = {name: Value(x, "", "") for name, x in values.items()}
    one = replace(
        whole,
        model=replace(model, twin=ring, parameters=parameters),
        changes={},
        start={in_patch(kind, i): x for kind, x in whole.start.items() for i in places},
        size=(whole.size or 1) / patches,
    )
    try:
        job = twin_job(one)
    except FormulaError as error:  # names grow by a suffix
        raise InputError(f"{model.name}, in patches: {error}") from None
    parts = {kind: [in_patch(kind, i) for i in places] for kind in model.twin.kinds}
    return counted_as(replace(job, label=f"{job.label} in {patches} patches"), whole, parts)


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
