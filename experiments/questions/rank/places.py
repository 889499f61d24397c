"""The order of the entries, and how sure it is.

Entries share their data, so a difference is better known than either of its errors.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from experiments.questions.rank.census import Census
from experiments.questions.rank.design import ADULTS
from experiments.questions.rank.entries import Entry
from experiments.statistics.intervals import jackknife_reach

TIE = 0.01  # errors that are shown to be this close are as good as equal


def difference(one: Entry, other: Entry) -> tuple[float, float]:
    """Of their errors, and the half-width of its 99% interval."""
    return one.error - other.error, float(jackknife_reach(one.left_out - other.left_out))


def against(one: Entry, other: Entry) -> str:
    gap, half_width = difference(one, other)
    if one is other:
        return ""
    return "undecided" if abs(gap) <= half_width else "worse" if gap > 0 else "better"


def standing(one: Entry, other: Entry) -> str:
    """As `against`, but a difference that is shown to be slight is a tie."""
    gap, half_width = difference(one, other)
    return "tie" if one is not other and abs(gap) + half_width < TIE else against(one, other)


def scores(entries: Sequence[Entry], best: Entry, baseline: Entry) -> pd.DataFrame:
    rows = []
    for entry in entries:
        half_width = float(jackknife_reach(entry.left_out))
        row = {"model": entry.name, "error": entry.error}
        row |= {"low": max(entry.error - half_width, 0), "high": entry.error + half_width}
        row |= {"vs_best": standing(entry, best), "vs_baseline": against(entry, baseline)}
        rows.append(row | entry.errors.drop("withheld").add_prefix("error_").to_dict())
    agreeing = [entry.fit.starts_agreeing if entry.fit else None for entry in entries]
    return pd.DataFrame(rows).assign(starts_agreeing=pd.array(agreeing, dtype="Int64"))


def ranking(models: Sequence[Entry], baseline: Entry) -> pd.DataFrame:
    """`models` has the best first. Those that the data do not tell apart share a place."""
    places, vs_next = {models[0].name: 1}, {}
    for i, (one, other) in enumerate(pairwise(models), start=2):
        vs_next[one.name] = standing(one, other)
        places[other.name] = i if vs_next[one.name] == "better" else places[one.name]
    table = scores(sorted([*models, baseline], key=lambda x: x.error), models[0], baseline)
    names = table["model"]
    return table.assign(
        place=names.map(places).astype("Int64"), vs_next=names.map(vs_next).fillna("")
    )


def answer(models: Sequence[Entry], baseline: Entry, data: str) -> tuple[str | None, str]:
    """The winner, if there is one, and the answer in words."""
    best, *others = models
    row = scores([best], best, baseline).iloc[0]
    level = {x.name: word for x in others if (word := standing(best, x)) != "better"}
    error = f"an error of {best.error:.2g} (99% interval {row.low:.2g} to {row.high:.2g})"
    if "undecided" in level.values():
        text = (
            f"Undecided: {best.name} predicts {data} with {error}, but the noise does not "
            f"separate it from {' or '.join(level)}."
        )
    elif level:
        text = (
            f"A tie: {best.name} predicts {data} with {error}, and the error of "
            f"{' and of '.join(level)} is shown to be within {TIE} of that."
        )
    else:
        text = (
            f"{best.name} predicts {data} best, with {error}, against {others[0].error:.2g} for "
            f"{others[0].name}."
        )
    verb = {"better": "It beats", "worse": "None beats", "undecided": "It cannot be told from"}
    naive = f"{verb[row.vs_baseline]} a baseline in which no treatment has any effect"
    return None if level else best.name, f"{text} {naive} ({baseline.error:.2g})."


def losses(whole: Entry, without: Sequence[Entry], census: Census) -> pd.DataFrame:
    """What each mechanism's loss adds to the error, the dearest first, and where it adds most."""
    rows, usual = [], census.by_treatment(whole.prediction)
    for entry in sorted(without, key=lambda x: -x.error):
        cost, half_width = difference(entry, whole)
        added = census.by_treatment(entry.prediction) - usual
        interval = cost - half_width, cost + half_width
        rows.append((entry.name, entry.error, cost, *interval, added.idxmax(), added.max()))
    columns = ["mechanism", "error", "cost", "low", "high", "most_under", "cost_there"]
    return pd.DataFrame(rows, columns=columns)


def explained(model: Entry, whole: Entry, without: Entry, census: Census) -> float:
    """The share of a model's squared error that `whole` avoids, but only with this mechanism.

    It is taken at each withheld count, so the two must go wrong in the same places.
    """
    own, least, lost = (
        np.array([census.squares(x.prediction, [s])[~census.is_fitted] for s in ADULTS])
        for x in (model, whole, without)
    )
    return float((np.minimum(own, lost) - least).clip(0).sum() / own.sum())
