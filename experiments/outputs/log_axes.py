"""The view on a log scale, for variables whose troughs a linear axis would flatten to 0."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from experiments.outputs.curves import MOST_PANELS, Draw, Labelled, over_time
from experiments.outputs.palette import GREY

ON_A_LOG_SCALE = "The variables that span decades, on a log scale."
LEAST_SPAN = 30
# Of one individual. A mean cannot show much less, however deep the equations go.
FLOOR = 0.01


def spanning_decades(*tables: pd.DataFrame) -> list[str]:
    """The variables of the first table that span decades in any of them."""
    return [name for name in tables[0] if any(_spans(t[name]) for t in tables)][:MOST_PANELS]


def over_time_in_decades(
    model: Labelled, values: pd.DataFrame, draw: Draw, size: float | None = None
) -> Figure | None:
    """A panel for each variable that spans decades, if any does."""
    if not (wide := spanning_decades(values)):
        return None
    figure = over_time(model, wide, draw)
    for axes, variable in zip(figure.axes, wide, strict=True):
        log_scale(axes, values[variable], size=size)
    return figure


def _spans(values: pd.Series) -> bool:
    # Any rise from nothing spans decades in its first moments.
    later = values.iloc[len(values) // 20 :] if values.iloc[0] == 0 else values
    return bool(values.max() >= LEAST_SPAN * later[later > 0].min())


def log_scale(axes: Axes, *curves: pd.Series, size: float | None = None) -> None:
    """Fit the axis to the curves. With a `size`, mark where the density is one individual."""
    values = pd.concat(curves)
    low, high = values[values > 0].min(), values.max()
    if size and high > 1 / size:
        low = max(low, FLOOR / size)
        axes.axhline(1 / size, color=GREY, linewidth=0.8, linestyle="-.")
    axes.set_ylim(max(low / 3, 1e-300), high * 3)
    axes.set_yscale("log")
    plain_labels(axes.yaxis)


def one_individual_key() -> Artist:
    return Line2D([], [], color=GREY, linewidth=0.8, linestyle="-.", label="one individual")


def plain_labels(axis: Axis) -> None:
    """Matplotlib writes powers of ten as mathematics, which our style does not parse."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def plain_log_ticks(figure: Figure) -> Figure:
    """For every logarithmic axis, however few or many decades it spans."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if axis.get_scale() == "linear":
            continue
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high < 100 * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        elif axis.get_scale() == "log":
            axis.set_major_locator(LogLocator(numticks=7))
        else:
            axis.get_major_locator().set_params(numticks=8)  # type: ignore[call-arg]
        axis.set_major_formatter(
            FuncFormatter(lambda x, _: f"{x:.4g}".replace("e+0", "e").replace("e+", "e"))
        )
        axis.set_minor_locator(NullLocator())
    return figure
