"""A model: individuals, and the equations to hold them against."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from abm.rules import Twin
from ode_reference.reference import Reference, Value


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    authors: str
    twin: Twin
    equations: Callable[[bool], Reference]  # given True, as printed
    parameters: Mapping[str, Value]
    start: Mapping[str, Value]  # also the variables that results show, in order
    until: float
    # At these, the verdict does not depend on the seed. None: `compare` picks a size.
    size: float | None = None
    replicates: int = 128
    time_unit: str | None = None
    unit: str = "density"  # of the variables
    # The equations were summed from the rules, so they are no independent check of them.
    derived: bool = False

    def reference(self, variant: str = "mended") -> Reference:
        return self.equations(variant == "printed")
