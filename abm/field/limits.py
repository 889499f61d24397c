"""What one run of the field may do, on either engine."""

import math
from collections.abc import Mapping

from abm.engines.scenario import Overcrowded
from abm.field.parameters import FieldParameters
from abm.field.stages import STAGES
from abm.moments import end_of_moment

MOST_AGENTS = 2_000_000
MOST_PER_PATCH = 2_000  # some twenty times the default density
MOST_RELEASED = 10_000_000  # in a run. The removed take memory until their next plans fall due.
EVENTS_BETWEEN_CHECKS = 1000


def check_founders(parameters: FieldParameters, are_dormant: bool = False) -> None:
    founders = (
        sum(parameters.stock) + parameters.start_birds if are_dormant else parameters.founders
    )
    if founders > MOST_AGENTS:
        raise Overcrowded(
            f"{founders:,} founders are more than the field's limit of "
            f"{MOST_AGENTS:,} agents. Use a smaller size."
        )


def check_time(now: float, time: float) -> None:
    if not now <= end_of_moment(time) < math.inf:
        raise ValueError(f"the field is at day {now:g} and cannot go to day {time:g}")


def most_agents(parameters: FieldParameters) -> int:
    return min(MOST_AGENTS, round(MOST_PER_PATCH * max(parameters.area, 100)))


def overcrowded(parameters: FieldParameters, count: Mapping[str, float], now: float) -> Overcrowded:
    return Overcrowded(
        f"the field passed {most_agents(parameters):,} agents on day {now:.4g}, with "
        f"'{max(STAGES, key=count.__getitem__)}' the most numerous. "
        "Use lower birth rates, a smaller size or an earlier end."
    )
