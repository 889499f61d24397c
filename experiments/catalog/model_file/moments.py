"""Whether a model file's delays, seasons and pulses have a meaning at the values in use."""

import math

import sympy

from abm.engines.arithmetic import evaluate
from abm.engines.pulses import MOST_MOMENTS, checked, series
from abm.formula import during
from abm.tables import TableError
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError
from experiments.outputs.typeset import as_typed
from ode_reference.reference import integral, past


def check_moments(settings: Settings) -> None:
    model, twin, values = settings.model, settings.model.twin, settings.twin_parameters
    formulas = sympy.Tuple(*twin.rates)
    if not model.derived:
        reference = settings.reference
        formulas += (*reference.expanded().values(), *(reference.history or {}).values())
    if model.observed:
        formulas += tuple(model.observer(settings.variant, model.observed).formulas.values())
    moments = 0.0
    try:
        for lag in formulas.atoms(past, integral):
            if not 0 <= (delay := evaluate(lag.args[1:], values)[0]) < math.inf:
                raise InputError(f"the delay {as_typed(lag.args[1])} is {delay:g}.")
        for season in (part for part in formulas.atoms(sympy.Function) if part.func == during):
            first, last, every = evaluate(season.args[1:], values)
            if not (
                math.isfinite(first + last + every) and every >= 0 and (every or first <= last)
            ):
                raise InputError(
                    f"{as_typed(season)} runs from {first:g} to {last:g}"
                    + (f", with a period of {every:g}." if every else ", and has no period.")
                )
            moments += 2 * (settings.until / every if every else 1)
        for pulse in twin.pulses:
            moments += checked(series(twin, pulse, values), pulse.name).count(settings.until)
        if moments > MOST_MOMENTS:
            raise InputError(
                f"pulses come and seasons turn {moments:,.0f} times by t = {settings.until:g}; "
                f"the limit is {MOST_MOMENTS:,}. Write so frequent a change as a rate."
            )
    except (InputError, TableError) as error:
        raise InputError(f"{model.name}: {error}") from None
