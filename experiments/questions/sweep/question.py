"""`sweep`: how the outcome changes along one or two parameters, and where it is highest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from experiments.catalog import ModelName
from experiments.catalog.settings import Settings, configure, whole
from experiments.ensembles import ranges
from experiments.ensembles.outcomes import (
    Measured,
    Predicted,
    can_move,
    chosen_outcome,
    label,
    measured,
    outcomes,
    predicted,
)
from experiments.ensembles.peak_test import band, percent
from experiments.ensembles.workers import on_cores
from experiments.inputs.errors import InputError
from experiments.statistics.intervals import Estimate, could_be_highest, mean_of, trend

EVERYONE = "all species"
# Who is left out of each of the field's communities.
COMMUNITIES = {
    EVERYONE: (),
    "no T. brassicae": ("innate_wasps",),
    "no T. evanescens": ("learning_wasps",),
    "no wasps": ("innate_wasps", "learning_wasps"),
    "no birds": ("birds",),
}
STEPS = {"mesa": (7, 5), "counts": (11, 9)}  # along one parameter, and along each of two
REPLICATES = {"mesa": 12, "counts": 32}
MOST_POINTS = 2500
COLUMNS = (
    *("community", "variable", "mean", "low", "high", "sd", "could_be_highest"),
    *("equations", "verdict", "lost", "runaway", "size"),
)


@dataclass(frozen=True)
class Sweep:
    table: pd.DataFrame
    axes: list[str]  # the table's columns for the parameters
    outcome: str
    settings: Settings
    trends: dict[tuple[str, str], Estimate]  # by variable and community; along one parameter only
    notes: tuple[str, ...]
    unmoved: frozenset[str] = frozenset()  # variables that no varied parameter can reach

    def rows(self, variable: str, community: str = EVERYONE) -> pd.DataFrame:
        table = self.table
        return table[(table["variable"] == variable) & (table["community"] == community)]

    @property
    def communities(self) -> list[str]:
        return list(self.table["community"].unique())

    def leaders(self, variable: str) -> pd.DataFrame:
        """For each community: the largest mean, and the points that could be highest."""
        lines = []
        for community in self.communities:
            rows = self.rows(variable, community)
            if rows["mean"].notna().any():
                top, rivals = rows.loc[rows["mean"].idxmax()], rows[rows["could_be_highest"]]
                line = self.trends.get((variable, community))
                lines.append(
                    {
                        "community": community,
                        "largest mean (95%)": str(Estimate(*top[["mean", "low", "high"]])),
                        "at": ranges.written(top[self.axes].to_dict()),
                        "could be highest": "undecided"
                        if len(rivals) == len(rows)
                        else candidates(self, rivals),
                    }
                    | ({"trend": str(line)} if line else {})
                )
        return pd.DataFrame(lines)

    @property
    def answer(self) -> str:
        parts = (highest(self, self.outcome), _without_wasps(self), _agreement(self))
        return " ".join(filter(None, parts))


def sweep(
    model: ModelName,
    vary: ranges.Ranges,
    *,
    steps: int | None = None,
    outcome: str | None = None,
    removals: bool | None = None,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    ceiling: float | None = None,
    workers: int | None = None,
) -> pd.DataFrame:
    """Agents and equations over a grid of one or two parameters: `vary={"r": (0, 0.5)}`.

    A row holds one variable's average over the second half of the time, at one point: the agents'
    `mean` with its 95% interval, and the `equations`. With `removals`, the default for the field
    along one parameter, the sweep is repeated without each wasp and without the birds.
    `attrs` holds the `answer` for `outcome`, the `notes` and the `seed`.
    """
    settings = configure(
        model,
        variant=variant,
        parameters=parameters,
        start=start,
        until=until,
        size=size,
        replicates=replicates,
        seed=seed,
        engine=engine,
        ceiling=ceiling,
    )
    with on_cores(workers):
        result = swept(settings, vary, steps, outcome, communities_for(settings, vary, removals))
    result.table.attrs = {"answer": result.answer, "notes": result.notes, "seed": settings.seed}
    return result.table


def communities_for(settings: Settings, vary: ranges.Ranges, removals: bool | None) -> list[str]:
    """Those that differ from each other, given who is there at the start."""
    if removals and not settings.model.is_field:
        raise InputError("removals are for the field. Elsewhere, start a population at 0.")
    if removals is None:
        removals = settings.model.is_field and len(ranges.checked(settings, vary)) == 1
    distinct: dict[tuple[str, ...], str] = {(): EVERYONE}
    for name, absent in COMMUNITIES.items() if removals else ():
        distinct.setdefault(tuple(kind for kind in absent if settings.start[kind]), name)
    return list(distinct.values())


def without(settings: Settings, community: str) -> Settings:
    return replace(settings, start={**settings.start, **dict.fromkeys(COMMUNITIES[community], 0.0)})


def swept(
    settings: Settings,
    vary: ranges.Ranges,
    steps: int | None,
    outcome: str | None,
    communities: list[str],
) -> Sweep:
    model, outcome = settings.model, chosen_outcome(settings.model, outcome)
    grid = _grid(settings, ranges.checked(settings, vary), steps)
    replicates = whole(settings.replicates or REPLICATES[settings.engine], "replicates", 2)
    # All points share the seed, so any one of them can be looked into with `simulate`.
    points = [ranges.changed(without(settings, c), at) for c in communities for at in grid]
    runs = measured(points, replicates)
    equations = predicted(points)
    verdicts = _verdicts(runs, equations, outcomes(model), model.tolerance)

    axes = [f"{name} (parameter)" if name in COLUMNS else name for name in grid[0]]
    unmoved = frozenset(outcomes(model)).difference(*(can_move(points, name) for name in grid[0]))
    rows, trends = [], {}
    for (c, community), (j, variable) in product(
        enumerate(communities), enumerate(outcomes(model))
    ):
        first = c * len(grid)
        samples = runs.values[first : first + len(grid), :, j]
        best = could_be_highest(samples) | (variable in unmoved)
        if len(axes) == 1 and variable not in unmoved:
            trends[variable, community] = trend([x for at in grid for x in at.values()], samples)
        for i, (at, is_best) in enumerate(zip(grid, best, strict=True), first):
            sample = runs.values[i, :, j]
            agents = (*mean_of(sample), sample.std(ddof=1), is_best)
            fates = (runs.lost[i].mean(), runs.runaway[i].mean(), runs.size)
            check = (equations.values[i, j], verdicts[i, j])
            rows.append((*at.values(), community, variable, *agents, *check, *fates))
    table = pd.DataFrame(rows, columns=[*axes, *COLUMNS])
    if not equations.checked:
        table = table.drop(columns=["equations", "verdict"])
    settings = replace(settings, size=runs.size, replicates=replicates)
    return Sweep(table, axes, outcome, settings, trends, (*runs.notes, *equations.notes), unmoved)


def _grid(settings: Settings, vary: ranges.Ranges, steps: int | None) -> list[dict[str, float]]:
    if len(vary) not in (1, 2):
        raise InputError(
            f"a sweep varies one or two parameters (--vary NAME=LO:HI), not {len(vary)}. "
            "`sensitivity` ranks any number of them."
        )
    steps = STEPS[settings.engine][len(vary) - 1] if steps is None else steps
    shares = np.linspace(0, 1, whole(steps, "steps", 2, round(MOST_POINTS ** (1 / len(vary)))))
    values = [sorted(set(ranges.along(settings, n, ends, shares))) for n, ends in vary.items()]
    return [dict(zip(vary, at, strict=True)) for at in product(*values)]


def _verdicts(
    runs: Measured, equations: Predicted, names: list[str], tolerance: float
) -> np.ndarray:
    """The test against the peak, with one band over all points and variables. None: no equation."""
    verdicts = np.full(equations.values.shape, None)
    if not equations.checked:
        return verdicts
    checked = np.isin(names, equations.checked)
    values, peaks = runs.values[..., checked], equations.peaks[:, checked]
    mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
    scale = np.where(peaks > 0, peaks, np.where(mean > 0, mean, 1))
    gap = abs(mean - equations.values[:, checked]) / scale
    reach, unseen = band(sd / scale, runs=values.shape[1])
    # A run that has not been seen differs by a whole individual, which can be many peaks.
    unseen = unseen * np.maximum(1, 1 / (runs.size * scale))
    cases = [gap - reach - unseen > tolerance, gap + reach <= tolerance]
    verdicts[:, checked] = np.select(cases, ["differs", "agrees"], "undecided")
    return verdicts


def highest(result: Sweep, variable: str, community: str = EVERYONE) -> str:
    """In a sentence or two, where the variable is highest, and how sure that is."""
    rows, name = result.rows(variable, community), label(result.settings.model, variable)
    known, unknown = rows[rows["mean"].notna()], rows[rows["mean"].isna()]
    if known.empty:
        return f"Undecided: the outcome ({name}) is unknown at every point."
    if variable in result.unmoved:
        return (
            f"Undecided: no point is highest, as the outcome ({name}) cannot depend on "
            f"{' or '.join(result.axes)}. No chain of rules leads there."
        )
    top, rivals = known.loc[known["mean"].idxmax()], known[known["could_be_highest"]]
    place = ranges.written(top[result.axes].to_dict())
    there = Estimate(top["mean"], top["low"], top["high"]).spelled_out()
    if len(rivals) == len(known):
        text = (
            f"Undecided: the runs do not show where the outcome ({name}) is highest. The largest "
            f"mean is {there}, at {place}."
        )
    elif len(rivals) > 1:
        text = (
            f"The outcome ({name}) is highest at one of {candidates(result, rivals)}; which one "
            f"is undecided. The largest mean is {there}, at {place}."
        )
    else:
        at_end = any(top[axis] in (rows[axis].min(), rows[axis].max()) for axis in result.axes)
        edge = ", on the edge of the range" if at_end else ""
        text = f"The outcome ({name}) is highest at {place}{edge}, where it is {there}."
    line = result.trends.get((variable, community))
    if len(rivals) > 1 and line and (way := line.sign("upward", "downward")) != "undecided":
        text += f" The trend is {way}: {line.spelled_out()} from end to end."
    if len(unknown):
        text += f" It is unknown, and could be higher, at {candidates(result, unknown)}."
    return text


def candidates(result: Sweep, rows: pd.DataFrame) -> str:
    """These points, or the ranges that hold them."""
    if len(result.axes) == 1 and len(rows) <= 5:
        return f"{result.axes[0]} = " + ", ".join(f"{x:.4g}" for x in rows[result.axes[0]])
    return f"{len(rows)} points with " + " and ".join(_spans(result, rows))


def _spans(result: Sweep, rows: pd.DataFrame) -> Iterator[str]:
    for axis in result.axes:
        low, high = rows[axis].min(), rows[axis].max()
        yield f"{axis} = {low:.4g}" if low == high else f"{axis} from {low:.4g} to {high:.4g}"


def _without_wasps(result: Sweep) -> str:
    rows = result.rows(result.outcome, "no wasps")
    if rows["could_be_highest"].all():  # or there is no such community
        return ""
    rivals = rows[rows["could_be_highest"]]
    place = ("one of " if len(rivals) > 1 else "") + candidates(result, rivals)
    return f"Without wasps, it is highest at {place}."


def _agreement(result: Sweep) -> str:
    if "verdict" not in result.table:
        return ""
    checked = result.table.dropna(subset="verdict")
    points = checked.groupby(result.axes)["verdict"].agg(set)
    which = "all variables" + (" with an equation" if len(checked) < len(result.table) else "")
    differing = points[points.map(lambda verdicts: "differs" in verdicts)].reset_index()
    agreeing = sum(verdicts == {"agrees"} for verdicts in points)
    text = (
        f"Over {which}, agents at size {result.settings.size:g} and equations agree within "
        f"{percent(result.settings.model.tolerance)} of each peak "
        f"at {agreeing} of {len(points)} points"
    )
    if len(differing):
        text += f"; they differ at {candidates(result, differing)}"
    if left := len(points) - agreeing - len(differing):
        text += f"; {left} {'is' if left == 1 else 'are'} undecided"
    if len(unsolved := checked[checked["equations"].isna()].drop_duplicates(result.axes)):
        text += f". The equations have no solution to trust at {candidates(result, unsolved)}"
    return text + "."
