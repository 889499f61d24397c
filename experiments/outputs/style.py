"""How every figure looks. Each species keeps one colour, from Okabe and Ito's safe palette."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from experiments.catalog.model import Model

BLUE, SKY, PURPLE, GREEN = "#0072B2", "#56B4E9", "#CC79A7", "#009E73"
VERMILLION, ORANGE, GREY, INK = "#D55E00", "#E69F00", "#666666", "#111111"
PALETTE = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, GREY)
# By the name of the agent's class.
COLOURS = {
    "Butterfly": BLUE,
    "MatedFemale": BLUE,
    "Male": SKY,
    "VirginFemale": PURPLE,
    "Egg": GREEN,
    "InnateWasp": VERMILLION,
    "ParasitisedEgg": VERMILLION,
    "LearningWasp": ORANGE,
    "Bird": GREY,
}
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


def panels(
    rows: int, columns: int, width: float = 3.6, height: float = 2.2, **shared: Any
) -> tuple[Figure, NDArray[Any]]:
    """A figure and its rows × columns axes, each about `width` by `height` inches."""
    figure = Figure((width * columns, height * rows + 0.6), layout="constrained")
    return figure, np.asarray(figure.subplots(rows, columns, squeeze=False, **shared))


def colour(model: Model, variable: str) -> str:
    in_turn = PALETTE[model.variables.index(variable) % len(PALETTE)]
    in_turn = GREY if model.is_field else in_turn
    return COLOURS.get(model.twin.kinds[variable].agent, in_turn)


def time_label(model: Model) -> str:
    return f"time ({model.time_unit or 'model units'})"


def variable_name(model: Model, variable: str) -> str:
    label = model.twin.kinds[variable].label
    name = label if model.is_field or label == variable else f"{label}, {variable}"
    return name if len(name) <= 32 else name[:31] + "…"


def variable_label(model: Model, variable: str) -> str:
    return f"{variable_name(model, variable)}\n({model.unit})"
