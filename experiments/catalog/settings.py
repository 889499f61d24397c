"""What a user asked for, once it is checked, and the plan that completes it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from abm.engines.pulses import series
from abm.field.log import SUMS
from abm.rules import head_count
from experiments.inputs.errors import InputError
from experiments.outputs.numerals import rounded_up
from experiments.statistics import Array
from ode_reference.reference import Reference, Value

if TYPE_CHECKING:
    from experiments.catalog.model import Model


MOST_FOUNDERS = 10**12
POINTS = 201


@dataclass(frozen=True)
class Settings:
    model: "Model"
    variant: str
    changes: Mapping[str, float]  # the parameters that the user set
    start: Mapping[str, float]
    until: float
    points: int
    size: float | None  # None: the experiment chooses, as with replicates
    replicates: int | None
    seed: int
    engine: str
    ceiling: float | None = None  # head count at which a run is given up; None: chosen to suit
    at: tuple[float, ...] | None = None  # sampling times, in place of an even grid
    size_is_recalled: bool = False  # from a record, where the experiment had chosen it
    started: tuple[str, ...] = ()  # the kinds whose start the user set or varies
    pulses: tuple[Mapping[str, Any], ...] = ()  # the field's, as written. A twin has its own.

    @property
    def is_printed(self) -> bool:
        """Only a submission has a printed variant."""
        return self.variant == "printed" and bool(self.model.authors)

    @property
    def reference(self) -> Reference:
        return self.model.reference(self.variant)

    @property
    def countable(self) -> list[str]:
        """The kinds with equations, and all that is observed of them."""
        return list(dict.fromkeys([*self.reference.reported, *self.model.observed]))

    @property
    def parameters(self) -> dict[str, float]:
        """The values in the equations. A variant can have defaults of its own."""
        return default_values(self.reference.parameters) | dict(self.changes)

    @property
    def twin_parameters(self) -> dict[str, float]:
        """The values that the individuals live by, whatever the variant."""
        return default_values(self.model.parameters) | dict(self.changes)

    @property
    def times(self) -> Array:
        if self.at:
            return np.array(self.at)
        # Multiplying first keeps 0.3 from becoming 0.30000000000000004.
        times = np.arange(self.points, dtype=float) * self.until / (self.points - 1)
        times[-1] = self.until
        return times

    def changed(self, values: Mapping[str, float]) -> Self:
        """With these parameters and starts set as well."""
        start = {name: x for name, x in values.items() if name in self.start}
        changes = {name: x for name, x in {**self.changes, **values}.items() if name not in start}
        start, started = {**self.start, **start}, (*self.started, *start)
        return replace(self, changes=changes, start=start, started=started).followed(values)

    @property
    def given(self) -> dict[str, float]:
        """The parameters and starts that the user set."""
        return {**self.changes, **{kind: self.start[kind] for kind in self.started}}

    def followed(self, pinned: Collection[str]) -> Self:
        """With the model's formulas worked out from these values, but for the `pinned`."""
        model = self.model.at(self.twin_parameters | dict(self.start), pinned)
        following = {k: x.default for k, x in model.start.items() if k in model.formulas}
        return replace(self, model=model, start={**self.start, **following})

    def without(self, community: str) -> Self:
        """With nobody of the species that this community lacks, at the start or in a release."""
        absent = dict.fromkeys(self.model.communities[community], 0.0)
        nobody = {stage: 0 for kind in absent for stage in (kind, *SUMS.get(kind, ()))}
        pulses = [{**pulse, "add": {**pulse.get("add", {}), **nobody}} for pulse in self.pulses]
        return replace(self, start={**self.start, **absent}, pulses=tuple(pulses))

    @property
    def pulse_times(self) -> list[float]:
        return self.model.pulse_times(self)

    @property
    def releases(self) -> list[tuple[str, float]]:
        """Each kind and density that a pulse adds."""
        twin, values = self.model.twin, self.twin_parameters
        return [pair for pulse in twin.pulses for pair in series(twin, pulse, values).add.items()]

    @property
    def arrivals(self) -> list[tuple[str, float]]:
        """Those, and the founders: all that has to be rounded to whole individuals."""
        return [*self.start.items(), *self.releases]

    @property
    def rounded_releases(self) -> list[tuple[str, float]]:
        """Those that are no whole number of individuals at this size, with that number."""
        numbers = ((kind, x * (self.size or 1.0)) for kind, x in dict.fromkeys(self.releases))
        return [(kind, x) for kind, x in numbers if abs(x - round(x)) > 0.001 * x]

    def whole_start(self, size: float) -> dict[str, float]:
        """The densities of the whole founders at this size, who may be nobody."""
        return {kind: head_count(x, size) / size for kind, x in self.start.items()}

    def founders(self, kind: str) -> int:
        return self.individuals(kind, self.start.get(kind, 0.0), "the start")

    def individuals(self, kind: str, density: float, what: str) -> int:
        name, size = self.model.name, self.size or 1.0
        if density * size > MOST_FOUNDERS:
            raise InputError(
                f"{name}: at size {size:g}, {what} of {kind} is more than {MOST_FOUNDERS:.0e} "
                "individuals. Use a smaller size."
            )
        if 0 < density * size < 0.5:
            raise InputError(
                f"{name}: at size {size:g}, {what} {kind} = {density:g} is {density * size:.2g} "
                f"individuals, which rounds to nobody. "
                f"Use a size of {rounded_up(1 / density):g} or more."
            )
        return head_count(density, size)

    def plan(self, size: float, replicates: int, ceiling: float | None = None) -> "Plan":
        return Plan(**vars(replace(self, size=size, replicates=replicates, ceiling=ceiling)))

    def record(self) -> dict[str, Any]:
        """The settings as they stand in run.json."""
        record = {
            "model": self.model.name,
            "variant": self.variant,
            "parameters": self.parameters if self.is_printed else self.twin_parameters,
            "start": dict(self.start),
            "until": self.until,
            "points": self.points,
        }
        if self.replicates:
            record |= {"size": self.size, "replicates": self.replicates, "engine": self.engine}
        if self.model.preset:
            record["preset"] = self.model.preset
        if self.model.weather:
            record["weather"] = self.model.weather.name
        if self.model.subclasses:
            record["species"] = [kind.__name__ for kind in self.model.subclasses]
        if self.pulses:
            record["pulses"] = list(self.pulses)
        return record


@dataclass(frozen=True)
class Plan(Settings):
    """Settings with nothing left to choose. A run takes them as they are."""

    size: float
    replicates: int


def default_values(values: Mapping[str, Value]) -> dict[str, float]:
    return {name: float(value.default) for name, value in values.items()}
