"""A column's cells as times."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from experiments.inputs import dates, headings
from experiments.inputs.errors import InputError
from experiments.inputs.headings import DAYS_IN, TimeUnit
from experiments.inputs.sheet import Sheet

HOURS, DAYS, YEARS = TimeUnit("hours"), TimeUnit("days"), TimeUnit("years")
FIRST_YEAR = 1000  # below this, a column of years counts from the start of the study


@dataclass(frozen=True)
class Clock:
    """One way to read the time of each row."""

    sheet: Sheet = field(repr=False, compare=False)
    name: str  # of TIME_NAMES
    heading: str
    columns: tuple[int, ...]
    unit: TimeUnit | None  # None: the model's own
    written: dict[int, str]  # by row
    ticks: Mapping[int, float] = field(default_factory=dict)  # by row
    per_unit: int = 1  # ticks, which are whole microseconds or months where those are exact
    calendar: Literal["dates", "years", "times of day"] | None = None
    fault: InputError | None = None  # why it has no ticks
    zone: timedelta = timedelta()  # of the earliest row, from UTC
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> dict[int, float]:
        return {row: ticks / self.per_unit for row, ticks in self.ticks.items()}

    def place(self, row: int) -> str:
        return f"{self.sheet.line(row)}, column {self.heading}"

    def place_of(self, text: str) -> str:
        return self.place(next(row for row, cell in self.written.items() if cell == text))


def read_clock(sheet: Sheet, column: int, mark: str, model_unit: TimeUnit | None) -> Clock:
    heading, written = sheet.header[column], sheet.cells(column)
    named = headings.time_heading(heading) or headings.other_time_heading(heading)
    name, unit = named or ("time", headings.time_unit(headings.split(heading).remark))
    if not named and unit and unit.name not in DAYS_IN:
        unit = None
    clock, first = Clock(sheet, name, heading, (column,), unit, written), sheet.first(column)
    if name == "month" and all(cell.casefold() in dates.MONTHS for cell in written.values()):
        return _parsed(clock, lambda cell: dates.MONTHS[cell.casefold()], "Apr")
    if name in ("month", "week") and re.fullmatch(r"(19|20)[0-9]{2}[0-5][0-9]", first):
        example = "2019-11" if name == "month" else "a date, such as 2019-12-16"
        fault = (
            f"{clock.place_of(first)}: '{first}' seems to be a year and a {name}. Write {example}."
        )
        return replace(clock, fault=InputError(fault))
    if dates.duration(first) is not None:
        return _timed(clock)
    # As a date, and for a model that counts in days, 2020-04 is the month's first day.
    in_months = model_unit is not None and model_unit.name in ("months", "years")
    as_day = name == "date" and not in_months and dates.year_first(first)
    if dates.month_number(first) and not as_day:
        clock = replace(clock, name="date", unit=YEARS, per_unit=12, calendar="years")
        return _parsed(clock, dates.month_number, "2020-04")
    if name == "date" or dates.looks_like_a_date(first):
        return dated(clock)
    try:
        values = sheet.numbers(column, mark)
    except InputError as fault:
        return replace(clock, fault=fault)
    in_years = name == "year" and min(values.values(), default=0) >= FIRST_YEAR
    return replace(clock, ticks=values, calendar="years" if in_years else None)


def _parsed(clock: Clock, parse: Callable[[str], int | None], example: str) -> Clock:
    ticks = {}
    for text in dict.fromkeys(clock.written.values()):
        if (parsed := parse(text)) is None:
            fault = f"{clock.place_of(text)}: '{text}' must be like the first, such as {example}."
            return replace(clock, fault=InputError(fault))
        ticks[text] = parsed
    return replace(clock, ticks={row: ticks[text] for row, text in clock.written.items()})


def _timed(clock: Clock) -> Clock:
    """Times of day, unless a cell or the heading shows that they are durations."""
    texts, heading = " ".join(clock.written.values()), clock.heading.casefold()
    is_short = re.search(r"(?<![a-z:])(min|minutes?|mm?:ss)\b", heading) and "h:" not in heading
    if is_short and not re.search(":[0-9]+:", texts):
        clock = replace(clock, unit=TimeUnit("minutes"))  # 1:30 is then a minute and a half
    else:
        clock = replace(clock, unit=HOURS)
    clock = _parsed(replace(clock, per_unit=dates.HOUR), dates.duration, "09:30")
    if is_short or "day" in texts or max(clock.ticks.values(), default=0) >= dates.DAY:
        return replace(clock, notes=(f"{clock.heading} is read as a duration, in {clock.unit}.",))
    return replace(clock, calendar="times of day")


def dated(clock: Clock) -> Clock:
    """With a fault unless each date begins with its year."""
    clock = replace(clock, unit=DAYS, per_unit=dates.DAY, calendar="dates", ticks={})
    read = {}
    for text in dict.fromkeys(clock.written.values()):
        if not (date := dates.year_first(text)):
            fault = f"{clock.place_of(text)}: '{text}' cannot be read as a date. {dates.ADVICE}"
            return replace(clock, fault=InputError(fault))
        read[text] = date
    return _with_dates(clock, read, [])


def in_any_order(clock: Clock) -> Clock:
    """With its dates read, if they do not begin with the year."""
    if not (clock.fault and clock.calendar == "dates" and len(clock.columns) == 1):
        return clock
    try:
        return _with_dates(clock, *dates.in_one_order(clock.written.values(), clock.place_of))
    except InputError as fault:
        return replace(clock, fault=fault)


def _with_dates(clock: Clock, read: dict[str, datetime], notes: list[str]) -> Clock:
    moments = {text: dates.microseconds(date) for text, date in read.items()}
    zones = {date.utcoffset(): text for text, date in read.items()}
    if None in zones and any(zones):
        fault = f"{clock.place_of(zones[None])} has no time zone, and others have. Give it one."
        return replace(clock, fault=InputError(fault))
    if len(zones) > 1 and any(zones):
        notes.append("the time zone changes, as for summer time, and the hours that passed count.")
    zone = read[min(moments, key=moments.__getitem__)].utcoffset() if read else None
    ticks = {row: moments[text] for row, text in clock.written.items()}
    return replace(clock, ticks=ticks, zone=zone or timedelta(), notes=(*notes,), fault=None)
