"""What becomes of a solution of the TCNJ equations, which count in thousands and in days."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from experiments.questions.audit.case import Case
from experiments.questions.audit.course import course

# Each stretch doubles the time, so that growth cannot pass RUNAWAY by much before it is noticed.
DAYS = (0, 25, 50, 100, 200, 400, 800, 1600, 3200)
RUNAWAY = 1e6  # times the largest class at the start
ONE_ANIMAL = 1e-3


@dataclass(frozen=True)
class LongRun:
    values: pd.DataFrame
    ending: str  # what the solution does, such as "settles"
    settled: list[str]  # the variables that have stopped changing, or have died out
    meaningful: bool = True  # False where there is no population to speak of


def long_run(case: Case, **start: float) -> LongRun:
    """The first thing that happens decides, so whatever the solver makes of the rest does not."""
    state = {**case.settings.start, **start}
    return case.once(("long run", *start.items()), lambda: _followed(case, state))


def _followed(case: Case, start: dict[str, float]) -> LongRun:
    values = pd.DataFrame([start], pd.Index([0.0], name="time"))
    ceiling = RUNAWAY * max(start.values())
    for begin, end in pairwise(DAYS):
        state = dict(zip(start, values.iloc[-1].clip(lower=0), strict=True))
        stretch = course(case.settings.reference, case.values, state, end - begin, 51, case.rough)
        piece = stretch.values.iloc[1:]
        over = piece.index[piece.max(axis=1) > ceiling]
        escapes = len(over) > 0 and not (stretch.negative and stretch.negative.time < over[0])
        if escapes:
            piece = piece.loc[: over[0]]
        values = pd.concat([values, piece.set_axis(piece.index + begin)])
        if escapes:
            return LongRun(values, "keeps growing", _at_rest(values, start))
        if stretch.fault:
            return LongRun(values, "goes negative" if stretch.negative else "ends", [], False)
        if end >= 100 and _gone(piece).all():
            return LongRun(values, "dies out", [], False)
        if end >= 200 and _still(piece).all():
            return LongRun(values, "settles", _at_rest(values, start))
    return LongRun(values, _unrest(piece.loc[:, ~_still(piece)]), _at_rest(values, start))


def _gone(late: pd.DataFrame) -> pd.Series:
    return (late.max() < ONE_ANIMAL) & (late.iloc[-1] <= late.iloc[0])


def _still(late: pd.DataFrame) -> pd.Series:
    return _gone(late) | (late.max() - late.min() < 0.01 * late.iloc[-1])


def _at_rest(values: pd.DataFrame, start: dict[str, float]) -> list[str]:
    """Of those present at the start, the ones that change by under 1% in the second half."""
    still = _still(values.loc[values.index[-1] / 2 :])
    return [name for name in start if still[name] and start[name] > 0]


def _unrest(late: pd.DataFrame) -> str:
    turns = np.count_nonzero(np.diff(np.sign(np.diff(late, axis=0)), axis=0), axis=0)
    if turns.max() >= 4:
        return "cycles"
    return "keeps growing" if late.iloc[-1].sum() > late.iloc[0].sum() else "keeps falling"
