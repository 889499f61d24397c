"""The header and cells of a table, as spreadsheets, MATLAB and NetLogo save it."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from experiments.inputs import headings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number, plain

DELIMITERS = (";", "\t", ",", "|", " ")
MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "-")
MOST_ROWS = 5000
HEADER_WITHIN = 100  # lines

Row = tuple[int, list[str]]  # with its line number


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    header: list[str]
    times: list[int]  # the columns that could be the time
    variables: dict[int, str]  # by column, whatever remark the heading makes
    rows: list[Row]

    def place(self, line: int, column: int) -> str:
        return f"line {line}, column {self.header[column]}"

    def cells(self, column: int) -> dict[int, str]:
        """By line, without those that are missing."""
        found = {line: row[column] for line, row in self.rows if column < len(row)}
        return {line: cell for line, cell in found.items() if cell.casefold() not in MISSING}

    def check_shape(self, needed: Iterable[int]) -> None:
        if len(self.rows) > MOST_ROWS:
            raise InputError(f"it has {len(self.rows):,} rows; the limit is {MOST_ROWS:,}.")
        width, last = len(self.header), max(needed)
        for line, row in self.rows:
            unnamed = [c for c, cell in enumerate(row) if cell and not any(self.header[c : c + 1])]
            if unnamed and unnamed[-1] > 0:
                raise InputError(
                    f"line {line} has a cell, '{row[unnamed[-1]]}', in a column without a name. "
                    "If that is the end of a decimal comma, save with semicolons or decimal points."
                )
            if len(row) <= last:
                raise InputError(f"line {line} has {len(row)} cells, and the header has {width}.")

    def numbers(self, column: int, mark: str) -> dict[int, float]:
        cells = self.cells(column)
        return {line: _amount(cell, mark, self.place(line, column)) for line, cell in cells.items()}

    def decimal_mark(self, columns: Iterable[int]) -> str:
        cells = {self.place(line, c): cell for c in columns for line, cell in self.cells(c).items()}
        return _decimal_mark(cells, self.delimiter)


def read_sheet(text: str, labels: Mapping[str, str]) -> Sheet:
    """At the delimiter and line that give a header: a time, and the most variables."""
    sheets = []
    for delimiter in DELIMITERS:
        rows = _rows(text, delimiter)
        for i, (_, cells) in enumerate(rows[:HEADER_WITHIN]):
            header = _with_remarks(cells) if delimiter == " " else cells
            variables = {
                c: name
                for c, cell in enumerate(header)
                if (name := headings.variable(cell, labels) or headings.mean_of(cell, labels))
            }
            times = [c for c, cell in enumerate(header) if headings.time_heading(cell)]
            # With a variable T, a column t is the time if no other is.
            times = [c for c in times if c not in variables] or [
                c for c in times if not header[c].startswith(variables[c])
            ]
            if times and len(header) > 1:
                variables = {c: name for c, name in variables.items() if c not in times}
                sheets.append(Sheet(delimiter, header, times, variables, rows[i + 1 :]))
    if not sheets:
        raise InputError(
            "found no header. One line must name a column 'time', and columns for some of: "
            f"{', '.join(labels)}."
        )
    # A title can read like a header ("x and y over time"), but no number stands below its time.
    best = max(sheets, key=lambda sheet: (_has_times(sheet), len(sheet.variables)))
    if not best.variables:
        others = [cell for c, cell in enumerate(best.header) if cell and c not in best.times]
        error = unknown("column", (others or best.header)[0], labels)
        raise InputError(
            f"{error} None of its headings ({', '.join(filter(None, best.header[:40]))}) names a "
            "variable. Give each variable a column of its own, under its name."
        )
    return best


def _rows(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        text = re.sub(r"^[ \t]*[#%]?[ \t]*", "", text, flags=re.MULTILINE).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [plain(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in rows if any(cells) and not _comment(cells)]


def _with_remarks(words: list[str]) -> list[str]:
    """Between spaces, 'hare (per ha)' is still one heading."""
    header: list[str] = []
    for word in words:
        unclosed = header and re.search(r"[(\[][^)\]]*$", header[-1])
        if unclosed or (header and word[:1] in ("(", "[") and not headings.time_heading(word)):
            header[-1] += f" {word}"
        else:
            header.append(word)
    return header


def _comment(cells: list[str]) -> bool:
    """As against a header behind a #, or a spreadsheet's #DIV/0! in a row of data."""
    return bool(re.match(r"#(?![^a-z ]*$)", cells[0])) and not headings.time_heading(cells[0])


def _has_times(sheet: Sheet) -> bool:
    below = [row[c] for _, row in sheet.rows[:1] for c in sheet.times if c < len(row)]
    return any(re.match(r"[-+]?[.,]?[0-9]", cell) for cell in below)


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
    return number(cell.replace(mark, ".") if cell.count(mark) == 1 else cell, place)
