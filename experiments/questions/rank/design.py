"""What is done to the field, and which of it a model may see. docs/rank.md gives the reasons."""

from collections.abc import Mapping
from typing import NamedTuple

from experiments.catalog.census import SERIES

ADULTS = ("butterflies", "wasps")  # which every model describes. Only these decide the order.
PULSE = 2  # a pulse comes just before this sample: on day 8, at the defaults


class Treatment(NamedTuple):
    """Each dictionary is by the series of the census."""

    tests: str
    is_fitted: bool = False
    start: Mapping[str, float] = {}  # as a multiple of the usual number
    keep: Mapping[str, float] = {}
    add: Mapping[str, float] = {}  # as a multiple of all adult wasps at the start
    dose: float = 1

    @property
    def described(self) -> str:
        parts = [f"{x:g} × the usual {name} at the start" for name, x in self.start.items()]
        parts += [f"{1 - x:.0%} of the {name} removed" for name, x in self.keep.items()]
        parts += [f"{name} added, {x:g} × all the wasps" for name, x in self.add.items()]
        parts += [f"dose {self.dose:g}"] * (self.dose != 1)
        return "; ".join(parts).replace("_", " ") or "nothing"


NO_WASPS = {"wasps": 0.0, "young_wasps": 0.0}
FEW_WASPS = dict.fromkeys(NO_WASPS, 0.05)
TREATMENTS = {
    "control": Treatment("the level", True),
    "T. brassicae released": Treatment("whom wasps kill", True, add={"innate_wasps": 3}),
    "adults removed": Treatment("stages", True, keep={"butterflies": 0.1}),
    "no wasps": Treatment("crowding", True, start=NO_WASPS),
    "twice the birds": Treatment("birds", True, start={"birds": 2}),
    "no odor": Treatment("the odor", True, dose=0),
    "T. evanescens released": Treatment("whom wasps kill", add={"learning_wasps": 6}),
    "young removed": Treatment("the time to grow up", keep={"young": 0.1}),
    "few wasps": Treatment("the wasps' growth", start=FEW_WASPS),
    "males removed": Treatment("two sexes", keep={"males": 0.1}),
    "no T. evanescens": Treatment("two wasps", start={"learning_wasps": 0}),
    "four times the birds": Treatment("birds", start={"birds": 4}),
    "dose 4": Treatment("the odor's cost", dose=4),
    "no odor, no wasps": Treatment("the odor's gain", start=NO_WASPS, dose=0),
}


def by_stage(by_series: Mapping[str, float]) -> dict[str, float]:
    return {stage: x for series, x in by_series.items() for stage in SERIES[series]}
