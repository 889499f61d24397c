"""The report of `fit`."""

import math
from dataclasses import replace
from itertools import cycle

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.about import about
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs import curves
from experiments.outputs.numerals import short
from experiments.outputs.palette import GREY, INK, PALETTE
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.outputs.style import panels
from experiments.outputs.tables import stacked, tidy
from experiments.questions.fit.result import Fit, estimates
from experiments.questions.fit.words import in_words, parameter_file

COLUMNS = 3
MANY = 500  # counts of one kind, from which the dots are faint


def write(report: Report, fit: Fit) -> None:
    individuals, counted = fit._individuals, _counted(fit)
    settings = fit._settings.get(individuals.group) or next(iter(fit._settings.values()))
    report.settings.append(fit._guessed.record())
    report.table("estimates", estimates(fit._tables[0]))
    report.table("residuals", fit.residuals)
    report.table("reference", tidy(value=fit.solution))
    if others := {str(i): table for i, table in enumerate(fit.other_answers, 2)}:
        report.table("other_answers", stacked("answer", others))
    caption = (
        "The counts and the fitted equations, with the residuals below. In a good fit, these "
        "scatter about 0 with no pattern." + curves.left_out(counted)
    )
    if fit.forecast is not None:
        report.table("forecast", fit.forecast)
        caption += " A new count lies in the band 95% of the time, if the equations still hold."
    figures = {"fit": report.figure("fit", figure(fit), caption, "residuals"), "runs": None}
    if ensemble := individuals.ensemble:
        report.table("ensemble", tidy(mean=ensemble.mean, sd=ensemble.sd))
        caption = f"{ensemble.replicates:,} runs of individuals at the fitted values."
        figures["runs"] = report.figure("individuals", _runs(fit, ensemble), caption, "ensemble")
    table = fit._tables[0]
    sources = dict.fromkeys(table["name"], f"fitted to {fit._data}")
    for name, group in zip(table["name"], table["group"], strict=True):
        sources[name] += f", for {group}" if group and fit._settings[group] is settings else ""
    report.page(
        "fit/page.html",
        name=settings.model.name,
        fit=fit,
        quality=fit._quality["quality"],
        answers=list(map(in_words, fit._tables)),
        files=_parameter_files(report, fit),
        individuals=individuals,
        figures=figures,
        about=about(settings, rules=not settings.model.obstacle, sources=sources),
    )


def _parameter_files(report: Report, fit: Fit) -> dict[str, str]:
    """One for each group. Gives their names."""
    names = {}
    for number, (group, settings) in enumerate(fit._settings.items(), 1):
        start = {k: x for k, x in settings.start.items() if k not in settings.model.formulas}
        names[group] = f"parameters-{number}.toml" if group else "parameters.toml"
        report.files[names[group]] = parameter_file(dict(settings.changes), start, group).encode()
    return names


def brief(fit: Fit) -> Brief:
    return fit.answer, [*fit.notes, fit._individuals.reason], in_words(fit._tables[0])


def figure(fit: Fit) -> Figure:
    model, kinds = fit._guessed.model, _counted(fit)[: curves.MOST_PANELS]
    groups = dict(zip(fit._settings, cycle(PALETTE)))
    shade = min(0.2, 0.6 / len(groups))  # so that many bands together hide nothing
    columns, rows = min(len(kinds), COLUMNS), math.ceil(len(kinds) / COLUMNS)
    width = {1: 7.0, 2: 4.8}.get(columns, 3.6)
    drawn, grid = panels(2 * rows, columns, width, 2.1, sharex=True, height_ratios=[2, 1] * rows)
    for i in range(rows * columns):
        above, below = grid[2 * (i // columns) :, i % columns][:2]
        if i >= len(kinds):
            above.remove()
            below.remove()
            continue
        kind = kinds[i]
        for group, colour in groups.items():
            dots = colour if group else model.colour(kind)
            _dots(above, fit, group, kind, "observed", dots)
            _dots(below, fit, group, kind, "residual", dots)
            above.plot(_solution(fit, group)[kind], color=colour if group else INK, linewidth=1.2)
            if fit._band is not None:
                band = fit._band.query("group == @group and variable == @kind")
                ends = band["low"], band["high"]
                above.fill_between(band["time"], *ends, color=dots, alpha=shade, linewidth=0)
        above.set(ylabel=model.axis_label(kind))
        below.axhline(0, color=INK, linewidth=0.8)
        below.set(xlabel=model.time_label, ylabel=fit._errors.residual.replace(" / ", " /\n"))
        below.tick_params(labelbottom=True)
    key: list[Artist] = [_counts_key(GREY)]
    key.append(Line2D([], [], color=INK, linewidth=1.2, label="fitted equations"))
    if fit._band is not None:
        key.append(Patch(color=GREY, alpha=0.25, linewidth=0, label="95% of new counts"))
    if len(groups) <= len(PALETTE):  # or else the colours repeat
        key += [
            Patch(color=x, label=f" {short(group, 24)}") for group, x in groups.items() if group
        ]
    drawn.legend(handles=key, loc="outside upper center", ncols=min(len(key), 4))
    end = fit.solution.index.get_level_values("time").max()
    pulses = {t for each in fit._settings.values() for t in replace(each, until=end).pulse_times}
    return curves.with_pulses(drawn, sorted(pulses))


def _runs(fit: Fit, ensemble: Ensemble) -> Figure:
    settings = fit._settings[group := fit._individuals.group]
    solution = _solution(fit, group).loc[: settings.until]

    def draw(axes: Axes, kind: str, colour: str) -> None:
        curves.draw_ensemble(axes, ensemble, kind, colour)
        curves.draw_reference(axes, solution[kind])
        _dots(axes, fit, group, kind, "observed", INK)

    drawn = curves.over_time(settings.model, list(settings.reference.derivatives), draw)
    key = [*curves.ensemble_key(), curves.reference_key()]
    if set(_counted(fit)) & set(settings.reference.derivatives):
        key.append(_counts_key(INK))
    drawn.legend(handles=key, loc="outside upper center", ncols=3 if len(drawn.axes) < 2 else 5)
    return curves.with_pulses(drawn, settings.pulse_times)


def _counted(fit: Fit) -> list[str]:
    counted = set(fit.residuals["variable"])
    return [kind for kind in fit.solution if kind in counted]


def _solution(fit: Fit, group: str) -> pd.DataFrame:
    return pd.DataFrame(fit.solution.loc[group]) if group else fit.solution


def _dots(axes: Axes, fit: Fit, group: str, kind: str, column: str, colour: str) -> None:
    rows = fit.residuals[fit.residuals["variable"] == kind]
    faint = {"alpha": 0.3, "markersize": 3, "rasterized": True} if len(rows) > MANY else {}
    rows = rows[rows["group"] == group] if group else rows
    axes.plot(rows["time"], rows[column], ".", color=colour, **faint)  # type: ignore[arg-type]
    axes.margins(x=0.02)


def _counts_key(colour: str) -> Line2D:
    return Line2D([], [], color=colour, marker=".", linestyle="none", label="counts")
