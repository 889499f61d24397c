"""Times that go round, as months do, and that sorting would put in the wrong order."""

import re
from collections.abc import Collection
from itertools import groupby, pairwise

from experiments.inputs.clock import Clock
from experiments.inputs.errors import InputError
from experiments.inputs.headings import other_time_heading

# For each unit, how many make a round, and what to write instead.
ROUNDS = {
    "hours": (24, "Give the date too, as in 2020-04-07 23:00"),
    "days": (366, "Write dates, such as 2020-12-28"),
    "weeks": (53, "Write dates, such as 2020-12-28"),
    "months": (12, "Give the year too, as in 2020-12"),
    "years": (100, "Write all four digits of each year"),
}


def check_order(clock: Clock, counts: Collection[int], notes: list[str]) -> None:
    """Refuse times that plainly go round, and tell of any others that sorting will move."""
    if clock.calendar in ("dates", "years") or clock.name in ("step", "tick"):
        return
    values = clock.values
    rows = [next(same) for _, same in groupby(values, values.__getitem__)]
    falls = [b for a, b in pairwise(rows) if values[b] < values[a]]
    if not falls:
        return
    period, fix = ROUNDS.get(str(clock.unit), (0, ""))
    has_round = max(values.values()) <= period
    if not has_round or max(values.values()) - min(values.values()) >= period:
        period = 0
    if len(falls) == len(rows) - 1 and (len(falls) > 1 or not period):
        return  # the newest comes first
    # Most steps show which way the file runs. Against that, a series begins or the time goes round.
    sign = -1 if 2 * len(falls) >= len(rows) > 2 else 1
    times = [sign * values[row] for row in rows]
    backs = {rows[i] for i in range(1, len(rows)) if times[i] < times[i - 1]}
    labels = [c for c in range(len(clock.sheet.header)) if c not in (*counts, *clock.columns)]
    is_named = clock.written[rows[0]].isalpha() and len(rows) > 2
    turn = _turn(times, period, period if is_named else period / 2) if period else 0
    if turn and not any(_begins_a_series(clock, c, rows[turn], backs) for c in labels):
        raise InputError(
            f"{clock.place(rows[turn])}: {clock.written[rows[turn]]} follows "
            f"{clock.written[rows[turn - 1]]}, so the time seems to go round. {fix}, or count "
            "on from the start. If the rows are only out of order, sort them."
        )
    is_stacked = all(values[row] == values[rows[0]] for row in backs)
    if is_stacked and any(_begins_a_series(clock, c, max(backs, default=0), backs) for c in labels):
        return
    # Without a known round, only a time before the first row's raises a doubt.
    if doubts := [row for row in falls if has_round or values[row] < values[rows[0]]]:
        notes.append(
            f"{clock.heading} goes back on {clock.sheet.lines(doubts)}, and the rows are sorted. "
            "If it goes round there, as at New Year, write dates or count on from the start."
        )


def _turn(times: list[float], period: int, longest: float) -> int:
    """Where they first go round, by a step short of the longest, if they are in order on a dial."""
    steps = [(after - before) % period for before, after in pairwise(times)]
    turn = next((i for i, time in enumerate(times) if time < times[0]), 0)
    on_dial = [(time - times[0]) % period for time in times]
    in_order = all(after > before or after == 0 for before, after in pairwise(on_dial))
    return turn if steps[turn - 1] < longest and (in_order or max(steps) <= period / 4) else 0


def _begins_a_series(clock: Clock, column: int, row: int, backs: set[int]) -> bool:
    """Whether a label, such as a site's, changes here, and so far only where the time goes back."""
    cells = [cells[column] for _, cells in clock.sheet.rows[: row + 2]]
    changes = {i for i in range(1, len(cells)) if cells[i] != cells[i - 1]}
    is_year = re.fullmatch(r"(19|20)\d\d", cells[row]) or other_time_heading(
        clock.sheet.header[column]
    )
    return row in changes and changes <= backs and not is_year
