"""A table's text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import groupby, islice

from experiments.inputs.errors import InputError
from experiments.inputs.numbers import plain

DELIMITERS = (";", "\t", ",", "|", " ")
MOST_ROWS = 200_000
MOST_NAMED = 10  # runs of lines, in one notice
_FIGURES = re.compile(r"[-+]?[.,]?[0-9][-+0-9.,:/eE ]*")

Row = tuple[int, list[str]]  # with the number of the line on which it begins


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """Without empty rows."""
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for written in reader:
            if any(cells := [plain(cell) for cell in written]):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error:
        raise InputError(
            f"a cell after line {line} is too long. Is a quotation mark left open?"
        ) from None


def within_limit(rows: Iterable[Row]) -> list[Row]:
    kept: list[Row] = []
    for row in rows:
        if len(kept) == MOST_ROWS:
            raise InputError(f"it has more rows than the limit of {MOST_ROWS:,}.")
        kept.append(row)
    return kept


def is_number(cell: str) -> bool:
    """Or a date or a time, in figures."""
    return bool(_FIGURES.fullmatch(cell))


def numbered(what: str, numbers: Iterable[int]) -> str:
    """Such as 'lines 2 to 5, 9'."""
    ordered = sorted(set(numbers))
    spans = []
    for _, run in islice(groupby(enumerate(ordered), lambda x: x[1] - x[0]), MOST_NAMED + 1):
        first, *others = (number for _, number in run)
        spans.append(f"{first} to {others[-1]}" if others else str(first))
    if len(spans) > MOST_NAMED:
        spans[-1] = f"... ({len(ordered):,} in all)"
    return f"{what}{'s' * (len(ordered) > 1)} {', '.join(spans)}"
