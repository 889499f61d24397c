"""The report of `compare`."""

from collections import Counter, defaultdict
from typing import Any

import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.checks.equivalence import percent
from experiments.comparison import Comparison
from experiments.noise import predicted_sd
from experiments.reports import curves, style
from experiments.reports.about import about
from experiments.reports.report import Report, tidy
from experiments.reports.single import ensemble_tables, extinction_table, overlay_figure
from experiments.simulation import Ensemble
from experiments.typeset import as_mathml

TOLERATED = "#E4E4E4"


def report_comparisons(report: Report, results: list[Comparison], stopped: list[str]) -> None:
    tables = defaultdict(list)
    for result in results:
        report.settings.append(result.ensemble._settings.record() | {"tolerance": result.tolerance})
        for name, table in _tables(result):
            table.insert(0, "model", result.model)
            tables[name].append(table)
    for name, parts in tables.items():
        report.table(name, pd.concat(parts))
    report.page(
        "compare.html",
        answer=headline(results),
        sections=[_section(report, result) for result in results],
        stopped=[f"No verdict for {message}" for message in stopped],
        tolerances=" or ".join(dict.fromkeys(percent(result.tolerance) for result in results)),
        mended=any(r.variant == "mended" and r.ensemble._settings.model.authors for r in results),
        seed=results[0].ensemble.seed,
    )


def headline(results: list[Comparison]) -> str:
    tally = Counter(result.verdict for result in results)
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
    band, names = result._equivalence, list(result.reference)
    verdict = {"variant": result.variant, "verdict": result.verdict, "reason": result.reason}
    comparison = tidy(
        reference=result.reference,
        mean=result.ensemble.mean[names],
        sd=result.ensemble.sd[names],
        gap=band.gap,
        half_width=band.half_width,
    )
    tables = [
        ("verdicts", pd.DataFrame([verdict])),
        ("variables", result.table.reset_index()),
        ("comparison", comparison),
    ]
    if seen := result._observed:
        observations = tidy(observed=seen.data, low=seen.low, high=seen.high)
        tables.append(("observations", observations.dropna(subset="observed")))
    for role, ensemble in zip(("main", "beside", "beside"), _ensembles(result), strict=False):
        labels = {"role": role, "engine": ensemble._settings.engine, "size": ensemble.size}
        for name, table in ensemble_tables(ensemble).items():
            if name != "runs" or role == "main":
                tables.append((name, table.assign(**labels)[[*labels, *table]]))
    return tables


def _section(report: Report, result: Comparison) -> dict[str, Any]:
    settings, left, engines = result.ensemble._settings, result._leftover, result._engines
    caption = (
        "Left: the equations over the ensemble. Next: the ensemble's mean minus the equations, "
        "with its 99% band, which has to stay in the grey tolerance."
    )
    if engines:
        caption += (
            " Right: Mesa agents in a far smaller population, where chance matters. They are held "
            "against the counts engine at that size, and need not follow the equations."
        )
    if any(ensemble.runaway.any() for ensemble in _ensembles(result)):
        caption += " A mean ends where one of its runs grew without bound."
    caption += curves.left_out(list(result.reference))
    figures = [report.figure(result.model, comparison_figure(result), caption)]
    if result._spatial:
        meadow, solution = result._spatial
        caption = (
            f"The spatial field at its own defaults ({meadow.replicates} runs), with the same "
            "equations at those values. It gets no verdict: the gap is what the simplifications "
            "cost."
        )
        figures.append(report.figure("spatial", overlay_figure(meadow, solution.values), caption))
    if observed := result._observed:
        reference = result._spatial[1].values if result._spatial else result.reference
        figure = overlay_figure(observed.ensemble, reference, observed)
        caption = "Your data. 95% of single runs stay within the grey bars at every observation."
        figures.insert(0, report.figure("data", figure, caption))
    variables = result.table.reset_index()
    for share in ("largest_gap", "band_reach"):
        variables[share] = variables[share].map(percent)
    return {
        "result": result,
        "model": settings.model,
        "leftover": left,
        "engines": engines,
        "observed": result._observed,
        "findings": result._findings,
        "left": [Markup(as_mathml(term, f"left over in {v}'")) for v, term in left.terms.items()],
        "figures": figures,
        "simplifications": _simplifications() if settings.model.is_field else [],
        "about": about(settings),
        "extinct": extinction_table(_ensembles(result)),
        "variables": variables.rename(columns=lambda name: name.replace("_", " ")),
    }


def _simplifications() -> list[str]:
    from abm.field.well_mixed import SIMPLIFICATIONS

    return [made.meaning for made in SIMPLIFICATIONS]


def comparison_figure(result: Comparison) -> Figure:
    ensemble, engines = result.ensemble, result._engines
    model, names = ensemble._settings.model, list(result.reference)[: curves.MOST_PANELS]
    drawable = not model.is_field and len(model.start) <= curves.MOST_PANELS
    predicted = predicted_sd(ensemble._settings) if drawable else None
    figure, grid = style.panels(
        len(names), 3 if engines else 2, width=3.6 if engines else 4.6, height=1.7, sharex=True
    )
    for row, name in zip(grid, names, strict=True):
        colour = style.colour(model, name)
        curves.draw_ensemble(row[0], ensemble, name, colour)
        curves.draw_reference(row[0], result.reference[name])
        if predicted is not None:
            for side in (-2, 2):
                edge = (ensemble.mean[name] + side * predicted[name]).clip(lower=0)
                row[0].plot(edge, color=style.INK, linewidth=0.5)
        row[0].set_ylabel(style.variable_label(model, name))
        _draw_gap(row[1], result, name, colour)
        if engines:
            curves.draw_ensemble(row[2], engines.mesa, name, colour)
            curves.draw_reference(row[2], result.reference[name])
            row[2].plot(engines.counts.mean[name], color=style.INK, linewidth=1.1, linestyle=":")
            row[2].set_ylabel(f"{name[:20]} ({model.unit})")
    key = [
        curves.reference_key(),
        *curves.ensemble_key(),
        Patch(color=TOLERATED, label="tolerance"),
    ]
    if predicted is not None:
        key.append(Line2D([], [], color=style.INK, linewidth=0.5, label="± 2 SD predicted"))
    grid[0, 0].set_title(_title(ensemble))
    grid[0, 1].set_title("Mean minus equations, with 99% band")
    if engines:
        grid[0, 2].set_title(_title(engines.mesa))
        key.append(Line2D([], [], color=style.INK, linestyle=":", label="counts at Mesa's size"))
    for axes in grid[-1]:
        axes.set_xlabel(style.time_label(model))
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


def _title(ensemble: Ensemble) -> str:
    engine = "Mesa agents" if ensemble._settings.engine == "mesa" else "Counts"
    return f"{engine}: {ensemble.replicates:,} runs at size {ensemble.size:,.10g}"


def _draw_gap(axes: Axes, result: Comparison, name: str, colour: str) -> None:
    gap, half = 100 * result._equivalence.gap[name], 100 * result._equivalence.half_width[name]
    axes.axhspan(-100 * result.tolerance, 100 * result.tolerance, color=TOLERATED, linewidth=0)
    axes.axhline(0, color=style.INK, linewidth=0.5)
    axes.fill_between(gap.index, gap - half, gap + half, color=colour, alpha=0.4, linewidth=0)
    axes.plot(gap, color=colour, linewidth=1)
    axes.margins(y=0.15)
    axes.set_ylabel("% of peak")
