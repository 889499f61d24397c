"""Rows that are wider or narrower than their header, whose cells may have slid out of place."""

import math
import re
from dataclasses import replace
from itertools import pairwise

from experiments.inputs.errors import InputError
from experiments.inputs.headings import is_notes
from experiments.inputs.rows import is_number
from experiments.inputs.sheet import MISSING, Sheet

_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?")


def squared(sheet: Sheet, needed: set[int], notes: list[str]) -> Sheet:
    """With rows as wide as the header, if each cell is sure to be under its own heading."""
    width = len(sheet.header)
    named = [column for column, heading in enumerate(sheet.header) if heading]
    short = [row for row, (_, cells) in enumerate(sheet.rows) if len(cells) <= named[-1]]
    long = [row for row, (_, cells) in enumerate(sheet.rows) if len(cells) > width]
    _check_unnamed(sheet)
    if sheet.delimiter in (",", " "):
        _check_spare_columns(sheet, needed, len(long) == len(sheet.rows))
    if long:
        _check_long(sheet, long, needed)
    if short or sheet.delimiter == " ":
        _check_short(sheet, set(short), needed)
    if odd := short + long:
        notes.append(f"read from the left, though not as wide as the header: {sheet.lines(odd)}.")
    if all(len(cells) == width for _, cells in sheet.rows):
        return sheet
    return replace(sheet, rows=[(n, (cells + [""] * width)[:width]) for n, cells in sheet.rows])


def _check_unnamed(sheet: Sheet) -> None:
    width = max((len(cells) for _, cells in sheet.rows), default=0)
    for column in (c for c in range(width) if not any(sheet.header[c : c + 1])):
        for row, (_, cells) in enumerate(sheet.rows):
            if column < len(cells) and cells[column]:
                _refuse_split(sheet, row, column)
                comma = sheet.delimiter == "," and cells[column].isdecimal()
                raise InputError(
                    f"{sheet.line(row)} has a cell, '{cells[column]}', in a column without a name. "
                    "Give the column a heading, or delete the cell."
                    + " If it ends a decimal comma, save with semicolons or decimal points."
                    * comma
                )


def _check_short(sheet: Sheet, short: set[int], needed: set[int]) -> None:
    """A row may stop before last columns of words. Any other cell that it lacks could be any."""
    last = len(sheet.header) - 1  # that every row must have
    while last and last not in needed and _is_wordy(sheet, last):
        last -= 1
    if sheet.delimiter == " " and len(short) == len(sheet.rows) and not is_notes(sheet.header[-1]):
        # A heading of two words puts those after it over the wrong cells.
        last = last if needed == set(range(len(needed))) else len(sheet.header) - 1
    # Between spaces, a remark of two words can also make up for a blank cell.
    is_loose = sheet.delimiter == " " and is_notes(sheet.header[-1])
    for row in range(len(sheet.rows)) if is_loose else sorted(short):
        cells = sheet.rows[row][1]
        # A row that stops early ends in something. One that ends in a delimiter has lost a cell.
        cell = cells[last] if last < len(cells) and (cells[-1] or row not in short) else None
        if cell is None or not (last in needed or is_number(cell) or cell.casefold() in MISSING):
            lack = f"has {len(cells)} cells, and the header has {len(sheet.header)}"
            raise InputError(
                f"{sheet.line(row)} {lack if row in short else 'seems to lack a number'}. "
                "Write NA in each empty cell. If the line is a remark, begin it with #."
            )


def _is_wordy(sheet: Sheet, column: int) -> bool:
    return is_notes(sheet.header[column]) or not sheet.holds_numbers(column)


def _check_long(sheet: Sheet, long: list[int], needed: set[int]) -> None:
    """Their extra cells are empty, but so would a last cell be that was pushed over the edge."""
    last = len(sheet.header) - 1
    others = replace(sheet, rows=[row for row in sheet.rows if len(row[1]) <= last + 1])
    is_wordy = last not in needed and _is_wordy(others if others.rows else sheet, last)
    for row in long:
        if others.rows:
            _refuse_split(sheet, row, last)
        if is_wordy and is_number(cell := sheet.rows[row][1][last]):
            raise InputError(
                f"{sheet.line(row)} has more cells than the header, and '{cell}' may have slid to "
                f"{sheet.header[last]}. Delete the extra delimiter. Write decimals with a point."
            )


def _check_spare_columns(sheet: Sheet, needed: set[int], all_long: bool) -> None:
    """A column of words, or an empty one, can take up the second half of 1,200."""
    for column in (c for c in range(2, len(sheet.header)) if c not in needed):
        starts, own, for_words = {}, [0.0], is_notes(sheet.header[column])
        for row, (_, cells) in enumerate(sheet.rows):
            if column < len(cells) and is_number(cell := cells[column]):
                if found := split_numbers(sheet, cells[: column + 1]):
                    starts[row] = found[0]
                elif not for_words:
                    own.append(float(cell) if re.fullmatch(r"-?\d+\.?\d*", cell) else math.inf)
                    if own[-1] >= 100 or len(own) > 1000:
                        break  # it has such numbers of its own
        else:
            is_spare = len(own) == 1 and (for_words or all_long)
            if starts and (is_spare or _is_dwarfed(sheet, starts)):
                halves = [sheet.rows[row][1][column] for row in starts]
                if len(own) == 1 or any(x.isdecimal() and int(x) > 3 * max(own) for x in halves):
                    _refuse_split(sheet, min(starts), column)


def _is_dwarfed(sheet: Sheet, starts: dict[int, int]) -> bool:
    """Whether other rows have far larger numbers there, as 950 is beside the 1 of 1,200."""
    cells = sheet.cells(starts[min(starts)]).items()
    others = [float(x) for row, x in cells if row not in starts and re.fullmatch(r"\d+\.?\d*", x)]
    return max(others, default=0) > 10 * max(float(sheet.rows[r][1][c]) for r, c in starts.items())


def split_numbers(sheet: Sheet, cells: list[str]) -> list[int]:
    """The columns whose cell and the next could be one count, such as 1,200."""
    pairs = enumerate(map(",".join, pairwise(cells[: len(sheet.header) + 1])))
    return [c for c, pair in pairs if c not in sheet.times and _THOUSANDS.fullmatch(pair)]


def _refuse_split(sheet: Sheet, row: int, last: int) -> None:
    cells = sheet.rows[row][1]
    if sheet.delimiter in (",", " ") and (found := split_numbers(sheet, cells[: last + 1])):
        number = sheet.delimiter.join(cells[found[0] : found[0] + 2])
        raise InputError(
            f"{sheet.place(row, found[0])}: '{number}' could be one number or two cells. Save "
            "numbers without a thousands separator. If they are two, separate cells with tabs."
        )
