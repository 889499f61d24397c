"""The report of `ask`."""

from collections.abc import Callable, Iterator, Sequence
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.outputs import style
from experiments.outputs.palette import BLUE, GREY, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.ask import (
    best_dose,
    common_rides,
    evolving_dose,
    further,
    hitchhiking,
    measure_next,
)
from experiments.questions.ask.question import TOPICS, Answer
from experiments.questions.ask.survey import CHECKS, central_runs
from experiments.scripts.best_dose import PARTS
from experiments.scripts.evolution import DOSES
from experiments.scripts.further import QUESTIONS
from experiments.statistics.intervals import Estimate

MEDIANS = "A dot is the median meadow, and a bar its 95% interval."
USUAL = "as designed"
FRACTIONS = {0.125: "1/8", 0.25: "1/4", 0.5: "1/2"}  # narrower than their decimals
LOOKS: list[dict[str, Any]] = [  # of the CHECKS
    {"color": colour, "marker": "o", "markersize": 4, "linewidth": 1} | horizon
    for colour in (BLUE, VERMILLION)
    for horizon in ({}, {"linestyle": ":", "markerfacecolor": "white"})
]


def write(report: Report, result: Answer) -> None:
    report.settings.append(result.settings.record())
    report.table("effects", result.effects)
    report.table("meadows", result.meadows)
    for name, table in result.found.tables.items():
        report.table(name, table)
    draw, caption = FIGURES[result.topic]
    report.page(
        "ask/page.html",
        result=result,
        question=TOPICS[result.topic].TITLE,
        figure=report.figure(result.topic, draw(result), caption, "effects"),
        effects=_readable(result.effects),
        central_runs=central_runs(result.settings.replicates or 0, len(result.names)),
    )


def _common_rides(result: Answer) -> Figure:
    table = result.found.tables["curve"]
    figure, grid = style.panels(1, 2, width=4.2, height=3, sharex=True, sharey=True)
    for axes, (name, curve) in zip(grid[0], table.groupby("dose", sort=False), strict=True):
        axes.axvspan(0, common_rides.NATURE, color="#e8e8e8", linewidth=0, label="nature")
        axes.axhline(1, color=GREY, linewidth=0.8)
        for (check, rows), look in zip(curve.groupby("check", sort=False), LOOKS, strict=True):
            axes.plot(rows["riders"], rows["value"], label=check or USUAL, **look)
            axes.vlines(rows["riders"], rows["low"], rows["high"], look["color"], linewidth=1)
        axes.set_xscale("symlog", linthresh=0.01, linscale=0.5)
        axes.set_yscale("symlog", linthresh=0.1, base=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_yticks(DOSES, [f"{dose:g}" for dose in DOSES])
        axes.set(title=f"The {name}", xlabel="riding wasps for each butterfly", xmargin=0.03)
    grid[0, 0].set(ylabel="dose (1 is natural)", ylim=(DOSES[0] / 1.2, DOSES[-1] * 1.2))
    return _with_key(figure, grid[0, 0])


def _best_dose(result: Answer) -> Figure:
    return _doses(result, "hatched", best_dose.CASES, "eggs hatched, against no odor (%)")


def _evolving_dose(result: Answer) -> Figure:
    return _doses(result, "selection", evolving_dose.CASES, "gain of the stronger dose (points)")


def _doses(result: Answer, quantity: str, cases: Sequence[str], label: str) -> Figure:
    figure, grid = style.panels(1, 4, width=2.8, height=2.7)
    *panels, parts = grid[0]
    titles = "With rides", "Without rides", "What rides add"
    for axes, case, title in zip(panels, cases, titles, strict=True):
        _curve(axes, result, quantity, case)
        axes.set(title=title, xlabel="dose (1 is natural)")
        if axes is not panels[0]:
            axes.sharey(panels[0])
    panels[0].set_ylabel(label)
    _forest(parts, result, f"{quantity} by part", list(PARTS))
    parts.set(title="The natural dose, with", xlabel=fill(label, 24))
    return _with_key(figure, parts)


def _further(result: Answer) -> Figure:
    figure, grid = style.panels(1, 3, width=3.6, height=3.6, sharey=True)
    arms = [arm for arms in QUESTIONS.values() for arm in list(arms)[1:]]
    for axes, (name, (what, _, unit)) in zip(grid[0], further.OUTCOMES.items(), strict=True):
        _forest(axes, result, name, arms)
        axes.set_xlabel(f"change in {what} ({unit.strip()})")
    return _with_key(figure, grid[0, 0])


def _hitchhiking(result: Answer) -> Figure:
    figure, grid = style.panels(1, 3, width=3.7, height=2.8)
    worth, *minds = grid[0]
    _forest(worth, result, "daughters", list(result.found.meadows))
    worth.set(title="The worth of", xlabel="gain in daughters (%)")
    for axes, case in zip(minds, hitchhiking.RIDES, strict=True):
        _curve(axes, result, "learning over instinct", case)
        axes.set(
            title=fill(f"Learning against instinct, with rides {case}", 36),
            xlabel="chance that a search finds a clutch",
            ylabel="the learner's gain in daughters (%)",
        )
    return _with_key(figure, worth)


def _measure_next(result: Answer) -> Figure:
    table, meadows = result.found.tables["parameters"], result.meadows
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
    "common-rides": (
        _common_rides,
        "Bars are 95% intervals. Doses beyond the axis were not tried.",
    ),
    "best-dose": (_best_dose, MEDIANS),
    "evolving-dose": (_evolving_dose, MEDIANS),
    "further": (_further, MEDIANS),
    "hitchhiking": (_hitchhiking, MEDIANS),
    "measure-next": (
        _measure_next,
        "Each answer against the value that has most say in it. A dot is a meadow. Grey dots mean "
        "that chance could give as strong a correlation.",
    ),
}


