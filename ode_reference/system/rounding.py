"""Running error analysis (Wilkinson): each operation passes on errors, and adds its own."""

import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy

from ode_reference.system.functions import FUNCTIONS

EPSILON = sys.float_info.epsilon

Rounded = tuple[float, float]  # a value, and how far it may be off
Operation = Callable[[list[Rounded]], Rounded]


class Rounding:
    """How far the value of each expression may be off, when the inputs are off by `errors`."""

    def __init__(self, expressions: Sequence[sympy.Expr], inputs: Sequence[sympy.Expr]) -> None:
        parts = dict.fromkeys(part for e in expressions for part in sympy.postorder_traversal(e))
        formulas = [part for part in parts if part.args and not part.is_number]
        operands = [*expressions, *(argument for part in formulas for argument in part.args)]
        constants = [part for part in dict.fromkeys(operands) if part.is_number]
        place = {part: i for i, part in enumerate([*inputs, *constants, *formulas])}
        self.constants = [(float(constant), 0.0) for constant in constants]
        self.operations = [(_operation(part), [place[x] for x in part.args]) for part in formulas]
        self.results = [place[expression] for expression in expressions]

    def __call__(self, numbers: Sequence[float], errors: Sequence[float]) -> list[float]:
        known = [*zip(numbers, errors, strict=True), *self.constants]
        with np.errstate(all="ignore"):
            for operation, places in self.operations:
                value, error = operation([known[i] for i in places])
                known.append((value, error + EPSILON * abs(value)))
        return [known[i][1] for i in self.results]


def _operation(expression: sympy.Expr) -> Operation:
    if expression.is_Add:
        return _add
    if expression.is_Mul:
        return _multiply
    function = FUNCTIONS[expression.func]
    if function.feature == "corner":  # of any number of arguments
        return partial(_apply, lambda *values: reduce(function.on_floats, values))
    return partial(_apply, function.on_arrays)


def _add(terms: list[Rounded]) -> Rounded:
    total = error = size = 0.0
    for term, its_error in terms:
        total, error, size = total + term, error + its_error, size + abs(term)
    return total, error + EPSILON * size


def _multiply(factors: list[Rounded]) -> Rounded:
    value, error = factors[0]
    for factor, its_error in factors[1:]:
        value, error = value * factor, error * abs(factor) + its_error * abs(value)
    return value, error


def _apply(function: Callable[..., Any], arguments: list[Rounded]) -> Rounded:
    value = float(function(*[x for x, _ in arguments]))
    return value, abs(float(function(*[x + its_error for x, its_error in arguments])) - value)
