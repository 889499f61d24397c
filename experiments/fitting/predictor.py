"""From the fitted values to what each group's counts should be."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from experiments.catalog.settings import Settings
from experiments.fitting.integrator import Integrator
from experiments.statistics import Array, Index
from ode_reference.system.observer import Observer

RTOL, FLOOR = 1e-8, 1e-7


class Batch(NamedTuple):
    """Groups that were counted at the same times, and so are solved together."""

    groups: Index
    times: Array
    cells: Index
    places: tuple[Index, Index, Index]  # of each cell: among those groups and times, and its kind


class Predictor:
    """The unknowns are the shared values once, and each of the `own` values for every group."""

    def __init__(
        self,
        settings: Settings,
        observer: Observer,
        free: Sequence[str],
        own: Sequence[str],
        known: Sequence[Mapping[str, float]],
    ) -> None:
        self.observer = observer
        self.integrator = Integrator(observer.reference, settings.model.start_formulas, RTOL, FLOOR)
        inputs, given = self.integrator.inputs, settings.parameters | dict(settings.start)
        self.cases = np.array([[{**given, **each}.get(x, 0.0) for x in inputs] for each in known])
        groups = len(known)
        self.columns = [inputs.index(name) for name in free]
        unknowns = [(n, g) for n in free for g in (range(groups) if n in own else [-1])]
        self.names = np.array([name for name, _ in unknowns], object)
        self.owner = np.array([group for _, group in unknowns])  # -1 for a shared value
        place = {unknown: i for i, unknown in enumerate(unknowns)}
        self.places = np.array(
            [[place[name, g if name in own else -1] for name in free] for g in range(groups)]
        )

    def batches(self, time: Array, group: Index, kind: Sequence[str]) -> list[Batch]:
        """For cells that have these."""
        alike: dict[tuple[float, ...], list[int]] = {}
        for g in np.unique(group):
            alike.setdefault(tuple(np.unique(time[group == g])), []).append(g)
        kinds, batches = pd.Index(list(self.observer.formulas)).get_indexer(pd.Index(kind)), []
        for times, groups in alike.items():
            cells = np.flatnonzero(np.isin(group, groups))
            whose, when = np.searchsorted(groups, group[cells]), np.searchsorted(times, time[cells])
            places = whose, when, kinds[cells]
            batches.append(Batch(np.array(groups), np.array(times), cells, places))
        return batches

    def __call__(self, values: Array, batches: Sequence[Batch], patience: float = 1) -> Array:
        """Rows of unknowns × cells. NaN where there is no solution."""
        expected = np.empty((len(values), sum(len(batch.cells) for batch in batches)))
        parameters = len(self.observer.reference.parameters)
        for groups, times, cells, places in batches:
            cases = np.tile(self.cases[groups], (len(values), 1, 1))
            cases[..., self.columns] = values[:, self.places[groups]]
            cases = cases.reshape(-1, cases.shape[-1])
            paths = self.integrator(cases, times, patience)
            seen = self.observer(paths, cases[:, :parameters], times)
            expected[:, cells] = seen.reshape(len(values), len(groups), len(times), -1)[:, *places]
        return expected
