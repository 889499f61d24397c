"""The report of `sensitivity`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.about import about
from experiments.outputs import style
from experiments.outputs.palette import BLUE, INK, PURPLE, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.sensitivity.question import DUMMIES, Sensitivity, ranking

MOST_BARS = 40
COLOURS = {
    "raises it": BLUE,
    "lowers it": VERMILLION,
    "matters, either way": PURPLE,
    "undecided": "#c4c4c4",
}
FLOOR: dict[str, Any] = {"color": INK, "linewidth": 1, "linestyle": ":"}


def write(report: Report, result: Sensitivity) -> None:
    settings, model = result.settings, result.settings.model
    report.settings.append(settings.record())
    report.table("sensitivity", result.table)
    caption = (
        "The mean size of each parameter's effect across its range (μ*), with 95% intervals. The "
        "noise floor is the same figure for a parameter that does nothing."
    )
    if len(result.rows(result.outcome)) > MOST_BARS:
        caption += f" Only the first {MOST_BARS} are drawn; the table has all."
    report.page(
        "sensitivity/page.html",
        result=result,
        settings=settings,
        figure=report.figure("sensitivity", ranking_figure(result), caption, "sensitivity"),
        outcome=model.outcomes[result.outcome],
        others=[ranking(result, v) for v in model.leading(result.outcome)[1:]],
        dummies=DUMMIES,
        about=about(
            settings,
            equations="equations_mu_star" in result.table,
            varied=set(result.table["parameter"]),
        ),
    )


def ranking_figure(result: Sensitivity) -> Figure:
    """The outcome and two others, with the parameters in the outcome's order."""
    model = result.settings.model
    others = [v for v in model.key_outcomes or model.variables if result.rows(v)["mu_star"].any()]
    shown = list(dict.fromkeys([result.outcome, *others]))[:3]
    order = result.rows(result.outcome)["parameter"].iloc[:MOST_BARS]
    height = max(1.6, 0.6 + 0.19 * len(order))
    figure, (panels,) = style.panels(1, len(shown), max(3.6, 7 / len(shown)), height, sharey=True)
    for axes, variable in zip(panels, shown, strict=True):
        _draw_bars(axes, result.rows(variable).set_index("parameter").loc[order])
        axes.set_title(model.outcomes[variable][:44], loc="left", fontsize=9)
    panels[0].set_yticks(range(len(order)), [name[:32] for name in order])
    panels[0].set_ylim(len(order) - 0.4, -0.6)
    key: list[Artist] = [Patch(color=colour, label=name) for name, colour in COLOURS.items()]
    key.append(Line2D([], [], label="noise floor", **FLOOR))
    if "equations_mu_star" in result.table:
        key.append(Line2D([], [], color=INK, marker="D", linestyle="", label="equations"))
    figure.legend(handles=key, loc="outside upper center", ncols=len(key) if shown[2:] else 3)
    return figure


def _draw_bars(axes: Axes, rows: pd.DataFrame) -> None:
    cases = [rows["direction"] == "raises", rows["direction"] == "lowers"]
    *colours, undecided = COLOURS.values()
    colour = np.select([*cases, rows["verdict"] == "matters"], colours, undecided)
    places, size, reach = range(len(rows)), rows["mu_star"], rows["mu_star_conf"]
    axes.barh(places, size.fillna(0), color=colour)
    axes.hlines(places, size - reach, size + reach, color=INK, linewidth=0.8)
    axes.axvline(rows["noise_floor"].iloc[0], **FLOOR)
    if "equations_mu_star" in rows:
        axes.plot(rows["equations_mu_star"], places, "D", color=INK, markersize=3.5)
    axes.set(xmargin=0.04, xlabel="effect, μ*")
    axes.set_xlim(left=0)
