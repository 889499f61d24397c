"""The figure and the page of a trial."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.field.presets import MEADOW
from experiments.outputs import style
from experiments.outputs.numerals import short
from experiments.outputs.palette import BLUE, GREY, INK
from experiments.outputs.report import Report
from experiments.outputs.result import Brief
from experiments.statistics.intervals import Estimate
from experiments.trials.effects import in_words
from experiments.trials.result import Trial

MOST_PANELS = 12


def write(report: Report, result: Trial) -> None:
    arms = {arm.name: arm.record() for arm in result._arms}
    settings = result._settings
    record = settings.record() | {"arms": arms, "meadows": result._meadows}
    if result._meadows[0].startswith(MEADOW) and result._meadows != [settings.model.preset]:
        start = {kind: settings.start[kind] for kind in settings.started}
        record |= {"parameters": dict(settings.changes), "start": start}  # over each meadow's own
    report.settings.append(record)
    report.table("effects", result.effects)
    report.table("runs", result.runs)
    design, lines, table = brief(result)
    each = "meadow" if len(result._meadows) > 1 else "replicate"
    caption = f"A pale dot is one {each}. The black dot is their mean, with its 95% interval."
    picture = report.figure("effects", figure(result), caption, "effects")
    report.page("trial.html", design=design, lines=lines, figure=picture, table=table, arms=arms)


def brief(result: Trial) -> Brief:
    meadows, arms, replicates, _ = result._values.shape
    design = (
        f"{arms} arms in {f'{meadows} meadows' if meadows > 1 else result._meadows[0]}, with "
        f"{replicates} runs of each until day {result._settings.until:g}. The control is "
        f"'{result._arms[0].name}'. Seed {result.seed}."
    )
    effects = result.effects

    def estimates(*columns: str) -> list[str]:
        return [str(Estimate(*row)) for row in effects[list(columns)].to_numpy(float).tolist()]

    table = effects[["arm", "outcome", "verdict"]].assign(
        change=estimates("change", "low", "high"),
        percent=estimates("percent", "percent_low", "percent_high"),
    )
    if meadows > 1:
        table[["median over meadows", "share with that sign"]] = effects[["median", "share"]]
    return design, [*map(in_words, effects.itertuples()), *result.notes], table


def figure(result: Trial) -> Figure:
    outcomes, (control, *others) = result._outcomes[:MOST_PANELS], result._arms
    height = 0.9 + 0.3 * len(others)
    drawn, panels = style.wrapped_panels(len(outcomes), width=4, height=height, least=6.5)
    for i, (axes, outcome) in enumerate(zip(panels, outcomes, strict=True)):
        rows = result.effects[result.effects["outcome"] == outcome]
        values = np.where(np.isfinite(result._values[..., i]), result._values[..., i], np.nan)
        for place, row in enumerate(rows.itertuples()):
            changes = pd.DataFrame(values[:, place + 1] - values[:, 0])
            dots = changes.mean(axis=1) if len(changes) > 1 else changes.iloc[0]
            across = place + np.linspace(-0.25, 0.25, len(dots) + 2)[1:-1]
            axes.plot(dots, across, "o", color=BLUE, markersize=3, alpha=0.35, markeredgewidth=0)
            axes.plot([row.low, row.high], [place] * 2, "|-", color=INK)
            axes.plot(row.change, place, "o", color=INK, markersize=4)
        axes.locator_params(axis="x", nbins=4)
        axes.axvline(0, color=GREY, linewidth=0.8)
        names = [_plain(arm.name) if i % 3 == 0 else "" for arm in others]
        axes.set_yticks(range(len(others)), names)
        axes.set(title=_plain(outcome), xlabel=f"change against '{_plain(control.name)}'")
        axes.set(ylim=(max(len(others), 1) - 0.5, -0.5), xmargin=0.05)
    return drawn


def _plain(name: str) -> str:
    return short(name).replace("$", r"\$")
