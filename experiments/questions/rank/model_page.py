"""A page for each fitted model: the one that its authors would want."""

from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.catalog.about import about
from experiments.catalog.census import MAPS
from experiments.catalog.configure import configure
from experiments.catalog.mends import mending
from experiments.catalog.model import Model
from experiments.catalog.model_file.reader import model_of
from experiments.ensembles.workers import in_order
from experiments.outputs import style
from experiments.outputs.numerals import figure as digits
from experiments.outputs.palette import BLUE, VERMILLION
from experiments.outputs.report import Report
from experiments.questions.rank.census import Census
from experiments.questions.rank.contenders import SIXTH, TEAMS, sixth_text
from experiments.questions.rank.counterparts import LACKS
from experiments.questions.rank.entrant import plain
from experiments.questions.rank.entries import Entry
from experiments.questions.rank.fit import PINNED
from experiments.questions.rank.places import explained
from experiments.questions.rank.question import Ranking

A_FITTED_ONE = "adults removed"  # which is drawn beside the best and the worst


def write_all(report: Report, result: Ranking) -> dict[str, str]:
    """Gives each model's file. A user's are numbered, as a name may not do for a file."""
    yours = [name for name in result.contenders if name not in (*TEAMS, SIXTH)]
    stems = {n: f"model-{yours.index(n) + 1}" if n in yours else n for n in result.contenders}
    shown = {name: _treatments_shown(result, name) for name in stems}
    time = result.source.settings.model.time_label
    drawn = in_order(
        partial(_drawn, stem, result.census, result.entries[name], shown[name], time)
        for name, stem in stems.items()
    )
    for (name, stem), (files, figure) in zip(stems.items(), drawn, strict=True):
        report.files |= files
        contents = _contents(result, name) | shown[name]
        report.page("rank/model.html", f"{stem}.html", figure=figure, **contents)
    return {name: f"{stem}.html" for name, stem in stems.items()}


def _treatments_shown(result: Ranking, name: str) -> dict[str, str]:
    census, fit = result.census, result.entries[name].fit
    errors = result.by_treatment.loc[name][~census.is_fitted]
    # To predict no response where there is little says nothing of a model's mechanisms.
    expressed = errors.drop(list(fit.cannot) if fit else [], errors="ignore")
    return {
        "fitted": A_FITTED_ONE if A_FITTED_ONE in census.names else census.names[0],
        "best": str((expressed if len(expressed) else errors).idxmin()),
        "worst": str(errors.idxmax()),
    }


def _drawn(
    stem: str, census: Census, entry: Entry, shown: dict[str, str], time: str
) -> tuple[dict[str, bytes], str]:
    part = Report()
    caption = "A fitted treatment, and the withheld ones that it predicts best and worst."
    with style.styled_on_a_worker():
        figure = populations_figure(census, entry, shown, time)
        return part.files, part.figure(stem, figure, caption, table="predictions")


def _contents(result: Ranking, name: str) -> dict[str, Any]:
    data, contender = result.source.settings, result.contenders[name]
    entered = plain(model_of(contender.tables, name), data)
    team = contender.model if name in TEAMS else None
    lacked = {
        x.name: explained(result.entries[name], result.entries[SIXTH], x, result.census)
        for x in result.ablated
        if x.name in LACKS.get(name, ())
    }
    estimates = result.estimates[result.estimates["model"] == name]
    places = result.table.set_index("model")["place"].dropna().to_dict()
    return {
        "entry": result.entries[name],
        "data": result.source.name,
        "team": team,
        "place": places.get(name),
        "level": [x for x, place in places.items() if x != name and place == places.get(name)],
        "count": len(result.models),
        "baseline": result.baseline.error,
        "errors": result.by_treatment.loc[name],
        "lacked": sorted(lacked.items(), key=lambda pair: -pair[1]),
        "values": _values(estimates, entered.model if team is None else team),
        "switched_off": list(estimates.query("switched_off")["parameter"]),
        "pinned": PINNED,
        "mending": mending(configure(team.name, seed=1)) if team else None,
        "map": MAPS[team.name] if team else None,
        "about": about(entered, rules=False),
        "listing": sixth_text() if name == SIXTH else None,
    }


def populations_figure(census: Census, entry: Entry, shown: dict[str, str], time: str) -> Figure:
    """A row for each series that the model has, and a column for each treatment."""
    figure, grid = style.panels(len(entry.prediction), len(shown), 3.2, 1.5, sharex=True)
    for row, (series, paths) in zip(grid, entry.prediction.items(), strict=True):
        for axes, (role, treatment) in zip(row, shown.items(), strict=True):
            i = census.names.index(treatment)
            draw_census(axes, census, series, i)
            axes.plot(census.times, paths[i], color=VERMILLION, label=entry.name)
            axes.set(ylabel=series.replace("_", " "))
            axes.set_title(f"{treatment} ({role})", fontsize="medium")
    figure.supxlabel(time, fontsize="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def draw_census(axes: Axes, census: Census, series: str, treatment: int) -> None:
    """The axis has room for a prediction of twice the agents' peak, and no more."""
    mean, sd = census.mean[series][treatment], census.runs[series][:, treatment].std(axis=0, ddof=1)
    axes.plot(census.times, mean, "o", color=BLUE, markersize=2, label="agents' mean")
    axes.fill_between(census.times, mean - sd, mean + sd, color=BLUE, alpha=0.2, lw=0, label="± SD")
    axes.set_ylim(0, 2 * max(mean.max(), census.level[series] / 2))


def _values(estimates: pd.DataFrame, model: Model) -> pd.DataFrame:
    known = {**model.parameters, **{f"{kind}(0)": x for kind, x in model.start.items()}}
    meanings = [known[n].meaning if n in known else "" for n in estimates["parameter"]]
    table = {
        "parameter": estimates["parameter"],
        "fitted": estimates["value"],
        "true": estimates["truth"],
        "99% interval": [
            "switched off"
            if x.switched_off
            else f"{digits(x.low, 3)} to {digits(x.high, 3)}"
            if x.pinned
            else "not pinned down"
            for x in estimates.itertuples()
        ],
    }
    if estimates["truth"].isna().all():
        del table["true"]
    return pd.DataFrame(table | ({"meaning": meanings} if model.authors else {}))
