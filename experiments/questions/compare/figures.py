"""The figures of `compare`: the ensemble over the equations, and the gap between them."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.twins.noise import predicted_sd
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs import curves, style
from experiments.outputs import log_axes as decades
from experiments.questions.compare.question import Comparison

TOLERATED = "#E4E4E4"
THIN: dict[str, Any] = {"facecolor": "none", "edgecolor": "#BBBBBB", "hatch": "///", "linewidth": 0}


def comparison_figure(result: Comparison) -> Figure:
    ensemble, engines, peaks = result.ensemble, result._engines, result._ruling.peaks
    model, names = ensemble._settings.model, list(result.reference)[: curves.MOST_PANELS]
    drawable = not model.is_field and len(model.start) <= curves.MOST_PANELS
    predicted = predicted_sd(ensemble._settings) if drawable else None
    figure, grid = style.panels(
        len(names), 3 if engines else 2, width=3.6 if engines else 4.6, height=1.7, sharex=True
    )
    for row, name in zip(grid, names, strict=True):
        colour = style.colour(model, name)
        curves.draw_ensemble(row[0], ensemble, name, colour)
        curves.draw_reference(row[0], result.reference[name])
        if predicted is not None:
            for side in (-2, 2):
                edge = (ensemble.mean[name] + side * predicted[name]).clip(lower=0)
                row[0].plot(edge, color=style.INK, linewidth=0.5)
        row[0].set_ylabel(style.variable_label(model, name))
        _draw_gap(row[1], peaks.gap[name], peaks.half_width[name], result.tolerance, colour)
        row[1].set_ylabel("% of peak")
        if engines:
            curves.draw_ensemble(row[2], engines.mesa, name, colour)
            curves.draw_reference(row[2], result.reference[name])
            row[2].plot(engines.counts.mean[name], color=style.INK, linewidth=1.1, linestyle=":")
            row[2].set_ylabel(f"{name[:20]} ({model.unit})")
    key = [
        curves.reference_key(),
        *curves.ensemble_key(),
        Patch(color=TOLERATED, label="tolerance"),
    ]
    if predicted is not None:
        key.append(Line2D([], [], color=style.INK, linewidth=0.5, label="± 2 SD predicted"))
    grid[0, 0].set_title(_title(ensemble))
    grid[0, 1].set_title("Mean minus equations, with 99% band")
    if engines:
        grid[0, 2].set_title(_title(engines.mesa))
        key.append(Line2D([], [], color=style.INK, linestyle=":", label="counts at Mesa's size"))
    for axes in grid[-1]:
        axes.set_xlabel(style.time_label(model))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


def level_figure(result: Comparison, names: list[str]) -> Figure:
    ensemble, levels = result.ensemble, result._ruling.levels
    model, step = ensemble._settings.model, result.reference.index[1] / 2
    figure, grid = style.panels(len(names), 2, width=4.6, height=1.9, sharex=True)
    for (left, right), name in zip(grid, names, strict=True):
        colour, tested = style.colour(model, name), levels.tested[name]
        curves.draw_ensemble(left, ensemble, name, colour)
        curves.draw_reference(left, result.reference[name])
        decades.log_scale(left, ensemble.mean[name], result.reference[name], size=ensemble.size)
        left.set_ylabel(style.variable_label(model, name))
        gap, half_width = levels.gap[name].where(tested), levels.half_width[name]
        _draw_gap(right, gap, half_width, levels.tolerance, colour)
        right.set_ylabel("% of level")
        for first, last in levels.thin.get(name, ()):
            right.axvspan(first - step, min(last + step, ensemble._settings.until), **THIN)
    grid[0, 0].set_title(f"{_title(ensemble)}, on a log scale")
    grid[0, 1].set_title("Mean minus equations, with 99% band")
    for axes in grid[-1]:
        axes.set_xlabel(style.time_label(model))
    key = [curves.reference_key(), *curves.ensemble_key(), decades.one_individual_key()]
    key += [Patch(color=TOLERATED, label="tolerance"), Patch(label="too thin to test", **THIN)]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), columnspacing=1)
    return figure


def _title(ensemble: Ensemble) -> str:
    engine = "Mesa agents" if ensemble._settings.engine == "mesa" else "Counts"
    return f"{engine}: {ensemble.replicates:,} runs at size {ensemble.size:,.10g}"


def _draw_gap(
    axes: Axes, gap: pd.Series, half_width: pd.Series, tolerance: float, colour: str
) -> None:
    gap, half = 100 * gap, 100 * half_width
    axes.axhspan(-100 * tolerance, 100 * tolerance, color=TOLERATED, linewidth=0)
    axes.axhline(0, color=style.INK, linewidth=0.5)
    axes.fill_between(gap.index, gap - half, gap + half, color=colour, alpha=0.4, linewidth=0)
    axes.plot(gap, color=colour, linewidth=1)
    axes.margins(y=0.15)
