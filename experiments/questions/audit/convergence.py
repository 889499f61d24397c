"""How fast single runs of a twin close in on the reference as the population grows."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import stats

from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.catalog.twins.noise import predicted_sd
from experiments.ensembles.ensemble import ensemble_for
from experiments.ensembles.plan import make_plan

# Shares of the largest size: two decades.
SIZES = (0.01, 0.03, 0.1, 0.3, 1)
RUNS = 32
SPREAD_SIZE = 0.1
SPREAD_RUNS = 256
TOTAL_SIZE = sum(SIZES) * RUNS + SPREAD_SIZE * SPREAD_RUNS
CONFIDENCE = 0.95


@dataclass(frozen=True)
class Convergence:
    model: str
    distances: pd.DataFrame  # a row for each run: size, distance, extinct
    slope: float  # of log distance against log size; theory says -1/2
    interval: tuple[float, float]
    intercept: float
    spread_size: float
    measured_sd: pd.DataFrame | None  # times × variables; None where nothing is predicted
    predicted_sd: pd.DataFrame | None

    @property
    def extinct(self) -> float:
        """The share of the smallest runs that lose their frailest species. Theory needs none."""
        return float(self.distances["extinct"].iloc[0])

    @property
    def spread_ratio(self) -> float | None:
        """Measured over predicted, averaged over times and variables."""
        if self.predicted_sd is None or self.measured_sd is None:
            return None
        return float(
            (self.measured_sd / self.predicted_sd.where(self.predicted_sd > 0)).mean(axis=None)
        )


def convergence(settings: Settings) -> Convergence:
    """`settings.size` is the largest size."""
    # One forecast of the ceiling serves every size.
    plan = make_plan(replace(settings, replicates=RUNS))
    # Each ensemble has a seed of its own: the interval assumes that all runs are independent.
    *seeds, spread_seed = np.random.default_rng(settings.seed).integers(2**62, size=len(SIZES) + 1)
    distances = pd.concat(
        [
            _distances(replace(plan, size=plan.size * share, seed=int(seed)))
            for share, seed in zip(SIZES, seeds, strict=True)
        ],
        ignore_index=True,
    )
    with np.errstate(all="ignore"):  # where nothing ever happens, every distance is 0
        fit = stats.linregress(np.log(distances["size"]), np.log(distances["distance"]))
    margin = stats.t.ppf((1 + CONFIDENCE) / 2, len(distances) - 2) * fit.stderr
    size = plan.size * SPREAD_SIZE
    spread = replace(plan, size=size, replicates=SPREAD_RUNS, seed=int(spread_seed))
    predicted = predicted_sd(spread)
    return Convergence(
        model=settings.model.name,
        distances=distances,
        slope=float(fit.slope),
        interval=(float(fit.slope - margin), float(fit.slope + margin)),
        intercept=float(fit.intercept),
        spread_size=size,
        measured_sd=None if predicted is None else ensemble_for(spread, keep=0).sd,
        predicted_sd=predicted,
    )


def _distances(settings: Settings) -> pd.DataFrame:
    """Each run's root-mean-square distance from the reference, in shares of the peaks."""
    ensemble = ensemble_for(settings, keep=RUNS)
    runs = ensemble.runs
    # Founders are whole individuals. Start the equations with them, so that only chance is left.
    reference = solution_for(replace(settings, start=runs.iloc[0].to_dict()))
    errors = runs.sub(reference.values, level="time") / reference.peaks
    distance = np.sqrt((errors**2).mean(axis=1).groupby("replicate").mean())
    lost = ensemble.extinct.iloc[-1].max()
    return pd.DataFrame({"size": settings.size, "distance": distance, "extinct": lost})
