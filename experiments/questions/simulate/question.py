from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from abm.engines.scenario import RunStopped
from experiments.catalog.configure import configure
from experiments.catalog.settings import Plan
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.scenario import scenario
from experiments.ensembles.ensemble import KEPT, Ensemble, Stopped, ensemble_for
from experiments.ensembles.plan import make_plan
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import whole
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.questions.simulate import OPTIONS

MOST_LOGGED_EVENTS = 5_000_000


@public(OPTIONS)
def simulate(model: ModelName, *, keep: int = KEPT, **options: Unpack[Options]) -> Ensemble:
    """Run an ensemble of populations of individuals.

    Args:
        keep: How many of the first runs are kept whole.
    """
    return ensemble_for(configure(model, **options), whole(keep, "keep", 0))


@public(("parameters", "start", "until", "size", "seed"))
def event_log(model: ModelName, *, replicate: int = 0, **options: Unpack[Options]) -> pd.DataFrame:
    """Who did what to whom in one replicate of `simulate(..., engine="mesa")`.

    A row says what an `event` did to one `individual`: the kind it `was` (none at birth) and is
    `now` (none at death), and `by` whom. The seed is in `attrs["seed"]`.

    Args:
        replicate: Which run, counted from 0.
    """
    settings = replace(configure(model, **options | {"engine": "mesa"}), replicates=1)
    return log_one_run(make_plan(settings), whole(replicate, "replicate", 0))


def log_one_run(plan: Plan, replicate: int = 0) -> pd.DataFrame:
    from abm.engines.agents import Entry, TwinModel

    plan.model.require_rules("be logged here", "Its log comes from `replay`.")
    size = plan.size
    lines = forecast(plan).stopped_at((plan.ceiling or np.inf) / size).handled * size
    if lines > MOST_LOGGED_EVENTS:
        raise InputError(
            f"the log would hold about {lines:.2g} events, counting each individual and founder; "
            f"the limit is {MOST_LOGGED_EVENTS:,}. Use a smaller size or an earlier end."
        )
    try:
        population = TwinModel(scenario(plan), plan.seed, replicate, log=True)
        population.finish()
    except RunStopped as stop:
        raise Stopped(f"{plan.model.name}: {stop}") from None
    log = pd.DataFrame(population.log, columns=Entry._fields).astype({"by": "Int64"})
    log.attrs["seed"] = plan.seed
    return log
