"""Models that are given as dicts, for the parts below the public functions."""

import numpy as np
import pandas as pd
import tomli_w

from experiments.catalog import configure as catalog
from experiments.fitting.integrator import Integrator
from experiments.inputs import context
from experiments.inputs.call import Call


def configure(model, **options):
    """From a dict, as the public functions take one."""
    if not isinstance(model, dict):
        return catalog.configure(model, **options)
    with context.using(call=Call({}, files={"model.toml": tomli_w.dumps(model)})):
        return catalog.configure("model.toml", **options)


def quickly(model, **options):
    """As the fitter solves it."""
    settings = configure(model, **options)
    integrator = Integrator(settings.reference, settings.model.start_formulas, rtol=1e-8)
    values = settings.parameters | dict(settings.start)
    [rows] = integrator(np.array([[values[n] for n in integrator.inputs]]), settings.times, 10)
    return pd.DataFrame(rows, settings.times, integrator.variables)
