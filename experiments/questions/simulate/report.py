"""The reports of `solve` and `simulate`."""

import math
from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.catalog.about import about
from experiments.catalog.model import Model
from experiments.catalog.solution import Solved
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs import curves, style
from experiments.outputs import log_axes as decades
from experiments.outputs.report import Report, tidy
from experiments.questions.compare.observed import DataCheck

ON_A_LOG_SCALE = "The variables that span decades, on a log scale."
Draw = Callable[[Axes, str, str], None]  # a variable, in a colour


def report_solution(report: Report, solution: Solved) -> None:
    settings, values = solution.settings, solution.values
    model = settings.model
    report.settings.append(settings.record())
    report.table("reference", tidy(value=values))

    def draw(axes: Axes, variable: str, colour: str) -> None:
        axes.plot(values[variable], color=colour)

    caption = "The solution of the equations." + curves.left_out(list(values))
    figures = [report.figure("reference", _grid(model, list(values), draw), caption)]
    if figure := _log_grid(model, values, draw):
        figures.append(report.figure("reference-log", figure, ON_A_LOG_SCALE))
    report.page(
        "single.html",
        title=f"{model.name}: the equations",
        answer=f"{model.title} ({settings.variant}), solved until t = {settings.until:g}.",
        notes=solution.notes,
        figures=figures,
        tables={},
        about=about(settings, rules=False),
    )


def report_ensemble(report: Report, ensemble: Ensemble, log: pd.DataFrame | None = None) -> None:
    settings, names = ensemble._settings, list(ensemble.mean)
    model = settings.model
    report.settings.append(settings.record())
    for name, table in ensemble_tables(ensemble).items():
        report.table(name, table)
    if log is not None:
        report.table("events", log)

    def draw(axes: Axes, variable: str, colour: str) -> None:
        curves.draw_ensemble(axes, ensemble, variable, colour)

    figure = _grid(model, names, draw)
    figure.legend(handles=curves.ensemble_key(), loc="outside upper center", ncols=3)
    caption = "The ensemble, in densities: individuals divided by size." + curves.left_out(names)
    figures = [report.figure("ensemble", figure, caption)]
    if log_figure := _log_grid(model, ensemble.mean, draw, ensemble.size):
        key = [*curves.ensemble_key(), decades.one_individual_key()]
        columns = len(key) if len(log_figure.axes) > 1 else 2
        log_figure.legend(handles=key, loc="outside upper center", ncols=columns)
        figures.append(report.figure("ensemble-log", log_figure, ON_A_LOG_SCALE))
    report.page(
        "single.html",
        title=f"{model.name}: the individuals",
        answer=f"{ensemble.replicates:,} runs of the {settings.engine} engine at size "
        f"{ensemble.size:g}, with {ensemble.events:,} events in all. Seed {ensemble.seed}.",
        notes=ensemble.notes,
        figures=figures,
        tables={
            "Share of runs in which a species died out": extinction_table([ensemble]),
            "Events, over all runs": ensemble.ledger.reset_index(),
        },
        about=about(settings, equations=False),
    )


def ensemble_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    return {
        "ensemble": tidy(mean=ensemble.mean, sd=ensemble.sd),
        "runs": tidy(value=ensemble.runs),
        "extinction": tidy(share=ensemble.extinct).rename(columns={"variable": "species"}),
        "runaways": ensemble.runaway.rename("share").reset_index(),
        "ledger": ensemble.ledger.reset_index(),
    }


def extinction_table(ensembles: list[Ensemble]) -> pd.DataFrame:
    """A row for each species, and a column for each ensemble."""
    labelled = {
        f"{e._settings.engine}, size {e.size:g}, {e.replicates:,} runs": e for e in ensembles
    }
    shares = {label: e.extinct.iloc[-1] for label, e in labelled.items()}
    table = pd.DataFrame(shares)
    if any(runaways := [e.runaway.iloc[-1] for e in labelled.values()]):
        table.loc["(stopped early as runaways)"] = runaways
    table = table.map(lambda share: f"{100 * share:.3g}%")
    return table.rename_axis("gone at the end").reset_index()


def overlay_figure(
    ensemble: Ensemble, reference: pd.DataFrame, observed: DataCheck | None = None
) -> Figure:
    def draw(axes: Axes, variable: str, colour: str) -> None:
        curves.draw_ensemble(axes, ensemble, variable, colour)
        if variable in reference:
            curves.draw_reference(axes, reference[variable])
        if observed:
            curves.draw_data(axes, observed, variable)

    figure = _grid(ensemble._settings.model, list(observed.data if observed else reference), draw)
    key = [
        curves.reference_key(),
        *curves.ensemble_key(),
        *(curves.data_key(observed) if observed else []),
    ]
    figure.legend(
        handles=key,
        loc="outside upper center",
        ncols=min(len(key), 3 if len(figure.axes) < 3 else 6),
    )
    return figure


def _log_grid(
    model: Model, values: pd.DataFrame, draw: Draw, size: float | None = None
) -> Figure | None:
    if not (wide := decades.spanning_decades(values)):
        return None
    figure = _grid(model, wide, draw)
    for axes, variable in zip(figure.axes, wide, strict=True):
        decades.log_scale(axes, values[variable], size=size)
    return figure


def _grid(model: Model, variables: list[str], draw: Draw) -> Figure:
    shown = variables[: curves.MOST_PANELS]
    columns = min(len(shown), 3)
    figure, grid = style.panels(
        math.ceil(len(shown) / columns), columns, width=3.6 if columns > 1 else 5.5
    )
    for axes, variable in zip(grid.flat, shown, strict=False):
        draw(axes, variable, style.colour(model, variable))
        axes.set(xlabel=style.time_label(model), ylabel=style.variable_label(model, variable))
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return figure
