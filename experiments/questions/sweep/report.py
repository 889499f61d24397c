"""The report of `sweep`: curves along one parameter, and heat maps over two."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.about import about
from experiments.outputs import curves, style
from experiments.outputs.log_axes import plain_labels
from experiments.outputs.numerals import short
from experiments.outputs.palette import GREY, INK, PURPLE
from experiments.outputs.report import Report
from experiments.questions.sweep.question import Sweep, highest


def write(report: Report, result: Sweep) -> None:
    settings, model = result.settings, result.settings.model
    report.settings.append(settings.record())
    report.table("sweep", result.table)
    figure = curves_figure(result) if len(result.axes) == 1 else maps_figure(result)
    caption = f"Averages over t = {settings.until / 2:g} to {settings.until:g}. "
    if model.unit.startswith("per "):
        caption += f"Numbers of animals are {model.unit} of size 1. Totals are of the whole run. "
    caption += "Rings mark the points at which the outcome could be highest, unless all could."
    if len(result.axes) == 2:
        caption += " Crosses mark where agents and equations differ." * ("verdict" in result.table)
        unknown = result.table.filter(["mean", "equations"]).isna().any(axis=None)
        caption += " Grey is unknown." * bool(unknown)
    variables = list(dict.fromkeys([result.outcome, *model.key_outcomes[:1]]))
    report.page(
        "sweep/page.html",
        result=result,
        settings=settings,
        notes=[*(highest(result, variable) for variable in variables[1:]), *result.notes],
        figure=report.figure("sweep", figure, caption, "sweep"),
        leaders={
            model.outcomes[v]: _headed(result.leaders(v))
            for v in variables
            if result.communities[1:]
        },
        points=_headed(result.table[result.table["variable"] == result.outcome]).drop(
            columns=["variable", *([] if result.communities[1:] else ["community"])]
        ),
        about=about(settings, equations="verdict" in result.table, varied=result.axes),
    )


def _headed(table: pd.DataFrame) -> pd.DataFrame:
    words = {
        "could_be_highest": "could be highest",
        "lost": "lost a species",
        "runaway": "ran away",
    }
    return table.rename(columns=words | {"low": "95% from", "high": "to"})


def curves_figure(result: Sweep) -> Figure:
    model, (axis,) = result.settings.model, result.axes
    shown = model.leading(result.outcome)
    # Where communities have the colours, a share of runs could not be told from their curves.
    by_community = len(model.communities) > 1
    mishaps = not by_community and result.table[["lost", "runaway"]].to_numpy().any()
    figure, panels = _panels(len(shown) + bool(mishaps))
    for axes, variable in zip(panels, shown, strict=False):
        for community in result.communities:
            colour = model.community_colour(community) if by_community else model.colour(variable)
            rows = result.rows(variable, community)
            curves.draw_curve(axes, rows, axis, colour, rings=variable == result.outcome)
        axes.set_title(short(model.outcomes[variable]), loc="left")
        if _swamped(
            result.table[result.table["variable"] == variable].filter(["mean", "equations"])
        ):
            axes.set_yscale("log", nonpositive="mask")
            plain_labels(axes.yaxis)
    if mishaps:
        rows = result.rows(result.outcome)
        panels[-1].plot(rows[axis], rows["lost"], ".-", color=PURPLE, label="lost a species")
        panels[-1].plot(rows[axis], rows["runaway"], ".-", color=GREY, label="ran away")
        panels[-1].set_title("share of runs", loc="left")
        panels[-1].legend()
    for axes in panels:
        axes.set(xlabel=_label(result, axis), xmargin=0.04)
    key = _key(result, by_community)
    figure.legend(handles=key, loc="outside upper center", ncols=len(key) if shown[2:] else 2)
    return figure


def _key(result: Sweep, by_community: bool) -> list[Artist]:
    key: list[Artist] = [Line2D([], [], color=GREY, marker=".", label="agents")]
    if by_community:
        colour = result.settings.model.community_colour
        key = [Line2D([], [], color=colour(c), marker=".", label=c) for c in result.communities]
    key.append(Patch(color=GREY, alpha=0.25, linewidth=0, label="95% interval"))
    if "verdict" in result.table:
        key.append(curves.reference_key())
        if (result.table["verdict"] == "differs").any():
            key.append(Line2D([], [], label="they differ", **curves.CROSS))
    return key


def maps_figure(result: Sweep) -> Figure:
    model = result.settings.model
    shown = model.leading(result.outcome)
    if "equations" not in result.table:
        several = len(result.communities) > 1
        maps = [(v, c) for v in shown[: 1 if several else None] for c in result.communities]
        figure, panels = _panels(len(maps), height=2.7)
        for axes, (variable, community) in zip(panels, maps, strict=True):
            rows = result.rows(variable, community)
            scale = _scale(result.table.loc[result.table["variable"] == variable, ["mean"]])
            title = community if several else model.outcomes[variable]
            _draw_map(axes, result, rows, rows["mean"], title, **scale)
            _mark(axes, result, curves.ringed(rows)[: None if variable == result.outcome else 0])
        if several:
            figure.suptitle(model.outcomes[result.outcome])
        return figure

    figure, grid = style.panels(len(shown), 3, height=2.6)
    for (left, middle, right), variable in zip(grid, shown, strict=True):
        rows = result.rows(variable)
        scale, gap = _scale(rows[["mean", "equations"]]), rows["mean"] - rows["equations"]
        reach = float(np.nan_to_num(gap.abs().max())) or 1.0
        _draw_map(left, result, rows, rows["equations"], f"{variable}: equations", **scale)
        _draw_map(middle, result, rows, rows["mean"], f"{variable}: agents", **scale)
        title = f"{variable}: agents less equations"
        _draw_map(right, result, rows, gap, title, cmap="PuOr_r", vmin=-reach, vmax=reach)
        _mark(middle, result, curves.ringed(rows)[: None if variable == result.outcome else 0])
        differing = rows[rows["verdict"] == "differs"]
        right.plot(*(differing[axis] for axis in result.axes), **curves.CROSS)
    return figure


def _draw_map(
    axes: Axes, result: Sweep, rows: pd.DataFrame, values: pd.Series, title: str, **scale: Any
) -> None:
    across, up = result.axes
    grid = pd.Series(values.to_numpy(), pd.MultiIndex.from_frame(rows[[up, across]])).unstack()
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **scale)
    bar = axes.figure.colorbar(mesh, ax=axes)
    if scale.get("norm"):
        plain_labels(bar.ax.yaxis)
    for axis, tried in (axes.xaxis, grid.columns), (axes.yaxis, grid.index):
        ticks = tried[:: math.ceil(len(tried) / 5)]
        axis.set_ticks(ticks, [f"{tick:.4g}" for tick in ticks])
    axes.set(xlabel=_label(result, across), ylabel=_label(result, up), facecolor="#bbbbbb")
    axes.set_title(short(title), loc="left")


def _label(result: Sweep, axis: str) -> str:
    return short(axis) + " at the start" * (axis in result.settings.start)


def _scale(values: pd.DataFrame) -> dict[str, Any]:
    """One scale for maps that are to be compared."""
    low, high = values.min().min(), values.max().max()
    if math.isnan(low):
        return {"vmin": 0, "vmax": 1}
    return {"vmin": low, "vmax": high, "norm": "log" if _swamped(values) else None}


def _swamped(values: pd.DataFrame) -> bool:
    """Whether a few large values would flatten the rest, so that a logarithmic scale is better."""
    known = values.stack(future_stack=True).dropna()
    return bool(len(known) and known.min() > 0 and known.max() > 30 * known.median())


def _mark(axes: Axes, result: Sweep, rows: pd.DataFrame) -> None:
    axes.plot(*(rows[axis] for axis in result.axes), color=INK, **curves.RING)


def _panels(count: int, height: float = 2.4) -> tuple[Figure, list[Axes]]:
    return style.wrapped_panels(
        count, 2 if count == 4 else 3, 4.4 if count in (2, 4) else 3.6, height
    )
