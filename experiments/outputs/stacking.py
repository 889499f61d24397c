"""A figure laid out anew for a phone: its panels one below another, each with its own labels."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

GAP = 0.12  # inches
WIDEST = 5.5  # a figure this narrow can be read as it is


def stack(figure: Figure) -> bool:
    """Rearrange a figure that has been laid out. False if it is left as it was."""
    has_colour_bars = any(axes.get_label() == "<colorbar>" for axes in figure.axes)
    if figure.get_figwidth() <= WIDEST or len(figure.axes) < 2 or has_colour_bars:
        return False
    inches = figure.dpi_scale_trans.inverted()
    usual = np.median([axes.bbox.width for axes in figure.axes])
    for axes in figure.axes[:]:
        if axes.bbox.width > 3 * usual:  # a key of drawings
            axes.remove()
    panels = figure.axes
    for axes in panels:
        _label(axes, figure)
    frames = [axes.bbox.transformed(inches) for axes in panels]
    wholes = [(axes.get_tightbbox() or axes.bbox).transformed(inches) for axes in panels]
    left = max(frame.x0 - whole.x0 for frame, whole in zip(frames, wholes, strict=True)) + GAP
    right = max(whole.x1 - frame.x0 for frame, whole in zip(frames, wholes, strict=True)) + GAP
    key = _key_in_one_column(figure)
    width, height = left + right, key + sum(whole.height + GAP for whole in wholes)

    figure.set_size_inches(width, height)
    top = height - key
    for axes, frame, whole in zip(panels, frames, wholes, strict=True):
        bottom = top - (whole.y1 - frame.y0)
        box = Bbox.from_bounds(left, bottom, frame.width, frame.height)
        axes.set_position(Bbox(box.get_points() / (width, height)))
        top -= whole.height + GAP
    return True


def _label(axes: Axes, figure: Figure) -> None:
    """Give it the labels that it shared with its neighbours."""
    axes.tick_params(labelleft=True, labelbottom=True)
    across, up = (
        x.get_siblings(axes) for x in (axes.get_shared_x_axes(), axes.get_shared_y_axes())
    )
    axes.set_xlabel(
        axes.get_xlabel() or figure.get_supxlabel() or max(x.get_xlabel() for x in across)
    )
    axes.set_ylabel(axes.get_ylabel() or max(x.get_ylabel() for x in up))


def _key_in_one_column(figure: Figure) -> float:
    """It takes the place of the figure's headings. Gives its height."""
    title = figure.get_suptitle()
    for text in figure.texts:
        text.set_visible(False)
    handles = [x for key in figure.legends for x in key.legend_handles if x]
    labels = [text.get_text() for key in figure.legends for text in key.get_texts()]
    figure.legends.clear()
    if not handles:
        return GAP
    key = figure.legend(handles, labels, title=title, loc="upper left")
    return float(key.get_window_extent().height / figure.dpi + 2 * GAP)
