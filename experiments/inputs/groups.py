"""Counts that come in groups, such as cultures, cages or sites."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from experiments.inputs.choices import listed
from experiments.inputs.errors import InputError
from experiments.inputs.sheet import Sheet

GROUP = "the group"  # a column's name that no kind can have
MOST_GROUPS = 100
FALSE_ALARMS = 0.001
PLAIN = 0.05  # a difference between logarithms that is worth a warning
PERIODS = 3  # groups may part only early or late, or cross


def group_of_rows(sheet: Sheet, by: str | None, rows: pd.Index) -> pd.Series:
    """Categories, in the file's order. Without a heading, all rows are one group."""
    if by is None:
        return pd.Series("", rows, "category")
    if (column := sheet.column(by, "--by")) in sheet.times:
        raise InputError(f"--by: {by} is the time.")
    cells = pd.Series([sheet.rows[row][1][column] for row in rows], rows)
    if len(blank := rows[cells == ""]):
        raise InputError(f"{sheet.place(blank[0], column)} is empty. Name the group in every row.")
    names = list(cells.unique())
    if len(names) > MOST_GROUPS:
        raise InputError(
            f"--by: {by} has {len(names):,} values ({listed(names, 3)}), and the limit is "
            f"{MOST_GROUPS} groups."
        )
    return cells.astype(pd.CategoricalDtype(names))


def plainly_grouped(
    counts: pd.DataFrame, times: pd.Series, labels: Mapping[str, pd.Series]
) -> str | None:
    """The heading whose labels best explain how replicates differ, if any plainly do."""
    chances = {
        heading: min(_chance(column.dropna(), times, cells) for _, column in counts.items())
        for heading, cells in labels.items()
    }
    plain = [h for h, p in chances.items() if p < FALSE_ALARMS / len(labels) / counts.shape[1]]
    return min(plain, key=chances.__getitem__, default=None)


def _chance(counts: pd.Series, times: pd.Series, labels: pd.Series) -> float:
    """An analysis of variance, on each count's departure from the others of its time."""
    from scipy import stats  # too slow to import for every file

    counts = counts[labels[counts.index].notna()]
    counts = counts[times[counts.index].duplicated(keep=False)]
    if not (counts > 0).any():
        return 1.0
    logs = pd.Series(np.log(counts + counts[counts > 0].min() / 2))
    times, labels = times[counts.index], labels[counts.index]
    departures = logs - logs.groupby(times).transform("mean")
    number = np.clip(times.nunique() // 3, 1, PERIODS)
    periods = (number * (times.rank(method="dense") - 1)) // times.nunique()
    parts = departures.groupby([labels, periods])
    means = parts.transform("mean")
    between = parts.ngroups - periods.nunique()
    within = len(counts) - times.nunique() - between
    if within < between or not between or means.abs().max() < PLAIN:
        return 1.0
    left = max(((departures - means) ** 2).sum(), 1e-12)
    return float(stats.f.sf((means**2).sum() / between / (left / within), between, within))
