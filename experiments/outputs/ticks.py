"""Labels for logarithmic axes."""

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator


def plain_log_ticks(figure: Figure) -> Figure:
    """Matplotlib writes powers of ten in TeX, which our style leaves unparsed."""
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
