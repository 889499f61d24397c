"""The report of `compare`."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup
from matplotlib.figure import Figure

from experiments.catalog.about import about
from experiments.catalog.mends import mending
from experiments.ensembles.ensemble import Ensemble, extinction_table
from experiments.outputs import curves, log_axes
from experiments.outputs.numerals import percent
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.outputs.tables import tidy
from experiments.outputs.typeset import as_mathml
from experiments.questions.compare.figures import (
    comparison_figure,
    data_figure,
    level_figure,
    overlay_figure,
)
from experiments.questions.compare.levels import WIDER
from experiments.questions.compare.question import Comparison


def write(
    report: Report,
    first: Comparison,
    others: Sequence[Comparison] = (),
    stopped: Sequence[str] = (),
) -> None:
    """`stopped` says of each model without a verdict why it has none."""
    results, tables = [first, *others], defaultdict(list)
    for result in results:
        report.settings.append(result.ensemble._plan.record() | {"tolerance": result.tolerance})
        for name, table in _tables(result):
            table.insert(0, "model", result.model)
            tables[name].append(table)
    for name, parts in tables.items():
        report.table(name, pd.concat(parts))
    report.page(
        "compare/page.html",
        answer=headline(results),
        sections=[_section(report, result) for result in results],
        stopped=[f"No verdict for {message}" for message in stopped],
        tolerances=" or ".join(dict.fromkeys(percent(result.tolerance) for result in results)),
        wider=WIDER,
        mended=any(r.variant == "mended" and r.ensemble._plan.model.authors for r in results),
        seed=results[0].ensemble.seed,
    )


def brief(result: Comparison) -> Brief:
    return f"{result.model} {result.verdict}.", result._findings, _variables(result)


def figure(result: Comparison) -> Figure:
    return data_figure(result, result._observed) if result._observed else comparison_figure(result)


def headline(results: list[Comparison]) -> str:
    tally = Counter(result.verdict for result in results)
    if len(results) == 1 and results[0].verdict != results[0].ensemble_verdict:
        return "No: the equations are not those of the individuals' rules."
    if len(results) == 1:
        return {
            "agrees": "Yes: the individuals' average follows the equations.",
            "differs": "No: the individuals' average parts from the equations.",
            "undecided": "This ensemble cannot tell.",
        }[results[0].verdict]
    if tally["agrees"] == len(results):
        return f"Yes: the individuals' average follows the equations in all {len(results)} models."
    counted = ", ".join(f"{tally[word]} {word}" for word in ("agrees", "differs", "undecided"))
    return f"Verdicts for {len(results)} models: {counted}."


def _ensembles(result: Comparison) -> list[Ensemble]:
    small = [result._engines.mesa, result._engines.counts] if result._engines else []
    return [result.ensemble, *small, *([result._spatial[0]] if result._spatial else [])]


def _tables(result: Comparison) -> list[tuple[str, pd.DataFrame]]:
    band, names = result._ruling.peaks, list(result.reference)
    verdict = {"variant": result.variant, "verdict": result.verdict, "reason": result.reason}
    verdict["ensemble_verdict"] = result.ensemble_verdict
    levels = result._ruling.levels
    comparison = tidy(
        reference=result.reference,
        mean=result.ensemble.mean[names],
        sd=result.ensemble.sd[names],
        gap=band.gap,
        half_width=band.half_width,
        level_gap=levels.gap.where(levels.tested),
    )
    tables = [
        ("verdicts", pd.DataFrame([verdict])),
        ("variables", result.table.reset_index()),
        ("comparison", comparison),
    ]
    if result._observed:
        tables.append(("observations", result.data_band))
    for role, ensemble in zip(("main", "beside", "beside"), _ensembles(result), strict=False):
        labels = {"role": role, "engine": ensemble._plan.engine, "size": ensemble.size}
        for name, table in ensemble._tables().items():
            if name != "runs" or role == "main":
                tables.append((name, table.assign(**labels)[[*labels, *table]]))
    return tables


def _section(report: Report, result: Comparison) -> dict[str, Any]:
    settings, left, engines = result.ensemble._plan, result._leftover, result._engines
    caption = (
        "First: the equations over the ensemble. Next: the ensemble's mean minus the equations, "
        "with its 99% band, which has to stay in the grey tolerance."
    )
    if engines:
        caption += (
            " Last: Mesa agents in a far smaller population, where chance matters. They are held "
            "against the counts engine at that size, and need not follow the equations."
        )
    if any(ensemble.runaway.any() for ensemble in _ensembles(result)):
        caption += " A mean ends where one of its runs grew without bound."
    caption += curves.left_out(list(result.reference))
    figures = [report.figure(result.model, comparison_figure(result), caption, "comparison")]
    wide = log_axes.spanning_decades(result.reference, result.ensemble.mean)
    apart = list(result._ruling.levels.table.query("verdict != 'agrees'").index)
    if names := [name for name in result.reference if name in wide + apart][: curves.MOST_PANELS]:
        caption = (
            "The view on a log scale, which shows the troughs. Next: the gap as a share of the "
            "current level, wherever there are enough individuals to test it."
        )
        figures.append(
            report.figure(f"{result.model}-log", level_figure(result, names), caption, "comparison")
        )
    if result._spatial:
        meadow, solution = result._spatial
        caption = (
            f"The spatial field at its own defaults ({meadow.replicates} runs), with the same "
            "equations at those values. It gets no verdict: the gap is what the simplifications "
            "cost."
        )
        figures.append(report.figure("spatial", overlay_figure(meadow, solution.values), caption))
    if observed := result._observed:
        caption = "Your data. 95% of single runs stay within the grey bars at every observation."
        figures.insert(
            0, report.figure("data", data_figure(result, observed), caption, "observations")
        )
    versions = mending(settings) if settings.model.authors else None
    return {
        "mending": versions,
        "printed": versions and versions.versions[0].verdict,
        "result": result,
        "model": settings.model,
        "leftover": left,
        "engines": engines,
        "observed": result._observed,
        "findings": result._findings,
        "left": [Markup(as_mathml(term, f"left over in {v}'")) for v, term in left.terms.items()],
        "figures": figures,
        "simplifications": settings.model.simplifications,
        "about": about(settings, equations=not versions),
        "extinct": extinction_table(_ensembles(result)),
        "variables": _variables(result),
    }


def _variables(result: Comparison) -> pd.DataFrame:
    variables = result.table.reset_index()
    for share in ("largest_gap", "band_reach", "level_gap"):
        variables[share] = variables[share].map(percent, na_action="ignore")
    return variables.rename(columns=lambda name: name.replace("_", " "))
