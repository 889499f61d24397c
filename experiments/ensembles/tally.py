"""Statistics that are updated one replicate at a time, so that memory stays flat."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import Run
from experiments.statistics import Array

CANDIDATES, GLIMPSES = 100, 10  # for a typical run: the first so many, at about so many times


@dataclass
class Tally:
    """Replicates are added in order, so every bit is the same however they were shared out."""

    count: int
    total: Array  # times × columns
    squares: Array  # summed squares of deviations from the mean
    extinct: NDArray[np.int64]  # times × species: runs that had it once, and have none
    runaway: NDArray[np.int64]  # for each time: runs that have passed the ceiling
    ledger: NDArray[np.int64]  # (fired, blocked, negative) × events
    kept: Array  # the first few runs' censuses, whole
    kept_fired: NDArray[np.int64]
    candidates: Array
    # For each species, a number at the end and the first run that had it:
    fewest: Array
    most: Array

    @classmethod
    def empty(cls, times: int, columns: int, species: int, events: int, keep: int) -> "Tally":
        return cls(
            count=0,
            total=np.zeros((times, columns)),
            squares=np.zeros((times, columns)),
            extinct=np.zeros((times, species), dtype=np.int64),
            runaway=np.zeros(times, dtype=np.int64),
            ledger=np.zeros((3, events), dtype=np.int64),
            kept=np.zeros((keep, times, columns)),
            kept_fired=np.zeros((keep, events), dtype=np.int64),
            candidates=np.zeros((CANDIDATES, *glimpses(np.zeros((times, columns))).shape)),
            fewest=np.full((species, 2), np.inf),
            most=np.full((species, 2), -np.inf),
        )

    def add(self, runs: Sequence[Run], stages: NDArray[np.bool_], ceiling: float) -> None:
        """`stages` is columns × species, and says which columns make up each species."""
        censuses = np.array([run.census for run in runs])
        self._note_extremes(censuses[:, -1] @ stages)
        for run in runs:
            if self.count < CANDIDATES:
                self.candidates[self.count] = glimpses(run.census)
            if self.count < len(self.kept):
                self.kept[self.count], self.kept_fired[self.count] = run.census, run.fired
            if self.count:  # Welford's update, which does not lose a small spread in a large mean
                self.squares += (run.census - self.mean) ** 2 * (self.count / (self.count + 1))
            self.total += run.census
            self.count += 1
        self.runaway += (censuses > ceiling).any(axis=2).sum(axis=0)
        present = (censuses > 0) @ stages
        self.extinct += (np.logical_or.accumulate(present, axis=1) & ~present).sum(axis=0)
        self.ledger += np.sum([(run.fired, run.blocked, run.negative) for run in runs], axis=0)

    def _note_extremes(self, ends: Array) -> None:
        for species, numbers in enumerate(ends.T):
            if numbers.min() < self.fewest[species, 0]:
                self.fewest[species] = numbers.min(), self.count + numbers.argmin()
            if numbers.max() > self.most[species, 0]:
                self.most[species] = numbers.max(), self.count + numbers.argmax()

    @property
    def mean(self) -> Array:
        return self.total / self.count

    @property
    def sd(self) -> Array:
        """The sample standard deviation; 0 for a single run."""
        return np.sqrt(self.squares / max(self.count - 1, 1))

    def arrays(self) -> dict[str, NDArray[np.generic]]:
        return {field.name: np.asarray(getattr(self, field.name)) for field in fields(self)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[np.generic]]) -> "Tally":
        values = {field.name: arrays[field.name] for field in fields(cls)}
        return cls(**values | {"count": int(arrays["count"])})  # type: ignore[arg-type]


def glimpses(census: NDArray[Any]) -> NDArray[Any]:
    return census[:: -max(1, len(census) // GLIMPSES)]
