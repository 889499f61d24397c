"""One verdict from three tests: against the peak, against the level, and the exact one."""

from dataclasses import dataclass

import pandas as pd

from experiments.catalog.solution import Solution
from experiments.catalog.twins.leftover import Leftover
from experiments.ensembles.ensemble import Ensemble
from experiments.ensembles.peak_test import Equivalence, judge
from experiments.questions.compare.levels import Levels, judge_levels
from experiments.statistics.equivalence import Verdict

WORST_FIRST: tuple[Verdict, ...] = ("differs", "undecided", "agrees")


@dataclass(frozen=True)
class Ruling:
    verdict: Verdict
    reason: str
    table: pd.DataFrame  # a row for each variable


@dataclass(frozen=True)
class EnsembleRuling(Ruling):
    peaks: Equivalence
    levels: Levels


def by_ensemble(solution: Solution, ensemble: Ensemble, tolerance: float) -> EnsembleRuling:
    peaks = judge(solution, ensemble, tolerance)
    levels = judge_levels(solution, ensemble, tolerance)
    table = peaks.table.assign(level_gap=levels.table["largest_gap"])
    if solution.ended:
        verdict, reason = peaks.verdict, peaks.reason
    elif peaks.verdict == "agrees" == levels.verdict:
        verdict, reason = "agrees", f"{peaks.reason} {levels.reason}".strip()
    else:
        verdict = _worse(peaks.verdict, levels.verdict)
        reason = peaks.reason if peaks.verdict == verdict else levels.reason
    if not solution.ended:
        table["verdict"] = table["verdict"].combine(levels.table["verdict"], _worse)
        table["differs_from"] = table["differs_from"].fillna(levels.table["differs_from"])
    return EnsembleRuling(verdict, reason, table, peaks, levels)


def with_leftover(ensemble: Ruling, left: Leftover) -> Ruling:
    """Equations that lack a term differ, however little it shows in the ensemble."""
    if not left.acting:
        return ensemble
    table = ensemble.table.copy()
    table.loc[list(left.acting), "verdict"] = "differs"
    if ensemble.verdict == "differs":
        return Ruling("differs", f"{ensemble.reason} {left.reason}", table)
    alone = "is undecided" if ensemble.verdict == "undecided" else ensemble.verdict
    reason = (
        f"{left.reason} If the equations are meant as an approximation, say so with "
        f"--approximate. The ensemble alone {alone}: {ensemble.reason}"
    )
    return Ruling("differs", reason, table)


def _worse(one: Verdict, other: Verdict) -> Verdict:
    return min(one, other, key=WORST_FIRST.index)
