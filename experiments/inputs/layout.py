"""Where in a file the table is: its sheet, its delimiter and its header."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile
from typing import NamedTuple

from experiments.inputs import headings, margins, netlogo, widths, workbook
from experiments.inputs.choices import Choices, alike, listed, typed
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.index import with_a_time
from experiments.inputs.row_names import has_row_names
from experiments.inputs.rows import DELIMITERS, Row, is_number, rows_of, within_limit
from experiments.inputs.sheet import INDEX, Sheet

HEADER_WITHIN = 100  # rows


class _Candidate(NamedTuple):
    merit: tuple[int, ...]
    sheet: Sheet  # without its rows
    line: int  # the header's
    rows: Callable[[], Iterable[Row]]  # all of the file's


def read_sheet(
    text: str, labels: Mapping[str, str], choices: Choices, notes: list[str]
) -> tuple[Sheet, Choices]:
    """The table, and the choices that are left once its sheet or plot has been chosen."""
    texts, hidden = workbook.sheets(text)
    if export := netlogo.tables(text):
        what, (delimiter, tables) = "plot", export
        parts = {name: {delimiter: partial(iter, rows)} for name, rows in tables.items()}
    else:
        what, parts = "sheet", {}
        for name, part in texts.items():
            delimiters = [""] if name else DELIMITERS
            parts[name] = {d: partial(rows_of, part, d or ",") for d in delimiters}
    found = {name: _header(readers, labels, choices) for name, readers in parts.items()}
    try:
        name, choices = _one_of(what, found, choices)
        if not (best := found.get(name)):
            raise InputError(
                "found no header. One line must name a column 'time', and columns for some of: "
                f"{', '.join(labels)}."
            )
    except InputError as error:
        raise InputError(" Its ".join([str(error), *hidden.get("", ())])) from None
    if len(found) > 1:
        notes.append(f"only the {what} {name} is read, of {listed(found)}.")
    notes += [*hidden.get("", ()), *hidden.get(name, ())]
    sheet = _table(best, texts.get(name, text).split("\n"), labels, choices, notes)
    if not sheet.rows:
        raise InputError("there are no observations below the header.")
    if "time" in choices.roles:
        sheet.column(choices.roles["time"], "--column time")
    return sheet if sheet.times else with_a_time(sheet, choices, notes), choices


def _table(
    best: _Candidate,
    lines: list[str],
    labels: Mapping[str, str],
    choices: Choices,
    notes: list[str],
) -> Sheet:
    """The rows below the header, each as wide as it is. Every other line is accounted for."""

    def is_header(cells: list[str]) -> bool:
        sheet = _headed(replace(best.sheet, header=cells), labels, choices)
        return cells == best.sheet.header or bool(sheet.times and _named(sheet, choices))

    rows = iter(best.rows())
    above = list(takewhile(lambda row: row[0] < best.line, rows))
    sheet = replace(best.sheet, rows=within_limit(rows))
    margins.refuse_second_tables(sheet, above, best.line, is_header)
    margins.tell_of_other_lines(sheet, lines, best.line, notes)
    sheet = margins.without_remarks(sheet, notes)
    if has_row_names(sheet, lines):
        notes.append("each row has one cell more than the header, so its first is R's row name.")
        sheet = replace(sheet, header=["", *sheet.header])
    if sheet.header[0] in ("", "Unnamed: 0") and sheet.first(0):
        header = [sheet.header[0] or INDEX, *sheet.header[1:]]
        sheet = _headed(replace(sheet, header=header), labels, choices)
    chosen = [c for c, heading in enumerate(sheet.header) if alike(heading, choices.headings)]
    sheet = margins.without_totals(sheet, notes)
    return widths.squared(sheet, {*sheet.times, *sheet.variables, *chosen}, notes)


def _one_of(
    what: str, found: dict[str, _Candidate | None], choices: Choices
) -> tuple[str, Choices]:
    """Of a workbook's sheets, or of NetLogo's plots."""
    names = list(found)
    in_header = any(alike(what, each.sheet.header) for each in found.values() if each)
    for key in alike(what, list(choices.where)) if any(names) else ():
        wanted, *others = choices.where[key]
        if same := alike(wanted, names):
            if others:
                raise InputError(f"--where can choose only one {what}.")
            where = {heading: values for heading, values in choices.where.items() if heading != key}
            return same[0], replace(choices, where=where)
        if not in_header:
            raise unknown(what, wanted, names, "--where")
    timed = {name: each for name, each in found.items() if each and each.sheet.times}
    counted = [name for name, each in found.items() if each and _named(each.sheet, choices)]
    likely = [name for name in timed if name in counted] or [*timed] or counted or names
    if len(likely) > 1:
        raise InputError(
            f"it has several {what}s ({listed(names)}). Choose one, as with "
            f"{typed('--where', what, likely[0])}."
        )
    return likely[0] if likely else "", choices


def _header(
    readers: Mapping[str, Callable[[], Iterable[Row]]], labels: Mapping[str, str], choices: Choices
) -> _Candidate | None:
    """At the delimiter and line that give a time, and the most variables."""
    candidates = []
    for delimiter, rows in readers.items():
        top: list[Row] = []
        with suppress(InputError):  # a wrong delimiter can leave a quotation mark open
            top.extend(islice(rows(), HEADER_WITHIN + 1))
        for i, (line, cells) in enumerate(top[:HEADER_WITHIN]):
            header = _with_remarks(cells) if delimiter == " " else cells
            below = (row for row in top[i + 1 :] if not margins.is_prose(row[1], len(header)))
            sheet = _headed(Sheet(delimiter, header, [], {}, [*islice(below, 1)]), labels, choices)
            if len(header) > 1 and (sheet.times or _looks_like_a_header(sheet)):
                merit = (*_merit(sheet, choices), not cells[0].startswith("#"))
                candidates.append(_Candidate(merit, sheet, line, rows))
    # Where tabs line the rows up, they are not spaces: that would close up empty cells.
    tabbed = [c.sheet.header for c in candidates if c.sheet.delimiter == "\t" and _fits(c.sheet)]
    candidates = [c for c in candidates if c.sheet.delimiter != " " or c.sheet.header not in tabbed]
    return max(candidates, key=lambda candidate: candidate.merit, default=None)


def _headed(sheet: Sheet, labels: Mapping[str, str], choices: Choices) -> Sheet:
    """With the columns that the headings name."""
    header = [(c, cell) for c, cell in enumerate(sheet.header) if not is_number(cell)]
    variables = {
        c: name
        for c, cell in header
        if (name := headings.variable(cell, labels) or headings.mean_of(cell, labels))
    }
    if "time" in choices.roles:
        same = alike(choices.roles["time"], sheet.header)
        times = [c for c, cell in header if cell in same]
    else:
        counts = [cell for wanted in choices.kinds.values() for cell in alike(wanted, sheet.header)]
        times = [c for c, cell in header if headings.time_heading(cell) and cell not in counts]
        # With a variable T, a column t is the time if no other is.
        times = (
            [c for c in times if c not in variables]
            or [c for c in times if not sheet.header[c].startswith(variables[c])]
            or [c for c, cell in header if c not in variables and headings.other_time_heading(cell)]
        )
    variables = {c: name for c, name in variables.items() if c not in times}
    return replace(sheet, times=times, variables=variables)


def _merit(sheet: Sheet, choices: Choices) -> tuple[int, ...]:
    # A title can read like a header ("x and y over time"), but no number stands below its time.
    # R's row names put it one cell to the right.
    rows = [row[n:] for _, row in sheet.rows for n in {0, len(row) == len(sheet.header) + 1}]
    below = [row[c] for row in rows for c in sheet.times if c < len(row)]
    has_times = any(re.match(r"[-+]?[.,]?[0-9]|[A-Za-z]+\.? [0-9]{1,2},", cell) for cell in below)
    named, likely = _named(sheet, choices), _looks_like_a_header(sheet)
    width = likely * len(sheet.header) * (not named)
    return has_times, bool(sheet.times and (named or likely)), named, width


def _fits(sheet: Sheet) -> bool:
    return all(len(row) == len(sheet.header) for _, row in sheet.rows)


def _named(sheet: Sheet, choices: Choices) -> int:
    return len(sheet.variables) + sum(bool(alike(h, sheet.header)) for h in choices.headings)


def _looks_like_a_header(sheet: Sheet) -> bool:
    """Words, above as many cells or one more, of which some are numbers."""
    return not any(map(is_number, sheet.header)) and any(
        len(row) - len(sheet.header) in (0, 1) and any(map(is_number, row)) for _, row in sheet.rows
    )


def _with_remarks(words: list[str]) -> list[str]:
    """Between spaces, 'hare (per ha)' is still one heading, and a leading # or % is none."""
    header: list[str] = []
    first = words[0].lstrip("#%")
    for word in [first, *words[1:]] if first or not words[0] else words[1:]:
        unclosed = header and re.search(r"[(\[][^)\]]*$", header[-1])
        if unclosed or (header and word[:1] in ("(", "[") and not headings.time_heading(word)):
            header[-1] += f" {word}"
        else:
            header.append(word)
    return header
