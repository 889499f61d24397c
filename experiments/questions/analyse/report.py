"""The report of `analyse`."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from experiments.catalog.about import about
from experiments.outputs import curves, style
from experiments.outputs.log_axes import plain_log_ticks
from experiments.outputs.palette import BLUE, GREY, INK, VERMILLION
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.questions.analyse import text
from experiments.questions.analyse.question import Analysis
from ode_reference.stability.continuation import Range

MARKERS = {"hopf": "o", "fold": "s", "transcritical": "D", "pitchfork": "^", "switch": "v"}
STABLE: dict[str, Any] = {"linewidth": 2}
UNSTABLE: dict[str, Any] = {"linewidth": 1, "linestyle": (0, (3, 2))}
OPEN_END: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": "-."}
MOST_SPECTRA = 12


def write(report: Report, analysis: Analysis) -> None:
    settings, span = analysis._settings, analysis._span
    report.settings.append(settings.record() | {"vary": span and vars(span)})
    for name, table in _tables(analysis).items():
        report.table(name, table)
    diagram = spectra = ""
    if span:
        caption = (
            "Equilibria along the parameter, and the range of each attracting cycle. An axis that "
            "spans several decades is logarithmic, but linear next to 0."
        ) + curves.left_out(list(settings.reference.derivatives))
        diagram = report.figure(
            "bifurcations", bifurcation_diagram(analysis, span), caption, "bifurcations"
        )
    if len(analysis.equilibria):
        caption = "The roots, in the table's order. One in the grey half makes a point unstable."
        spectra = report.figure("eigenvalues", _spectra(analysis), caption, "eigenvalues")
    report.page(
        "analyse/page.html",
        settings=settings,
        answer=text.headline(analysis),
        notes=analysis.notes,
        equilibria=text.equilibria_text(analysis),
        spectra=spectra,
        span=span,
        diagram=diagram,
        bifurcations=text.bifurcations_text(analysis),
        cycles=text.cycle_lines(analysis),
        about=about(settings, rules=False),
    )


def brief(analysis: Analysis) -> Brief:
    table = text.bifurcations_text if len(analysis.bifurcations) else text.equilibria_text
    return text.headline(analysis), [*text.cycle_lines(analysis), *analysis.notes], table(analysis)


def figure(analysis: Analysis) -> Figure:
    if analysis._span:
        return bifurcation_diagram(analysis, analysis._span)
    if len(analysis.equilibria):
        return _spectra(analysis)
    empty = style.StyledFigure((4, 0.6))
    empty.text(0.5, 0.5, "No equilibrium was found.", ha="center", va="center")
    return empty


def _tables(analysis: Analysis) -> dict[str, pd.DataFrame]:
    rests = analysis.equilibria.rename_axis("equilibrium")
    roots = [(i, z.real, z.imag) for i, each in rests["eigenvalues"].items() for z in each]
    tables = {
        "equilibria": _by_variable(rests[["kind", "stable", "dimension", "state"]].reset_index()),
        "eigenvalues": pd.DataFrame(roots, columns=["equilibrium", "real", "imaginary"]),
    }
    if analysis._span:
        tables["bifurcations"] = _by_variable(analysis.bifurcations)
        tables |= {"branches": analysis.branches, "cycles": analysis.cycles}
        tables |= {"families": analysis.families, "failures": analysis.failures}
    if len(analysis.totals):
        tables["totals"] = analysis.totals[["formula", "value"]]
    return tables


def _by_variable(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each variable of the last column, `state`."""
    rows = [(*rest, *pair) for *rest, state in table.to_numpy() for pair in state.items()]
    return pd.DataFrame(rows, columns=[*table.columns[:-1], "variable", "value"])


def _spectra(analysis: Analysis) -> Figure:
    rests = analysis.equilibria.head(MOST_SPECTRA)
    figure, panels = style.wrapped_panels(len(rests), 4, width=2.8, height=1.9, least=0)
    for axes, rest in zip(panels, rests.itertuples(), strict=True):
        roots = rest.eigenvalues
        reach = 1.15 * np.abs(roots.real).max(initial=0) or 1
        axes.axvspan(0, reach, color="#E4E4E4", linewidth=0)
        axes.plot(roots.real, roots.imag, "o", color=BLUE if rest.stable else VERMILLION)
        axes.margins(y=0.15)
        axes.locator_params(axis="x", nbins=4)
        axes.set(xlim=(-reach, reach), xlabel="real part", title=f"{rest.Index + 1}: {rest.kind}")
    for axes in panels[::4]:
        axes.set_ylabel("imaginary part")
    return figure


