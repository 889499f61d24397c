"""Which unmeasured value decides the other answers? The meadows differ in all of them at once."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from abm.field.parameters import FITTED, FieldParameters
from experiments.inputs.errors import InputError
from experiments.questions.ask import evolving_dose, hitchhiking
from experiments.questions.ask.effects import Effect, Effects, Findings, effect
from experiments.questions.ask.survey import Sample, Survey
from experiments.scripts import measure_next as script
from experiments.statistics import RISK, Array
from experiments.statistics.intervals import gain

TITLE = "What should be measured next?"
REPLICATES = 8
VARIED = (*evolving_dose.VARIED, *hitchhiking.VARIED)
FEWEST_MEADOWS = 6
SHUFFLES = 2000
# Each answer's meaning, and the value at which it flips.
ANSWERS = {
    "odor": ("the gain in eggs hatched from the natural dose, in percent", 0),
    "doubling": ("the further gain from twice that dose, in percent", 0),
    "evolved": ("the dose that evolves", 1),
    "rides": ("the worth of rides to T. brassicae, in percent", 0),
    "learning": ("the worth of learning to T. evanescens, in percent", 0),
}


def findings(survey: Survey, replicates: int) -> Findings:
    if len(survey.meadows) < FEWEST_MEADOWS:
        raise InputError(f"measure-next compares meadows, so it needs {FEWEST_MEADOWS} or more.")
    runs = {
        name: survey.run(name, design, max(2, int(share * replicates)))
        for name, (design, share) in script.TRIALS.items()
    }
    effects = {}
    for name, (trial, outcome, pair) in script.ANSWERS.items():
        (central, others), arms = runs[trial][outcome], list(script.TRIALS[trial][0]["arms"])
        sample = Sample(
            central.reshape(len(arms), -1), others.reshape(len(arms), len(survey.meadows), -1)
        )
        if pair:
            new, old = (sample.at(arms.index(arm)) for arm in pair)
            effects[name] = effect(new.map(gain, old))
        else:
            effects[name] = effect(sample.map(lambda x: x.mean(axis=0)))
    values = survey.values[
        [row.name for row in FieldParameters().described() if row.source == FITTED]
    ]
    values = values.loc[:, values.nunique() > 1]
    table = pd.DataFrame(
        [
            {"answer": name} | row
            for name, found in effects.items()
            for row in influences(values, found.values, ANSWERS[name][1], survey.seed)
        ],
        columns=["answer", *COLUMNS],
    )
    return Findings(
        _answer(table),
        [_line(name, found, table[table["answer"] == name]) for name, found in effects.items()],
        Effects({(name, ANSWERS[name][0], math.nan): found for name, found in effects.items()}),
        {**values.to_dict("list"), **{name: found.values for name, found in effects.items()}},
        {"parameters": table},
    )


COLUMNS = ("parameter", "correlation", "shown", "first_in", "if_low", "if_high", "flips_at")


def influences(values: pd.DataFrame, answer: Array, flip: float, seed: int) -> list[dict[str, Any]]:
    """A row for each parameter, that with the strongest rank correlation first.

    One is `shown` if it is stronger than the strongest of all in 95% of shuffles of the answers.
    `first_in` is the share of resampled sets of meadows in which it is the strongest.
    """
    values, answer = values[np.isfinite(answer)], answer[np.isfinite(answer)]
    if len(answer) < FEWEST_MEADOWS or not np.ptp(answer):
        return []
    x, y, dice = rankdata(values, axis=0), rankdata(answer), np.random.default_rng(seed)
    by_chance = [abs(_correlations(x, dice.permutation(y))).max() for _ in range(SHUFFLES)]
    picks = dice.integers(len(y), size=(SHUFFLES, len(y)))
    firsts = np.array([abs(_correlations(x[pick], y[pick])).argmax() for pick in picks])
    rows = []
    for i, (name, correlation) in enumerate(zip(values, _correlations(x, y), strict=True)):
        column = values[name].to_numpy(float)
        low, _, high = np.array_split(answer[column.argsort(kind="stable")], 3)
        shown = bool(abs(correlation) > np.quantile(by_chance, 1 - RISK))
        flips_at = _flip(column, y, float((answer < flip).sum()) + 0.5) if shown else math.nan
        row = name, correlation, shown, (firsts == i).mean(), np.median(low), np.median(high)
        rows.append(dict(zip(COLUMNS, (*row, flips_at), strict=True)))
    return sorted(rows, key=lambda row: -abs(row["correlation"]))


def _correlations(x: Array, y: Array) -> Array:
    x, y = x - x.mean(axis=0), y - y.mean()
    return np.asarray(y @ x / np.maximum(np.sqrt((x**2).sum(axis=0) * (y @ y)), 1e-12))


def _flip(values: Array, ranks: Array, level: float) -> float:
    """Where a line through the answers' ranks passes `level`. NaN unless that is well inside."""
    slope, start = np.polyfit((rankdata(values) - 0.5) / len(values), ranks, 1)
    share = (level - start) / slope
    return float(np.quantile(values, share)) if 0.1 < share < 0.9 else math.nan


def _answer(table: pd.DataFrame) -> str:
    shown = table[table["shown"].astype(bool)]
    if shown.empty:
        return "No value is shown to decide any answer. More meadows may show one."
    explained = (shown["correlation"] ** 2).groupby(shown["parameter"]).sum() / len(ANSWERS)
    first, *others = (f"`{name}` ({share:.0%})" for name, share in explained.nlargest(3).items())
    return (
        f"Measure {first} first{', then ' if others else ''}{' and '.join(others)}. The figure is "
        f"the share of the differences between meadows that it explains, averaged over "
        f"{len(ANSWERS)} answers."
    )


def _line(name: str, found: Effect, rows: pd.DataFrame) -> str:
    meaning = ANSWERS[name][0]
    if rows.empty:
        return f"Too few meadows differ in {meaning}."
    noise = min(found.noise**2 / found.known.var(ddof=1), 1)
    share = f"Noise between runs makes {noise:.0%} of its variance between meadows."
    if not (top := rows.iloc[0])["shown"]:
        return f"No value is shown to decide {meaning}. {share}"
    flip = "" if math.isnan(top["flips_at"]) else f" It flips at about {top['flips_at']:.2g}."
    others = ", ".join(f"`{other}`" for other in rows[rows["shown"]]["parameter"][1:])
    return (
        f"`{top['parameter']}` has most say in {meaning}, and comes first in {top['first_in']:.0%} "
        f"of resamples. The median is {top['if_low']:.2g} in the third of meadows where it is "
        f"lowest, and {top['if_high']:.2g} where it is highest.{flip} "
        f"{f'Also shown: {others}. ' if others else ''}{share}"
    )
