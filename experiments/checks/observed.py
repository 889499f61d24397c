"""Could a user's time series be one more run of the model? A global envelope test."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.settings import Settings
from experiments.simulation import Ensemble, simulated

FALSE_ALARMS = 0.05
RUNS = {"counts": 199, "mesa": 39}
# A miss smaller than this share of a variable's peak is put down to rounding in the file.
ROUNDING = 0.001


@dataclass(frozen=True)
class DataCheck:
    data: pd.DataFrame
    low: pd.DataFrame  # 95% of runs stay between low and high at every observation
    high: pd.DataFrame
    p_value: float
    ensemble: Ensemble  # on the usual grid and at the data's times
    farthest: tuple[float, str]  # the time and variable

    @property
    def within(self) -> bool | None:
        return self.p_value > FALSE_ALARMS

    @property
    def reason(self) -> str:
        runs = f"{self.ensemble.replicates} single runs at size {self.ensemble.size:g}"
        if self.within:
            return f"The data lie within the spread of {runs} (p = {self.p_value:.2g})."
        time, name = at = self.farthest
        return (
            f"The data lie outside the spread of {runs} (p = {self.p_value:.2g}). The farthest is "
            f"{name} = {self.data.loc[at]:.4g} at t = {time:g}, where runs give "
            f"{self.low.loc[at]:.4g} to {self.high.loc[at]:.4g}. The spread depends on --size."
        )


def check_data(settings: Settings, data: pd.DataFrame) -> DataCheck:
    runs = RUNS[settings.engine]
    grid = replace(settings, points=min(settings.points, 201)).times
    times = np.union1d(grid, data.index)
    ensemble = simulated(
        replace(settings, at=tuple(times.tolist()), points=len(times), replicates=runs), keep=runs
    )
    shape = (runs, len(times), len(data.columns))
    sampled = ensemble.runs[data.columns].to_numpy().reshape(shape)[:, np.isin(times, data.index)]
    sampled = np.nan_to_num(sampled, nan=(ensemble._settings.ceiling or 0) / ensemble.size)
    pooled = np.concatenate([data.to_numpy()[None], sampled])
    floor = np.maximum(0.5 / ensemble.size, ROUNDING * np.nanmedian(pooled, axis=0).max(axis=0))
    centre, spread = _others(pooled, floor)
    distances = np.nan_to_num(np.abs(pooled - centre) / spread)
    farthest = distances.max(axis=(1, 2))
    reach = np.sort(farthest[1:])[-round(FALSE_ALARMS * len(pooled))]
    row, column = np.unravel_index(distances[0].argmax(), data.shape)
    return DataCheck(
        data=data,
        low=pd.DataFrame((centre - reach * spread)[0].clip(0), data.index, data.columns),
        high=pd.DataFrame((centre + reach * spread)[0], data.index, data.columns),
        p_value=float(np.mean(farthest >= farthest[0])),
        ensemble=ensemble,
        farthest=(data.index[row], data.columns[column]),
    )


def _others(
    series: NDArray[np.float64], floor: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """For each series, the mean and SD of all the others. Treating all alike keeps p exact."""
    n, mean = len(series), series.mean(axis=0)
    squares = (series - mean) ** 2
    variance = (squares.sum(axis=0) - squares * n / (n - 1)) / (n - 2)
    return (n * mean - series) / (n - 1), np.maximum(np.sqrt(variance.clip(0)), floor)
