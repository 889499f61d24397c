"""Do Mesa agents and compiled head counts have the same distribution, at one size?"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from experiments.catalog.settings import Settings
from experiments.catalog.twins.counting import handled
from experiments.catalog.twins.forecast import Forecast, forecast
from experiments.ensembles.cost import cost
from experiments.ensembles.ensemble import Ensemble, simulated
from experiments.ensembles.plan import MESA_REPLICATES, mesa_size
from experiments.inputs.errors import InputError

# For one model, so that `--check` on all eight raises fewer than one in 1,000.
FALSE_ALARMS = 5e-5
COUNTS_REPLICATES = 384
SHUFFLES, MOST_SHUFFLES = 10_000, 200_000
MOST_TIMES = 20
MOST_POINTS = 1001
# Of one core, for all the Mesa runs. It is counted in events, so no result depends on the clock.
BUDGET_SECONDS = 10
MOST_HALVINGS = 6


@dataclass(frozen=True)
class EngineCheck:
    mesa: Ensemble
    counts: Ensemble
    p_value: float
    is_cut_short: bool

    @property
    def consistent(self) -> bool:
        return self.p_value > FALSE_ALARMS

    @property
    def reason(self) -> str:
        found = "are consistent with" if self.consistent else "DO NOT MATCH"
        cut = f" They stop at t = {self.mesa._settings.until:g}, as Mesa is slow."
        return (
            f"{self.mesa.replicates} Mesa runs {found} {self.counts.replicates} runs of the counts "
            f"engine at size {self.mesa.size:g} (p = {self.p_value:.2g}; "
            f"alarm at {FALSE_ALARMS:.5f}).{cut if self.is_cut_short else ''}"
        )


def check_engines(settings: Settings) -> EngineCheck:
    """Over the whole time, or over as much of its beginning as fits the budget."""
    for halvings in range(MOST_HALVINGS + 1):
        small = _small_settings(replace(settings, until=settings.until / 2**halvings))
        if not _fits(small, forecast(small)):
            continue
        quick = replace(small, engine="counts", replicates=COUNTS_REPLICATES)
        counts = simulated(quick, keep=COUNTS_REPLICATES)
        if _fits(small, _as_measured(counts)):
            mesa = simulated(small, keep=MESA_REPLICATES)
            p_value = same_distribution(features(mesa), features(counts), small.seed)
            return EngineCheck(mesa, counts, p_value, is_cut_short=halvings > 0)
    raise InputError(
        f"Mesa would take over {BUDGET_SECONDS} seconds, even for the beginning of the run, at the "
        "smallest size that has every founder. `--engine mesa` runs it anyway."
    )


def _small_settings(settings: Settings) -> Settings:
    expected = forecast(settings)
    size = mesa_size(settings, expected, settings.size or 1.0)
    return replace(
        settings,
        engine="mesa",
        size=size,
        # Low, because runaways are dear in Mesa. Both engines stop at it, so the test is fair.
        ceiling=round(max(20 * expected.peak * size, 5000)),
        replicates=MESA_REPLICATES,
        points=min(settings.points, MOST_POINTS),
    )


def _fits(small: Settings, expected: Forecast) -> bool:
    return cost(small, expected).seconds * MESA_REPLICATES <= BUDGET_SECONDS


def _as_measured(counts: Ensemble) -> Forecast:
    """A small population can be far busier than its drift, as when it loses its enemies."""
    settings, each = counts._settings, counts.replicates * counts.size
    agents = counts.ledger["fired"] @ np.array(
        [handled(e.effect) for e in settings.model.twin.events]
    )
    return replace(
        forecast(settings),
        events=counts.events / each,
        handled=float(agents) / each + sum(settings.start.values()),
        course=None,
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
    observed = np.abs(ranks[: len(few)].sum(axis=0)).max() - 1e-9
    chosen = np.zeros((SHUFFLES, len(pooled)))
    chosen[:, : len(few)] = 1
    dice, as_large, shuffles = np.random.default_rng(seed), 1, 1
    # Shuffling stops early only when an alarm is out of reach.
    while shuffles < MOST_SHUFFLES and as_large <= FALSE_ALARMS * MOST_SHUFFLES:
        shifts = np.abs(dice.permuted(chosen, axis=1) @ ranks).max(axis=1)
        as_large += int((shifts >= observed).sum())
        shuffles += SHUFFLES
    return as_large / shuffles


def _ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")) / 2
