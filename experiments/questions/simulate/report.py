"""The report of `simulate`."""

import pandas as pd
from matplotlib.figure import Figure

from abm.field.log import TALLIES
from experiments.catalog.about import about
from experiments.ensembles.ensemble import Ensemble, extinction_table
from experiments.outputs import curves, log_axes
from experiments.outputs.report import Report
from experiments.outputs.result import Brief


def write(report: Report, ensemble: Ensemble, log: pd.DataFrame | None = None) -> None:
    plan, draw = ensemble._plan, _drawing(ensemble)
    report.settings.append(plan.record())
    for name, table in ensemble._tables().items():
        report.table(name, table)
    if log is not None:
        report.table("events", log)

    caption = "The ensemble, in densities: individuals divided by size."
    figures = [
        report.figure(
            "ensemble", figure(ensemble), caption + curves.left_out(list(ensemble.mean)), "ensemble"
        )
    ]
    # A running total spans decades whatever the populations do.
    populations = ensemble.mean.drop(
        columns=[x for x in TALLIES if x not in plan.model.start], errors="ignore"
    )
    if log_figure := log_axes.over_time_in_decades(plan.model, populations, draw, ensemble.size):
        key = [*curves.ensemble_key(), log_axes.one_individual_key()]
        columns = len(key) if len(log_figure.axes) > 1 else 2
        curves.with_pulses(log_figure, plan.pulse_times)
        log_figure.legend(handles=key, loc="outside upper center", ncols=columns)
        figures.append(
            report.figure("ensemble-log", log_figure, log_axes.ON_A_LOG_SCALE, "ensemble")
        )
    answer, notes, extinct = brief(ensemble)
    notable = ensemble.notable.fillna("(too large to replay whole)")
    report.page(
        "single.html",
        title=f"{plan.model.name}: the individuals",
        answer=answer,
        notes=notes,
        figures=figures,
        tables={
            **({"Runs to watch": notable} if len(notable) else {}),
            "Share of runs in which a species died out": extinct,
            "Events, over all runs": ensemble.ledger.reset_index(),
        },
        about=about(plan, equations=False),
    )


def brief(ensemble: Ensemble) -> Brief:
    answer = (
        f"{ensemble.replicates:,} runs of the {ensemble._plan.engine} engine at size "
        f"{ensemble.size:g}, with {ensemble.events:,} events in all. Seed {ensemble.seed}."
    )
    return answer, ensemble.notes, extinction_table([ensemble])


def figure(ensemble: Ensemble) -> Figure:
    drawn = curves.over_time(ensemble._plan.model, list(ensemble.mean), _drawing(ensemble))
    drawn.legend(handles=curves.ensemble_key(), loc="outside upper center", ncols=3)
    return curves.with_pulses(drawn, ensemble._plan.pulse_times)


def _drawing(ensemble: Ensemble) -> curves.Draw:
    return lambda axes, variable, colour: curves.draw_ensemble(axes, ensemble, variable, colour)
