"""The year: the insects' thermal clock, diapause and winter.

Every rate and duration of the field is that of 20 °C. So the agents live by a clock that counts
days at 20 °C: it runs in proportion to the warmth above a threshold, and stands still below it.
Only pulses, the census and the log go by the calendar.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.pulses import Due
from abm.field.parameters import FieldParameters
from abm.field.stages import STAGES
from abm.field.weather import Weather
from abm.moments import end_of_moment

STANDARD = 20  # °C
WINTER = "winter"
# Shares of the development that are still to come. At 20 °C a larva takes 19 days and a pupa 14.
PUPA = 14 / 33
AFTER_THIRD_MOULT = (1 + PUPA) / 2  # we put that moult halfway through the larva's days
AFTER_PREPUPA = 0.5  # of a wasp, in the stage in which she winters; our assumption
# After diapause, each needs what is left of its development, give or take this share of it.
SPREAD = 0.5  # our assumption


def waking(short_days: Any, time: float) -> float:
    """When a diapause that is set off at `time` ends. 0 if the days are long then.

    `short_days` has the times at which they begin and end, in turn. Both engines use this.
    """
    low, high = 0, len(short_days)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if short_days[middle] <= time else (low, middle)
    return float(short_days[low]) if low % 2 else 0.0


def after_diapause(days: float, drawn: float) -> float:
    """The days that one individual needs, where `drawn` is uniform from 0 to 1."""
    return days * (1 + SPREAD * (2 * drawn - 1))


class Calendar:
    """Of one run, up to the day `until`. Without weather, the thermal clock is the calendar."""

    def __init__(
        self, weather: Weather | None, parameters: FieldParameters, seed: int, until: float
    ) -> None:
        self.weather = weather
        self.winters: list[Due] = []
        self.short_for_larvae: list[float] = []  # by the thermal clock, as `waking` takes them
        self.short_for_wasps: list[float] = []
        if not weather:
            return
        if parameters.daily_swing:
            raise ValueError(
                "daily_swing cannot be used with weather, as the thermal clock has no time of day"
            )
        weather.check_end(until)
        new_years, threshold = weather.new_years(until), parameters.threshold
        pace = np.maximum(weather.since_new_year(until, seed) - threshold, 0)
        self._clock = np.concatenate([[0], np.cumsum(pace / (STANDARD - threshold))])
        self._days = new_years[0] + np.arange(len(self._clock), dtype=float)
        keep = {
            name: getattr(parameters, stage.wintering) if stage.wintering else 0.0
            for name, stage in STAGES.items()
            if stage.body != "bird"
        }
        keep = {name: chance for name, chance in keep.items() if chance < 1}
        for first, following in pairwise(new_years):
            self.winters.append(Due(first + parameters.winter_from - 1, WINTER, keep, {}))
            for short_days, day in (
                (self.short_for_larvae, parameters.larvae_rest_from),
                (self.short_for_wasps, parameters.wasps_rest_from),
            ):
                short_days += [self.clock(first + day - 1), self.clock(following)]

    def clock(self, day: float) -> float:
        """The thermal time on this day. It stands still where the weather ends."""
        return float(np.interp(day, self._days, self._clock)) if self.weather else day

    def clocks(self, days: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.interp(days, self._days, self._clock) if self.weather else np.array(days, float)

    def day(self, time: float) -> float:
        """The first moment at which the thermal clock shows this time."""
        if not self.weather:
            return time
        i = min(int(self._clock.searchsorted(time)), len(self._clock) - 1)
        pace = self._clock[i] - self._clock[i - 1] if i else 0
        return float(self._days[i] - ((self._clock[i] - time) / pace if pace else 0))

    def with_winters(self, pulses: Sequence[Due], until: float) -> list[Due]:
        """A winter comes before the pulses of its moment."""
        timed = [(due.time, due) for due in self.winters if due.time <= end_of_moment(until)]
        timed += [(end_of_moment(due.time), due) for due in pulses]
        return [due for _, due in sorted(timed, key=lambda pair: pair[0])]
