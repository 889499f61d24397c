"""Formulas as floating-point code that keeps its digits when a population is very small."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import sympy
from sympy.codegen.cfunctions import expm1, log1p

EPSILON = sys.float_info.epsilon


class power(sympy.Function):
    """A power that may be fractional. A trial step that overshoots 0 gets the power of 0."""

    nargs = 2


def _power(base: float, exponent: float) -> float:
    return math.pow(base if base > 0 or exponent % 1 == 0 else 0.0, exponent)


def _powers(base: Any, exponent: Any) -> Any:
    return np.power(np.where(exponent % 1 == 0, base, np.maximum(base, 0.0)), exponent)


class Formulas:
    """Expressions as a function of one list of numbers. 1/0 is infinite, and 0/0 is NaN."""

    def __init__(self, expressions: Sequence[sympy.Expr], inputs: Sequence[sympy.Expr]) -> None:
        # Users' names never reach the generated code.
        safe = {item: sympy.Symbol(f"a{i}") for i, item in enumerate(inputs)}
        self.inputs = list(safe.values())
        self.expressions = [_careful(sympy.sympify(e).xreplace(safe)) for e in expressions]

    def __call__(self, numbers: list[float]) -> list[float]:
        try:
            return self._quick(numbers)
        except (ArithmeticError, ValueError):
            return [float(value) for value in self.of_arrays(np.array(numbers, float))]

    def of_arrays(self, rows: Any) -> list[Any]:
        with np.errstate(all="ignore"):
            return self._general(rows)

    def rounding(self, numbers: Sequence[float], errors: Sequence[float]) -> list[float]:
        """How far each result may be off, when the inputs are off by `errors`."""
        known: dict[sympy.Expr, tuple[float, float]] = {
            symbol: (np.float64(number), error)
            for symbol, number, error in zip(self.inputs, numbers, errors, strict=True)
        }
        with np.errstate(all="ignore"):
            return [_with_error(expression, known)[1] for expression in self.expressions]

    @cached_property
    def _quick(self) -> Callable[..., list[float]]:
        return self._compiled([{"power": _power}, "math"])

    @cached_property
    def _general(self) -> Callable[..., list[Any]]:
        return self._compiled([{"power": _powers}, "numpy"])

    def _compiled(self, modules: list[Any]) -> Callable[..., list[Any]]:
        function: Callable[..., list[Any]] = sympy.lambdify(
            [self.inputs], self.expressions, modules, docstring_limit=0, use_imps=False
        )
        return function


def _careful(expression: sympy.Expr) -> sympy.Expr:
    """The same value, in forms that neither cancel nor fail near 0."""
    if expression.is_Integer and abs(expression) > 2**53:
        return sympy.Float(expression, 17)  # NumPy has no logarithm of such an integer
    if not expression.args:
        return expression
    if expression.is_Add:
        expression = _without_cancelling(expression)
    parts = [_careful(part) for part in expression.args]
    if expression.is_Pow and not expression.exp.is_Integer:
        return power(*parts)
    if isinstance(expression, sympy.log) and sympy.S.One in sympy.Add.make_args(parts[0]):
        return log1p(parts[0] - 1)
    return expression if tuple(parts) == expression.args else expression.func(*parts)


def _without_cancelling(total: sympy.Expr) -> sympy.Expr:
    """A chance such as 1 - exp(-a*P), or 1 - (1 + a*P/k)^-k, is 0 in floats once P is 1e-16."""
    if not total.is_Add or len(total.args) > 8:
        return total
    for whole, part in permutations(total.args, 2):
        share = -part / whole
        if isinstance(share, sympy.exp):
            exponent = share.exp
        elif share.is_Pow and not share.exp.is_positive and _above_one(share.base):
            exponent = share.exp * log1p(share.base - 1)
        else:
            continue
        return _without_cancelling(total - whole - part - whole * expm1(exponent))
    return total


def _above_one(base: sympy.Expr) -> bool:
    terms = sympy.Add.make_args(base)
    return sympy.S.One in terms and not any(term.could_extract_minus_sign() for term in terms)


_FUNCTIONS: Mapping[type, Callable[..., Any]] = {
    sympy.exp: np.exp,
    sympy.log: np.log,
    expm1: np.expm1,
    log1p: np.log1p,
    sympy.Max: max,
    sympy.Min: min,
    sympy.Pow: np.power,
    power: _powers,
}


def _with_error(
    expression: sympy.Expr, known: dict[sympy.Expr, tuple[float, float]]
) -> tuple[float, float]:
    if expression not in known:
        if expression.is_number:
            return np.float64(expression), 0.0
        values, errors = zip(*(_with_error(part, known) for part in expression.args), strict=True)
        if expression.is_Add:
            value, error = sum(values), sum(errors) + EPSILON * sum(map(abs, values))
        elif expression.is_Mul:
            value, error = values[0], errors[0]
            for factor, slip in zip(values[1:], errors[1:], strict=True):
                value, error = value * factor, error * abs(factor) + slip * abs(value)
        else:
            function = _FUNCTIONS[type(expression)]
            value = function(*values)
            error = abs(function(*(v + e for v, e in zip(values, errors, strict=True))) - value)
        known[expression] = value, error + EPSILON * abs(value)
    return known[expression]
