"""Tidy tables, and CSV files that a spreadsheet takes as text."""

import re

import pandas as pd

# A spreadsheet would run a cell that begins with one of these.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def tidy(**tables: pd.DataFrame) -> pd.DataFrame:
    """Tables with a column for each variable, as one with a row for each index and variable."""
    columns = {
        name: table.rename_axis(columns="variable").stack(future_stack=True)
        for name, table in tables.items()
    }
    return pd.DataFrame(columns).reset_index()


def stacked(name: str, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One below another, with their keys in a first column of this name."""
    return pd.concat(tables, names=[name]).reset_index(level=0)


def as_csv(table: pd.DataFrame) -> bytes:
    safe = table.rename(columns=_inert)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_inert)
    text: str = safe.to_csv(index=False, lineterminator="\n")
    # Without the mark, Excel misreads anything beyond ASCII.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def as_typed(cell: object) -> object:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell)
    return str(cell)[1:] if guarded else cell


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