def bifurcation_diagram(analysis: Analysis, span: Range) -> Figure:
    model = analysis._settings.model
    names = list(analysis._settings.reference.derivatives)[: curves.MOST_PANELS]
    figure, panels = style.wrapped_panels(len(names), height=2.8, least=6)
    for axes, name in zip(panels, names, strict=True):
        _draw(axes, analysis, name)
        axes.set(xlabel=span.name[:40], ylabel=model.axis_label(name))
        axes.set(xscale="log" if span.logarithmic else "linear", xlim=(span.low, span.high))
    key: list[Line2D | Patch] = [
        Line2D([], [], color=GREY, label="stable", **STABLE),
        Line2D([], [], color=GREY, label="not stable", **UNSTABLE),
    ]
    if len(analysis.cycles):
        key.append(Patch(color=GREY, alpha=0.25, linewidth=0, label="range of the cycle"))
    key += [Line2D([], [], label=k, **_mark(k)) for k in analysis.bifurcations["kind"].unique()]
    if _open_ends(analysis):
        key.append(Line2D([], [], label="no cycle found beyond", **OPEN_END))
    figure.legend(
        handles=key, loc="outside upper center", ncols=min(len(key), 2 * len(names[:3]) + 2)
    )
    return plain_log_ticks(figure)


def _open_ends(analysis: Analysis) -> list[float]:
    rows = analysis.families.to_dict("records")
    return [row[end] for row in rows for end in ("from", "to") if row[f"{end}_end"] == "not found"]


def _mark(kind: str) -> dict[str, Any]:
    if kind == "collapse":
        return {"color": INK, "linewidth": 1, "linestyle": ":"}
    return {"color": INK, "marker": MARKERS[kind], "mfc": "white", "ms": 5, "linestyle": ""}


def _draw(axes: Axes, analysis: Analysis, name: str) -> None:
    colour = analysis._settings.model.colour(name)
    points = analysis.branches[analysis.branches["variable"] == name]
    for _, branch in points.groupby("branch"):
        for _, part in branch.groupby((branch["stable"] != branch["stable"].shift()).cumsum()):
            line = STABLE if part["stable"].iloc[0] else UNSTABLE
            axes.plot(part["at"], part["value"], color=colour, **line)
    cycles = analysis.cycles[analysis.cycles["variable"] == name]
    for _, family in cycles.groupby("family"):
        band = family["at"], family["low"], family["high"]
        axes.fill_between(*band, color=colour, alpha=0.25, linewidth=0)
    for change in analysis.bifurcations.itertuples():
        if change.kind == "collapse":
            axes.axvline(change.at, **_mark(change.kind))
        else:
            axes.plot(change.at, change.state[name], **_mark(change.kind))
    for at in _open_ends(analysis):
        axes.axvline(at, **OPEN_END)
    _fit_scale(axes, points[points["value"] > 0], max(cycles["high"], default=0))


def _fit_scale(axes: Axes, points: pd.DataFrame, crest: float) -> None:
    """Branches can differ by orders of magnitude, and run off to infinity. No cycle is cut off."""
    if points.empty:
        return
    # Points crowd where a branch runs off, so weigh each by the stretch of parameter it stands for.
    typical = []
    for _, branch in points.groupby("branch"):
        weights = np.abs(np.diff(branch["at"], prepend=branch["at"].iloc[0])) + 1e-300
        typical += [
            np.quantile(branch["value"], [0.2, 0.98], weights=weights, method="inverted_cdf")
        ]
    low, high = np.min(typical), max(np.max(typical), crest)
    top = min(axes.dataLim.ymax, 30 * high)
    if top > 100 * low:
        threshold = 10.0 ** math.floor(math.log10(low))
        axes.set_yscale("symlog", linthresh=threshold)
        axes.set_ylim(-0.2 * threshold, 2 * top)
    elif top < axes.dataLim.ymax:
        axes.set_ylim(-0.1 * high, 2 * high)