def _checks(result: Answer, quantity: str, case: str) -> Iterator[tuple[pd.DataFrame, float, Any]]:
    """For each check: its rows, a shift that keeps it clear of the others, and how it looks."""
    effects = result.effects[result.effects["quantity"] == quantity]
    for i, (check, look) in enumerate(zip(CHECKS, LOOKS, strict=True)):
        rows = effects[effects["case"] == (f"{case}, {check}" if check else case)]
        yield rows, 0.14 * (i - 1.5), look | {"label": check or USUAL}


def _curve(axes: Axes, result: Answer, quantity: str, case: str) -> None:
    """The levels are evenly spaced, since most of them double."""
    axes.axhline(0, color=GREY, linewidth=0.8)
    for rows, shift, look in _checks(result, quantity, case):
        if len(x := np.arange(len(rows))):
            axes.plot(x + shift, rows["median"], **look)
            axes.vlines(x + shift, rows["median_low"], rows["median_high"], look["color"], lw=1)
            axes.set_xticks(x, [FRACTIONS.get(level, f"{level:g}") for level in rows["level"]])
            axes.set_xlim(-0.4, len(x) - 0.6)


def _forest(axes: Axes, result: Answer, quantity: str, cases: Sequence[str]) -> None:
    axes.axvline(0, color=GREY, linewidth=0.8)
    for place, case in enumerate(cases):
        for row, shift, look in _checks(result, quantity, case):
            axes.plot(row["median"], place + shift, **look)
            axes.hlines(place + shift, row["median_low"], row["median_high"], look["color"], lw=1)
    axes.set_yticks(range(len(cases)), cases)
    axes.set(xmargin=0.04, ylim=(len(cases) - 0.5, -0.5))


def _with_key(figure: Figure, axes: Axes) -> Figure:
    key = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(key.values(), key, loc="outside upper center", ncols=len(key))
    return figure


def _readable(effects: pd.DataFrame) -> pd.DataFrame:
    def estimates(columns: Sequence[str]) -> list[str]:
        return [str(Estimate(*row)) for row in effects[columns].to_numpy().tolist()]

    return effects[["quantity", "case", "level"]].assign(
        central=estimates(["central", "central_low", "central_high"]),
        average=estimates(["average", "low", "high"]),
        median=estimates(["median", "median_low", "median_high"]),
        spread=effects["p10"].map("{:.3g}".format) + " to " + effects["p90"].map("{:.3g}".format),
        noise=effects["noise"].round(2),
        **{name.replace("_", " "): effects[name] for name in effects.columns[-3:]},
    )
