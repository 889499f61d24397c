"""The report of `fit`."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.catalog.about import about
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs import curves
from experiments.outputs.palette import GREY, INK
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.outputs.style import panels
from experiments.outputs.tables import tidy
from experiments.questions.fit.question import Fit
from experiments.questions.fit.words import in_words, parameter_file

COLUMNS = 3
MANY = 500  # counts of one kind, from which the dots are faint


def write(report: Report, fit: Fit) -> None:
    settings, individuals = fit._settings, fit._individuals
    model, counted = settings.model, _counted(fit)
    report.settings.append(fit._guessed.record())
    report.table("estimates", fit._estimates)
    report.table("residuals", fit.residuals)
    report.table("reference", tidy(value=fit.solution))
    start = {kind: x for kind, x in settings.start.items() if kind not in model.formulas}
    report.files["parameters.toml"] = parameter_file(dict(settings.changes), start).encode()
    caption = (
        "The counts and the fitted equations, with the residuals below. In a good fit, these "
        "scatter about 0 with no pattern." + curves.left_out(counted)
    )
    figures = {"fit": report.figure("fit", figure(fit), caption), "runs": None}
    if ensemble := individuals.ensemble:
        report.table("ensemble", tidy(mean=ensemble.mean, sd=ensemble.sd))
        caption = f"{ensemble.replicates:,} runs of individuals at the fitted values."
        figures["runs"] = report.figure("individuals", _runs(fit, ensemble), caption)
    report.page(
        "fit/page.html",
        name=model.name,
        fit=fit,
        estimates=in_words(fit._estimates),
        individuals=individuals,
        figures=figures,
        about=about(settings, rules=not model.obstacle),
    )


def brief(fit: Fit) -> Brief:
    return fit.answer, [*fit.notes, fit._individuals.reason], in_words(fit._estimates)


def figure(fit: Fit) -> Figure:
    model, kinds = fit._settings.model, _counted(fit)[: curves.MOST_PANELS]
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
        _dots(above, fit, kind, "observed", model.colour(kind))
        above.plot(fit.solution[kind], color=INK, linewidth=1.2)
        above.set(ylabel=model.axis_label(kind))
        below.axhline(0, color=INK, linewidth=0.8)
        _dots(below, fit, kind, "residual", model.colour(kind))
        below.set(xlabel=model.time_label, ylabel=fit._errors.residual.replace(" / ", " /\n"))
        below.tick_params(labelbottom=True)
    key = [_counts_key(GREY), Line2D([], [], color=INK, linewidth=1.2, label="fitted equations")]
    drawn.legend(handles=key, loc="outside upper center", ncols=2)
    return curves.with_pulses(drawn, fit._settings.pulse_times)


def _runs(fit: Fit, ensemble: Ensemble) -> Figure:
    def draw(axes: Axes, kind: str, colour: str) -> None:
        curves.draw_ensemble(axes, ensemble, kind, colour)
        curves.draw_reference(axes, fit.solution[kind])
        _dots(axes, fit, kind, "observed", INK)

    drawn = curves.over_time(fit._settings.model, list(fit.solution), draw)
    key = [*curves.ensemble_key(), curves.reference_key(), _counts_key(INK)]
    drawn.legend(handles=key, loc="outside upper center", ncols=3 if len(drawn.axes) < 2 else 5)
    return curves.with_pulses(drawn, fit._settings.pulse_times)


def _counted(fit: Fit) -> list[str]:
    counted = set(fit.residuals["variable"])
    return [kind for kind in fit.solution if kind in counted]


def _dots(axes: Axes, fit: Fit, kind: str, column: str, colour: str) -> None:
    rows = fit.residuals[fit.residuals["variable"] == kind]
    faint = {"alpha": 0.3, "markersize": 3, "rasterized": True} if len(rows) > MANY else {}
    axes.plot(rows["time"], rows[column], ".", color=colour, **faint)  # type: ignore[arg-type]
    axes.margins(x=0.02)


def _counts_key(colour: str) -> Line2D:
    return Line2D([], [], color=colour, marker=".", linestyle="none", label="counts")
