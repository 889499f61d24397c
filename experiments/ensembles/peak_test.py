"""Is the ensemble's mean within a share of the reference's peak from it? See docs/verdict.md."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from experiments.catalog.solution import Solution
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs.numerals import percent, rounded_up
from experiments.statistics import CONFIDENCE
from experiments.statistics.equivalence import Verdict, band, beyond_and_within, cell_risk, verdicts

# Below this, more runs narrow the band far more than a larger population does.
FEW_REPLICATES = 32


@dataclass(frozen=True)
class Equivalence:
    verdict: Verdict
    reason: str
    gap: pd.DataFrame  # mean minus reference, as a share of the variable's peak
    half_width: pd.DataFrame  # of the band around it, likewise
    table: pd.DataFrame  # a row for each variable


def judge(solution: Solution, ensemble: Ensemble, tolerance: float) -> Equivalence:
    names, n = list(solution.values), ensemble.replicates
    mean, sd = ensemble.mean[names], ensemble.sd[names]
    # A variable that the equations hold at 0 is measured against the agents' own peak.
    peaks = solution.peaks.where(solution.peaks > 0, mean.max()).replace(0, 1)
    gap, spread = (mean - solution.values) / peaks, sd / peaks
    half_width, unseen = band(spread, n)
    unseen = unseen.mul(mean.index > 0, axis=0)  # the start is certain
    individual = 1 / (peaks * ensemble.size)
    outside, inside = beyond_and_within(gap, half_width, unseen, individual, tolerance)
    table = pd.DataFrame(
        {
            "verdict": verdicts(outside.any(), inside.all()),
            "peak": solution.peaks,
            "largest_gap": gap.abs().max(),
            "at": gap.abs().fillna(0).idxmax(),
            "band_reach": (gap.abs() + half_width).max(),
            "differs_from": outside.idxmax().where(outside.any()),
        }
    ).rename_axis("variable")

    verdict: Verdict
    if solution.ended and solution.ended.is_the_solvers:
        verdict, reason = "undecided", f"There is no whole solution: {solution.ended}."
        if solution.ended.time > 0:
            seen = "show the gap that opens before then" if outside.any(axis=None) else "decide it"
            reason += f" An earlier end (--until) would {seen}."
        table["verdict"] = "undecided"
    elif solution.ended:
        verdict = "differs"
        reason = f"In the equations, {solution.ended}, while the individuals carry on."
        table["verdict"] = "differs"
    elif outside.any(axis=None):
        verdict, reason = "differs", _difference(table, gap, outside)
    elif _runaways_outweigh(solution, ensemble, tolerance):
        verdict, reason = "differs", "So many runs run away that the mean cannot stay near."
    elif ensemble.runaway.iloc[-1]:
        verdict = "undecided"
        reason = "Some runs ran away. An earlier end or a larger size would probably decide it."
    elif inside.all(axis=None):
        verdict = "agrees"
        reason = (
            f"The mean stays within {percent(table['largest_gap'].max())} of the equations, and "
            f"its band within {percent(table['band_reach'].max())}, in shares of the peak."
        )
    else:
        verdict = "undecided"
        reason = (
            f"The band reaches {percent(table['band_reach'].max())} from the equations "
            f"(in {table['band_reach'].idxmax()}), but nowhere lies wholly beyond the tolerance. "
            + _advice(gap.abs(), half_width, spread, ensemble, tolerance)
        )
    return Equivalence(verdict, reason, gap, half_width, table)


def _runaways_outweigh(solution: Solution, ensemble: Ensemble, tolerance: float) -> bool:
    """Whether even the fewest runaways that the sample allows would lift the mean too far."""
    n, ceiling = ensemble.replicates, ensemble._plan.ceiling or np.inf
    gone = round(ensemble.runaway.iloc[-1] * n)
    if not gone:
        return False
    fewest = special.betaincinv(gone, n - gone + 1, 1 - CONFIDENCE)  # Clopper and Pearson's bound
    return bool(fewest * ceiling / ensemble.size > (1 + tolerance) * solution.peaks.sum())


def _difference(table: pd.DataFrame, gap: pd.DataFrame, outside: pd.DataFrame) -> str:
    differing = table[table["verdict"] == "differs"].sort_values(
        ["differs_from", "largest_gap"], ascending=[True, False]
    )
    first, *others = differing.index
    sure = gap[first].where(outside[first])
    at = sure.abs().idxmax()
    reason = (
        f"{first} leaves the tolerance from t = {differing['differs_from'].iloc[0]:.4g}. "
        f"At t = {at:.4g} the agents are {percent(abs(sure[at]))} of its peak "
        f"{'above' if sure[at] > 0 else 'below'} the equations."
    )
    return f"{reason} Also outside: {', '.join(others)}." if others else reason


def _advice(
    gap: pd.DataFrame,
    half_width: pd.DataFrame,
    spread: pd.DataFrame,
    ensemble: Ensemble,
    tolerance: float,
) -> str:
    n, z = ensemble.replicates, -special.ndtri(cell_risk(spread) / 2)
    # To agree, the band and the mean's own wandering, which is about as wide, must both fit.
    room = (tolerance - (gap - half_width).clip(lower=0)).clip(lower=tolerance / 10)
    to_agree = ((2 * z * spread / room) ** 2).max(axis=None)
    beyond = (gap > tolerance) & (gap > half_width)
    to_differ = ((2 * z * spread / (gap - tolerance)) ** 2).where(beyond).min(axis=None)
    replicates = rounded_up(max(np.fmin(to_agree, to_differ), 2 * n, FEW_REPLICATES))
    # Variance and bias both fall as 1/size.
    enough = max(n, FEW_REPLICATES)
    growth = (2 * z * spread.max(axis=None) / tolerance) ** 2 / enough
    size = rounded_up(
        ensemble.size * max(growth, 2 * (gap - half_width).max(axis=None) / tolerance, 2)
    )
    larger = f"--size {size:.15g}" + (f" --replicates {enough}" if enough > n else "")
    return (
        f"`--replicates {replicates:.0f}` would probably decide it at this size, "
        f"and `{larger}` for a larger population."
    )
