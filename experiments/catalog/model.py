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
    start: Mapping[str, Value]
    until: float
    # At these, the verdict does not depend on the seed. None: `compare` picks a size.
    size: float | None = None
    replicates: int = 128
    tolerance: float = 0.02
    time_unit: str | None = None
    unit: str = "density"  # of the variables
    # The equations were summed from the rules, so they are no independent check of them.
    derived: bool = False
    # The equations are meant as an approximation, so a leftover term is no fault.
    approximate: bool = False
    # The field's agents have behaviour instead of rules: its `twin` only names the census.
    is_field: bool = False

    @property
    def variables(self) -> list[str]:
        """What an ensemble reports. A twin may have more kinds than its paper has variables."""
        return list(self.twin.kinds if self.is_field else self.start)

    def reference(self, variant: str = "mended") -> Reference:
        return self.equations(variant == "printed")
