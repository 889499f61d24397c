"""What stands around a table and between its rows: titles, comments, totals and other tables."""

import re
from collections.abc import Callable
from itertools import pairwise

from experiments.inputs import headings
from experiments.inputs.errors import InputError
from experiments.inputs.rows import Row, is_number, numbered
from experiments.inputs.sheet import Sheet

_DIGIT = re.compile("[0-9]")
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum|mean|average|median|s\.?[de]\.?|std):?")
_ONE_TABLE = "Join the two under one header, or save each in a file of its own."


def is_prose(cells: list[str], width: int) -> bool:
    """Whether it is a comment that could not be a row of the table."""
    fits = len(cells) >= width and cells[0] != "#" and any(map(is_number, cells))
    return cells[0].startswith(("#", "%")) and not fits


def refuse_second_tables(
    sheet: Sheet, above: list[Row], top: int, is_header: Callable[[list[str]], bool]
) -> None:
    """Another header of counts, above or below the one on line `top`, or beside it."""
    for (line, cells), (_, below) in (*pairwise(above), *pairwise(sheet.rows)):
        if any(map(is_number, cells)) or not any(map(is_number, below)):
            continue
        words = cells[cells[0] in ("#", "%") :]
        # A header may be repeated in a comment, as numpy's savetxt does when it appends.
        is_reminder = cells[0][:1] == "#" and _bare(words) == _bare(sheet.header)
        if len(below) - len(words) in (0, 1) and not is_reminder and is_header(words):
            raise InputError(f"line {max(line, top)} begins a second table. {_ONE_TABLE}")
    times = [c for c, heading in enumerate(sheet.header) if headings.time_heading(heading)]
    for one, other in pairwise(c for c in times if c not in sheet.variables):
        has_counts = min(sheet.variables, default=other) < other < max(sheet.variables, default=0)
        is_apart = has_counts and "" in sheet.header[one:other]
        is_twice = sheet.header[one].casefold() == sheet.header[other].casefold()
        if (is_apart or is_twice) and sheet.cells(one) != sheet.cells(other):
            raise InputError(f"column {other + 1} begins a second table. {_ONE_TABLE}")


def _bare(cells: list[str]) -> list[str]:
    return [cell.lstrip("# ") for cell in cells]


def tell_of_other_lines(sheet: Sheet, lines: list[str], top: int, notes: list[str]) -> None:
    """Of all that are neither the header nor a row. One without a digit can hold no count."""
    known = {top, *(line for line, _ in sheet.rows)}
    others = [n for n, line in enumerate(lines, 1) if n not in known and _DIGIT.search(line)]
    if above := [n for n in others if n < top]:
        notes.append(f"left out above the header: {numbered('line', above)}.")
    if below := [n for n in others if n > top]:
        where = "inside a quoted cell, or outside the table"
        notes.append(f"left out {where}: {numbered('line', below)}.")


def without_remarks(sheet: Sheet, notes: list[str]) -> Sheet:
    """Without comments, and lines of words that stand alone."""
    marks = ("#", "%") if sheet.delimiter == " " else ("#",)
    firsts = {cells[0] for _, cells in sheet.rows if not cells[0].startswith(marks)}
    remarks: list[int] = []
    labelled: list[int] = []
    for row, (_, cells) in enumerate(sheet.rows):
        if cells[0].startswith(marks):
            (labelled if _is_labelled(sheet, cells, firsts) else remarks).append(row)
        elif not any(cells[1:]) and re.match(r"[^\W\d]{2}|\*|\D+$", cells[0]):
            remarks.append(row)
            _refuse_title(sheet, row)
    if labelled and firsts:
        notes.append(
            f"# is taken as part of a label, and the row is read: {sheet.lines(labelled)}. "
            "To make a comment of it, put a space after the #."
        )
    # A comment without a digit holds no count, and needs no notice.
    texts = ("".join(sheet.rows[row][1]) for row in remarks)
    are_words = all(text.startswith(marks) and not _DIGIT.search(text) for text in texts)
    return sheet.without(remarks, "as remarks", [] if are_words else notes)


def _refuse_title(sheet: Sheet, row: int) -> None:
    """A line of words after which the times begin again may head counts of something else."""
    if sheet.times and 0 < row < len(sheet.rows) - 1:
        first, after = (sheet.rows[i][1][sheet.times[0] :][:1] for i in (0, row + 1))
        if first == after and any(first):
            raise InputError(
                f"{sheet.line(row)} seems to begin a second table. If its rows are replicates, "
                f"begin that line with #. If not: {_ONE_TABLE}"
            )


def _is_labelled(sheet: Sheet, cells: list[str], others: set[str]) -> bool:
    """Whether a # begins a cell of data, as in trap #2b or in a spreadsheet's #DIV/0!."""
    if re.fullmatch(r"#(N/A|[A-Z/0]+[!?])", cells[0]):
        return True
    needed = [*sheet.times, *sheet.variables]
    if 0 in needed or len(cells) <= max([*needed, 1]):
        return False
    if cells[0] in ("#", "%") or not any(map(is_number, cells[1:])):
        return False
    # Among plain labels, '#north' is a row that was put aside, and so is '#2' if there is a 2.
    return not others or bool(
        re.match("#([0-9]|[^a-z ]+$)", cells[0]) and cells[0][1:] not in others
    )


def without_totals(sheet: Sheet, notes: list[str]) -> Sheet:
    """Last rows whose first cell is such as 'Total', unless that is a label among others."""
    totals = []
    for row in reversed(range(1, len(sheet.rows))):
        column, first = next((c, cell) for c, cell in enumerate(sheet.rows[row][1]) if cell)
        if not _TOTAL.fullmatch(first) or list(sheet.cells(column).values()).count(first) > 1:
            break
        totals.append(row)
    return sheet.without(totals, "as a summary of the rows above", notes)
