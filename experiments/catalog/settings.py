"""What a user asked for, checked and completed with the model's defaults."""

import math
import numbers
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.arithmetic import evaluate
from experiments.catalog import ModelName, find
from experiments.catalog.model import Model
from experiments.inputs import context
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number
from ode_reference.reference import Reference, Value

VARIANTS = ("mended", "printed")
ENGINES = ("counts", "mesa")
POINTS = 201
MOST_POINTS = 100_001
MOST_REPLICATES = 100_000_000


@dataclass(frozen=True)
class Settings:
    model: Model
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

    @property
    def is_printed(self) -> bool:
        """Only a submission has a printed variant."""
        return self.variant == "printed" and bool(self.model.authors)

    @property
    def reference(self) -> Reference:
        return self.model.reference(self.variant)

    @property
    def parameters(self) -> dict[str, float]:
        """The values in the equations. A variant can have defaults of its own."""
        return _defaults(self.reference.parameters) | dict(self.changes)

    @property
    def twin_parameters(self) -> dict[str, float]:
        """The values that the individuals live by, whatever the variant."""
        return _defaults(self.model.parameters) | dict(self.changes)

    @property
    def times(self) -> NDArray[np.float64]:
        if self.at:
            return np.array(self.at)
        # Multiplying first keeps 0.3 from becoming 0.30000000000000004.
        times = np.arange(self.points, dtype=float) * self.until / (self.points - 1)
        times[-1] = self.until
        return times

    def record(self) -> dict[str, Any]:
        """The settings as they stand in run.json."""
        return {
            "model": self.model.name,
            "variant": self.variant,
            "parameters": self.parameters if self.is_printed else self.twin_parameters,
            "start": dict(self.start),
            "until": self.until,
            "points": self.points,
        } | (
            {"size": self.size, "replicates": self.replicates, "engine": self.engine}
            if self.replicates
            else {}
        )


def configure(
    model: ModelName | Model,
    *,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    ceiling: float | None = None,
) -> Settings:
    found = find(model)
    if variant not in VARIANTS:
        raise unknown("variant", variant, VARIANTS)
    if engine not in (None, *ENGINES):
        raise unknown("engine", str(engine), ENGINES)
    if found.is_field and (engine == "counts" or ceiling is not None):
        raise InputError("the field has no counts engine and no ceiling: it is Mesa agents only.")
    for what, given in ("parameters", parameters), ("start", start):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{what} must be a dictionary of name: value.")
    for name in parameters or {}:
        if name in found.start:
            raise InputError(f"{name} is a population of {found.name}: use --start, not --set.")
    for name in start or {}:
        if name in found.parameters:
            raise InputError(f"{name} is a parameter of {found.name}: use --set, not --start.")
    settings = Settings(
        model=found,
        variant=variant,
        changes=checked_values(parameters or {}, found.parameters, "parameter", found),
        start=_defaults(found.start)
        | checked_values(start or {}, found.start, "population", found),
        until=found.until if until is None else positive(until, "until"),
        points=POINTS if points is None else whole(points, "points", 2, MOST_POINTS),
        size=None if size is None else positive(size, "size"),
        replicates=None
        if replicates is None
        else whole(replicates, "replicates", 1, MOST_REPLICATES),
        seed=new_seed() if seed is None else whole(seed, "seed", 0),
        engine=engine or ("mesa" if found.is_field else "counts"),
        ceiling=None if ceiling is None else positive(ceiling, "ceiling"),
    )
    if recall := context.current().recall:
        settings = recall(settings)
    ages = evaluate(found.twin.ages, settings.twin_parameters) if found.twin.timers else []
    for timer, age in zip(found.twin.timers, ages, strict=True):
        if not 0 <= age < math.inf:
            raise InputError(
                f"{found.name}: the age for '{timer.name}', {timer.after}, is {age:g}."
            )
    return settings


def new_seed() -> int:
    return secrets.randbelow(10**9)


def positive(value: object, what: str) -> float:
    checked = number(value, what)
    if checked <= 0:
        raise InputError(f"{what} must be above 0, not {checked:g}.")
    if not 1e-100 < checked < 1e100:
        raise InputError(f"{what} must lie between 1e-100 and 1e100, not {checked:g}.")
    return checked


def whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise InputError(f"{what} must be {limit}, not {value}.")
    return int(value)


def _defaults(values: Mapping[str, Value]) -> dict[str, float]:
    return {name: float(value.default) for name, value in values.items()}


def checked_values(
    given: Mapping[str, float], known: Mapping[str, Value], what: str, model: Model
) -> dict[str, float]:
    checked = {}
    for name, written in given.items():
        if name not in known:
            raise unknown(what, str(name), known, model.name)
        value = checked[name] = number(written, f"{what} {name}")
        allowed = known[name]
        meaning = f" ({allowed.meaning})" if allowed.meaning not in ("", name) else ""
        if value < allowed.low:
            limit = f"be below {allowed.low:g}" if allowed.low else "be negative"
        elif value > allowed.high:
            limit = f"be above {allowed.high:g}"
        elif value == 0 and not allowed.may_be_zero:
            limit = "be 0"
        else:
            continue
        raise InputError(f"{model.name}: {name}{meaning} cannot {limit}; got {value:g}.")
    return checked
