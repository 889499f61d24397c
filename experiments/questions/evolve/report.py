"""The report of `evolve`."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.about import about
from experiments.outputs import style
from experiments.outputs.curves import draw_curve, time_axis
from experiments.outputs.palette import BLUE, GREEN, GREY, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.evolve.question import BALANCE, COMMUNITY, Evolution
from experiments.questions.evolve.selection import LAST, SAME, WASPS

SINGLE_RUNS = 8
STARTS = (BLUE, VERMILLION)  # low, high
CONTROL: dict[str, Any] = {"linestyle": (0, (4, 2)), "linewidth": 1.3}


def write(report: Report, result: Evolution) -> None:
    settings, found = result.settings, result.findings
    report.settings += [settings.record(), result.fixed.settings.record()]
    report.table("runs", result.runs)
    report.table("arms", found.arms)
    report.table("effects", found.effects)
    report.table("fixed_doses", result.fixed.table)
    report.page(
        "evolve/page.html",
        found=found,
        settings=settings,
        season=result.fixed.settings.until,
        last=LAST,
        same=SAME,
        doses=report.figure(
            "evolution",
            doses_figure(result),
            "The mean dose and the mean preference, with single runs as thin lines. Drift alone "
            "can part a line from its control; the table says where selection is shown. No band is "
            "drawn where the best dose is wholly undecided.",
            "runs",
        ),
        fixed=report.figure(
            "fixed-doses",
            fixed_figure(result),
            "How a population fares when all its males have one dose, with 95% intervals. Rings "
            "mark the doses that could be best, unless all could.",
            "fixed_doses",
        ),
        about=about(settings, equations=False),
    )


def doses_figure(result: Evolution) -> Figure:
    figure, grid = style.panels(2, 3, height=2.5, sharex=True)
    for (plain, choosy, liking), wasps in zip(grid, WASPS, strict=True):
        fixed = result.fixed.rows(BALANCE, COMMUNITY[wasps])
        starts = result.runs[result.runs["wasps"] == wasps].groupby("start")
        for colour, (_, runs) in zip(STARTS, starts, strict=True):
            blind, choosing = runs[~runs["choice"]], runs[runs["choice"]]
            _draw(plain, blind, "dose", _mean(blind, "marker"), colour)
            _draw(choosy, choosing, "dose", _mean(choosing, "marker"), colour)
            _draw(liking, choosing, "preference", _mean(blind, "preference"), colour)
        for axes, choice in (plain, "no choice"), (choosy, "females choose"):
            _draw_best(axes, fixed)
            axes.set(ylabel="dose", ylim=(0, 1.05 * result.runs["dose"].max()))
            axes.set_title(f"{WASPS[wasps]}, {choice}", loc="left")
        liking.set(ylabel="preference for a high dose")
        liking.set_title(f"{WASPS[wasps]}, females choose", loc="left")
    for axes in grid[-1]:
        time_axis(axes, result.settings.model)
    key: list[Artist] = [
        Line2D([], [], color=STARTS[0], linewidth=2.2, label="low start"),
        Line2D([], [], color=STARTS[1], linewidth=2.2, label="high start"),
        Line2D([], [], color=GREY, label="neutral control", **CONTROL),
        Patch(color=GREEN, alpha=0.2, linewidth=0, label="could be best for the population"),
    ]
    figure.legend(handles=key, loc="outside upper center", ncols=len(key))
    return figure


def _mean(runs: pd.DataFrame, trait: str) -> pd.Series:
    return runs.groupby("time")[trait].mean()


def _draw(axes: Axes, runs: pd.DataFrame, trait: str, control: pd.Series, colour: str) -> None:
    singles = runs.pivot(index="time", columns="replicate", values=trait).iloc[:, :SINGLE_RUNS]
    axes.plot(singles, color=colour, linewidth=0.4, alpha=0.6)
    axes.plot(_mean(runs, trait), color=colour, linewidth=2.2)
    axes.plot(control, color=colour, **CONTROL)


def _draw_best(axes: Axes, fixed: pd.DataFrame) -> None:
    if not fixed["could_be_highest"].all():
        half_step = fixed["dose"].diff().max() / 2
        for dose in fixed.loc[fixed["could_be_highest"], "dose"]:
            span = (dose - half_step, dose + half_step)
            axes.axhspan(*span, color=GREEN, alpha=0.15, linewidth=0)


def fixed_figure(result: Evolution) -> Figure:
    fixed, model = result.fixed, result.settings.model
    figure, (panels,) = style.panels(1, 2, width=4.4, height=2.4)
    for axes, variable in zip(panels, (BALANCE, "butterflies"), strict=True):
        for community in COMMUNITY.values():
            draw_curve(
                axes,
                fixed.rows(variable, community),
                "dose",
                model.community_colour(community),
                True,
            )
        axes.set(xlabel="dose", xmargin=0.04)
        axes.set_title(model.outcomes[variable], loc="left")
    key = [
        Line2D([], [], color=model.community_colour(c), label=WASPS[wasps])
        for wasps, c in COMMUNITY.items()
    ]
    figure.legend(handles=key, loc="outside upper center", ncols=2)
    return figure
