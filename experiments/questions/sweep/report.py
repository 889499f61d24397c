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
from experiments.ensembles.outcomes import label, leading
from experiments.outputs import curves, style
from experiments.outputs.report import Report
from experiments.questions.sweep.question import COMMUNITIES, Sweep, highest

COLOURS = dict(
    zip(
        COMMUNITIES,
        (style.BLUE, style.ORANGE, style.VERMILLION, style.GREEN, style.GREY),
        strict=True,
    )
)
RING: dict[str, Any] = {"marker": "o", "markersize": 8, "fillstyle": "none", "linestyle": "none"}
CROSS: dict[str, Any] = {"marker": "x", "color": style.INK, "linestyle": "none"}


def report_sweep(report: Report, result: Sweep) -> None:
    settings, model = result.settings, result.settings.model
    report.settings.append(settings.record())
    report.table("sweep", result.table)
    figure = curves_figure(result) if len(result.axes) == 1 else maps_figure(result)
    caption = f"Averages over t = {settings.until / 2:g} to {settings.until:g}. " + (
        f"Numbers of animals are {model.unit} of size 1. " if model.is_field else ""
    )
    caption += "Rings mark the points at which the outcome could be highest, unless all could."
    if len(result.axes) == 2:
        caption += " Crosses mark where agents and equations differ." * ("verdict" in result.table)
        unknown = result.table.filter(["mean", "equations"]).isna().any(axis=None)
        caption += " Grey is unknown." * bool(unknown)
    second = "butterflies" if model.is_field and result.outcome != "butterflies" else None
    variables = [result.outcome, *([second] if second else [])]
    report.page(
        "sweep.html",
        result=result,
        settings=settings,
        notes=[*(highest(result, variable) for variable in variables[1:]), *result.notes],
        figure=report.figure("sweep", figure, caption),
        leaders={label(model, v): result.leaders(v) for v in variables if result.communities[1:]},
        points=result.table[result.table["variable"] == result.outcome].drop(
            columns=["variable", *([] if result.communities[1:] else ["community"])]
        ),
        about=about(settings, equations="verdict" in result.table),
    )


def curves_figure(result: Sweep) -> Figure:
    model, (axis,) = result.settings.model, result.axes
    shown = leading(model, result.outcome)
    mishaps = not model.is_field and result.table[["lost", "runaway"]].to_numpy().any()
    figure, panels = _panels(len(shown) + bool(mishaps))
    for axes, variable in zip(panels, shown, strict=False):
        for community in result.communities:
            colour = COLOURS[community] if model.is_field else style.colour(model, variable)
            rows = result.rows(variable, community)
            draw_curve(axes, rows, axis, colour, rings=variable == result.outcome)
        axes.set_title(_short(label(model, variable)), loc="left")
        if _swamped(
            result.table[result.table["variable"] == variable].filter(["mean", "equations"])
        ):
            axes.set_yscale("log", nonpositive="mask")
            _plain_powers(axes)
    if mishaps:
        rows = result.rows(result.outcome)
        panels[-1].plot(rows[axis], rows["lost"], ".-", color=style.PURPLE, label="lost a species")
        panels[-1].plot(rows[axis], rows["runaway"], ".-", color=style.GREY, label="ran away")
        panels[-1].set_title("share of runs", loc="left")
        panels[-1].legend()
    for axes in panels:
        axes.set(xlabel=_short(axis), xmargin=0.04)
    key = _key(result)
    figure.legend(handles=key, loc="outside upper center", ncols=len(key) if shown[2:] else 2)
    return figure


def draw_curve(axes: Axes, rows: pd.DataFrame, axis: str, colour: str, rings: bool) -> None:
    at = rows[axis]
    low = rows["low"].clip(lower=0)
    axes.fill_between(at, low, rows["high"], color=colour, alpha=0.18, linewidth=0)
    axes.plot(at, rows["mean"], ".-", color=colour, linewidth=1.6)
    if rings:
        axes.plot(_ringed(rows)[axis], _ringed(rows)["mean"], color=colour, **RING)
    if "equations" in rows:
        curves.draw_reference(axes, rows.set_index(axis)["equations"])
        differing = rows[rows["verdict"] == "differs"]
        axes.plot(differing[axis], differing["mean"], **CROSS)


def _key(result: Sweep) -> list[Artist]:
    key: list[Artist] = [Line2D([], [], color=style.GREY, marker=".", label="agents")]
    if result.settings.model.is_field:
        key = [Line2D([], [], color=COLOURS[c], marker=".", label=c) for c in result.communities]
    key.append(Patch(color=style.GREY, alpha=0.25, linewidth=0, label="95% interval"))
    if "verdict" in result.table:
        key.append(curves.reference_key())
        if (result.table["verdict"] == "differs").any():
            key.append(Line2D([], [], label="they differ", **CROSS))
    return key


def maps_figure(result: Sweep) -> Figure:
    model = result.settings.model
    shown = leading(model, result.outcome)
    if "equations" not in result.table:
        several = len(result.communities) > 1
        maps = [(v, c) for v in shown[: 1 if several else None] for c in result.communities]
        figure, panels = _panels(len(maps), height=2.7)
        for axes, (variable, community) in zip(panels, maps, strict=True):
            rows = result.rows(variable, community)
            scale = _scale(result.table.loc[result.table["variable"] == variable, ["mean"]])
            title = community if several else label(model, variable)
            _draw_map(axes, result, rows, rows["mean"], title, **scale)
            _mark(axes, result, _ringed(rows)[: None if variable == result.outcome else 0])
        if several:
            figure.suptitle(label(model, result.outcome))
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
        _mark(middle, result, _ringed(rows)[: None if variable == result.outcome else 0])
        differing = rows[rows["verdict"] == "differs"]
        right.plot(*(differing[axis] for axis in result.axes), **CROSS)
    return figure


def _draw_map(
    axes: Axes, result: Sweep, rows: pd.DataFrame, values: pd.Series, title: str, **scale: Any
) -> None:
    across, up = result.axes
    grid = pd.Series(values.to_numpy(), pd.MultiIndex.from_frame(rows[[up, across]])).unstack()
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, shading="nearest", **scale)
    bar = axes.figure.colorbar(mesh, ax=axes)
    if scale.get("norm"):
        _plain_powers(bar.ax)
    for axis, tried in (axes.xaxis, grid.columns), (axes.yaxis, grid.index):
        ticks = tried[:: math.ceil(len(tried) / 5)]
        axis.set_ticks(ticks, [f"{tick:.4g}" for tick in ticks])
    axes.set(xlabel=_short(across), ylabel=_short(up), facecolor="#bbbbbb")
    axes.set_title(_short(title), loc="left")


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


def _plain_powers(axes: Axes) -> None:
    """Matplotlib writes powers of ten as mathematics, which our style does not parse."""
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")


def _mark(axes: Axes, result: Sweep, rows: pd.DataFrame) -> None:
    axes.plot(*(rows[axis] for axis in result.axes), color=style.INK, **RING)


def _ringed(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows.dropna(subset="mean")
    return known[known["could_be_highest"] & ~known["could_be_highest"].all()]


def _panels(count: int, height: float = 2.4) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    width = 3.6 if columns > 2 else 4.4 if columns > 1 else 5.5
    figure, grid = style.panels(math.ceil(count / columns), columns, width, height)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])


def _short(text: str) -> str:
    return text if len(text) <= 44 else text[:43] + "…"
