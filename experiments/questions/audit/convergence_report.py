"""The part of the audit's report that shows each twin closing in on its equations."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.catalog import find
from experiments.outputs import curves, style
from experiments.outputs.log_axes import plain_log_ticks
from experiments.outputs.palette import BLUE, GREY
from experiments.outputs.report import Report
from experiments.outputs.tables import stacked, tidy
from experiments.questions.audit.convergence import RUNS, SPREAD_RUNS, Convergence
from experiments.questions.audit.question import Audit


def convergence_section(report: Report, audit: Audit) -> dict[str, Any]:
    measured = audit._convergences
    predicted = [each for each in measured if each.predicted_sd is not None]
    report.table("convergence", audit.convergence)
    report.table(
        "distances",
        stacked("model", {each.model: each.distances[["size", "distance"]] for each in measured}),
    )
    caption = (
        f"Each dot is one of {RUNS} runs: its root-mean-square distance from the equations, over "
        "times and variables, as a share of each variable's peak."
    )
    figures = [report.figure("convergence", distance_figure(measured), caption, "convergence")]
    if predicted:
        spreads = {
            c.model: tidy(measured=c.measured_sd, predicted=c.predicted_sd) for c in predicted
        }
        report.table("spread", stacked("model", spreads))
        caption = (
            f"The standard deviation of {SPREAD_RUNS} runs, and what the linear noise "
            "approximation predicts from the rules, with nothing fitted. It does not apply to "
            "twins with delays."
        )
        figures.append(report.figure("spread", _spread_figure(predicted), caption, "spread"))
    names = {
        "low": "95% from",
        "high": "to",
        "extinct": "share of the smallest runs that lose a species",
        "spread_ratio": "measured / predicted spread",
    }
    return {"figures": figures, "table": audit.convergence.round(3).rename(columns=names)}


def distance_figure(measured: tuple[Convergence, ...]) -> Figure:
    figure, panels = style.wrapped_panels(len(measured), 4, 2.7, least=4.5)
    for axes, each in zip(panels, measured, strict=True):
        sizes, distances = each.distances["size"], each.distances["distance"]
        ends = np.array([sizes.min(), sizes.max()])
        fitted = np.exp(each.intercept) * ends**each.slope
        axes.loglog(sizes, distances, ".", color=BLUE, alpha=0.3, markersize=4)
        axes.plot(ends, fitted, color=BLUE, linewidth=1.5)
        curves.draw_reference(axes, pd.Series(fitted[1] * (ends / ends[1]) ** -0.5, ends))
        axes.margins(x=0.06)
        axes.set(xlabel="size", ylabel="distance", title=f"{each.model}: slope {each.slope:.2f}")
    key = [Line2D([], [], color=BLUE, label="fitted"), curves.reference_key()]
    key[1].set_label("slope -1/2")
    figure.legend(handles=key, loc="outside upper center", ncols=2)
    return plain_log_ticks(figure)


def _spread_figure(predicted: list[Convergence]) -> Figure:
    figure, panels = style.wrapped_panels(len(predicted), 3, 3.6, least=4.5)
    for axes, each in zip(panels, predicted, strict=True):
        model, prediction = find(each.model), pd.DataFrame(each.predicted_sd)
        for name, sd in pd.DataFrame(each.measured_sd).iloc[1:].items():
            axes.plot(sd, color=model.colour(name), linewidth=2.5, alpha=0.7, label=name)
            curves.draw_reference(axes, prediction[name].iloc[1:])
        axes.legend(fontsize=7, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2)
        axes.set(xlabel=model.time_label, ylabel="standard deviation", yscale="log")
        axes.set_title(f"{each.model}, size {each.spread_size:g}")
    key = [
        Line2D([], [], color=GREY, linewidth=2.5, label="measured"),
        curves.reference_key(),
    ]
    key[1].set_label("predicted")
    figure.legend(handles=key, loc="outside upper center", ncols=2)
    return plain_log_ticks(figure)
