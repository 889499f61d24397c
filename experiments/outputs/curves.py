"""The marks that population plots are made of."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.ensembles.ensemble import Ensemble
from experiments.outputs.style import GREY, INK
from experiments.questions.compare.observed import DataCheck

SINGLE_RUNS = 3
MOST_PANELS = 15
DATA_MARKS: dict[str, dict[str, Any]] = {
    "within": {"marker": "o", "markersize": 3.5},
    "outside": {"marker": "x", "markersize": 6},
    "not judged": {"marker": "o", "markersize": 4, "markerfacecolor": "white"},
}


def draw_ensemble(axes: Axes, ensemble: Ensemble, variable: str, colour: str) -> None:
    mean, sd = ensemble.mean[variable], ensemble.sd[variable]
    low = (mean - 2 * sd).clip(lower=0)
    axes.fill_between(mean.index, low, mean + 2 * sd, color=colour, alpha=0.2, linewidth=0)
    singles = ensemble.runs[variable].to_numpy().reshape(-1, len(mean))[:SINGLE_RUNS]
    for run in singles:
        axes.plot(mean.index, run, color=colour, linewidth=0.4, alpha=0.7)
    axes.plot(mean.index, mean, color=colour, linewidth=2.2)


def draw_reference(axes: Axes, values: pd.Series) -> None:
    axes.plot(values.index, values, color=INK, linewidth=1, linestyle=(0, (4, 2)))


def draw_data(axes: Axes, observed: DataCheck, variable: str) -> None:
    data, low, high = observed.data[variable], observed.low[variable], observed.high[variable]
    outside = (data < low) | (data > high)
    within = (low <= data) & (data <= high) & (observed.within is not None)
    axes.vlines(data.index, low, high, color=GREY, linewidth=0.8)
    for mark, points in zip(
        DATA_MARKS.values(), (within, outside, ~within & ~outside), strict=True
    ):
        axes.plot(data[points], color=INK, linestyle="", clip_on=False, in_layout=False, **mark)


def data_key(observed: DataCheck) -> list[Artist]:
    unjudged = observed.within is None or observed.low.isna().any(axis=None)
    return [
        Line2D([], [], color=INK, linestyle="", label=f"data, {where}", **mark)
        for where, mark in DATA_MARKS.items()
        if unjudged or where != "not judged"
    ]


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
