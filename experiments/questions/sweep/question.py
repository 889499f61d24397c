from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from experiments.catalog.configure import configure
from experiments.catalog.model import EVERYONE
from experiments.catalog.settings import Settings
from experiments.ensembles.grid import Grid, run_grid
from experiments.ensembles.ranges import Ranges, check_ranges
from experiments.inputs.errors import InputError
from experiments.inputs.options import ModelName, Options
from experiments.outputs.numerals import percent, values_text
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.sweep import OPTIONS
from experiments.statistics.intervals import Estimate


@dataclass(frozen=True)
class Sweep(Grid, Tabled):
    _question = "sweep"

    outcome: str

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "outcome": self.outcome,
            "results": self.table.to_dict("records"),
            "replicates": self.settings.replicates,
            "seed": self.settings.seed,
            "notes": self.notes,
        }

    def _asked(self) -> dict[str, Any]:
        own = {"steps": self.steps, "outcome": self.outcome, "removals": len(self.communities) > 1}
        return self._call.given | own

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
                        "at": values_text(top[self.axes].to_dict()),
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


@public(OPTIONS)
def sweep(
    model: ModelName,
    vary: Ranges,
    *,
    steps: int | None = None,
    outcome: str | None = None,
    removals: bool | None = None,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Agents and equations over a grid of one or two parameters or starts.

    A row holds one variable's average over the second half of the time, at one point: the agents'
    `mean` with its 95% interval, and the `equations`. A running total is taken at the end.
    `attrs` holds the `answer` for `outcome`, the `trends`, the `notes` and the `seed`.

    Args:
        vary: The ranges, as in `{"r": (0, 0.5)}` or `{"birds": (0, 20)}`.
        steps: How many values each takes. Default: 5 to 11.
        removals: Repeat without each wasp and the birds. Default: for the field along one range.
    """
    result = run_sweep(configure(model, **options), vary, steps, outcome, removals)
    table = result.as_table(result.table, "results", out, force)
    table.attrs["trends"] = [
        {"variable": variable, "community": community, **line._asdict()}
        for (variable, community), line in result.trends.items()
    ]
    return table


def run_sweep(
    settings: Settings, vary: Ranges, steps: int | None, outcome: str | None, removals: bool | None
) -> Sweep:
    model, outcome = settings.model.with_outcome(outcome)
    settings, vary = replace(settings, model=model), check_ranges(settings, vary)
    if len(vary) not in (1, 2):
        raise InputError(
            f"a sweep varies one or two parameters or starts (--vary NAME=LO:HI), not {len(vary)}. "
            "`sensitivity` ranks any number of them."
        )
    if removals and len(settings.model.communities) == 1:
        raise InputError("removals are for the field. Elsewhere, start a population at 0.")
    removals = len(vary) == 1 if removals is None else removals
    communities = _distinct_communities(settings, vary) if removals else [EVERYONE]
    return Sweep(**vars(run_grid(settings, vary, steps, communities)), outcome=outcome)


def _distinct_communities(settings: Settings, vary: Ranges) -> list[str]:
    """Those that differ, given who is there at the start, and that have the kinds that vary."""
    distinct: dict[tuple[str, ...], str] = {}
    for name, absent in settings.model.communities.items():
        if vary.keys().isdisjoint(absent):
            distinct.setdefault(tuple(kind for kind in absent if settings.start[kind]), name)
    return list(distinct.values())


def highest(result: Sweep, variable: str, community: str = EVERYONE) -> str:
    """In a sentence or two, where the variable is highest, and how sure that is."""
    rows, name = result.rows(variable, community), result.settings.model.outcomes[variable]
    known, unknown = rows[rows["mean"].notna()], rows[rows["mean"].isna()]
    if known.empty:
        return f"Undecided: the outcome ({name}) is unknown at every point."
    if variable in result.unmoved:
        return (
            f"Undecided: no point is highest, as the outcome ({name}) cannot depend on "
            f"{' or '.join(result.axes)}. No chain of rules leads there."
        )
    top, rivals = known.loc[known["mean"].idxmax()], known[known["could_be_highest"]]
    place = values_text(top[result.axes].to_dict())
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
