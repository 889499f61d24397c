"""Which of a table's columns tell the time."""

import calendar
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Literal

from experiments.inputs.errors import InputError
from experiments.inputs.headings import DAYS_IN, TIME_NAMES, TimeUnit, split, time_heading
from experiments.inputs.sheet import Sheet

DAYS, YEARS = TimeUnit("days"), TimeUnit("years")
FIRST_YEAR = 1000  # below this, a column of years counts from the start of the study
LEEWAY = 0.05  # of a unit, since months and years differ in length
_DATE = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})([T ][0-9:.]+)?Z?")
_TIME_OF_YEAR = re.compile(r"doy|[jy] ?day|julian( day| date)?|day ?of ?(the )?year|season|quarter")
_MONTHS = {
    name.casefold(): number
    for names in (calendar.month_name, calendar.month_abbr)
    for number, name in enumerate(names)
}


@dataclass(frozen=True)
class Clock:
    """One way to read the time of each line."""

    name: str  # of TIME_NAMES
    heading: str
    columns: tuple[int, ...]
    unit: TimeUnit | None  # None: the model's own
    written: dict[int, str]  # by line
    values: dict[int, float]
    calendar: Literal["dates", "years"] | None = None
    fault: InputError | None = None  # why it has no values


def day_number(text: str) -> float | None:
    """A date that begins with its year, as days since the year 1."""
    if found := _DATE.fullmatch(text):
        year, month, day, hour = found.groups("")
        with suppress(ValueError):
            date = datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{hour}")
            return (date - datetime.min) / timedelta(days=1)
    return None


def the_clock(sheet: Sheet, mark: str, unit: TimeUnit | None, notes: list[str]) -> Clock:
    """The column that is the time. Any other that could be must agree with it."""
    clocks = _with_dates_joined([_clock(sheet, column, mark) for column in sheet.times])
    # Neither a column that never changes nor one of words, such as weekdays, tells the time.
    timely = [c for c in clocks if re.search("[0-9]", "".join(c.written.values())) or c.values]
    running = [clock for clock in timely if len({*clock.written.values()}) > 1]
    first, *others = sorted(running or timely or clocks, key=_preference)
    for other in others:
        if not _agree(first, other, unit):
            raise InputError(
                f"two columns could be the time: {first.heading} and {other.heading}. Rename the "
                "one that is not, or join them in one column, as a number or as a date such as "
                "2020-04-07 09:30."
            )
    if first.fault:
        raise first.fault
    if first.unit == YEARS and all(year.is_integer() for year in first.values.values()):
        _refuse_time_of_year(sheet, first)
    if unused := [clock.heading for clock in clocks if clock is not first]:
        notes.append(f"the time is read from {first.heading}, and not from {', '.join(unused)}.")
    return first


def _refuse_time_of_year(sheet: Sheet, years: Clock) -> None:
    for column, heading in enumerate(sheet.header):
        finer = column not in sheet.variables and _TIME_OF_YEAR.fullmatch(split(heading).name)
        if finer and len({*sheet.cells(column).values()}) > 1:
            raise InputError(
                f"{heading} tells the time within each {years.heading}. Join the two in one "
                "column, as a year such as 1991.5 or as a date, or else rename it."
            )


def _preference(clock: Clock) -> tuple[bool, int]:
    return bool(clock.calendar), TIME_NAMES.index(clock.name)


def _clock(sheet: Sheet, column: int, mark: str) -> Clock:
    heading, written = sheet.header[column], sheet.cells(column)
    name, unit = time_heading(heading) or ("time", None)
    clock = Clock(name, heading, (column,), unit, written, {})
    first = next(iter(written.values()), "")
    if name == "month" and all(cell.casefold() in _MONTHS for cell in written.values()):
        return replace(clock, values={n: _MONTHS[cell.casefold()] for n, cell in written.items()})
    if name == "date" or re.match(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}", first):
        places = {line: sheet.place(line, column) for line in written}
        return _dated(clock, places)
    try:
        values = sheet.numbers(column, mark)
    except InputError as fault:
        return replace(clock, fault=fault)
    in_years = name == "year" and min(values.values(), default=0) >= FIRST_YEAR
    return replace(clock, values=values, calendar="years" if in_years else None)


