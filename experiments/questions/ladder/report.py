"""The report of `ladder`."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from experiments.catalog.about import about
from experiments.outputs import curves, style
from experiments.outputs.numerals import percent
from experiments.outputs.palette import BLUE, VERMILLION
from experiments.outputs.report import Report
from experiments.outputs.tables import stacked, tidy
from experiments.questions.ladder.fathers import AVERAGE, OWN, Refuge
from experiments.questions.ladder.measures import extinction_in_words
from experiments.questions.ladder.question import Ladder

MOST_ROWS = 6


def write(report: Report, result: Ladder) -> None:
    rungs, twin, refuge = result.rungs, result.twin, result.refuge
    report.settings += [rung.step.plan.record() for rung in rungs.values()]
    losses = stacked("rung", {name: rung.extinctions for name, rung in rungs.items()})
    paths = {
        name: tidy(mean=r.ensemble.mean, sd=r.ensemble.sd, reference=r.solution.values)
        for name, r in rungs.items()
    }
    report.table("rungs", result.table)
    report.table("extinction", losses)
    report.table("ensembles", stacked("rung", paths))

    caption = "Each rung against the equations. A mean ends where the first run has run away."
    if len(rungs["twin"].solution.values.columns) > MOST_ROWS:
        caption += f" Only {MOST_ROWS} variables are drawn; the tables have all."
    figures = {"rungs": report.figure("rungs", rungs_figure(result), caption, "rungs")}
    if losses["risk"].any():
        caption = "The share of runs that have lost each species, in all patches together."
        figures["extinction"] = report.figure(
            "extinction", extinction_figure(result), caption, "extinction"
        )
    if refuge:
        report.table("thresholds", refuge.thresholds)
        report.table("coexistence", refuge.coexistence)
        settings = refuge.settings
        figures["refuge"] = report.figure(
            "refuge",
            refuge_figure(refuge),
            f"Of {settings.replicates} runs at size {settings.size:g}, those with both species at "
            f"t = {settings.until:g}, with 99% intervals. In the equations, stability is lost at "
            "the dotted lines, and coexistence collapses at the dashed ones.",
        )
    in_words = [
        {"rung": row.rung, "species": row.species, **extinction_in_words(row)}
        for row in losses.itertuples()
    ]
    report.page(
        "ladder/page.html",
        result=result,
        twin=twin,
        refuge=refuge,
        figures=figures,
        losses=pd.DataFrame(in_words),
        tolerance=percent(result.tolerance),
        about=about(twin),
    )


def rungs_figure(result: Ladder) -> Figure:
    twin = result.rungs["twin"]
    model, variables = twin.step.plan.model, list(twin.solution.values)[:MOST_ROWS]
    figure, grid = style.panels(
        len(variables), len(result.rungs), width=2.3, height=1.7, sharex=True, sharey="row"
    )
    for column, (name, rung) in zip(grid.T, result.rungs.items(), strict=True):
        for axes, variable in zip(column, variables, strict=True):
            curves.draw_ensemble(axes, rung.ensemble, variable, model.colour(variable))
            curves.draw_reference(axes, rung.solution.values[variable])
        column[0].set_title(f"{name}: {rung.equivalence.verdict}")
        column[-1].set_xlabel(model.time_label)
    for axes, variable in zip(grid[:, 0], variables, strict=True):
        # A run on its way to the ceiling would flatten everything else.
        top = min(axes.get_ylim()[1], 3 * twin.solution.peaks[variable] or float("inf"))
        axes.set(ylabel=model.axis_label(variable), ylim=(0, top))
    key = [curves.reference_key(), *curves.ensemble_key()]
    figure.legend(handles=key, loc="outside upper center", ncols=len(key))
    return curves.with_pulses(figure, twin.step.plan.pulse_times)


def extinction_figure(result: Ladder) -> Figure:
    rungs = result.rungs
    worst = pd.concat([rung.ensemble.extinct for rung in rungs.values()]).max()
    species = list(worst[worst > 0].nlargest(3).index)
    figure, grid = style.panels(1, len(species), width=4.8 if len(species) == 1 else 3.6)
    for axes, name in zip(grid[0], species, strict=True):
        for label, rung in rungs.items():
            axes.plot(rung.ensemble.extinct[name], label=label)
        time = result.twin.model.time_label
        axes.set(title=name[:40], xlabel=time, ylabel="runs that have lost it")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3 if len(species) == 1 else 6,
    )
    return figure


def refuge_figure(refuge: Refuge) -> Figure:
    figure, grid = style.panels(1, 1, width=6, height=2.4)
    axes = grid[0, 0]
    for eggs, colour in (AVERAGE, VERMILLION), (OWN, BLUE):
        runs = refuge.coexistence[refuge.coexistence["eggs"] == eggs]
        axes.fill_between(runs["r"], runs["low"], runs["high"], color=colour, alpha=0.15, lw=0)
        axes.plot(runs["r"], runs["share"], "o-", color=colour, ms=4, label=f"eggs with the {eggs}")
        for change in refuge.thresholds[refuge.thresholds["eggs"] == eggs].itertuples():
            dashes = ":" if change.kind == "hopf" else "--"
            axes.axvline(change.at, color=colour, linestyle=dashes, linewidth=1)
    axes.set(xlabel="share of males that use the chemical, r", xlim=(0, 1))
    axes.set_ylabel("runs with both species")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=2)
    return figure
