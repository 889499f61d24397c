"""Agents and equations on a grid of one or two parameters or starts."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from abm.rules import head_count
from experiments.catalog.model import EVERYONE
from experiments.catalog.settings import Settings
from experiments.ensembles.outcomes import (
    Outcomes,
    Predictions,
    can_move,
    measure_outcomes,
    predict_outcomes,
)
from experiments.ensembles.plan import plan_points
from experiments.ensembles.ranges import Ranges, values_along
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import whole
from experiments.outputs.numerals import values_text
from experiments.statistics.equivalence import band, beyond_and_within, verdicts
from experiments.statistics.intervals import Estimate, mean_of, trend
from experiments.statistics.significance import could_be_highest

# Along one parameter, and along each of two.
STEPS = {"mesa": (7, 5), "compiled": (7, 5), "counts": (11, 9)}
REPLICATES = {"mesa": 12, "compiled": 12, "counts": 32}
MOST_POINTS = 2500
COLUMNS = (
    *("community", "variable", "mean", "low", "high", "sd", "could_be_highest"),
    *("equations", "verdict", "lost", "runaway", "size"),
)


@dataclass(frozen=True)
class Grid:
    table: pd.DataFrame
    axes: list[str]  # the table's columns for the parameters
    steps: int
    settings: Settings
    trends: dict[tuple[str, str], Estimate]  # by variable and community; along one parameter only
    notes: tuple[str, ...]
    unmoved: frozenset[str]  # variables that no varied parameter can reach

    def rows(self, variable: str, community: str = EVERYONE) -> pd.DataFrame:
        table = self.table
        return table[(table["variable"] == variable) & (table["community"] == community)]

    @property
    def communities(self) -> list[str]:
        return list(self.table["community"].unique())


def run_grid(settings: Settings, vary: Ranges, steps: int | None, communities: list[str]) -> Grid:
    """`vary` holds one or two ranges, which have been checked."""
    model, outcomes = settings.model, list(settings.model.outcomes)
    steps = STEPS[settings.engine][len(vary) - 1] if steps is None else steps
    shares = np.linspace(0, 1, whole(steps, "steps", 2, round(MOST_POINTS ** (1 / len(vary)))))
    values = [sorted(set(values_along(settings, n, ends, shares))) for n, ends in vary.items()]
    grid = wanted = [dict(zip(vary, at, strict=True)) for at in product(*values)]
    replicates = whole(settings.replicates or REPLICATES[settings.engine], "replicates", 2)
    if starts := [name for name in vary if name in model.start]:
        settings, grid = _with_whole_starts(settings, wanted, starts, replicates)
    # All points share the seed, so any one of them can be looked into with `simulate`.
    points = [settings.without(c).changed(at) for c in communities for at in grid]
    places = [values_text(at) + f" with {c}" * (c != EVERYONE) for c in communities for at in grid]
    runs = measure_outcomes(points, replicates, places)
    equations = predict_outcomes(points)
    agreement = _agreement(runs, equations, outcomes, model.tolerance)

    axes = [f"{name} (parameter)" if name in COLUMNS else name for name in grid[0]]
    unmoved = frozenset(outcomes).difference(*(can_move(points, name) for name in grid[0]))
    rows, trends = [], {}
    for (c, community), (j, variable) in product(enumerate(communities), enumerate(outcomes)):
        first = c * len(grid)
        samples = runs.values[first : first + len(grid), :, j]
        best = could_be_highest(samples) | (variable in unmoved)
        if len(axes) == 1 and variable not in unmoved:
            trends[variable, community] = trend([x for at in grid for x in at.values()], samples)
        for i, (at, is_best) in enumerate(zip(grid, best, strict=True), first):
            sample = runs.values[i, :, j]
            agents = (*mean_of(sample), sample.std(ddof=1), is_best)
            fates = (runs.lost[i].mean(), runs.runaway[i].mean(), runs.size)
            check = (equations.values[i, j], agreement[i, j])
            rows.append((*at.values(), community, variable, *agents, *check, *fates))
    table = pd.DataFrame(rows, columns=[*axes, *COLUMNS])
    if not equations.checked:
        table = table.drop(columns=["equations", "verdict"])
    settings = replace(settings, size=runs.size, replicates=replicates)
    notes = (*runs.notes, *equations.notes)
    if grid != wanted:
        moved = f"The values of {' and '.join(starts)} were moved"
        notes += (f"{moved} to the nearest that are whole individuals at size {runs.size:g}.",)
    if rounded := sum(bool(replace(point, size=runs.size).rounded_releases) for point in points):
        notes += (
            f"At {rounded} of {len(points)} points a release is rounded to whole individuals, but "
            "not in the equations. That alone can make them differ. A larger --size lessens it.",
        )
    return Grid(table, axes, steps, settings, trends, notes, unmoved)


def _with_whole_starts(
    settings: Settings, grid: list[dict[str, float]], starts: list[str], replicates: int
) -> tuple[Settings, list[dict[str, float]]]:
    """Fix the size, and move the points to the starts that it allows, for the equations too."""
    if not (size := settings.size):
        size = plan_points([settings.changed(at) for at in grid], replicates)[0][0].size
        settings = replace(settings, size=size, size_is_recalled=True)
    for kind in starts:
        low, high = (settings.individuals(kind, grid[i][kind], "the start") for i in (0, -1))
        if low == high:
            cause = f"at size {size:g}, the whole range of {kind} rounds to a head count of {low}"
            raise InputError(f"{cause}. Use a wider range or a larger size.")
        grid = [at | {kind: float(f"{head_count(at[kind], size) / size:.12g}")} for at in grid]
    return settings, list({tuple(at.values()): at for at in grid}.values())


def _agreement(
    runs: Outcomes, equations: Predictions, names: list[str], tolerance: float
) -> np.ndarray:
    """The test against the peak, with one band over all points and variables. None: no equation."""
    found = np.full(equations.values.shape, None)
    if not equations.checked:
        return found
    checked = np.isin(names, equations.checked)
    values, peaks = runs.values[..., checked], equations.peaks[:, checked]
    mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
    scale = np.where(peaks > 0, peaks, np.where(mean > 0, mean, 1))
    gap = abs(mean - equations.values[:, checked]) / scale
    reach, unseen = band(sd / scale, runs=values.shape[1])
    individual = 1 / (runs.size * scale)
    found[:, checked] = verdicts(*beyond_and_within(gap, reach, unseen, individual, tolerance))
    return found