def _dated(clock: Clock, places: dict[int, str]) -> Clock:
    clock, values = replace(clock, unit=DAYS, calendar="dates"), {}
    for line, text in clock.written.items():
        if (day := day_number(text)) is None:
            fault = InputError(
                f"{places[line]}: '{text}' cannot be read as a date. Write dates as "
                "year-month-day, such as 2020-04-07, which can be read one way only."
            )
            return replace(clock, values={}, fault=fault)
        values[line] = day
    return replace(clock, values=values)


def _with_dates_joined(clocks: list[Clock]) -> list[Clock]:
    """Columns for the year, the month and perhaps the day are one date."""
    named = {clock.name: clock for clock in clocks}
    year, month, day = (named.get(name) for name in ("year", "month", "day"))
    if not (year and month) or month.fault or year.fault:
        return clocks
    if not all(1 <= number <= 12 for number in month.values.values()):
        return clocks
    # A day that passes 31 or starts at 0 counts from the start of the study.
    if day and (day.fault or not all(1 <= number <= 31 for number in day.values.values())):
        day = None
    parts = [year, month, day] if day else [year, month]
    if not year.calendar:
        if day:
            raise InputError(f"column {year.heading} must have all four digits of each year.")
        return clocks
    lines = [line for line in year.values if all(line in part.values for part in parts)]
    joined = Clock(
        "date",
        "-".join(part.heading for part in parts),
        tuple(part.columns[0] for part in parts),
        YEARS,
        {line: "-".join(f"{part.values[line]:02g}" for part in parts) for line in lines},
        {line: year.values[line] + (month.values[line] - 1) / 12 for line in lines},
        "years",
    )
    if day:
        joined = _dated(joined, {line: f"line {line}" for line in lines})
    return [joined, *(clock for clock in clocks if clock not in parts)]


def _agree(first: Clock, other: Clock, model_unit: TimeUnit | None) -> bool:
    """Whether `other` only says again what `first` does, if less finely."""
    if first.fault or (other.fault and not other.calendar):
        return False
    if other.fault or (other.calendar and not (first.unit or model_unit)):
        # The two cannot be compared. It will do if the first rises, and is no hour of the day.
        long = first.unit is not None and DAYS_IN.get(first.unit.name, 0) >= 1
        times = list(first.values.values())
        return times == sorted(set(times)) and (long or min(times, default=0) <= 1)
    pairs = sorted(
        (x, other.values[line]) for line, x in first.values.items() if line in other.values
    )
    theirs = [y for _, y in pairs]
    if other.name in ("step", "tick"):
        return theirs == sorted(theirs) and len({x for x, _ in pairs}) == len(pairs)
    own, unit = first.unit or model_unit or other.unit, other.unit or model_unit or first.unit
    factor = own.length_in(unit) if own and unit else 1.0
    if factor is None or not pairs:
        return False
    gaps = [x * factor - y for x, y in pairs]
    if other.calendar == "years" and pairs[0][0] > 1 and pairs[-1][0] * factor < 1 + LEEWAY:
        return False  # it may be the day or week of each year
    in_calendar = other.name == "month" and (pairs[0][0] == 0 or pairs[-1][0] > 31)
    if first.calendar or other.calendar or in_calendar:  # each has its own origin
        return max(gaps) - min(gaps) < max(1.0, factor if first.calendar else 0)
    # Whole weeks or years may be counted from 0 or from 1.
    return any(all(low - LEEWAY < gap < low + 1 + LEEWAY for gap in gaps) for low in (-1, 0))
