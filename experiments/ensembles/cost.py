"""From a forecast to seconds and memory, and the refusal of what would take too much."""

from collections.abc import Iterable
from typing import NamedTuple

import loky

from abm.engines.pulses import series
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.twins.forecast import Forecast
from experiments.ensembles.workers import worker_count
from experiments.inputs import context
from experiments.inputs.errors import InputError

EVENTS_PER_SECOND = {"mesa": 2e5, "counts": 2e8}  # on one core, roughly
# Mesa, in the time of one event: setting up a run, and each rate that an event works out anew.
MESA_SETUP, MESA_RATE = 30, 0.01
PULSE_SECONDS = 8e-6  # either engine carries a pulse out in Python
LONGEST_MESA_HOURS = 2
MOST_MESA_AGENTS, AGENT_BYTES = 10**7, 500  # alive at once in one run
USE_COUNTS = "`--engine counts` gives the same distribution a thousand times as fast."


class Cost(NamedTuple):
    """Of an ensemble."""

    runs: int
    seconds: float  # of one run, on one core
    agents: float  # alive at once in one run


def work(expected: Forecast, engine: str) -> float:
    """Of one run at size 1, in events. A head count is set at once, but Mesa makes each agent."""
    return expected.handled if engine == "mesa" else expected.events


def cost(plan: Plan, expected: Forecast, rules: int | None = None) -> Cost:
    """`rules` is their number, where it is not the twin itself that runs."""
    size = plan.size
    if plan.ceiling:
        expected = expected.stopped_at(plan.ceiling / size)
    events = work(expected, plan.engine) * size
    if plan.engine == "mesa":
        rates = expected.events * size * (rules or len(plan.model.twin.events))
        events += MESA_SETUP + plan.points + MESA_RATE * rates
    twin, values = plan.model.twin, plan.twin_parameters
    pulses = sum(series(twin, pulse, values).count(plan.until) for pulse in twin.pulses)
    seconds = events / EVENTS_PER_SECOND[plan.engine] + pulses * PULSE_SECONDS
    return Cost(plan.replicates, seconds, expected.crowd * size)


def check_cost(settings: Settings, costs: Iterable[Cost], tell: bool = True) -> None:
    """Refuse Mesa runs that are too much together, and `tell` of any that take minutes."""
    name, is_mesa, costs = settings.model.name, settings.engine == "mesa", list(costs)
    cores = min(_cores(), sum(each.runs for each in costs))
    shared = sum(each.runs * each.seconds for each in costs) / cores
    seconds = max(shared, *(each.seconds for each in costs))
    if is_mesa and seconds > 3600 * LONGEST_MESA_HOURS:
        hours = seconds / 3600
        raise InputError(
            f"{name}: these Mesa runs would take about {hours:{',.0f' if hours > 10 else '.1f'}} "
            f"hours; the limit is {LONGEST_MESA_HOURS}. Use a smaller size. {USE_COUNTS}"
        )
    if is_mesa and (agents := max(each.agents for each in costs)) > MOST_MESA_AGENTS:
        raise InputError(
            f"{name}: one run would hold about {agents:.2g} Mesa agents, in "
            f"{agents * AGENT_BYTES / 1e9:,.0f} GB; the limit is {MOST_MESA_AGENTS:,}. "
            "Use `--engine counts`, or a smaller size."
        )
    if tell and seconds > 120:
        advice = f" {USE_COUNTS}" if is_mesa else ""
        context.current().tell(f"{name} will take about {seconds / 60:,.0f} minutes.{advice}")


def _cores() -> int:
    """More workers than this machine has cores gain nothing."""
    if context.current().client:
        return worker_count()
    return min(worker_count(), int(loky.cpu_count()))
