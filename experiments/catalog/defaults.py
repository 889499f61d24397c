"""A model's defaults as plain values, and the same model with others in their place."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from experiments.catalog.model import Model
from ode_reference.reference import Reference, Value

Numbers = Mapping[str, float]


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
