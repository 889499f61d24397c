"""The report of `rank`. Each model's own page is in model_page.py."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from experiments.outputs import style
from experiments.outputs.palette import GREEN, INK, VERMILLION
from experiments.outputs.report import Report
from experiments.outputs.tables import stacked
from experiments.questions.rank import model_page
from experiments.questions.rank.contenders import SIXTH
from experiments.questions.rank.design import ADULTS, PULSE, TREATMENTS
from experiments.questions.rank.question import Ranking
from experiments.questions.rank.responses_figure import responses_figure
from experiments.questions.rank.yardsticks import MEAN_FIELD, MEANINGS

DARKEST = LogNorm(0.04, 1.5, clip=True)  # the errors between which the grid's colour deepens


def write(report: Report, result: Ranking) -> None:
    census = result.census
    report.settings.append(result.source.settings.record())
    report.table("ranking", result.table)
    report.table("treatments", result.by_treatment.reset_index())
    if result.yardsticks:
        report.table("yardsticks", result.yardstick_table)
        report.table("mechanisms", result.mechanisms)
    report.table("parameters", result.estimates)
    report.table("predictions", _predictions(result))
    figures = {
        "errors": report.figure(
            "errors",
            errors_figure(result),
            "Each model's error under each treatment: pale is close, and dark is far off. A star "
            "marks a treatment that the model cannot express. Yardsticks are in italics.",
            table="treatments",
        ),
        "overlays": report.figure(
            "overlays",
            overlays_figure(result),
            "The withheld treatments. Nothing here was fitted.",
            table="predictions",
        ),
    }
    if result.responses:
        points = {name: response.points for name, response in result.responses.items()}
        report.table("responses", stacked("response", points))
        figures["responses"] = report.figure(
            "responses",
            responses_figure(result.responses),
            "Dots are the agents, with 99% intervals. Lines are the papers' terms, each with its "
            "coefficients fitted to these dots, so only its shape is on trial.",
            table="responses",
        )
    pages = model_page.write_all(report, result)
    everyone = pd.concat(
        [result.table, result.yardstick_table] if result.yardsticks else [result.table]
    )
    series = [name for name in census.runs if f"error_{name}" in everyone]
    apart = everyone.set_index("model").loc[list(result.entries), [f"error_{s}" for s in series]]
    report.page(
        "rank/page.html",
        result=result,
        data=result.source.name,
        figures=figures,
        pages=pages,
        rows=[
            {key: "" if pd.isna(x) else x for key, x in row.items()}
            for row in everyone.sort_values("error").to_dict("records")
        ],
        by_series=apart.set_axis([s.replace("_", " ") for s in series], axis=1)
        .round(2)
        .reset_index(),
        meanings={name: text for name, text in MEANINGS.items() if name in result.entries},
        mechanisms=result.mechanisms.round(3).rename(columns=lambda name: name.replace("_", " ")),
        treatments=_treatments(result),
        pulse=float(census.times[PULSE]),
    )


def errors_figure(result: Ranking) -> Figure:
    census, errors = result.census, result.by_treatment
    overall = pd.DataFrame({"all withheld": {name: x.error for name, x in result.entries.items()}})
    blocks = {
        "score": overall,
        "withheld": errors.loc[:, ~census.is_fitted],
        "fitted": errors.loc[:, census.is_fitted],
    }
    widths = [block.shape[1] for block in blocks.values()]
    figure, grid = style.panels(
        1, 3, width=3.2, height=1 + 0.3 * len(errors), sharey=True, width_ratios=widths
    )
    for axes, (title, block) in zip(grid[0], blocks.items(), strict=True):
        shade = DARKEST(block.to_numpy().clip(1e-9))
        axes.imshow(shade, cmap="OrRd", vmin=0, vmax=1, aspect="auto")
        for (row, column), error in np.ndenumerate(block):
            fit = result.entries[block.index[row]].fit
            star = "*" if fit and block.columns[column] in fit.cannot else ""
            colour = "white" if shade[row, column] > 0.65 else INK
            axes.text(column, row, f"{error:.2f}{star}", ha="center", va="center", color=colour)
        axes.set_xticks(range(block.shape[1]), block.columns, rotation=40, ha="right")
        axes.set_yticks(range(len(block)), block.index)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
        axes.set_title(title)
    for label in grid[0, 0].get_yticklabels():
        label.set_style("italic" if label.get_text() in MEANINGS else "normal")
    return figure


def overlays_figure(result: Ranking) -> Figure:
    census, model = result.census, result.source.settings.model
    lines = {result.models[0].name: (VERMILLION, "-"), SIXTH: (GREEN, "-"), MEAN_FIELD: (INK, "--")}
    withheld = np.flatnonzero(~census.is_fitted).tolist()
    shown = [(i, series) for i in withheld for series in ADULTS]
    figure, panels = style.wrapped_panels(len(shown), 4, width=2.7, height=1.8)
    for axes, (i, series) in zip(panels, shown, strict=True):
        model_page.draw_census(axes, census, series, i)
        for name, (colour, dashes) in lines.items():
            if entry := result.entries.get(name):
                axes.plot(census.times, entry.prediction[series][i], dashes, c=colour, label=name)
        axes.set(title=census.names[i], ylabel=series)
    figure.supxlabel(model.time_label, fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _predictions(result: Ranking) -> pd.DataFrame:
    census = result.census
    index = pd.MultiIndex.from_product([census.names, census.times], names=["treatment", "time"])
    tables = {
        (name, series): pd.DataFrame(
            {
                "dose": np.repeat([x.dose for x in census.treatments], len(census.times)),
                "withheld": ~census.is_fitted.repeat(len(census.times)),
                "observed": census.mean[series].ravel(),
                "observed_sd": census.runs[series].std(axis=0, ddof=1).ravel(),
                "predicted": values.ravel(),
            },
            index,
        )
        for name, entry in result.entries.items()
        for series, values in entry.prediction.items()
        if series in census.runs
    }
    return pd.concat(tables, names=["model", "variable"]).reset_index()


def _treatments(result: Ranking) -> pd.DataFrame:
    rows = [
        (name, x.described, x.tests, "fitted" if x.is_fitted else "withheld")
        for name, x in TREATMENTS.items()
        if name in result.census.names
    ]
    return pd.DataFrame(rows, columns=["treatment", "what is done", "what it tests", "use"])
