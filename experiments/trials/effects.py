"""What a contrast between arms comes to, with its 95% interval."""

import math
from typing import Any

import numpy as np

from experiments.outputs.numerals import figure
from experiments.statistics import Array
from experiments.statistics.intervals import Estimate, mean_of, ratio_of

COLUMNS = (
    *("change", "low", "high", "verdict", "percent", "percent_low", "percent_high"),
    *("median", "share", "meadows", "left_out"),
)
# If fewer differences than this are all equal, as of an outcome that is 0 or 1, it may be chance.
FEWEST_EQUAL = 6


def effect(values: Array, weights: Array, is_identical: bool = False) -> dict[str, Any]:
    """`values` is meadows × arms × replicates. Per cents are of the arms with negative weights.

    The meadows are taken as a sample of all that are plausible, so each gives one value to
    Student's interval. In a single meadow, each replicate does.
    """
    values, weights = values[:, weights != 0], weights[weights != 0]
    known = np.asarray(np.isfinite(values).all(axis=1))
    values = np.where(known[:, None], values, 0)
    against = np.maximum(-weights, 0) / (np.maximum(-weights, 0).sum() or math.nan)
    both = np.array([weights @ values, against @ values])
    by_meadow = both.sum(axis=2)[:, known.any(axis=1)] / known.sum(axis=1)[known.any(axis=1)]
    changes, bases = by_meadow if len(values) > 1 else both[:, known]
    found = mean_of(changes)
    percent = ratio_of(100 * changes, bases)
    if found.low == found.high and len(changes) < FEWEST_EQUAL and not is_identical:
        found, percent = (Estimate(x.value, math.nan, math.nan) for x in (found, percent))
    each = by_meadow[0] if len(changes) else np.array([math.nan])
    share = np.mean(np.sign(each) == np.sign(found.value)) if found.value**2 > 0 else math.nan
    verdict = "no effect" if is_identical else found.sign("more", "less")
    row = *found, verdict, *percent, np.median(each), share, known.any(axis=1).sum(), (~known).sum()
    return dict(zip(COLUMNS, row, strict=True))


def in_words(row: Any) -> str:
    """Of a row of a trial's `effects`."""
    lead, change = f"{row.outcome} in '{row.arm}'", Estimate(row.change, row.low, row.high)
    if row.verdict == "no effect":
        return f"{lead}: no effect. Its runs are identical to the control's."
    text = f"{lead}: {row.verdict}. The change is {change.spelled_out()}"
    text += f", or {figure(row.percent, 3)}%." if math.isfinite(row.percent) else "."
    if row.meadows > 1 and math.isfinite(row.share):
        text += f" It has that sign in {row.share * row.meadows:.0f} of {row.meadows} meadows."
    return text
