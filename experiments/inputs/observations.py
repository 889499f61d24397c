"""A user's time series, on the model's clock and in its units (docs/data.md)."""

import os
import re
from collections.abc import Mapping

import pandas as pd

from experiments.inputs import context, headings
from experiments.inputs.clocks import the_clock
from experiments.inputs.errors import InputError
from experiments.inputs.model_time import model_times
from experiments.inputs.sheet import Sheet, read_sheet
from experiments.inputs.text import read_text


def read_observations(
    path: str | os.PathLike[str],
    labels: Mapping[str, str],
    *,
    time_unit: str | None = None,
    until: float | None = None,
    origin: str | float | None = None,
    unit: str | None = None,
) -> pd.DataFrame:
    """Times × variables, NaN where nothing was observed. `labels` gives each variable in words.

    `time_unit`, `until` and the variables' `unit` are the model's own. `origin` is the file's time
    at which t = 0. Each notice is told, and kept in the table's `attrs["notes"]`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("data must be a DataFrame, or the path of a file.")
    text, model_unit = read_text(path), headings.time_unit(time_unit)
    notes: list[str] = []
    try:
        sheet = read_sheet(text, labels)
        columns = _count_columns(sheet, labels, notes)
        sheet.check_shape([sheet.times[0], *columns])
        mark = sheet.decimal_mark([*sheet.times, *columns])
        clock = the_clock(sheet, mark, model_unit, notes)
        sheet.check_shape(clock.columns)
        counts = pd.DataFrame(
            {
                sheet.variables[c]: _counts(sheet, c, mark) * _scale(sheet, c, labels, unit, notes)
                for c in columns
            }
        ).sort_index()
        if counts.empty:
            raise InputError("there are no observations below the header.")
        if untimed := [line for line in counts.index if line not in clock.values]:
            raise InputError(f"line {untimed[0]} has values but no time.")
        times = pd.Series(model_times(clock, model_unit, until, origin, notes))[counts.index]
        if len(again := times.index[times.duplicated()]):
            raise InputError(
                f"line {again[0]} repeats the time {clock.written[again[0]]}. Give one series only."
            )
        table = _from_the_start(counts.set_axis(pd.Index(times, float, name="time")), notes)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    table.attrs["notes"] = [f"{os.fspath(path)}: {note}" for note in notes]
    for note in table.attrs["notes"]:
        context.current().tell(note)
    return table


def _remark(sheet: Sheet, column: int, labels: Mapping[str, str]) -> str:
    """What a heading says beyond which variable it is."""
    heading, name = sheet.header[column], sheet.variables[column]
    if heading in (name, labels[name]):
        return ""
    remark = headings.split(heading).remark
    if column and heading.startswith("%"):  # in the first column, it is MATLAB's comment mark
        return f"% {remark}".strip()
    return "" if remark in (name.casefold(), labels[name].casefold()) else remark


def _count_columns(sheet: Sheet, labels: Mapping[str, str], notes: list[str]) -> list[int]:
    """One column for each variable that the file has."""
    chosen = []
    for name in dict.fromkeys(sheet.variables.values()):
        named = [c for c, variable in sheet.variables.items() if variable == name]
        counts = [c for c in named if not headings.is_no_count(_remark(sheet, c, labels))]
        if not counts:
            raise InputError(
                f"column {sheet.header[named[0]]} holds something other than numbers of "
                f"individuals. Give those, under the heading {name}, or leave the column out."
            )
        direct = [c for c in counts if headings.variable(sheet.header[c], labels)]
        if len(direct) == 1 and not _remark(sheet, direct[0], labels):
            counts = direct
        column, *others = counts
        if others:
            raise InputError(
                f"two columns are both {name}: {sheet.header[column]} and "
                f"{sheet.header[others[0]]}. Rename the one that is not to be used."
            )
        if column not in direct:
            notes.append(f"{name} is read from the column {sheet.header[column]}.")
        chosen.append(column)
    used = {*chosen, *sheet.times}
    if ignored := [heading for c, heading in enumerate(sheet.header) if heading and c not in used]:
        notes.append(f"not variables of the model, so ignored: {', '.join(ignored)}.")
    return sorted(chosen)


def _counts(sheet: Sheet, column: int, mark: str) -> pd.Series:
    values = sheet.numbers(column, mark)
    for line, value in values.items():
        if value < 0:
            raise InputError(f"{sheet.place(line, column)} is {value:g}, but cannot be negative.")
    return pd.Series(values, dtype=float)


def _scale(
    sheet: Sheet, column: int, labels: Mapping[str, str], unit: str | None, notes: list[str]
) -> float:
    """From the column's unit to the model's."""
    heading, name = sheet.header[column], sheet.variables[column]
    remark = _remark(sheet, column, labels)
    theirs, ours = headings.multiple(remark), headings.multiple(unit or "")
    if theirs and not ours:
        raise InputError(
            f"column {heading} is in multiples of {theirs:,.12g}, and the model does not say "
            f"whether its {name} is. Give the numbers in the units of the model's start, under "
            f"the heading {name}."
        )
    if ours and not theirs and re.search(r"\b(individuals|ind|heads?)\b", remark):
        theirs = 1.0
    if theirs and ours:
        if theirs != ours:
            notes.append(f"{heading} is converted to the model's {unit}.")
        return theirs / ours
    if not headings.is_count(remark):
        notes.append(f"{heading} is taken to be {name}, in the model's own units.")
    return 1.0


def _from_the_start(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    early = table.index < 0
    if early.all():
        raise InputError("every observation is from before --origin.")
    if early.any():
        notes.append(f"rows from before --origin are left out: {early.sum():,} of {len(table):,}.")
    table = table[~early]
    if empty := list(table.columns[table.isna().all()]):
        notes.append(f"there are no values for {', '.join(empty)}.")
    return table.dropna(axis=1, how="all").sort_index()
