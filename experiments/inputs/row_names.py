"""R's write.table begins each row with a name of its own, and gives those no heading."""

import re

from experiments.inputs import dates
from experiments.inputs.errors import InputError
from experiments.inputs.headings import is_notes
from experiments.inputs.index import is_evenly_spaced, numbers_the_rows
from experiments.inputs.sheet import Sheet
from experiments.inputs.widths import split_numbers


def has_row_names(sheet: Sheet, lines: list[str]) -> bool:
    """Whether each row is one cell wider than the header, and something shows that this is why.

    A delimiter at the end of each row, a last column without a heading, or a number that is split
    at its comma makes rows as wide.
    """
    width, time = len(sheet.header), min(sheet.times, default=0)
    for line, cells in sheet.rows:
        ends_in_space = sheet.delimiter == " " and lines[line - 1].endswith(" ")
        if len(cells) != width + 1 and not (len(cells) == width and ends_in_space):
            return False
    names, times = sheet.values(0), sheet.values(time + 1)
    needed = {*sheet.times, *sheet.variables}
    if not 0 < len(sheet.rows) == len(names):
        return False
    for column in needed:  # R writes a number or NA, and never leaves such a cell empty
        shifted, is_blank = sheet.values(column + 1), not any(sheet.rows[0][1][column + 1 :][:1])
        if is_blank or (shifted and not _are_figures(shifted)):
            return False
    if any(sheet.first(c) and not _are_figures(sheet.values(c)) for c in {time, *needed}):
        return True  # as it stands, words would be the time or the counts
    ends_blank = not any(any(cells[width:]) for _, cells in sheet.rows)
    text, are_whole = lines[sheet.rows[0][0] - 1], all(re.fullmatch(r"[1-9]\d*", n) for n in names)
    if text.startswith('"') and text.count('"') < 2 * width and (are_whole or not ends_blank):
        return True  # R quotes names, and not numbers
    is_csv = sheet.delimiter == ","
    if not are_whole or (is_csv and all(split_numbers(sheet, cells) for _, cells in sheet.rows)):
        return False
    # What is left to go by is whether the cells beside the time's look like times themselves.
    is_regular = is_evenly_spaced(times) or dates.looks_like_a_date(sheet.first(time + 1))
    are_times, is_numbered = is_regular or "0" in times[:1] + times[-1:], numbers_the_rows(sheet)
    is_full = not ends_blank or (is_notes(sheet.header[-1]) and sheet.holds_numbers(width - 1))
    if (are_times and is_full) or (is_numbered and (is_regular or (is_full and not is_csv))):
        return True
    if are_times or (is_numbered and is_full):
        raise InputError(
            f"{sheet.line(0)} and the others have one cell more than the header. If each begins "
            "with R's row name, give those a heading. If not, delete the delimiter at the end of "
            "each row, and any comma within a number."
        )
    return False


def _are_figures(cells: list[str]) -> bool:
    """Or names of months."""
    return any(re.match(r"[-+.]?\d", x) or x.split()[0].casefold() in dates.MONTHS for x in cells)
