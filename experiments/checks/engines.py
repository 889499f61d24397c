"""Do Mesa agents and compiled head counts have the same distribution, at one size?"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from experiments.ensembles.forecast import forecast
from experiments.ensembles.plan import MESA_REPLICATES, mesa_size
from experiments.errors import InputError
from experiments.settings import Settings
from experiments.simulation import Ensemble, simulated

FALSE_ALARMS = 0.001
COUNTS_REPLICATES = 384
SHUFFLES = 9999
MOST_TIMES = 20
MOST_POINTS = 1001
MOST_EVENTS = 1e6  # in one run


@dataclass(frozen=True)
class EngineCheck:
    mesa: Ensemble
    counts: Ensemble
    p_value: float

    @property
    def consistent(self) -> bool:
        return self.p_value > FALSE_ALARMS

    @property
    def reason(self) -> str:
        found = "are consistent with" if self.consistent else "DO NOT MATCH"
        return (
            f"{self.mesa.replicates} Mesa runs {found} {self.counts.replicates} runs of the counts "
            f"engine at size {self.mesa.size:g} (p = {self.p_value:.2g}; "
            f"alarm at {FALSE_ALARMS:g})."
        )


def _small_settings(settings: Settings) -> Settings:
    expected = forecast(settings)
    size = mesa_size(settings, expected, settings.size or 1.0)
    if expected.events * size > MOST_EVENTS:
        raise InputError("Mesa would take minutes, even at the smallest size.")
    return replace(
        settings,
        engine="mesa",
        size=size,
        # Low, because runaways are dear in Mesa. Both engines stop at it, so the test is fair.
        ceiling=round(max(20 * expected.peak * size, 5000)),
        replicates=MESA_REPLICATES,
        points=min(settings.points, MOST_POINTS),
    )


def check_engines(settings: Settings) -> EngineCheck:
    small = _small_settings(settings)
    mesa = simulated(small, keep=MESA_REPLICATES)
    counts = simulated(
        replace(small, engine="counts", replicates=COUNTS_REPLICATES), keep=COUNTS_REPLICATES
    )
    return EngineCheck(
        mesa, counts, same_distribution(features(mesa), features(counts), small.seed)
    )


def features(ensemble: Ensemble) -> NDArray[np.float64]:
    """For each kept run: its census at a few times, and how often each rule fired."""
    tally = ensemble._tally
    census = tally.kept[:, :: -max(1, tally.kept.shape[1] // MOST_TIMES)]
    return np.hstack([census.reshape(len(census), -1), tally.kept_fired])


def same_distribution(few: NDArray[np.float64], many: NDArray[np.float64], seed: int) -> float:
    """The p-value of a permutation test on the largest shift in mean rank, over all columns.

    Whole runs are shuffled, so it is exact whatever the distributions and their correlations.
    """
    pooled = np.vstack([few, many])
    ranks = np.column_stack([_ranks(column) for column in pooled.T])
    ranks -= ranks.mean(axis=0)
    ranks /= np.maximum(ranks.std(axis=0), 1e-12)
    chosen = np.zeros((SHUFFLES + 1, len(pooled)), dtype=np.float64)
    chosen[:, : len(few)] = 1
    chosen[1:] = np.random.default_rng(seed).permuted(chosen[1:], axis=1)
    shifts = np.abs(chosen @ ranks).max(axis=1)
    return float(np.mean(shifts >= shifts[0] - 1e-9))


def _ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
