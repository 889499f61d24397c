"""The marks that population plots are made of."""

from collections.abc import Callable
from typing import Any, Protocol

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from abm.field.weather import Weather
from experiments.outputs.palette import GREY, INK
from experiments.outputs.style import wrapped_panels

SINGLE_RUNS = 3
MOST_PANELS = 15


Draw = Callable[[Axes, str, str], None]  # a variable, in a colour
RING: dict[str, Any] = {"marker": "o", "markersize": 8, "fillstyle": "none", "linestyle": "none"}
CROSS: dict[str, Any] = {"marker": "x", "color": INK, "linestyle": "none"}
PULSE: dict[str, Any] = {"marker": "^", "markersize": 5, "color": INK, "linestyle": "none"}


class Runs(Protocol):
    """An ensemble, as far as it is drawn."""

    @property
    def mean(self) -> pd.DataFrame: ...
    @property
    def sd(self) -> pd.DataFrame: ...
    @property
    def runs(self) -> pd.DataFrame: ...


class Labelled(Protocol):
    """A model, likewise."""

    @property
    def time_label(self) -> str: ...
    @property
    def weather(self) -> Weather | None: ...
    def axis_label(self, variable: str) -> str: ...
    def colour(self, variable: str) -> str: ...


def over_time(model: Labelled, variables: list[str], draw: Draw) -> Figure:
    """A panel for each variable."""
    shown = variables[:MOST_PANELS]
    figure, panels = wrapped_panels(len(shown))
    for axes, variable in zip(panels, shown, strict=True):
        draw(axes, variable, model.colour(variable))
        axes.set(ylabel=model.axis_label(variable))
        time_axis(axes, model)
    return figure


def time_axis(axes: Axes, model: Labelled) -> None:
    """Label it, once the curves are drawn. With weather, it shows dates."""
    axes.set_xlabel(model.time_label)
    if model.weather:
        ticks = model.weather.ticks(axes.get_xlim()[1])
        axes.set_xticks(list(ticks), list(ticks.values()))


def with_pulses(figure: Figure, times: list[float]) -> Figure:
    """Mark these times on every panel's time axis, whose label explains the mark."""
    for axes in figure.axes if times else ():
        on_axis = axes.get_xaxis_transform()
        axes.add_artist(Line2D(times, [0] * len(times), transform=on_axis, clip_on=False, **PULSE))
        axes.set_xlabel(axes.get_xlabel() and f"{axes.get_xlabel()};  ▲ pulse")
    return figure


def draw_ensemble(axes: Axes, ensemble: Runs, variable: str, colour: str) -> None:
    mean, sd = ensemble.mean[variable], ensemble.sd[variable]
    low = (mean - 2 * sd).clip(lower=0)
    axes.fill_between(mean.index, low, mean + 2 * sd, color=colour, alpha=0.2, linewidth=0)
    singles = ensemble.runs[variable].to_numpy().reshape(-1, len(mean))[:SINGLE_RUNS]
    for run in singles:
        axes.plot(mean.index, run, color=colour, linewidth=0.4, alpha=0.7)
    axes.plot(mean.index, mean, color=colour, linewidth=2.2)


def draw_reference(axes: Axes, values: pd.Series) -> None:
    axes.plot(values.index, values, color=INK, linewidth=1, linestyle=(0, (4, 2)))


def ensemble_key() -> list[Artist]:
    return [
        Line2D([], [], color=GREY, linewidth=2.2, label="mean of runs"),
        Patch(color=GREY, alpha=0.25, linewidth=0, label="± 2 SD of runs"),
        Line2D([], [], color=GREY, linewidth=0.4, label="single runs"),
    ]


def reference_key() -> Artist:
    return Line2D([], [], color=INK, linewidth=1, linestyle=(0, (4, 2)), label="equations")


def left_out(variables: list[str]) -> str:
    """A caption's remark, if there are too many variables to draw."""
    if len(variables) <= MOST_PANELS:
        return ""
    return f" Only {MOST_PANELS} of {len(variables)} variables are drawn; the tables have all."


def draw_curve(axes: Axes, rows: pd.DataFrame, axis: str, colour: str, rings: bool) -> None:
    """The rows of a sweep along one parameter."""
    at = rows[axis]
    low = rows["low"].clip(lower=0)
    axes.fill_between(at, low, rows["high"], color=colour, alpha=0.18, linewidth=0)
    axes.plot(at, rows["mean"], ".-", color=colour, linewidth=1.6)
    if rings:
        axes.plot(ringed(rows)[axis], ringed(rows)["mean"], color=colour, **RING)
    if "equations" in rows:
        draw_reference(axes, rows.set_index(axis)["equations"])
        differing = rows[rows["verdict"] == "differs"]
        axes.plot(differing[axis], differing["mean"], **CROSS)


def ringed(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows.dropna(subset="mean")
    return known[known["could_be_highest"] & ~known["could_be_highest"].all()]
