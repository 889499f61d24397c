"""The report of `ask`."""

from collections.abc import Callable, Sequence
from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.outputs import style
from experiments.outputs.palette import BLUE, GREY, INK, ORANGE, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.ask import best_dose, hitchhiking, measure_next
from experiments.questions.ask.question import TOPICS, Answer
from experiments.questions.ask.survey import central_runs
from experiments.scripts.best_dose import COMMUNITIES
from experiments.scripts.evolution import STARTS
from experiments.statistics.intervals import Estimate

CURVES = (
    "The band holds the middle 80% of the meadows. The blue line is their average, and the black "
    "dots are the central meadow, both with 95% intervals."
)


def write(report: Report, result: Answer) -> None:
    report.settings.append(result.settings.record())
    report.table("effects", result.effects)
    report.table("meadows", result.meadows)
    if result.found.parameters is not None:
        report.table("parameters", result.found.parameters)
    draw, caption = FIGURES[result.topic]
    report.page(
        "ask/page.html",
        result=result,
        question=TOPICS[result.topic].TITLE,
        figure=report.figure(result.topic, draw(result), caption),
        effects=_readable(result.effects),
        central_runs=central_runs(result.settings.replicates or 0, len(result.names)),
    )


def _best_dose(result: Answer) -> Figure:
    figure, grid = style.panels(1, 5, width=2.3, height=2.6)
    for axes in grid[0, 1:3]:  # without wasps the gains are far larger
        axes.sharey(grid[0, 0])
    for axes, community in zip(grid[0], [*COMMUNITIES, best_dose.LATER], strict=True):
        _curve(axes, _rows(result, "hatched", community))
        axes.set(title=community, xlabel="dose (1 is natural)")
    grid[0, 0].set_ylabel("eggs hatched, against no odor (%)")
    return figure


def _evolving_dose(result: Answer) -> Figure:
    figure, grid = style.panels(1, 3, width=3.5, height=2.8)
    by_dose, by_cost, ends = grid[0]
    _curve(by_dose, _rows(result, "selection", "dose"))
    by_dose.set(
        title="Rare mutants",
        xlabel="residents' dose (1 is natural)",
        ylabel="selection for more (% a generation)",
    )
    _curve(by_cost, _rows(result, "selection by cost", "dose"))
    by_cost.set(title="At the natural dose", xlabel="days of recovery for each dose")
    meadows = result.meadows
    for start, marker, colour in zip(STARTS, "^v", (BLUE, VERMILLION), strict=True):
        doses, label = meadows[f"long run from {start:g}"], f"from {start:g}"
        ends.plot(meadows["recovery"], doses, marker, color=colour, markersize=3, label=label)
    ends.axhline(1, color=GREY, linewidth=0.8)
    ends.set(
        title="Long runs, in each meadow",
        xlabel="its days of recovery for each dose",
        ylabel="dose at the end",
        ylim=(0, None),
        xmargin=0.03,
    )
    ends.legend(loc="lower center", ncols=2)
    return figure


def _hitchhiking(result: Answer) -> Figure:
    figure, grid = style.panels(1, 3, width=3.7, height=2.8)
    worth, *minds = grid[0]
    rows = result.effects[result.effects["quantity"] == "daughters"]
    for place, row in enumerate(rows.itertuples()):
        values = result.meadows[row.case]
        colour = VERMILLION if hitchhiking.INNATE in row.case else ORANGE
        across = place + np.linspace(-0.25, 0.25, len(values))
        worth.plot(values, across, "o", color=colour, markersize=2.5, alpha=0.6)
        worth.plot([row.low, row.high], [place] * 2, "|-", color=INK)
    worth.axvline(0, color=GREY, linewidth=0.8)
    worth.set_yticks(range(len(rows)), rows["case"])
    worth.set_xscale("symlog", linthresh=10)
    worth.xaxis.set_major_formatter("{x:g}")
    worth.set(title="The worth of", xlabel="gain in daughters (%)", xmargin=0.04)
    worth.invert_yaxis()
    for axes, case in zip(minds, hitchhiking.RIDES, strict=True):
        _curve(axes, _rows(result, "learning over instinct", case))
        axes.set(
            title=fill(f"Learning against instinct, with rides {case}", 36),
            xlabel="chance that a search finds a clutch",
            ylabel="the learner's gain in daughters (%)",
        )
    return figure


def _measure_next(result: Answer) -> Figure:
    table, meadows = result.found.parameters, result.meadows
    assert table is not None
    figure, panels = style.wrapped_panels(len(measure_next.ANSWERS), width=3.4, height=2.3)
    for axes, (name, (_, flip)) in zip(panels, measure_next.ANSWERS.items(), strict=True):
        axes.set(title=name, xmargin=0.04, ylabel="dose" if name == "evolved" else "gain (%)")
        for top in table[table["answer"] == name].head(1).itertuples():
            colour = BLUE if top.shown else GREY
            axes.plot(meadows[top.parameter], meadows[name], "o", color=colour, markersize=3)
            axes.axhline(flip, color=GREY, linewidth=0.8)
            axes.set_xlabel(f"{top.parameter} (rank correlation {top.correlation:.2f})")
    return figure


FIGURES: dict[str, tuple[Callable[[Answer], Figure], str]] = {
    "best-dose": (_best_dose, CURVES),
    "evolving-dose": (_evolving_dose, CURVES),
    "hitchhiking": (
        _hitchhiking,
        f"On the left, a dot is a meadow, and a bar the interval of their average. {CURVES}",
    ),
    "measure-next": (
        _measure_next,
        "Each answer against the value that has most say in it. A dot is a meadow. Grey dots mean "
        "that chance could give as strong a correlation.",
    ),
}


def _rows(result: Answer, quantity: str, case: str) -> pd.DataFrame:
    effects = result.effects
    return effects[(effects["quantity"] == quantity) & (effects["case"] == case)]


def _curve(axes: Axes, rows: pd.DataFrame) -> None:
    """The levels are evenly spaced, since most of them double."""
    x = np.arange(len(rows))
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.fill_between(x, rows["p10"], rows["p90"], color=BLUE, alpha=0.15, linewidth=0)
    axes.errorbar(x, rows["average"], rows["high"] - rows["average"], color=BLUE)
    reach = rows["central_high"] - rows["central"]
    axes.errorbar(x + 0.1, rows["central"], reach, fmt="o", color=INK, markersize=3, linewidth=1)
    axes.set_xticks(x, [f"{level:g}" for level in rows["level"]])
    axes.set_xmargin(0.04)


def _readable(effects: pd.DataFrame) -> pd.DataFrame:
    def estimates(columns: Sequence[str]) -> list[str]:
        return [str(Estimate(*row)) for row in effects[columns].to_numpy().tolist()]

    return effects[["quantity", "case", "level"]].assign(
        central=estimates(["central", "central_low", "central_high"]),
        average=estimates(["average", "low", "high"]),
        median=effects["median"].round(2),
        spread=effects["p10"].map("{:.3g}".format) + " to " + effects["p90"].map("{:.3g}".format),
        noise=effects["noise"].round(2),
        **{name.replace("_", " "): effects[name] for name in effects.columns[-3:]},
    )
