"""What is measured on a rung: extinction, and the distance from the rung that it stands on."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from experiments.ensembles.ensemble import Ensemble
from experiments.outputs.numerals import percent
from experiments.statistics import CONFIDENCE
from experiments.statistics.equivalence import Verdict, band, beyond_and_within, verdicts
from experiments.statistics.intervals import share_interval

TAIL = (1 - CONFIDENCE) / 2


def extinctions(ensemble: Ensemble) -> pd.DataFrame:
    """For each species: the risk that it is gone at the end, and the median time of those losses.

    The time's interval comes from order statistics, and is widened to whole sampling intervals.
    With fewer than 8 losses there is none. Nor is there a time where a species can come back.
    """
    rows = []
    for species, shares in ensemble.extinct.items():
        gone, times = np.rint(shares.to_numpy() * ensemble.replicates), shares.index.to_numpy()
        lost = int(gone[-1])
        low, high = share_interval(lost, ensemble.replicates)
        row = {"species": species, "risk": shares.iloc[-1], "risk_low": low, "risk_high": high}
        row |= dict.fromkeys(("time", "time_low", "time_high"), np.nan)
        if lost and (np.diff(gone) >= 0).all():
            row["time"] = times[np.searchsorted(gone, lost / 2)]
            if order := int(stats.binom.ppf(TAIL, lost, 0.5)):
                row["time_low"] = times[np.searchsorted(gone, order) - 1]
                row["time_high"] = times[np.searchsorted(gone, lost - order + 1)]
        rows.append(row)
    return pd.DataFrame(rows)


def extinction_in_words(row: Any) -> dict[str, str]:
    """A row of `extinctions`, with its intervals in brackets."""
    time = "" if np.isnan(row.time) else f"{row.time:.3g}"
    if not np.isnan(row.time_low):
        time += f" ({row.time_low:.3g} to {row.time_high:.3g})"
    risk = f"{percent(row.risk)} ({percent(row.risk_low)} to {percent(row.risk_high)})"
    return {"risk": risk, "median time": time}


def against(ensemble: Ensemble, base: Ensemble, peaks: pd.Series, tolerance: float) -> Verdict:
    """The test of `compare`, between two ensembles. Runaways hide both means from then on.

    The two share a seed, but soon part, so they are treated as independent.
    """
    names = list(peaks.index)
    scale = peaks.where(peaks > 0, base.mean[names].max()).replace(0, 1)
    gap = (ensemble.mean - base.mean)[names].abs() / scale
    variance = ensemble.sd**2 / ensemble.replicates + base.sd**2 / base.replicates
    runs = min(ensemble.replicates, base.replicates)
    reach = -special.stdtrit(runs - 1, TAIL / gap.size) * variance[names] ** 0.5 / scale
    _, unseen = band(ensemble.sd[names], ensemble.replicates)
    beyond, within = beyond_and_within(gap, reach, unseen, 1 / (ensemble.size * scale), tolerance)
    verdict: Verdict = verdicts(beyond.any(axis=None), within.all(axis=None)).item()
    return verdict
