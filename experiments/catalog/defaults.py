"""A model's defaults as plain values, and the same model with others in their place."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from experiments.catalog.model import Model
from experiments.catalog.settings import default_values
from ode_reference.reference import Reference, Value

Numbers = Mapping[str, float]


def defaults_of(model: Model) -> dict[str, Any]:
    """As they stand in run.json, and as `with_defaults` takes them."""
    values = {
        "parameters": default_values(model.parameters),
        "printed": default_values(model.reference("printed").parameters) if model.authors else None,
        "start": default_values(model.start),
        "until": model.until,
        "size": model.size,
        "replicates": model.replicates,
        "tolerance": model.tolerance,
    }
    return {key: value for key, value in values.items() if value is not None}


def with_defaults(
    model: Model,
    parameters: Numbers | None = None,
    printed: Numbers | None = None,
    start: Numbers | None = None,
    **others: Any,
) -> Model:
    """`printed` is for the parameters of the printed equations, and `others` for any field."""

    @cache
    def equations(is_printed: bool) -> Reference:
        reference = model.equations(is_printed)
        values = printed if is_printed and model.authors else parameters
        return replace(reference, parameters=_replaced(reference.parameters, values))

    return replace(
        model,
        equations=equations,
        parameters=_replaced(model.parameters, parameters),
        start=_replaced(model.start, start),
        **others,
    )


def _replaced(known: Mapping[str, Value], numbers: Numbers | None) -> dict[str, Value]:
    numbers = numbers or {}
    return {
        name: replace(value, default=numbers.get(name, value.default))
        for name, value in known.items()
    }
