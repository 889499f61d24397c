"""The one place where what a user gives is checked."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Unpack

from abm.engines.arithmetic import evaluate
from experiments.catalog import find
from experiments.catalog.model import Model
from experiments.catalog.settings import Settings, default_values
from experiments.inputs import context
from experiments.inputs.call import new_seed
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number, positive, whole
from experiments.inputs.objects import pulse_tables
from experiments.inputs.options import DEFAULTS, ModelName, Options
from ode_reference.reference import Value

VARIANTS = ("mended", "printed")
ENGINES = ("counts", "compiled", "mesa")
MOST_POINTS = 100_001
MOST_REPLICATES = 100_000_000


def configure(model: ModelName | Model, **given: Unpack[Options]) -> Settings:
    options: dict[str, Any] = {**DEFAULTS, **given}
    found = find(model, options["preset"])
    if options["species"] is not None:
        found = found.with_subclasses(options["species"])
    if options["weather"] is not None:
        found = found.with_weather(options["weather"])
    if options["variant"] not in VARIANTS:
        raise unknown("variant", options["variant"], VARIANTS)
    if options["engine"] not in (None, *ENGINES):
        raise unknown("engine", str(options["engine"]), ENGINES)
    parameters, start = options["parameters"] or {}, options["start"] or {}
    for name in parameters:
        if (
            kind := str(name).removeprefix("start_")
        ) in found.start and name not in found.parameters:
            raise InputError(f"{kind} is a population of {found.name}: use --start, not --set.")
    for name in start:
        if name in found.parameters:
            raise InputError(f"{name} is a parameter of {found.name}: use --set, not --start.")

    def checked(name: str, check: Callable[..., Any], *limits: int, default: Any = None) -> Any:
        return default if options[name] is None else check(options[name], name, *limits)

    settings = Settings(
        model=found,
        variant=options["variant"],
        changes=check_values(parameters, found.parameters, "parameter", found),
        start=default_values(found.start) | check_values(start, found.start, "population", found),
        until=(until := checked("until", positive, default=found.until)),
        points=checked("points", whole, 2, MOST_POINTS, default=found.usual_points(until)),
        size=checked("size", positive),
        replicates=checked("replicates", whole, 1, MOST_REPLICATES),
        seed=checked("seed", whole, 0, default=new_seed()),
        engine=found.chosen_engine(options["engine"], options["ceiling"]),
        ceiling=checked("ceiling", positive),
        started=tuple(start),
        pulses=pulse_tables(options["pulses"]),
    ).followed([*parameters, *start])
    if recall := context.current().recall:
        settings = recall(settings)
    found = settings.model
    found.check(settings)
    ages = evaluate(found.twin.ages, settings.twin_parameters) if found.twin.timers else []
    for timer, age in zip(found.twin.timers, ages, strict=True):
        if not 0 <= age < math.inf:
            raise InputError(
                f"{found.name}: the age for '{timer.name}', {timer.after}, is {age:g}."
            )
    return settings


def check_values(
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
