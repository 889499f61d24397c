"""Formulas as Python arithmetic for both engines, over densities x0, ... and constants p0, ...

The code is printed from SymPy trees with every name replaced, so it holds no text of a user's.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

Function = Callable[[Sequence[float]], list[float]]


class _Printer(StrPrinter):
    def _print_Rational(self, number: sympy.Rational) -> str:
        return repr(float(number))

    _print_Integer = _print_Zero = _print_Exp1 = _print_Rational

    def _print_Pow(self, power: sympy.Pow, rational: bool = False) -> str:
        if power.exp.is_Integer and 2 <= power.exp <= 8:  # a product vectorises; pow() does not
            return "(" + "*".join([f"({self.doprint(power.base)})"] * int(power.exp)) + ")"
        return str(super()._print_Pow(power, rational))

    def _print_Min(self, call: sympy.Min) -> str:
        return f"min({self.stringify(call.args, ', ')})"

    def _print_Max(self, call: sympy.Max) -> str:
        return f"max({self.stringify(call.args, ', ')})"


def without_constants(
    formulas: Sequence[sympy.Expr], kinds: Sequence[str]
) -> tuple[list[sympy.Expr], dict[sympy.Expr, sympy.Symbol]]:
    """Replace each part that no event can change with a symbol, to be worked out once."""
    densities = [sympy.Symbol(kind) for kind in kinds]
    constants: dict[sympy.Expr, sympy.Symbol] = {}

    def reduced(part: sympy.Expr) -> sympy.Expr:
        if part.is_Rational or part in densities:
            return part
        if not part.has(*densities):
            # A space cannot be in a name that a formula uses.
            return constants.setdefault(part, sympy.Symbol(f"constant {len(constants)}"))
        if part.is_Add or part.is_Mul:
            fixed, varying = part.as_independent(*densities, as_Add=part.is_Add)
            return part.func(reduced(fixed), *map(reduced, part.func.make_args(varying)))
        return part.func(*map(reduced, part.args))

    return [reduced(formula) for formula in formulas], constants


def may_be_negative(formula: sympy.Expr, negative: set[sympy.Symbol]) -> bool:
    """False only if its form shows that it cannot be, when no other symbols are `negative`."""
    if formula.is_Atom:
        return formula in negative if formula.is_Symbol else bool(formula < 0)
    if formula.is_Pow:
        return may_be_negative(formula.base, negative)
    if formula.is_Add or formula.is_Mul:
        return any(may_be_negative(part, negative) for part in formula.args)
    return not isinstance(formula, sympy.exp)


def code(
    formulas: Sequence[sympy.Expr], kinds: Sequence[str], constants: Sequence[sympy.Symbol]
) -> tuple[str, ...]:
    safe = {sympy.Symbol(name): sympy.Symbol(f"x{i}") for i, name in enumerate(kinds)}
    safe |= {symbol: sympy.Symbol(f"p{i}") for i, symbol in enumerate(constants)}
    return tuple(_Printer().doprint(formula.xreplace(safe)) for formula in formulas)


def evaluate(formulas: Sequence[sympy.Expr], values: Mapping[str, float]) -> list[float]:
    written = code(formulas, [], [sympy.Symbol(name) for name in values])
    return function(written, 0, list(values.values()))([])


def function(formulas: tuple[str, ...], kinds: int, constants: Sequence[float]) -> Function:
    """Evaluate `formulas` as compiled code would: 1/0 is infinite and 0/0 is NaN, not an error."""

    def bound(library: Any, number: Callable[[float], float]) -> Function:
        names = {name: getattr(library, name) for name in ("exp", "log", "sqrt")}
        names |= {f"p{i}": number(value) for i, value in enumerate(constants)}
        exec(_compiled(formulas, kinds), names)
        defined: Function = names["formulas"]
        return defined

    quick, careful = bound(math, float), bound(np, np.float64)
    has_powers = any("**" in formula for formula in formulas)

    def either(densities: Sequence[float]) -> list[float]:
        try:
            values = quick(densities)
            if has_powers:
                float(sum(values))  # Python's negative ** fraction is complex
        except (ArithmeticError, ValueError, TypeError):
            with np.errstate(all="ignore"):
                return [float(value) for value in careful(list(np.array(densities)))]
        return values

    return either


@lru_cache(maxsize=64)
def _compiled(formulas: tuple[str, ...], kinds: int) -> CodeType:
    densities = ", ".join(f"x{i}" for i in range(kinds))
    source = f"def formulas(x):\n    [{densities}] = x\n    return [{', '.join(formulas)}]"
    return compile(source, "<rates>", "exec")
