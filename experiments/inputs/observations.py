"""A user's time series, as spreadsheets, MATLAB and NetLogo save it (docs/data.md)."""

import csv
import io
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from experiments import context
from experiments.errors import InputError, unknown
from experiments.inputs.numbers import number, plain
from experiments.inputs.text import read_text

DELIMITERS = (";", "\t", ",", "|", " ")
TIME_NAMES = ("time", "t", "day", "days", "step", "steps", "tick", "ticks")
MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "-")
MOST_ROWS = 5000
HEADER_WITHIN = 100  # lines

Row = tuple[int, list[str]]  # with its line number


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    header: list[str]
    time: int
    variables: dict[int, str]  # by column
    rows: list[Row]


def read_observations(
    path: str | os.PathLike[str],
    labels: Mapping[str, str],
    *,
    time_unit: str | None = None,
    until: float | None = None,
    origin: str | float | None = None,
) -> pd.DataFrame:
    """Times × variables, NaN where nothing was observed. `labels` gives each variable in words.

    `time_unit` and `until` are the model's own. `origin` is the file's time at which t = 0.
    Each notice is told, and kept in the table's `attrs["notes"]`.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("data must be the path of a file. Save a DataFrame with to_csv first.")
    text = read_text(path)
    try:
        return _table(_layout(text, labels), os.fspath(path))
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None


def _layout(text: str, labels: Mapping[str, str]) -> _Layout:
    """The delimiter and line that give a header: a time, and the most variables."""
    layouts = []
    for delimiter in DELIMITERS:
        rows = _rows(text, delimiter)
        for i, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
            variables = {
                c: name for c, cell in enumerate(cells) if (name := _variable(cell, labels))
            }
            times = [c for c, cell in enumerate(cells) if _bare(cell) in TIME_NAMES]
            times = [c for c in times if cells[c] not in labels]
            if times and len(cells) > 1:
                time = min(times, key=lambda c: TIME_NAMES.index(_bare(cells[c])))
                variables.pop(time, None)
                layouts.append(_Layout(delimiter, cells, time, variables, rows[i + 1 :]))
    if not layouts:
        raise InputError(
            "found no header. One line must name a column 'time', and columns for some of: "
            f"{', '.join(labels)}."
        )
    # A title can read like a header ("x and y over time"), but no number stands below its time.
    best = max(layouts, key=lambda layout: (_has_times(layout), len(layout.variables)))
    if not best.variables:
        first = next(cell for c, cell in enumerate(best.header) if c != best.time)
        raise unknown("column", first, labels)
    return best


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"^[ \t]*[#%]?[ \t]*", "", text, flags=re.MULTILINE).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [plain(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in rows if any(cells) and not _remark(cells)]


def _remark(cells: list[str]) -> bool:
    """A comment, as against a header behind a #, or a spreadsheet's #DIV/0! in a row of data."""
    first = cells[0]
    return bool(re.match(r"#(?![^a-z ]*$)", first)) and _bare(first) not in TIME_NAMES


def _has_times(layout: _Layout) -> bool:
    below = [cells[layout.time] for _, cells in layout.rows[:1] if layout.time < len(cells)]
    return any(re.match(r"[-+]?[.,]?[0-9]", cell) for cell in below)


def _bare(heading: str) -> str:
    """'Time (days)' and '[step]' as 'time' and 'step'."""
    return re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", heading).strip("[]#% ").casefold()


def _variable(heading: str, labels: Mapping[str, str]) -> str | None:
    if heading in labels:
        return heading
    for names in ({name: name for name in labels}, labels):
        alike = [
            n
            for n in labels
            if _bare(heading).replace("_", " ") == _bare(names[n]).replace("_", " ")
        ]
        if len(alike) == 1:
            return alike[0]
    return None


def _table(layout: _Layout, path: str) -> pd.DataFrame:
    names = list(layout.variables.values())
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two columns are both {twice[0]}.")
    if len(layout.rows) > MOST_ROWS:
        raise InputError(f"it has {len(layout.rows):,} rows; the limit is {MOST_ROWS:,}.")
    columns, width = [layout.time, *layout.variables], len(layout.header)
    cells = {}
    for line, row in layout.rows:
        unnamed = [c for c, cell in enumerate(row) if cell and (c >= width or not layout.header[c])]
        if unnamed and unnamed[-1] > 0:
            raise InputError(
                f"line {line} has a cell, '{row[unnamed[-1]]}', in a column without a name. "
                "If that is the end of a decimal comma, save with semicolons or decimal points."
            )
        if len(row) <= max(columns):
            raise InputError(f"line {line} has {len(row)} cells, and the header has {width}.")
        for c in columns:
            if row[c].casefold() not in MISSING:
                cells[line, c] = row[c]

    def place(line: int, c: int) -> str:
        return f"line {line}, column {layout.header[c]}"

    mark = _decimal_mark({place(*key): cell for key, cell in cells.items()}, layout.delimiter)
    values = {key: _amount(cell, mark, place(*key)) for key, cell in cells.items()}
    observed: dict[float, list[float | None]] = {}
    for line, _ in layout.rows:
        time, *counts = (values.get((line, c)) for c in columns)
        if any(count is not None for count in counts):
            if time is None:
                raise InputError(f"line {line} has values but no time.")
            if time in observed:
                raise InputError(f"line {line} repeats the time {time:g}. Give one series only.")
            observed[time] = counts
    if not observed:
        raise InputError("there are no observations below the header.")
    notes = []
    if ignored := [name for c, name in enumerate(layout.header) if name and c not in columns]:
        notes.append(f"{path}: not variables of the model, so ignored: {', '.join(ignored)}.")
    table = pd.DataFrame(list(observed.values()), list(observed), names, dtype=float)
    if empty := list(table.columns[table.isna().all()]):
        notes.append(f"{path}: there are no values for {', '.join(empty)}.")
    for note in notes:
        context.current().tell(note)
    table = table.dropna(axis=1, how="all").sort_index().rename_axis("time")
    table.attrs["notes"] = notes
    return table


def _decimal_mark(cells: Mapping[str, str], delimiter: str) -> str:
    """1,234 and 1.234 can each mean two things, so the file's other numbers decide."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for place, cell in cells.items():
        marks = re.findall(r"[.,]", cell) if re.fullmatch(r"[-+]?[0-9.,' ]+([eE].*)?", cell) else []
        if len(marks) == 1 and re.fullmatch(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
            doubtful.setdefault(marks[0], f"{place}: '{cell}'")
        elif marks and marks.count(marks[-1]) == 1:
            sure.setdefault(marks[-1], f"{place}: '{cell}'")
    if len(sure) > 1:
        raise InputError(f"it mixes decimal points ({sure['.']}) and commas ({sure[',']}).")
    if not sure and "," not in doubtful and (delimiter != ";" or not doubtful):
        return "."
    # Among decimals with one mark, the other may group thousands, or may be a slip of the hand.
    if unclear := [example for mark, example in doubtful.items() if mark not in sure]:
        raise InputError(
            f"{unclear[0]} could be a decimal or thousands. "
            "Save the numbers without a thousands separator, and decimals with a point."
        )
    return next(iter(sure))


def _amount(cell: str, mark: str, place: str) -> float:
    group = "[,' ]" if mark == "." else "[.' ]"
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{mark}][0-9]*)?", cell):
        cell = re.sub(group, "", cell)
    value = number(cell.replace(mark, ".") if cell.count(mark) == 1 else cell, place)
    if value < 0:
        raise InputError(f"{place} is {value:g}, but cannot be negative.")
    return value
