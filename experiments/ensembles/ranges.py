"""Ranges of parameters and starts, and the values within them."""

from collections.abc import Mapping

from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number
from experiments.statistics import Array

Ranges = Mapping[str, tuple[float, float]]  # the low and high end, by parameter or kind


def check_ranges(settings: Settings, vary: Ranges) -> dict[str, tuple[float, float]]:
    if not isinstance(vary, Mapping):
        raise InputError(f"vary takes {{name: (low, high)}}; got {vary!r}.")
    model, ranges = settings.model, {}
    for name, ends in vary.items():
        if name not in (known := [*model.start, *model.parameters]):
            raise unknown("parameter", str(name), known, model.name)
        if name in settings.given:
            raise InputError(f"{name} cannot be both set and varied.")
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"the range of {name} must be (low, high); got {ends!r}.")
        low, high = (number(end, f"the range of {name}") for end in ends)
        for end in (low, high):
            start, parameters = ({name: end}, {}) if name in model.start else ({}, {name: end})
            configure(model, start=start, parameters=parameters)  # refuses what has no meaning
            if settings.model.is_whole(name) and not end.is_integer():
                raise InputError(f"{name} takes whole numbers, so its range cannot end at {end:g}.")
        if not 0 < high - low < 1e100:
            raise InputError(
                f"the range of {name} must go from low to high; got {low:g} to {high:g}."
            )
        ranges[name] = (low, high)
    return ranges


def ranges_around(settings: Settings, spread: float) -> dict[str, tuple[float, float]]:
    """Each uncertain value, less and plus this share of it, as far as it has meaning."""
    model, spans = settings.model, {}
    for name, value in settings.twin_parameters.items():
        known = model.parameters[name]
        low, high = sorted([value * (1 - spread), value * (1 + spread)])
        low, high = max(low, known.low), min(high, known.high)
        if settings.model.is_whole(name):
            low, high = float(round(low)), float(round(high))
        if low < high and model.is_uncertain(name):
            spans[name] = (float(f"{low:.12g}"), float(f"{high:.12g}"))
    if not spans:
        raise InputError(f"{model.name} has no parameter other than 0 to vary. Use --vary.")
    return spans


def values_along(
    settings: Settings, name: str, ends: tuple[float, float], shares: Array
) -> list[float]:
    """The values that lie these shares of the way from the low end to the high."""
    low, high = ends
    values = low * (1 - shares) + high * shares
    if settings.model.is_whole(name):
        values = values.round()
    # Twelve digits keep 0.3 from becoming 0.30000000000000004.
    return [min(max(float(f"{value:.12g}"), low), high) for value in values]
