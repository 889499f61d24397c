"""What a run reports: the series of its census, and the lines of its log."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.field.stages import STAGES

# A rider is counted under her stage, and here as well.
RIDING = {
    "innate_wasps": "riding_innate",
    "naive_wasps": "riding_naive",
    "experienced_wasps": "riding_experienced",
}
SUMS = {
    "learning_wasps": ("naive_wasps", "experienced_wasps"),
    "riding_learning": ("riding_naive", "riding_experienced"),
    "riding_wasps": tuple(RIDING.values()),
}
# Totals since the start.
TALLIES = (
    "hitchhikes",  # rides begun, on any butterfly
    "rides_to_clutch",
    "eggs_laid",
    "parasitised_by_innate",
    "parasitised_by_learning",
    "eggs_escaped",  # hatched
    "harassments",  # courtships of a female who has mated before
    "matings",
)
COUNTS = (*STAGES, *RIDING.values(), *SUMS, *TALLIES)
# Over adult butterflies, larvae and pupae; NaN when there are none.
TRAITS = ("mean_dose", "mean_preference", "mean_marker")
SERIES = (*COUNTS, *TRAITS)


class Entry(NamedTuple):
    """What happened to one individual, and its state afterwards. docs/field.md lists the events."""

    time: float
    event: str
    who: int
    stage: str  # one of STAGES; on "die", the one it died in
    x: int
    y: int
    odor: float
    other: int | None
    ride: int | None  # rides are numbered from 1
    clutch: int | None
    note: str | None  # how a ride or a life ended


@dataclass(frozen=True)
class FieldRun:
    """One replicate. `run["males"]` is a column of the census."""

    census: NDArray[np.float64]  # times × SERIES, including anything that happens at that very time
    events: int
    log: list[Entry] | None

    def __getitem__(self, series: str) -> NDArray[np.float64]:
        return self.census[:, SERIES.index(series)]
