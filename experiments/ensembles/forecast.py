"""What a twin's runs will cost, judged from the drift of its rules before any is made."""

from dataclasses import dataclass

import numpy as np

from abm.engines.scenario import Scenario
from experiments.catalog.drift import own_equations
from experiments.errors import InputError
from experiments.settings import Settings

MOST_EVENTS = 1e10  # in one run
LOWEST_CEILING = 1e5


@dataclass(frozen=True)
class Forecast:
    """Rough figures for one run at size 1."""

    events: float
    peak: float  # of the most numerous kind


def forecast(settings: Settings) -> Forecast:
    from ode_reference.solver import solve  # slow to import, and small jobs do without

    model, twin = settings.model, settings.model.twin
    start = {kind: settings.start.get(kind, 0.0) for kind in twin.kinds}
    built = Scenario(twin, settings.twin_parameters, (), 1.0, np.linspace(0, settings.until, 400))
    try:
        equations = own_equations(twin, model.parameters, model.start, settings.until)
    except InputError:  # timers that have no equations: all we know is the start
        path, peak = np.array([list(start.values())]), max(start.values())
    else:
        solution = solve(equations, built.parameters, start, built.times, rtol=1e-4)
        path, peak = solution.values, float(solution.peaks.max())
    rates = built.rates()
    totals = np.array([rates(state) for state in np.maximum(path, 0).tolist()]).clip(0).sum(axis=1)
    totals = totals[np.isfinite(totals)]
    events = float(totals.mean()) * settings.until if len(totals) else 0.0
    # Timers fire about half as often as rules, and a spike can fall between the times looked at.
    return Forecast(min(events * (1 + len(twin.timers) / 2) + peak, 1e200), peak)


def ceiling(settings: Settings, expected: Forecast) -> float:
    """The head count at which a run is given up as a runaway.

    Where wasps can die out, butterflies can grow for ever, and no exact method can follow them.
    """
    size = settings.size or 1.0
    if expected.events * size <= MOST_EVENTS:
        return float(round(max(LOWEST_CEILING, 100 * expected.peak * size)))
    # The drift itself explodes. Keep what can be had in seconds.
    affordable = float(round(max(1e6, 10 * max(settings.start.values()) * size)))
    if expected.peak * size < affordable or affordable > MOST_EVENTS / 100:
        raise InputError(
            f"{settings.model.name}: one run would take about {expected.events * size:.1g} events; "
            f"the limit is {MOST_EVENTS:.0g}. Use a smaller size or an earlier end."
        )
    return affordable
