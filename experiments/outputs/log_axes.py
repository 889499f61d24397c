"""The view on a log scale, for variables whose troughs a linear axis would flatten to 0."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.outputs.curves import MOST_PANELS
from experiments.outputs.style import GREY

LEAST_SPAN = 30
# Of one individual. A mean cannot show much less, however deep the equations go.
FLOOR = 0.01


def spanning_decades(*tables: pd.DataFrame) -> list[str]:
    """The variables of the first table that span decades in any of them."""
    return [name for name in tables[0] if any(_spans(t[name]) for t in tables)][:MOST_PANELS]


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
    # The usual labels are mathematical text, which the style turns off for users' names.
    axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
    axes.yaxis.set_minor_formatter(lambda value, _: "")


def one_individual_key() -> Artist:
    return Line2D([], [], color=GREY, linewidth=0.8, linestyle="-.", label="one individual")
