"""The best fit, and each value's interval."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.fitting.search import Found, each_of
from experiments.inputs.errors import InputError
from experiments.questions.fit.problem import Problem
from experiments.questions.fit.profile import Ending, Profiles

EQUALLY_GOOD = 0.1  # a difference in misfit
MOST_ROUNDS = 6  # of profiles, each after the last has come upon a better fit
MOST_WIDENINGS = 16


@dataclass(frozen=True)
class Estimate:
    best: Found
    table: pd.DataFrame  # value, low and high, by name. NaN for an end that is not bounded.
    endings: pd.DataFrame  # of low and high, likewise
    agreeing: int  # searches that ended as well as the best


def estimate(name: str, problem: Problem, starts: int, seed: int) -> Estimate:
    def each(
        label: str, task: Callable[[int, int], Found], count: int, *more: object
    ) -> list[Found]:
        data = problem.errors.rows.to_csv(), problem.errors.name, problem.integrator.reference
        edges = problem.low.tolist(), problem.high.tolist()
        key = repr((label, data, problem.case.tolist(), problem.free, edges, more))
        key = hashlib.sha256(key.encode()).hexdigest()
        return each_of(task, count, seed=seed, label=label, key=key)

    found = each(f"fitting {name}", problem.search, starts)
    best = min(found, key=lambda f: f.cost)
    if not np.isfinite(best.cost):
        raise InputError(
            f"{name}: no values were found at which the equations can be solved until "
            f"t = {problem.times[-1]:g}. They blow up, or are undefined or very stiff. Try "
            "`espionage solve` with values of your own, and give those with --set."
        )
    best = _beyond_the_edge(name, problem, best)
    for _ in range(MOST_ROUNDS):
        best = problem.best_near(best.point, steps=400)
        profiles, count = Profiles(problem, best, found), 2 * len(problem.free)
        ends = each(f"intervals of {name}", profiles.end, count, starts, best.point.tolist())
        better = [problem.best_near(end.point) for end in ends if end.cost == Ending.BETTER]
        if not better:
            break
        best = min(better, key=lambda f: f.cost)
    else:  # none of these ends was measured from the best
        ends = [Found(Ending.LOST, end.point) for end in ends]
    agreeing = sum(f.cost < best.cost + EQUALLY_GOOD for f in found)
    return Estimate(best, *_tables(problem, best, ends), agreeing)


def _beyond_the_edge(name: str, problem: Problem, best: Found) -> Found:
    """A start can be tiny, as when the first count comes long after t = 0."""
    for _ in range(MOST_WIDENINGS):
        problem.reach_around(best.point)
        further = problem.best_near(best.point, steps=400)
        if further.cost > best.cost - EQUALLY_GOOD:
            return best
        best = further
    raise InputError(
        f"{name}: the fit goes on improving as its values become absurdly small or large. "
        "If the counts begin long after t = 0, start the model later with --origin."
    )


def _tables(problem: Problem, best: Found, ends: list[Found]) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows, endings = [], []
    for i, value in enumerate(problem.values(best.point)):
        pair = ends[2 * i : 2 * i + 2][:: 1 if value > 0 else -1]
        endings.append([Ending(int(end.cost)) for end in pair])
        limits = (problem.values(e.point)[i] if e.cost == Ending.BOUNDED else np.nan for e in pair)
        rows.append([value, *limits])
    names = pd.Index(problem.free, name="name")
    return (
        pd.DataFrame(rows, names, ["value", "low", "high"]),
        pd.DataFrame(endings, names, ["low", "high"]),
    )
