"""The report of `calibrate`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.outputs import style
from experiments.outputs.palette import BLUE, GREY, INK, SKY, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.calibrate.patterns import HELD_OUT, PATTERNS
from experiments.questions.calibrate.priors import PRIORS
from experiments.questions.calibrate.question import PINNED, Calibration


def write(report: Report, result: Calibration) -> None:
    report.settings.append(result.settings.record())
    report.table("meadows", result.meadows)
    report.table("patterns", result.patterns)
    report.table("parameters", result.parameters)
    patterns, parameters = result.patterns, result.parameters
    scale = parameters["logarithmic"].map({True: ", log-uniform", False: ", uniform"})
    report.page(
        "calibrate/page.html",
        result=result,
        pinned=PINNED,
        patterns=patterns[["meaning", "use", "published", "source"]].assign(
            range=_between(patterns, "low", "high"),
            central=patterns["central"],
            meadows=_between(patterns, "p10", "p90"),
            within=patterns["meadows_within"],
        ),
        parameters=parameters[["parameter", "verdict", "central"]].assign(
            meadows=_between(parameters, "p10", "p90"),
            prior=_between(parameters, "low", "high") + scale,
            basis=parameters["basis"],
        ),
        patterns_figure=report.figure(
            "patterns",
            patterns_figure(result),
            "The meadows over each pattern's range, which is shaded. The line is the central one.",
            "patterns",
        ),
        parameters_figure=report.figure(
            "parameters",
            parameters_figure(result),
            "Where the meadows lie within each prior. A bar holds the middle 80% of them, and the "
            "dot is the central one. The prior's own middle 80% is shaded.",
            "parameters",
        ),
    )


def patterns_figure(result: Calibration) -> Figure:
    figure, panels = style.wrapped_panels(len(PATTERNS), columns=6, width=2.1, height=1.6)
    for axes, (name, pattern) in zip(panels, PATTERNS.items(), strict=True):
        axes.axvspan(pattern.low, pattern.high, color="#e8e8e8", linewidth=0)
        colour = VERMILLION if pattern.use == HELD_OUT else SKY
        axes.hist(result.meadows[name].dropna(), bins=15, color=colour)
        axes.axvline(result.central[name], color=INK)
        axes.set(title=f"{name.replace('_', ' ')}\n({pattern.use})", xmargin=0.05, yticks=[])
        axes.locator_params(axis="x", nbins=4)
        axes.spines["left"].set_visible(False)
    return figure


def parameters_figure(result: Calibration) -> Figure:
    figure, grid = style.panels(1, 1, width=6.5, height=5.8)
    axes = grid[0, 0]
    axes.axvspan(0.1, 0.9, color="#f0f0f0", linewidth=0)
    for row in result.parameters.sort_values("width", ascending=False).itertuples():
        *ends, centre = PRIORS[row.parameter].share(np.array([row.p10, row.p90, row.central]))
        label = f"{row.parameter} ({row.low:g} to {row.high:g})"
        colour = {"pinned": VERMILLION, "narrowed": BLUE}.get(row.verdict, GREY)
        axes.plot(ends, [label] * 2, color=colour, linewidth=3, label=row.verdict)
        axes.plot(centre, label, "o", color=INK, markersize=3)
    axes.set(xlim=(0, 1), ymargin=0.02, xlabel="share of the prior that lies below")
    lines = {line.get_label(): line for line in axes.get_legend_handles_labels()[0]}
    figure.legend(lines.values(), lines, loc="outside upper right", ncols=3)
    return figure


def _between(table: pd.DataFrame, low: str, high: str) -> pd.Series:
    return table[low].map("{:.3g}".format) + " to " + table[high].map("{:.3g}".format)
