"""Daily mean temperatures: measured ones, or random Dutch years."""

import math
import os
import zlib
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

YEAR = 365  # days. Random years have no leap day.
MOST_YEARS = 500
# Fitted to KNMI's station at Herwijnen, 1991 to 2020: a cosine, and what is left of it.
MEAN, AMPLITUDE, WARMEST_DAY = 10.4, 7.6, 203
SCATTER, PERSISTENCE = 3.4, 0.81  # the standard deviation, and the correlation of successive days


@dataclass(frozen=True)
class Weather:
    """Day 0 of a run is the `first` one. Without one, each run has random years from 1 January."""

    name: str
    first: date | None = None
    temperatures: tuple[float, ...] = ()  # in °C, for every day from the first
    notes: tuple[str, ...] = ()  # on how its file was read

    def __repr__(self) -> str:
        """Short, but enough to tell whether saved runs had this weather."""
        checksum = zlib.crc32(np.array(self.temperatures).tobytes())
        return f"Weather({self.name!r}, {self.first}, {self.days} days, checksum {checksum})"

    @property
    def days(self) -> int:
        """How long a run can last."""
        return len(self.temperatures) if self.first else MOST_YEARS * YEAR

    def check_end(self, day: float) -> None:
        if day > self.days:
            raise ValueError(
                f"the weather '{self.name}' ends on {self.date(self.days - 1)}, after "
                f"{self.days:,} days, so a run cannot go to day {day:,g}. Make `until` "
                f"{self.days} or less{', or give a longer file' if self.first else ''}."
            )

    def new_years(self, until: float) -> list[int]:
        """The days that are 1 January, from the last by day 0 to the first after `until`."""
        years = range(int(until // YEAR) + 3)
        if not self.first:
            return [YEAR * year for year in years]
        return [(date(self.first.year + year, 1, 1) - self.first).days for year in years]

    def date(self, day: float) -> str:
        """Such as "21 May 1994", or "21 May of year 4"."""
        year, within = divmod(math.floor(day), YEAR)
        then = self.first + timedelta(math.floor(day)) if self.first else _in_any_year(within)
        return f"{then.day} {MONTHS[then.month - 1]} " + (
            str(then.year) if self.first else f"of year {year + 1}"
        )

    def day_of_year(self, day: float) -> int:
        """1 on 1 January."""
        return math.floor(day) - max(first for first in self.new_years(day) if first <= day) + 1

    def ticks(self, until: float) -> dict[int, str]:
        """For a time axis: at most five days, with their labels. Most begin a month."""
        days = {i: self.date(i).replace("of ", "").split(" ", 2) for i in range(int(until) + 1)}
        if until < 62:
            return {i: " ".join(days[i][:2]) for i in list(days)[:: int(until // 4) + 1]}
        months = MONTHS[:: next((n for n in (1, 2, 3, 6) if until < 150 * n), 12)]
        firsts = [i for i, (day, month, _) in days.items() if day == "1" and month in months]
        return {i: "\n".join(days[i][1:]) for i in firsts[:: math.ceil(len(firsts) / 5)]}

    def since_new_year(self, until: float, seed: int) -> NDArray[np.float64]:
        """The temperatures from the first of `new_years`. Before a file's, they are Dutch."""
        new_years = self.new_years(until)
        if not self.first:
            return _dutch(new_years[-1], seed)
        return np.concatenate([_dutch(-new_years[0], seed), self.temperatures])


DUTCH = Weather("dutch")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def weather_named(given: Any) -> Weather | None:
    if given is None or isinstance(given, Weather):
        return given
    if isinstance(given, str) and given == DUTCH.name:
        return DUTCH
    if not isinstance(given, str | os.PathLike):
        raise ValueError(f"weather must be '{DUTCH.name}' or the path of a file, not {given!r:.60}")
    from experiments.inputs.weather import read_weather  # the one import that points up from here

    return read_weather(os.fspath(given))


def _in_any_year(day: int) -> date:
    return date(2001, 1, 1) + timedelta(day)


def _dutch(days: int, seed: int) -> NDArray[np.float64]:
    """The cosine plus a first-order autoregression. More days only add to the end."""
    # NumPy promises never to change this generator's stream.
    shocks = np.random.RandomState([seed % 2**32, seed >> 32 & 2**32 - 1]).normal(0, SCATTER, days)
    fresh = math.sqrt(1 - PERSISTENCE**2)
    departures = accumulate(shocks.tolist(), lambda last, new: PERSISTENCE * last + fresh * new)
    angles = [math.tau * (day + 1 - WARMEST_DAY) / YEAR for day in range(YEAR)]
    usual = np.resize([MEAN + AMPLITUDE * math.cos(angle) for angle in angles], days)
    return np.asarray(usual + np.fromiter(departures, float, days))
