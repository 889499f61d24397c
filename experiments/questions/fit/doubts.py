"""What a reader must know before trusting a fit, in words."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from experiments.catalog.solution import Solution
from experiments.fitting.errors import LEVEL, Errors
from experiments.fitting.problem import Problem
from experiments.inputs.choices import listed, quoted
from experiments.outputs.numerals import figure, percent
from experiments.questions.fit.estimate import AGREEING, Estimate
from experiments.questions.fit.profile import Ending
from experiments.questions.fit.words import labels
from experiments.statistics import Array

POOR = 0.5  # of a kind's variation, explained
AGREEMENT = 1e-3  # between the quick solution and the solver's, in each cell
FEWEST_TIMES = 8  # for a test of residuals that run together


def quality(explained: dict[str, float], warnings: Sequence[str]) -> str:
    if any(share < POOR for share in explained.values()):
        return "explains little"
    return "doubtful" if warnings else "fits"


def on_the_values(table: pd.DataFrame) -> Iterator[str]:
    table = table.set_axis(labels(table))
    endings = table[["low_ending", "high_ending"]].set_axis(["low", "high"], axis=1)
    is_open, is_lost = endings == Ending.OPEN, endings == Ending.LOST
    if loose := list(table.index[is_open.all(axis=1)]):
        yield (
            f"The data do not bound {listed(loose)} from either side, so the value shown is one "
            "of many that fit as well. If you know some values, name only the others with `--free`."
        )
    for name, row in table.drop(index=loose).iterrows():
        for end, side in ("low", "below"), ("high", "above"):
            if is_open.loc[name, end]:
                yield f"The data do not bound {name} from {side}."
            if end in row["at_bound"]:
                yield (
                    f"The interval of {name} ends at its bound, {figure(row[end])}. That {end} "
                    "end says what is possible, and not what the data show."
                )
        if row["of"] == "parameter" and row["value"] == row["low"] == 0:
            yield f"If {name} can be negative, give it `--bounds` on both sides of 0."
    if lost := list(table.index[is_lost.any(axis=1)]):
        yield (
            f"An end is left open for {listed(lost)}: the search lost its way, or the equations "
            "became too hard to solve. The data may yet bound it."
        )
    crossing = table[(table["low"] < 0) & (table["high"] > 0)]
    if len(crossing):
        yield (
            f"The counts do not tell the sign of {listed(crossing.index)}. If only one has a "
            f"meaning, say so, as with `--bounds {crossing['name'].iloc[0]}=0:`."
        )


def on_other_answers(found: Estimate, tables: list[pd.DataFrame]) -> Iterator[str]:
    """Each is told by the values whose intervals lie apart from the first one's."""
    first, *others = (table.set_axis(labels(table)) for table in tables)
    for other in others:
        apart = other[(other["low"] > first["high"]) | (other["high"] < first["low"])]
        each = (
            f"{name} = {figure(value)} ({figure(low)} to {figure(high)})".replace("nan", "open")
            for name, value, low, high in apart[["value", "low", "high"]].itertuples()
        )
        yield f"Another answer fits as well, within chance: {', '.join(each)}."
    if found.has_more:
        yield "There are still more such answers. `--bounds` can rule some out."


def on_the_search(found: Estimate) -> Iterator[str]:
    if found.agreeing < AGREEING:
        yield (
            f"Only {found.agreeing} of {found.searches} searches ended at the best fit, so they "
            "may have missed a better one. Give guesses with `--set`, or `--bounds`, or try "
            f"`--starts {found.searches}`."
        )


def on_the_groups(plain: str | None, by: str | None, own: Sequence[str]) -> Iterator[str]:
    if plain:
        yield (
            f"The replicates fall into groups by {plain}, and this one curve runs between them. "
            f"Add `--by {quoted(plain)}`, and `--own NAME` for each value that differs."
        )
    if by and not own:
        yield "No start is fitted, so all groups have one curve. Name what differs with `--own`."


def on_the_explained(explained: dict[str, float]) -> Iterator[str]:
    for kind, share in explained.items():
        if share < POOR:
            yield (
                f"The equations explain {percent(share) if share > 0 else 'none'} of the "
                f"variation in {kind}. Look at the residuals before you use these values."
            )


def on_the_residuals(errors: Errors, expected: Array) -> Iterator[str]:
    """Residuals that run together are tested at 5% for all kinds together."""
    cells = errors.cells.assign(now=errors.of_cells(expected, np.arange(len(expected))))
    cells["next"] = cells.groupby(["kind", "group"])["now"].shift(-1)
    by_kind, alike = cells.groupby("kind", sort=False), []
    for kind, rows in by_kind:
        n, each = len(rows), len(rows) / rows["group"].nunique()
        if n >= FEWEST_TIMES and each > 2 and rows["now"].std() > 1e-3:
            limit = stats.norm.isf((1 - LEVEL) / by_kind.ngroups) / np.sqrt(n) - 1 / n
            if (correlation := rows["now"].corr(rows["next"])) > limit:
                alike.append(f"{kind} ({correlation:.2f})")
    if alike:
        yield (
            f"Each residual is correlated with the next in {', '.join(alike)}. The intervals "
            "assume independent errors, so they are too narrow. The equations miss something, or "
            "chance carries over from one count to the next."
        )


def on_the_solution(problem: Problem, expected: Array, solutions: list[Solution]) -> Iterator[str]:
    """Each group's is the solver's, at the times of the counts among others."""
    yield from dict.fromkeys(note for solution in solutions for note in solution.notes)
    kinds = solutions[0].values.columns.get_indexer(pd.Index(problem.kind))
    exact = np.array([solution.values.loc[problem.times] for solution in solutions])
    exact = exact[problem.group, problem.when, kinds]
    room = AGREEMENT * np.maximum(np.abs(exact), problem.errors.smallest.min() / 100)
    if (parted := ~(np.abs(exact - expected) <= room)).any():
        time, _, kind = problem.errors.cells.iloc[parted.argmax()]
        yield (
            "Do not trust this fit. It was made with quick solutions, and at the fitted values the "
            f"careful solver does not confirm theirs, from {kind} at t = {time:.4g}."
        )


def on_the_forecast(forecast: pd.DataFrame | None) -> Iterator[str]:
    if forecast is not None and len(lost := forecast["time"][forecast.isna().any(axis=1)]):
        yield (
            f"The forecast has no band from t = {lost.min():.4g}. At some values that fit, the "
            "equations blow up by then, or are too stiff to solve."
        )


def on_the_uncounted(kinds: Sequence[str]) -> Iterator[str]:
    return (f"Not fitted, for want of an equation: {kind}." for kind in kinds)
