"""The mean against the equations' current level, where chance allows it (docs/verdict.md).

A share of the peak says nothing about a population that has crashed to less than that share.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.catalog.solution import Solution
from experiments.ensembles.ensemble import Ensemble
from experiments.outputs.numerals import percent, rounded_up
from experiments.statistics.equivalence import Verdict, band, verdicts

# The tolerance, in multiples of the peak's. So this is the stricter test below a fifth of the peak.
WIDER = 5
# Chance moves a right model's mean by up to about this many times its squared relative spread.
BIAS = 2
FEW = 10  # individuals, from whom equations can come back and a population may not
# Where most runs are empty, the mean lies in a rare one, which may hold this many broods.
RARE_BROODS = 30
MOST_NAMED = 6

Stretch = tuple[float, float]


@dataclass(frozen=True)
class Levels:
    """Frames are times × variables. The level is the larger of the mean and the reference."""

    verdict: Verdict
    reason: str
    tolerance: float
    gap: pd.DataFrame  # mean minus reference, as a share of the level
    half_width: pd.DataFrame
    tested: pd.DataFrame
    thin: dict[str, list[Stretch]]  # where only the peak's wider tolerance could be applied
    table: pd.DataFrame
    comeback: str | None  # of a population that some runs had lost for good

    @property
    def notes(self) -> list[str]:
        notes = [self.comeback] if self.comeback else []
        if self.thin:
            named = [f"{name} {_told(when)}" for name, when in self.thin.items()][:MOST_NAMED]
            if more := len(self.thin) - len(named):
                named.append(f"{more} more variables")
            notes.append(
                "Too thinly populated to test against the current level, so held to the peak "
                f"alone: {'; '.join(named)}."
            )
        return notes


def judge_levels(solution: Solution, ensemble: Ensemble, peak_tolerance: float) -> Levels:
    names, tolerance = list(solution.values), WIDER * peak_tolerance
    mean, sd, reference = ensemble.mean[names], ensemble.sd[names], solution.values
    level = pd.DataFrame(np.maximum(mean, reference.abs()))
    level = level.where(level > 0)
    gap, spread = (mean - reference) / level, sd / level
    half_width, unseen = band(spread, ensemble.replicates)

    # A sample can hide its spread, but whole individuals vary at least as Poisson's law says.
    lumps = np.where(sd >= mean, RARE_BROODS * _largest_brood(ensemble), 1)
    bias = BIAS * np.maximum(spread**2, lumps / (level * ensemble.size))
    # Runs that are out of step look alike at a turning point, but their mean is still blunted.
    bias = bias.rolling(len(bias) // 10 | 1, center=True, min_periods=1).max()
    back_at, comeback = _comeback(solution, ensemble)
    bias.loc[bias.index >= back_at] = np.inf

    # Tested are the cells where right equations would pass: noise, band and bias all fit.
    tested = 2 * half_width + bias <= tolerance
    outside = gap.abs() - half_width - unseen - bias > tolerance
    unclear = tested & (gap.abs() + half_width > tolerance)
    matters = (level < solution.peaks / WIDER) & (level.index > 0)[:, None]
    thin = {name: _stretches(cells) for name, cells in (matters & ~tested & ~outside).items()}
    table = pd.DataFrame(
        {
            "verdict": verdicts(outside.any(), ~unclear.any()),
            "largest_gap": gap.abs().where(tested | outside).max(),
            "differs_from": outside.idxmax().where(outside.any()),
        }
    )

    verdict: Verdict = "agrees"
    reason = ""
    if outside.any(axis=None):
        verdict = "differs"
        reason = _difference(table["differs_from"].dropna(), outside, solution, ensemble)
    elif unclear.any(axis=None):
        verdict, (at, name) = "undecided", gap.abs().where(unclear).stack().idxmax()
        reason = (
            f"At t = {at:.4g}, {name} is {percent(abs(gap.loc[at, name]))} of its current level "
            f"from the equations, too near the tolerance of {percent(tolerance)} to tell. "
            f"`--size {rounded_up(5 * ensemble.size):.15g}` would probably decide it."
        )
    elif tested.any(axis=None):
        reason = (
            f"It stays within {percent(table['largest_gap'].max())} of their current level, "
            "wherever there are enough individuals to tell."
        )
    thin = {name: stretches for name, stretches in thin.items() if stretches}
    return Levels(
        verdict, reason, tolerance, gap, half_width, tested | outside, thin, table, comeback
    )


def _largest_brood(ensemble: Ensemble) -> int:
    events = ensemble._plan.model.twin.events
    return max([1, *(n for event in events for n in event.effect.gives.values())])


def _comeback(solution: Solution, ensemble: Ensemble) -> tuple[float, str | None]:
    """When the equations first bring back a species that runs have lost, and a note of it.

    From then on the two part for want of individuals, however right the equations are.
    """
    found = []
    for species, stages in ensemble._plan.model.species.items():
        heads = solution.values.filter(stages).sum(axis=1) * ensemble.size
        fewest = heads.where(heads.cummax() > 0).cummin()
        back = (fewest < FEW) & (heads > FEW) & (ensemble.extinct[species] > 0)
        if back.any():
            at = float(back.idxmax())
            note = (
                f"By t = {at:.4g} the equations bring {species} back from {fewest[at]:.2g} "
                f"individuals at this size, but {percent(ensemble.extinct[species][at])} of the "
                "runs have none left. From there on, even right equations part from the runs."
            )
            found.append((at, note))
    return min(found, default=(np.inf, None))


def _difference(
    first_times: pd.Series, outside: pd.DataFrame, solution: Solution, ensemble: Ensemble
) -> str:
    name, *others = first_times.sort_values(kind="stable").index
    mean, reference = ensemble.mean[name], solution.values[name]
    at = ((mean - reference).abs() / np.maximum(mean, reference.abs()))[outside[name]].idxmax()
    reason = (
        f"{name} parts from the equations' current level from t = {first_times[name]:.4g}, though "
        f"by little beside its peak. At t = {at:.4g} the agents are at {mean[at]:.3g}, and the "
        f"equations at {reference[at]:.3g}."
    )
    return f"{reason} Also outside: {', '.join(others)}." if others else reason


def _stretches(cells: pd.Series) -> list[Stretch]:
    runs = cells.index.to_series()[cells].groupby((~cells).cumsum())
    return [(float(times.iloc[0]), float(times.iloc[-1])) for _, times in runs]


def _told(stretches: list[Stretch]) -> str:
    if len(stretches) > 3:
        first, last = stretches[0][0], stretches[-1][1]
        return f"in {len(stretches)} stretches between t = {first:.4g} and {last:.4g}"
    spans = [f"{a:.4g}" if a == b else f"{a:.4g} to {b:.4g}" for a, b in stretches]
    return f"at t = {', '.join(spans)}"
