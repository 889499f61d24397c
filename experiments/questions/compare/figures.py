"""The figures of `compare`: the ensemble over the equations, and the gap between them."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.solution import solution_for
from experiments.catalog.twins.noise import predicted_sd
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs import curves, log_axes, style
from experiments.outputs.palette import GREY, INK
from experiments.questions.compare.observed import DataCheck
from experiments.questions.compare.question import Comparison

DATA_MARKS: dict[str, dict[str, Any]] = {
    "within": {"marker": "o", "markersize": 3.5},
    "outside": {"marker": "x", "markersize": 6},
    "not judged": {"marker": "o", "markersize": 4, "markerfacecolor": "white"},
}
TOLERATED = "#E4E4E4"
THIN: dict[str, Any] = {"facecolor": "none", "edgecolor": "#BBBBBB", "hatch": "///", "linewidth": 0}


def comparison_figure(result: Comparison) -> Figure:
    ensemble, engines, peaks = result.ensemble, result._engines, result._ruling.peaks
    model, names = ensemble._plan.model, list(result.reference)[: curves.MOST_PANELS]
    drawable = len(model.start) <= curves.MOST_PANELS
    predicted = predicted_sd(ensemble._plan) if drawable else None
    figure, grid = style.panels(
        len(names), 3 if engines else 2, width=3.6 if engines else 4.6, height=1.7, sharex=True
    )
    for row, name in zip(grid, names, strict=True):
        colour = model.colour(name)
        curves.draw_ensemble(row[0], ensemble, name, colour)
        curves.draw_reference(row[0], result.reference[name])
        if predicted is not None:
            for side in (-2, 2):
                edge = (ensemble.mean[name] + side * predicted[name]).clip(lower=0)
                row[0].plot(edge, color=INK, linewidth=0.5)
        row[0].set_ylabel(model.axis_label(name))
        _draw_gap(row[1], peaks.gap[name], peaks.half_width[name], result.tolerance, colour)
        row[1].set_ylabel("% of peak")
        if engines:
            curves.draw_ensemble(row[2], engines.mesa, name, colour)
            curves.draw_reference(row[2], result.reference[name])
            row[2].plot(engines.counts.mean[name], color=INK, linewidth=1.1, linestyle=":")
            row[2].set_ylabel(f"{name[:20]} ({model.unit})")
    key = [
        curves.reference_key(),
        *curves.ensemble_key(),
        Patch(color=TOLERATED, label="tolerance"),
    ]
    if predicted is not None:
        key.append(Line2D([], [], color=INK, linewidth=0.5, label="± 2 SD predicted"))
    grid[0, 0].set_title(_title(ensemble))
    grid[0, 1].set_title("Mean minus equations, with 99% band")
    if engines:
        grid[0, 2].set_title(_title(engines.mesa))
        key.append(Line2D([], [], color=INK, linestyle=":", label="counts at Mesa's size"))
    for axes in grid[-1]:
        axes.set_xlabel(model.time_label)
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return curves.with_pulses(figure, ensemble._plan.pulse_times)


def level_figure(result: Comparison, names: list[str]) -> Figure:
    ensemble, levels = result.ensemble, result._ruling.levels
    model, step = ensemble._plan.model, result.reference.index[1] / 2
    figure, grid = style.panels(len(names), 2, width=4.6, height=1.9, sharex=True)
    for (left, right), name in zip(grid, names, strict=True):
        colour, tested = model.colour(name), levels.tested[name]
        curves.draw_ensemble(left, ensemble, name, colour)
        curves.draw_reference(left, result.reference[name])
        log_axes.log_scale(left, ensemble.mean[name], result.reference[name], size=ensemble.size)
        left.set_ylabel(model.axis_label(name))
        gap, half_width = levels.gap[name].where(tested), levels.half_width[name]
        _draw_gap(right, gap, half_width, levels.tolerance, colour)
        right.set_ylabel("% of level")
        for first, last in levels.thin.get(name, ()):
            right.axvspan(first - step, min(last + step, ensemble._plan.until), **THIN)
    grid[0, 0].set_title(f"{_title(ensemble)}, on a log scale")
    grid[0, 1].set_title("Mean minus equations, with 99% band")
    for axes in grid[-1]:
        axes.set_xlabel(model.time_label)
    key = [curves.reference_key(), *curves.ensemble_key(), log_axes.one_individual_key()]
    key += [Patch(color=TOLERATED, label="tolerance"), Patch(label="too thin to test", **THIN)]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key), columnspacing=1)
    return curves.with_pulses(figure, ensemble._plan.pulse_times)


def _title(ensemble: Ensemble) -> str:
    engine = {"mesa": "Mesa agents", "compiled": "Agents"}.get(ensemble._plan.engine, "Counts")
    return f"{engine}: {ensemble.replicates:,} runs at size {ensemble.size:,.10g}"


def _draw_gap(
    axes: Axes, gap: pd.Series, half_width: pd.Series, tolerance: float, colour: str
) -> None:
    gap, half = 100 * gap, 100 * half_width
    axes.axhspan(-100 * tolerance, 100 * tolerance, color=TOLERATED, linewidth=0)
    axes.axhline(0, color=INK, linewidth=0.5)
    axes.fill_between(gap.index, gap - half, gap + half, color=colour, alpha=0.4, linewidth=0)
    axes.plot(gap, color=colour, linewidth=1)
    axes.margins(y=0.15)


def data_figure(result: Comparison, observed: DataCheck) -> Figure:
    reference = result._spatial[1].values if result._spatial else result.reference
    if (plan := result.ensemble._plan).model.observed:
        reference = solution_for(plan, observed=True).values
    return overlay_figure(observed.ensemble, reference, observed)


def overlay_figure(
    ensemble: Ensemble, reference: pd.DataFrame, observed: DataCheck | None = None
) -> Figure:
    def draw(axes: Axes, variable: str, colour: str) -> None:
        curves.draw_ensemble(axes, ensemble, variable, colour)
        if variable in reference:
            curves.draw_reference(axes, reference[variable])
        if observed:
            _draw_data(axes, observed, variable)

    figure = curves.over_time(
        ensemble._plan.model, list(observed.data if observed else reference), draw
    )
    key = [
        curves.reference_key(),
        *curves.ensemble_key(),
        *(_data_key(observed) if observed else []),
    ]
    figure.legend(
        handles=key,
        loc="outside upper center",
        ncols=min(len(key), 3 if len(figure.axes) < 3 else 6),
    )
    return curves.with_pulses(figure, ensemble._plan.pulse_times)


def _draw_data(axes: Axes, observed: DataCheck, variable: str) -> None:
    data, low, high = observed.data[variable], observed.low[variable], observed.high[variable]
    outside = (data < low) | (data > high)
    within = (low <= data) & (data <= high) & (observed.within is not None)
    axes.vlines(data.index, low, high, color=GREY, linewidth=0.8)
    for mark, points in zip(
        DATA_MARKS.values(), (within, outside, ~within & ~outside), strict=True
    ):
        axes.plot(data[points], color=INK, linestyle="", clip_on=False, in_layout=False, **mark)


def _data_key(observed: DataCheck) -> list[Artist]:
    unjudged = observed.within is None or observed.low.isna().any(axis=None)
    return [
        Line2D([], [], color=INK, linestyle="", label=f"data, {where}", **mark)
        for where, mark in DATA_MARKS.items()
        if unjudged or where != "not judged"
    ]
