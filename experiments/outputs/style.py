"""How every figure looks."""

import io
import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from experiments.outputs.palette import PALETTE

STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.xmargin": 0,
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's name is a $
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 150,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw and save figures inside this. It leaves a user's own settings alone."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


_DRAWING = threading.Lock()


@contextmanager
def styled_on_a_worker() -> Iterator[None]:
    """Matplotlib has one set of settings for all threads, and a Dask worker may have several."""
    with _DRAWING, styled():
        yield


class StyledFigure(Figure):
    """A notebook shows it even where pyplot has not been imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        with styled():
            self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def panels(
    rows: int, columns: int, width: float = 3.6, height: float = 2.2, **shared: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure and its rows × columns axes, each about `width` by `height` inches."""
    figure = StyledFigure((width * columns, height * rows + 0.6), layout="constrained")
    return figure, np.asarray(figure.subplots(rows, columns, squeeze=False, **shared))


def wrapped_panels(
    count: int, columns: int = 3, width: float = 3.6, height: float = 2.2, least: float = 5.5
) -> tuple[Figure, list[Axes]]:
    """So many axes, in rows of at most `columns`. The figure is at `least` so wide."""
    columns = min(count, columns)
    figure, grid = panels(math.ceil(count / columns), columns, max(width, least / columns), height)
    for axes in grid.flat[count:]:
        axes.remove()
    return figure, list(grid.flat[:count])
