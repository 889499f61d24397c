"""A file of daily mean temperatures, read as a file of counts is (docs/weather.md)."""

import re
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from abm.field.weather import WARMEST_DAY, YEAR, Weather
from experiments.inputs import dates, headings
from experiments.inputs.choices import Choices, listed
from experiments.inputs.errors import InputError
from experiments.inputs.layout import read_sheet
from experiments.inputs.sheet import Sheet
from experiments.inputs.text import read_text
from experiments.inputs.time_columns import the_clock

NAMES = ("temperature", "temp", "temp c", "temperature 2m", "temperatuur", "tmean", "tavg", "tg")
LONGEST_GAP = 7  # days
COLDEST, HOTTEST = -60, 45  # °C, as the mean of a day
FORM = "Give one table, with a column headed 'date' and the daily means in °C under 'temperature'."


def read_weather(name: str) -> Weather:
    try:
        text = read_text(name, is_table=True)
    except InputError as error:
        raise InputError(f"{error} The weather is 'dutch', or a file of daily means.") from None
    try:
        return _parsed(name, text)
    except InputError as error:
        # Advice on options and variables is for a file of counts.
        cause = re.sub(r"(?<=\.) [^.]*(--column|--where|for some of).*", f" {FORM}", str(error))
        raise InputError(f"{name}: {cause}") from None


@lru_cache(maxsize=8)
def _parsed(name: str, text: str) -> Weather:
    notes: list[str] = []
    sheet, _ = read_sheet(text, dict(zip(NAMES, NAMES, strict=True)), Choices(), notes)
    remarks = {column: headings.split(sheet.header[column]).remark for column in sheet.variables}
    if len(means := [c for c, remark in remarks.items() if not headings.is_no_count(remark)]) != 1:
        raise InputError(f"which of its headings ({sheet.headings}) has the daily mean? {FORM}")
    mark = sheet.decimal_mark([*sheet.times, *means], notes)
    clock = the_clock(sheet, mark, None, notes)
    if clock.calendar != "dates":
        raise InputError(f"column {clock.heading} must hold whole dates. {dates.ADVICE}")
    values, rows = _celsius(sheet, means[0], mark, notes), dict[int, int]()
    for row in values.index:
        if row not in clock.ticks:
            raise InputError(f"{sheet.line(row)} has a temperature but no date.")
        day = int(clock.ticks[row] + clock.zone // dates.MICROSECOND) // dates.DAY + 1
        if rows.setdefault(day, row) != row:
            raise InputError(
                f"{date.fromordinal(day)} comes twice, in {sheet.lines([rows[day], row])}. "
                "Give one mean for each day, of one station."
            )
    sheet.without(set(range(len(sheet.rows))) - {*values.index}, "for want of a value", notes)
    if unused := [h for c, h in enumerate(sheet.header) if h and c not in (*clock.columns, *means)]:
        notes.append(f"these columns are ignored: {listed(unused)}.")
    first, daily = _bridged(values.set_axis(list(rows)).sort_index(), notes)
    return Weather(name, first, daily, tuple(f"{name}: {note}" for note in notes))


def _celsius(sheet: Sheet, column: int, mark: str, notes: list[str]) -> pd.Series:
    """By row."""
    heading, values = sheet.header[column], pd.Series(sheet.numbers(column, mark), dtype=float)
    if values.empty:
        raise InputError(f"column {heading} is empty.")
    if sheet.variables[column] == "tg" and not (values % 1).any() and values.max() > HOTTEST:
        notes.append(f"{heading} is read in tenths of a degree, as KNMI writes it.")
        values /= 10
    is_fahrenheit = re.search(r"\bf\b|fahrenheit", headings.split(heading).remark)
    if is_fahrenheit or (high := values.quantile(0.75)) > HOTTEST:
        unit, mend = "Fahrenheit", "Subtract 32, and divide by 1.8"
        if not is_fahrenheit and values.between(220, 320).all():
            unit, mend = "kelvin", "Subtract 273.15"
        elif not is_fahrenheit and (high > 100 or values.std() > 30):
            unit, mend = "tenths of a degree", "Divide by 10"
        raise InputError(f"column {heading} seems to be in {unit}. {mend}, to give °C.")
    for row, value in values[~values.between(COLDEST, HOTTEST)].items():
        raise InputError(
            f"{sheet.place(row, column)}: {value:g} is no daily mean in °C. Convert Fahrenheit or "
            "tenths of a degree, and leave the cell of a missing day empty."
        )
    return values


def _bridged(values: pd.Series, notes: list[str]) -> tuple[date, tuple[float, ...]]:
    """The first day, and a temperature for every day. `values` go by the days' ordinals."""
    days = values.index.to_numpy()
    first, gaps = date.fromordinal(days[0]), np.diff(days) - 1
    if gaps.any():
        longest = f"{gaps.max():,}, from {date.fromordinal(days[gaps.argmax()] + 1)}"
        if gaps.max() > LONGEST_GAP:
            raise InputError(
                f"too many days in a row are missing: {longest}. Up to {LONGEST_GAP} are bridged. "
                "Fill them from a station nearby, or keep only the rows before or after them."
            )
        notes.append(
            f"missing days are bridged by straight lines: {gaps.sum():,}. Most in a row: {longest}."
        )
    summer = np.cos(2 * np.pi * (days - days[0] + first.timetuple().tm_yday - WARMEST_DAY) / YEAR)
    # The slope is the amplitude of a northern year, in °C. Near the equator it may be just below 0.
    if np.ptp(summer) > 1 and np.polyfit(summer, values, 1)[0] < -2:
        raise InputError(
            "it is warmest around January, but the field's short days and winter are northern. "
            "For the southern hemisphere, add 182 days to every date."
        )
    return first, tuple(np.interp(range(days[0], days[-1] + 1), days, values).tolist())
