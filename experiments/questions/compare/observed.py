"""Could a user's time series be one more run of the model? A global envelope test."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.catalog.settings import Settings
from experiments.ensembles.ensemble import Ensemble, ensemble_for
from experiments.statistics import Array
from ode_reference.system.observer import Observer

FALSE_ALARMS = 0.05
RUNS = {"counts": 199, "compiled": 39, "mesa": 39}
# Further runs set the mean and SD. Neither the data nor the runs that they are ranked among have
# a say in those, which keeps p exact and the range the same for any data.
PILOTS = {"counts": 100, "compiled": 20, "mesa": 20}
# A miss smaller than this share of a variable's peak is put down to rounding in the file.
ROUNDING = 0.001
# A time is judged only until this share of the pilots has run away. At 5% the range has no end.
MOST_RUNAWAYS = 0.02
# Once some runs reach this many times the median, the range takes in series that no run resembles.
WIDE = 10
# Each replicate takes as many runs again, and every run is kept at every time.
MOST_REPLICATES = {"counts": 20, "compiled": 4, "mesa": 4}
MOST_TESTED = 10_000  # rows
NO_SAMPLING = "so any chance in catching or reporting adds to this spread."


@dataclass(frozen=True)
class DataCheck:
    data: pd.DataFrame
    # 95% of runs stay between low and high at every observation. NaN where runaways hide the range.
    low: pd.DataFrame
    high: pd.DataFrame
    p_value: float
    ensemble: Ensemble  # on the usual grid and at the data's times
    farthest: tuple[int, int]  # the row and column
    doubt: str | None = None  # why data that are not outside cannot be called within
    untested: int = 0  # observations

    @property
    def within(self) -> bool | None:
        """None if the data cannot be judged."""
        if self.p_value <= FALSE_ALARMS:
            return False
        return None if self.doubt else True

    @property
    def reason(self) -> str:
        tested = int(self.data.count().sum())
        left = (
            f" Only {tested:,} of the {tested + self.untested:,} observations are tested: the "
            "first replicates, at evenly spread times."
        )
        return self._finding + (left if self.untested else "")

    @property
    def _finding(self) -> str:
        count, each = RUNS[self.ensemble._plan.engine], _ordinals(self.data).max() + 1
        what = "single runs" if each == 1 else f"sets of {each} runs"
        runs = f"{count} {what} at size {self.ensemble.size:g}"
        if self.within is None:
            return f"The data cannot be judged against {runs}: {self.doubt} Try a larger --size."
        if self.within:
            return f"The data lie within the spread of {runs} (p = {self.p_value:.2g})."
        row, column = at = self.farthest
        time, name = self.data.index[row], self.data.columns[column]
        is_formula = name not in self.ensemble._plan.model.variables
        return (
            f"The data lie outside the spread of {runs} (p = {self.p_value:.2g}). The farthest is "
            f"{name} = {self.data.iloc[at]:.4g} at t = {time:g}, where runs give "
            f"{self.low.iloc[at]:.4g} to {self.high.iloc[at]:.4g}. The spread depends on --size."
            + (f" In a run, {name} is its formula's value, {NO_SAMPLING}" if is_formula else "")
        )


def check_data(settings: Settings, given: pd.DataFrame) -> DataCheck:
    """Data with replicates are ranked among sets of as many runs."""
    data = _affordable(given, MOST_REPLICATES[settings.engine])
    ordinals, pilots = _ordinals(data), PILOTS[settings.engine]
    each = int(ordinals.max()) + 1
    count = pilots + each * RUNS[settings.engine]
    grid = replace(settings, points=min(settings.points, 201)).times
    times, model = np.union1d(grid, data.index), settings.model
    names = [name for name in data if name not in model.variables]
    observer = model.observer(settings.variant, names) if names else None
    times = observer.sampling_times(settings.parameters, times) if observer else times
    ensemble = ensemble_for(
        replace(settings, at=tuple(times.tolist()), points=len(times), replicates=count), keep=count
    )
    ensemble = _with_observed(ensemble, observer) if observer else ensemble
    runs = ensemble.runs[data.columns].to_numpy().reshape(count, len(times), len(data.columns))
    at, firsts = np.searchsorted(times, data.index), np.arange(pilots, count, each)
    sampled = np.concatenate([runs[:pilots, at], runs[firsts[:, None] + ordinals, at]])
    untested = int(given.count().sum() - data.count().sum())
    return replace(judge_data(data, sampled, pilots, ensemble), untested=untested)


def _with_observed(ensemble: Ensemble, observer: Observer) -> Ensemble:
    """Of an ensemble that has kept every run."""
    times, names = ensemble.mean.index, list(observer.formulas)
    runs = ensemble.runs[observer.kinds].to_numpy().reshape(ensemble.replicates, len(times), -1)
    found = observer.of_runs(runs, ensemble._plan.parameters, times.to_numpy())
    each = pd.DataFrame(found.reshape(-1, len(names)), ensemble.runs.index, names)
    return replace(
        ensemble,
        mean=ensemble.mean.join(pd.DataFrame(found.mean(axis=0), times, names)),
        sd=ensemble.sd.join(pd.DataFrame(found.std(axis=0, ddof=1), times, names)),
        runs=ensemble.runs.join(each),
    )


def _ordinals(data: pd.DataFrame) -> NDArray[np.int64]:
    """Which replicate of its time each row is."""
    return np.asarray(data.groupby(level=0).cumcount())


def _affordable(data: pd.DataFrame, most_replicates: int) -> pd.DataFrame:
    """The counts themselves have no say in which are kept, so the test stays exact."""
    data = data[_ordinals(data) < most_replicates]
    times = data.index.unique()
    most = min(len(times), MOST_TESTED // (_ordinals(data).max() + 1))
    return data[data.index.isin(times[np.linspace(0, len(times) - 1, most).round().astype(int)])]


def judge_data(data: pd.DataFrame, sampled: Array, pilots: int, ensemble: Ensemble) -> DataCheck:
    """`sampled` is runs × times × variables, with NaN once a run has run away."""
    pilot, each = sampled[:pilots], 1 / ensemble.size
    known = np.isnan(pilot).mean(axis=0) <= MOST_RUNAWAYS
    seen = data.notna().to_numpy()
    centre, spread = np.zeros((2, *data.shape))
    centre[known], spread[known] = np.nanmean(pilot[:, known], 0), np.nanstd(pilot[:, known], 0)
    spread = np.maximum(spread, np.maximum(each / 2, ROUNDING * centre.max(axis=0)))

    series = np.concatenate([data.to_numpy()[None], sampled[pilots:]])
    distances = np.where(known & seen, np.abs(series - centre) / spread, 0)
    # A runaway counts as farther than any data, so that it can never cause an alarm.
    farthest = np.where(np.isnan(distances), np.inf, distances).max(axis=(1, 2))
    farthest = farthest.clip(1)  # where all runs are alike, as at the start, rounding is no miss
    own, others = farthest[0], farthest[1:]
    reach = np.sort(others)[-round(FALSE_ALARMS * len(series))]
    margin = np.where(known & np.isfinite(reach), reach * spread, np.nan)

    doubt = None
    # Nor may it be a runaway's doing that the data are within.
    held_by_runaways = np.mean(np.isfinite(farthest) & (farthest >= own)) <= FALSE_ALARMS
    lost = np.isnan(sampled[:, seen.any(axis=1)]).any(axis=(1, 2)).mean()
    if lost and (np.isnan(margin[seen]).any() or held_by_runaways):
        doubt = (
            f"{100 * lost:.2g}% of runs had passed the ceiling by t = {data.index[-1]:g}, and "
            "nobody knows what they did next."
        )
    elif _unlike_any_run(series[:, seen], pilot[:, seen], each):
        doubt = (
            "some runs grow so large that the range takes in every count, though no run is like "
            "the series as a whole."
        )
    row, column = np.unravel_index(distances[0].argmax(), data.shape)
    return DataCheck(
        data=data,
        low=pd.DataFrame((centre - margin).clip(0), data.index, data.columns),
        high=pd.DataFrame(centre + margin, data.index, data.columns),
        p_value=float(np.mean(farthest >= own)),
        ensemble=ensemble,
        farthest=(int(row), int(column)),
        doubt=doubt,
    )


def _unlike_any_run(series: Array, pilot: Array, each: float) -> bool:
    """Whether runs spread over decades, and the first series is among the farthest from any pilot.

    A run on its way to the ceiling widens the range just as one that has passed it does.
    """
    series, pilot = (np.log(x[~np.isnan(x).any(axis=1)] + each) for x in (series, pilot))
    runs = np.concatenate([series[1:], pilot])
    if (runs.max(axis=0) - np.median(runs, axis=0)).max() < np.log(WIDE):
        return False
    nearest = np.array([np.abs(pilot - one).max(axis=1).min() for one in series])
    return bool(np.mean(nearest >= nearest[0]) <= FALSE_ALARMS)
