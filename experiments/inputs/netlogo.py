"""NetLogo's exports that set pens or runs side by side, as ordinary tables.

BehaviorSpace's "table" and "statistics" outputs are such tables already.
"""

import re
from collections.abc import Iterator
from itertools import groupby, takewhile

from experiments.inputs.errors import InputError
from experiments.inputs.rows import Row, rows_of

PEN = ["x", "y", "color", "pen down?"]
SUMMARIES = ("[reporter]", "[final]", "[min]", "[max]", "[mean]", "[steps]", "[total steps]")
_EXPORT = re.compile(
    r'^"?(?:x"?([,;\t])"?y"?\1"?color"?\1"?pen down\?|\[run number\]"?([,;\t])"?[0-9])',
    re.MULTILINE,
)


def tables(text: str) -> tuple[str, dict[str, list[Row]]] | None:
    """The delimiter, and each table under its name, header first. None for any other file."""
    if not (found := _EXPORT.search(text)):
        return None
    delimiter = found[1] or found[2]
    rows = [row for row in rows_of(text, delimiter) if not row[1][0].startswith("#")]
    return delimiter, dict(_plots(rows)) if found[1] else {"": _runs(rows)}


def _plots(rows: list[Row]) -> Iterator[tuple[str, list[Row]]]:
    title = "plot"
    for i, (line, cells) in enumerate(rows):
        if i and cells[0] == "x min":
            title = rows[i - 1][1][0].strip('"')
        elif i and cells[: len(PEN)] == PEN:
            pens = [name.strip('"') for name in rows[i - 1][1][:: len(PEN)] if name]
            points = takewhile(_holds_numbers, rows[i + 1 :])
            header = ["tick", *([title] if pens == ["default"] else pens)]
            yield title, [(line, header), *(r for row in points for r in _by_tick(row, len(pens)))]


def _holds_numbers(row: Row) -> bool:
    return bool(re.match(r"-?[0-9]", next(filter(None, row[1]))))


def _by_tick(row: Row, pens: int) -> Iterator[Row]:
    """Each pen has an x of its own, so one line may hold several moments."""
    line, cells = row[0], _padded(row[1], pens * len(PEN))
    points = list(zip(cells[:: len(PEN)], cells[1 :: len(PEN)], strict=True))
    for tick in dict.fromkeys(x for x, _ in points if x):
        yield line, [tick, *(y if x == tick else "" for x, y in points)]


def _runs(rows: list[Row]) -> list[Row]:
    """BehaviorSpace's "spreadsheet" output, which has a block of columns for each run."""
    names = [cells[0] for _, cells in rows]
    if "[run number]" not in names or "[all run data]" not in names:
        raise InputError(
            "this BehaviorSpace file holds no series, at most each run's last values. "
            "Run the experiment with 'Run metrics every step'."
        )
    first, data = names.index("[run number]"), names.index("[all run data]")
    width = len(rows[first][1])
    settings = [_padded(cells, width) for _, cells in rows[first:data] if cells[0] not in SUMMARIES]
    numbers, reporters = _padded(rows[first][1], width), _padded(rows[data][1], width)
    blocks = [list(block) for run, block in groupby(range(1, width), numbers.__getitem__) if run]
    measured = [reporters[column] for column in blocks[0]] if blocks else []
    # Before NetLogo 6.4, the step is only the row's place.
    counted = [] if "[step]" in measured else ["[step]"]
    table = [(rows[data][0], [*(row[0] for row in settings), *counted, *measured])]
    for step, (line, cells) in enumerate(rows[data + 1 :]):
        cells = _padded(cells, width)
        for block in blocks:
            if any(values := [cells[column] for column in block]):
                own = [row[block[0]] for row in settings]
                table.append((line, [*own, *([str(step)] if counted else []), *values]))
    return table


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]
