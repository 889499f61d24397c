"""Do Mesa agents and compiled head counts have the same distribution, at one size?"""

from dataclasses import dataclass, replace

import numpy as np

from experiments.catalog.settings import Plan
from experiments.catalog.twins.counting import handled
from experiments.catalog.twins.forecast import Forecast, forecast
from experiments.ensembles.cost import cost
from experiments.ensembles.ensemble import Ensemble, ensemble_for
from experiments.ensembles.plan import MESA_REPLICATES
from experiments.ensembles.sizes import for_mesa
from experiments.inputs.errors import InputError
from experiments.statistics import Array
from experiments.statistics.significance import same_distribution

# For one model, so that `--check` on all eight raises fewer than one in 1,000.
FALSE_ALARMS = 5e-5
COUNTS_REPLICATES = 384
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
        cut = f" They stop at t = {self.mesa._plan.until:g}, as Mesa is slow."
        return (
            f"{self.mesa.replicates} Mesa runs {found} {self.counts.replicates} runs of the counts "
            f"engine at size {self.mesa.size:g} (p = {self.p_value:.2g}; "
            f"alarm at {FALSE_ALARMS:.5f}).{cut if self.is_cut_short else ''}"
        )


def check_engines(plan: Plan) -> EngineCheck:
    """Over the whole time, or over as much of its beginning as fits the budget."""
    for halvings in range(MOST_HALVINGS + 1):
        small = _small_plan(replace(plan, until=plan.until / 2**halvings))
        if not _fits(small, forecast(small)):
            continue
        quick = replace(small, engine="counts", replicates=COUNTS_REPLICATES)
        counts = ensemble_for(quick, keep=COUNTS_REPLICATES)
        if _fits(small, _as_measured(counts)):
            mesa = ensemble_for(small, keep=MESA_REPLICATES)
            p_value = same_distribution(features(mesa), features(counts), small.seed, FALSE_ALARMS)
            return EngineCheck(mesa, counts, p_value, is_cut_short=halvings > 0)
    raise InputError(
        f"Mesa would take over {BUDGET_SECONDS} seconds, even for the beginning of the run, at the "
        "smallest size that has every founder. `--engine mesa` runs it anyway."
    )


def _small_plan(plan: Plan) -> Plan:
    expected = forecast(plan)
    size = for_mesa(plan, expected, plan.size)
    return replace(
        plan,
        engine="mesa",
        size=size,
        # Low, because runaways are dear in Mesa. Both engines stop at it, so the test is fair.
        ceiling=round(max(20 * expected.peak * size, 5000)),
        replicates=MESA_REPLICATES,
        points=min(plan.points, MOST_POINTS),
    )


def _fits(small: Plan, expected: Forecast) -> bool:
    return cost(small, expected).seconds * MESA_REPLICATES <= BUDGET_SECONDS


def _as_measured(counts: Ensemble) -> Forecast:
    """A small population can be far busier than its drift, as when it loses its enemies."""
    plan, each = counts._plan, counts.replicates * counts.size
    agents = counts.ledger["fired"] @ np.array([handled(e.effect) for e in plan.model.twin.events])
    return replace(
        forecast(plan),
        events=counts.events / each,
        handled=float(agents) / each + sum(plan.start.values()),
        course=None,
    )


def features(ensemble: Ensemble) -> Array:
    """For each kept run: its census at a few times, and how often each rule fired."""
    tally = ensemble._tally
    census = tally.kept[:, :: -max(1, tally.kept.shape[1] // MOST_TIMES)]
    return np.hstack([census.reshape(len(census), -1), tally.kept_fired])
