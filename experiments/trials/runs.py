"""A trial's runs. The workers run the field, and each census is measured as it comes back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm.engines.scenario import RunStopped
from abm.field.compiled.machine.kernel import compiles
from abm.field.log import COUNTS, SERIES
from abm.field.presets import MEADOW
from experiments.catalog.field_runs import seasons
from experiments.catalog.settings import Settings
from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import parallel_map, within_limit
from experiments.statistics import Array
from experiments.trials.arms import Arm, Plot
from experiments.trials.fingerprint import fingerprint

STREAMS = 10**6  # of random numbers, set aside for each meadow
COLUMNS = pd.Index(SERIES)

Measure = Callable[[pd.DataFrame], ArrayLike]  # of a run's census


class _Shared(dict[str, Any]):
    """pandas copies a table's `attrs` at every step, which would take longer than the step."""

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __setitem__(self, name: str, value: Any) -> None:
        raise TypeError("a run's parameters cannot be changed")


@dataclass(frozen=True)
class _Runner:
    """Run number i is replicate i % replicates of plot i // replicates."""

    plots: Sequence[Plot]
    streams: Sequence[range]  # for each plot, those of its replicates
    times: Sequence[float]
    seed: int
    engine: str

    def __call__(self, numbers: range, **stop: Any) -> list[Array]:
        censuses, each = [], len(self.streams[0])
        for place, group in groupby(numbers, lambda number: number // each):
            plot, replicates = self.plots[place], [number % each for number in group]
            streams = self.streams[place][replicates[0] : replicates[-1] + 1]
            engine = "mesa" if plot.species else self.engine
            asked = engine, plot.parameters, plot.species, self.times, self.seed, streams
            try:
                runs = seasons(*asked, pulses=plot.pulses, weather=plot.weather, **stop)
                censuses += [run.census for run in runs]
            except RunStopped as stopped:
                raise RunStopped(f"in the arm '{plot.arm}' of {plot.meadow}, {stopped}") from None
        return censuses


def run_arms(
    settings: Settings,
    arms: Sequence[Arm],
    meadows: Sequence[str | None],
    measure: Measure,
    label: str,
    alike: bool = True,
) -> Array:
    """Meadows × arms × replicates × what `measure` gives. A meadow of None is the settings' own.

    A run's stream depends on its meadow and its replicate alone, so more of either only adds runs.
    Unless the arms begin `alike`, it depends on the arm too.
    """
    replicates, size = settings.replicates or 1, settings.size or 1.0
    count = within_limit(len(meadows) * len(arms) * replicates)
    plots = [arm.plot(meadow) for meadow in meadows for arm in arms]
    step = 1 if alike else len(arms)
    firsts = [_first_stream(meadow) + i % step for meadow in meadows for i in range(len(arms))]
    streams = [range(first, first + step * replicates, step) for first in firsts]
    runner = _Runner(plots, streams, settings.times.tolist(), settings.seed, settings.engine)
    times, scale = pd.Index(settings.times, name="time"), np.where(COLUMNS.isin(COUNTS), size, 1)

    def measured(number: int, counts: Array) -> ArrayLike:
        plot = plots[number // replicates]
        census = pd.DataFrame(counts / scale, times, COLUMNS)
        run = {"arm": plot.arm, "meadow": plot.meadow, "replicate": number % replicates}
        census.attrs = run | {"parameters": _Shared(plot.parameters), "size": size}
        return measure(census)

    key = fingerprint(repr(runner), size, [arm.species for arm in arms], measure)
    work = Work(label, key, runner, len(times) * len(SERIES))
    if settings.engine == "compiled" and not any(arm.species for arm in arms):
        work = Work(label, key, runner, work.values, lanes=1, prepare=compiles)
    rows = parallel_map(work, count, "field", measured)
    return rows.reshape(len(meadows), len(arms), replicates, -1)


def _first_stream(meadow: str | None) -> int:
    return STREAMS * int(meadow.removeprefix(MEADOW)) if meadow and MEADOW in meadow else 0
