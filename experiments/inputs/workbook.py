"""An Excel workbook as text, which meets the checks of a CSV file, and which run.json can hold."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import repeat
from typing import Any

from experiments.inputs.errors import InputError
from experiments.inputs.rows import numbered

SIGNATURE = b"PK\x03\x04"
SHEET = "\fsheet: "  # begins each sheet's text, on a line with its name
NOTE = "\fnote: "  # begins a line on what is hidden, after its sheet or after all of them
LAST = "\fworkbook\n"  # comes after all the sheets, if there are notes on the whole
MOST_UNPACKED = 500_000_000  # bytes
MOST_CELLS = 25_000_000
UNCALCULATED = "a formula that Excel has not calculated"


def as_text(data: bytes, name: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            text = "".join(_sheets(data))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception:  # openpyxl answers damage with errors of every kind
        raise InputError(f"{name}: this workbook is damaged. Save it again, or as CSV.") from None
    if text.startswith(LAST):
        raise InputError(f"{name}: its visible sheets are empty. Unhide the one with the counts.")
    if not text:
        raise InputError(f"{name}: the workbook is empty.")
    return text


def sheets(text: str) -> tuple[dict[str, str], dict[str, list[str]]]:
    """Each sheet's CSV, and the notes on each. Any other text is one sheet without a name.

    The notes on the whole workbook are also under no name.
    """
    if not text.startswith(SHEET):
        return {"": text}, {}
    text, _, last = text.partition(LAST)
    tables, notes = {}, {"": [note.strip() for note in last.split(NOTE)[1:]]}
    for name, _, rest in (sheet.partition("\n") for sheet in text.split(SHEET)[1:]):
        tables[name], *own = rest.split(NOTE)
        notes[name] = [note.strip() for note in own]
    return tables, notes


def _sheets(data: bytes) -> Iterator[str]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("this is a zip file, but no xlsx workbook. Save it as xlsx or CSV.")
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED:
            raise InputError(f"it unpacks to more than the limit of {MOST_UNPACKED:,} bytes.")
        settings = archive.read("xl/workbook.xml")
        parts = {n: archive.read(n) for n in archive.namelist() if n.startswith("xl/worksheets/")}
    if b"purl.oclc.org/ooxml/spreadsheetml" in settings:
        raise InputError(
            "this is a Strict Open XML workbook. Save it as an ordinary Excel Workbook (xlsx)."
        )
    # A program that cannot calculate asks Excel to. Excel drops the request when it has done so.
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"', settings))
    has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts.values())
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    typed = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
        formulas = _rows(typed[sheet.title]) if typed else repeat(None)
        pairs = zip(_rows(sheet), formulas, strict=False)
        cells = (list(zip(row, as_typed or row, strict=False)) for row, as_typed in pairs)
        if text := _as_csv(_calculated(cells, is_stale)):
            yield f"{SHEET}{sheet.title}\n{text}"
            yield from _hidden(parts.get(sheet._worksheet_path, b""))
    if hidden := [sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"]:
        yield f"{LAST}{NOTE}hidden sheets are not read: {', '.join(hidden)}.\n"


def _hidden(xml: bytes) -> Iterator[str]:
    """Notes on a sheet's hidden rows and columns, which openpyxl's quick reader does not show."""
    found: dict[str, list[int]] = {"row": [], "column": []}
    for tag, text in re.findall(rb'<(?:\w+:)?(row|col)( [^>]*hidden="(?:1|true)"[^>]*)', xml):
        ends = [int(n) for n in re.findall(rb' (?:r|min|max)="([0-9]{1,7})"', text)]
        found["row" if tag == b"row" else "column"] += (
            range(min(ends), max(ends) + 1) if ends else ()
        )
    for what, numbers in found.items():
        if numbers:
            yield f"{NOTE}hidden {what}s are read like the others: {numbered(what, numbers)}.\n"


def _calculated(rows: Iterator[list[tuple[Any, Any]]], is_stale: bool) -> Iterator[list[str]]:
    """Each cell's text. XlsxWriter stores 0 for every formula whose result it was not given."""
    with_results, zeros = set(), []
    for row in rows:
        texts = [_written(cell, as_typed) for cell, as_typed in row]
        for column, (cell, as_typed) in enumerate(row if is_stale else ()):
            if as_typed.data_type == "f" and cell.value == 0:
                zeros.append((texts, column))
            elif as_typed.data_type == "f" and cell.value is not None:
                with_results.add(column)
        yield texts
    for texts, column in zeros:  # `_as_csv` writes no row before it has them all
        if column not in with_results:
            texts[column] = UNCALCULATED


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
    yield from sheet.iter_rows()


def _written(cell: Any, as_typed: Any) -> str:
    value = cell.value
    if value is None:
        # A formula whose result is empty text has the type "str".
        return UNCALCULATED if as_typed.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime) and value.year < 1910 and _is_hours(cell):
        # openpyxl takes a time beyond 24 h for a date. Excel counts a 29th of February in 1900.
        value -= datetime(1899, 12, 31 if value < datetime(1900, 3, 1) else 30)
    if isinstance(value, timedelta):
        return f"{value.days} days {value - timedelta(value.days)}"
    if isinstance(value, datetime) and value.time() == time.min:
        value = value.date()
    return " ".join(str(value).split())


def _is_hours(cell: Any) -> bool:
    return not re.search("[dy]", re.sub(r"\[.*?\]", "", cell.number_format).casefold())


def _as_csv(written: Iterator[list[str]]) -> str:
    """With rows of one width, as Excel leaves out the empty cells at the end of a row."""
    rows, width, cells = [], 0, 0
    for row in written:
        cells += len(row)
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width = max(width, len(row))
        if max(cells, width * len(rows)) > MOST_CELLS:
            raise InputError(f"a sheet has more cells than the limit of {MOST_CELLS:,}.")
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(r + [""] * (width - len(r)) for r in rows)
    return text.getvalue() if width else ""
