"""The cage trials, drawn over the papers' terms."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.optimize import least_squares

from experiments.outputs import style
from experiments.outputs.log_axes import plain_labels
from experiments.outputs.palette import GREEN, INK, ORANGE, VERMILLION
from experiments.questions.rank.responses import SPECIES, Response
from experiments.statistics import Array

DASHES = ("--", "-", ":")
# The papers' terms as shapes in the density x, with the number of coefficients that each has.
Term = tuple[Callable[..., Array], int]
ESCAPES: dict[str, Term] = {
    "linear: rutgers, tcnj, abilene": (lambda x, a: 1 - a * x, 1),
    "exponential: roberts, brno": (lambda x, a: np.exp(-a * x), 1),
}
ATTACKS: dict[str, Term] = {
    "proportional: all five": (lambda x, a: a * x, 1),
    "type II: rutgers-holling": (lambda x, a, h: a * x / (1 + h * x), 2),
    "type III": (lambda x, a, h: a * x**2 / (1 + h * x**2), 2),
}


def responses_figure(responses: Mapping[str, Response]) -> Figure:
    figure, grid = style.panels(1, 3, height=2.8)
    _draw_response(grid[0, 0], responses["escape"], ESCAPES, GREEN, logarithmic=False)
    grid[0, 0].set(
        title="Eggs that escape", xlabel="wasps a patch", ylabel="share of eggs", ylim=(0, 1)
    )
    colours = (VERMILLION, ORANGE)
    for axes, (name, species), colour in zip(grid[0, 1:], SPECIES.items(), colours, strict=True):
        _draw_response(axes, responses[name], ATTACKS, colour, logarithmic=True)
        axes.set(
            title=f"{species}: {responses[name].shape}",
            xlabel="mated females a patch",
            ylabel="eggs attacked by a wasp in a day",
        )
    return figure


def _draw_response(
    axes: Axes, response: Response, terms: dict[str, Term], colour: str, logarithmic: bool
) -> None:
    points = response.points.query("density > 0 and value > 0")
    if len(points) < 2:
        axes.text(0.5, 0.5, "too few attacks", ha="center", transform=axes.transAxes)
        return
    x, y = points["density"].to_numpy(), points["value"].to_numpy()
    fine = np.geomspace(x.min(), x.max(), 100) if logarithmic else np.linspace(0, x.max(), 100)
    for (label, term), dashes in zip(terms.items(), DASHES, strict=False):
        curve = term[0](fine, *_coefficients(term, x, y, np.log if logarithmic else np.asarray))
        axes.plot(fine, curve, dashes, color=INK, linewidth=1, label=label)
    axes.errorbar(x, y, (points["high"] - y).fillna(0), fmt="o", color=colour, markersize=4)
    if logarithmic:
        axes.set(xscale="log", yscale="log", ylim=(y.min() / 3, y.max() * 3))
        plain_labels(axes.xaxis)
        plain_labels(axes.yaxis)
    axes.set_xmargin(0.04)
    axes.legend(loc="lower right" if logarithmic else "upper right", fontsize=8)


def _coefficients(term: Term, x: Array, y: Array, scale: Callable[[Array], Array]) -> Array:
    shape, count = term
    fit = least_squares(
        lambda logs: scale(shape(x, *np.exp(logs))) - scale(y), np.zeros(count), bounds=(-20, 20)
    )
    return np.asarray(np.exp(fit.x))
