"""The report of `audit`: a page with figures, and the same findings as Markdown."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.catalog import AUTHORS, SUBMISSIONS, find
from experiments.catalog.mends import MENDS
from experiments.catalog.model import Model
from experiments.ensembles.workers import in_order
from experiments.outputs import style
from experiments.outputs.log_axes import plain_log_ticks
from experiments.outputs.numerals import figure as digits
from experiments.outputs.palette import GREY, INK, ORANGE
from experiments.outputs.report import Report, render
from experiments.questions.audit.case import changed_values
from experiments.questions.audit.claim import Chart, Ranges
from experiments.questions.audit.convergence_report import convergence_section
from experiments.questions.audit.judging import Judgement
from experiments.questions.audit.question import Audit
from experiments.questions.audit.verdicts import MEANINGS

HEADINGS = ["Offered as", "Verdict", "As printed", "Mended", "Overall"]
OTHERS = INK, ORANGE, GREY  # for series that are no population


def write(report: Report, audit: Audit) -> None:
    report.settings += [settings.record() for settings in audit._settings]
    report.table("claims", audit.claims)
    report.table("tally", audit.tally)
    if len(sets := audit.sets):
        report.table("sets", sets)
    report.files["findings.md"] = findings(audit).encode()
    # Drawing takes as long as judging did, so share it out.
    tasks = [
        partial(_claim_figure, j.claim.number, j.claim.model, _charts(j)) for j in audit._judgements
    ]
    figures = {}
    for judgement, (files, html) in zip(audit._judgements, in_order(tasks), strict=True):
        report.files |= files
        figures[judgement.claim.number] = html
    report.page(
        "audit/page.html",
        **_contents(audit),
        counts=audit.tally.set_axis(HEADINGS, axis=1),
        figures=figures,
        convergence=convergence_section(report, audit) if audit._convergences else None,
        notes=audit.notes,
        seed=audit.seed,
    )


def findings(audit: Audit) -> str:
    """Everything that follows from the equations alone, and so needs no seed."""
    brief = partial(re.sub, r" \(sets? [\d, ]+\)", "")  # the page has the sets' numbers
    return render("audit/findings.md.jinja", brief=brief, **_contents(audit))


def _contents(audit: Audit) -> dict[str, Any]:
    by_authors: dict[str, list[Judgement]] = {}
    for judgement in audit._judgements:
        authors = AUTHORS[SUBMISSIONS[judgement.claim.model].module]
        by_authors.setdefault(authors, []).append(judgement)
    models = [settings.model.name for settings in audit._settings]
    return {
        "count": len(audit.claims),
        "tally": _tally(audit),
        "meanings": _meanings(audit),
        "mends": {name: MENDS[name] for name in models if name in MENDS},
        "submissions": by_authors.items(),
        "changes": [
            f"{name} = {value:g} in {settings.model.name}"
            for settings in audit._settings
            for name, value in changed_values(settings).items()
        ],
        "ranges_text": _ranges_text,
    }


def _tally(audit: Audit) -> list[tuple[str, ...]]:
    """For each kind of claim: how many there are, and the verdicts as printed and mended."""
    rows = []
    for kind, counts in audit.tally.set_index("verdict").groupby("kind", sort=False):
        cells = [
            "; ".join(f"{verdict}: {n}" for verdict, n in counts[variant].items() if n)
            for variant in ("printed", "mended")
        ]
        rows.append((str(kind), str(counts["overall"].sum()), *cells))
    return rows


def _meanings(audit: Audit) -> list[tuple[str, int, str]]:
    """Each overall verdict that is given, how often, and what it means."""
    outcomes = {j.verdict: j.outcome for j in audit._judgements}
    counts = audit.tally.groupby("verdict", sort=False)["overall"].sum()
    return [(str(word), n, MEANINGS[outcomes[str(word)]]) for word, n in counts.items() if n]


def _ranges_text(ranges: Ranges) -> str:
    return ", ".join(
        f"{n} {digits(low, 2)} to {digits(high, 2)}" for n, (low, high) in ranges.items()
    )


def _charts(judgement: Judgement) -> dict[str, Chart]:
    printed, mended = judgement.printed.finding.drawn(), judgement.mended.finding.drawn()
    charts = {"As printed": printed, "Mended": mended}
    if judgement.printed is judgement.mended:
        charts = {"The equations": mended}
    charts["The individuals"] = judgement.individuals.chart if judgement.individuals else None
    return {title: chart for title, chart in charts.items() if chart and chart.data.size}


def _claim_figure(
    number: int, model: str, charts: dict[str, Chart]
) -> tuple[dict[str, bytes], str]:
    if not charts:
        return {}, ""
    with style.styled_on_a_worker():
        # Fixed margins: an automatic layout would double the time.
        count = len(charts)
        figure = Figure((3.8 * count, 2.4))
        for i, (title, chart) in enumerate(charts.items()):
            axes = figure.add_axes(((i + 0.2) / count, 0.19, 0.56 / count, 0.69))
            _draw(axes, chart, find(model))
            axes.set_title(title, y=1.02)
        part, caption = Report(), f"The evidence for claim {number}."
        html = part.figure(f"claim-{number:02}", plain_log_ticks(figure), caption)
    return part.files, html


def _draw(axes: Axes, chart: Chart, model: Model) -> None:
    data = chart.data.replace([np.inf, -np.inf], np.nan)
    if chart.scale == "log" and (data > 0).any(axis=None):
        data = data.where(data > 1e-12 * data.max(axis=None)).dropna(axis=1, how="all")
        axes.set_yscale("log")
    elif chart.scale == "symlog":
        axes.set_yscale("symlog")
    named = not pd.api.types.is_numeric_dtype(data.index)
    for i, (name, series) in enumerate(data.items()):
        colour = model.colour(name) if name in model.start else OTHERS[i % len(OTHERS)]
        if named:
            marker: dict[str, Any] = (
                {"marker": "o", "ms": 8, "mfc": "none"} if i else {"marker": "."}
            )
            axes.plot(series, linestyle="", color=colour, label=name, **marker)
        else:
            axes.plot(
                series, color=colour, linewidth=1.2, marker="." * (len(data) < 12), label=name
            )
    for (name, at), dashes in zip(chart.marks.items(), (":", "--"), strict=False):
        axes.axvline(at, color=GREY, linewidth=1, linestyle=dashes, label=name)
    axes.margins(x=0.12 if named else 0.02, y=0.1)
    axis = data.index.name
    axes.set(xlabel=model.time_label if axis == "time" else axis, ylabel=chart.label)
    if chart.log_x:
        axes.set_xscale("log")
    if len(data.columns) + len(chart.marks) > 1:
        axes.legend(
            fontsize=7, loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2, borderaxespad=0.2
        )
