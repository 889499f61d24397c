"""The time of a table in which no heading names it."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from experiments.inputs import dates
from experiments.inputs.choices import Choices, alike, typed
from experiments.inputs.errors import InputError
from experiments.inputs.headings import is_run, split
from experiments.inputs.sheet import INDEX, Sheet

_TIME_WORD = re.compile(r"\b(time\w*|(date|day|week|month|year|hour|step|tick)s?|visit|census)\b")


def with_a_time(sheet: Sheet, choices: Choices, notes: list[str]) -> Sheet:
    """A first column without a heading is the time, as Mesa writes it, if no other may be."""
    is_index = sheet.header[0] in (INDEX, "Unnamed: 0") and sheet.first(0)[:1].isdigit()
    free = [
        column
        for column, heading in enumerate(sheet.header)
        if column >= is_index and column not in sheet.variables and heading
        if not alike(heading, choices.headings) and not is_run(heading)
    ]
    likely = [c for c in free if dates.looks_like_a_date(sheet.first(c))]
    likely += [c for c in free if _TIME_WORD.search(split(sheet.header[c]).name)]
    likely += [c for c in free if is_evenly_spaced([*sheet.cells(c).values()])]
    # Times that are uneven still rise, from 0 or 1 or from a year.
    rising = [c for c in free if min(_steps(sheet.values(c)), default=0) > 0]
    likely += [
        c for c in rising if c == 1 and re.fullmatch(r"[01](\.0)?|(19|20)\d\d", sheet.first(c))
    ]
    is_dated = dates.looks_like_a_date(sheet.first(0))
    if is_index and (is_dated or not (likely or numbers_the_rows(sheet))):
        notes.append(
            "the first column has no heading, and is taken as the time. If it only numbers the "
            "rows, give the real time the heading 'time'."
        )
        return replace(sheet, times=[0])
    likely += rising + [0] * is_index
    likely += [c for c in free if sheet.holds_numbers(c)]
    advice = "Add a column headed 'time'."
    if likely:
        advice = f"Say which does, as with {typed('--column', 'time', sheet.header[likely[0]])}."
    if is_index and likely[0]:
        advice += f" The first column goes by '{sheet.header[0]}'."
    raise InputError(f"none of its headings ({sheet.headings}) names the time. {advice}")


def numbers_the_rows(sheet: Sheet) -> bool:
    """Whether the first column counts from 1, as R's row names do."""
    return all(cells[0] == str(n) for n, (_, cells) in enumerate(sheet.rows, 1))


def is_evenly_spaced(cells: list[str]) -> bool:
    """And each as often, as the times of replicates are."""
    seen = Counter(cells)
    gaps = _steps(list(seen))
    return len(gaps) > 1 and 0 < max(gaps) < 1.001 * min(gaps) and len({*seen.values()}) == 1


def _steps(cells: list[str]) -> list[float]:
    try:
        return [after - before for before, after in pairwise(map(float, cells))]
    except ValueError:
        return []
