"""Formulas as Python arithmetic for both engines, over densities x0, ... and constants p0, ...

The code is printed from SymPy trees with every name replaced, so it holds no text of a user's.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, reduce
from types import CodeType
from typing import Any, Protocol

import numpy as np
import sympy
from sympy.printing.str import StrPrinter

from abm.engines import bounds
from abm.formula import ELEMENTARY, TIME, during

NOW = sympy.Symbol("t")


class Function(Protocol):
    """Of the densities, and perhaps of the time. A bound holds from `t` to `reach`."""

    def __call__(
        self, densities: Sequence[float], t: float = 0.0, reach: float = 0.0, /
    ) -> list[float]: ...


class _Printer(StrPrinter):
    def _print_Rational(self, number: sympy.Rational) -> str:
        return repr(float(number))

    _print_Integer = _print_Zero = _print_Exp1 = _print_Pi = _print_Rational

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
    densities = [*map(sympy.Symbol, kinds), TIME]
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
    return formula.func not in (sympy.exp, during)


def code(
    formulas: Sequence[sympy.Expr], kinds: Sequence[str], constants: Sequence[sympy.Symbol]
) -> tuple[str, ...]:
    return tuple(map(_Printer().doprint, _renamed(formulas, kinds, constants)))


def bound_code(
    formulas: Sequence[sympy.Expr], kinds: Sequence[str], constants: Sequence[sympy.Symbol]
) -> tuple[str, ...]:
    """The most that each can be from `t` to `reach`, while the densities stay as they are."""
    return tuple(
        f"{_span(formula)}[1]" if formula.has(NOW) else _Printer().doprint(formula)
        for formula in _renamed(formulas, kinds, constants)
    )


def _renamed(
    formulas: Sequence[sympy.Expr], kinds: Sequence[str], constants: Sequence[sympy.Symbol]
) -> list[sympy.Expr]:
    safe = {sympy.Symbol(name): sympy.Symbol(f"x{i}") for i, name in enumerate(kinds)}
    safe |= {symbol: sympy.Symbol(f"p{i}") for i, symbol in enumerate(constants)}
    return [formula.xreplace(safe | {TIME: NOW}) for formula in formulas]


def _span(formula: sympy.Expr) -> str:
    """A call of the functions in bounds.py."""
    write, parts = _Printer().doprint, formula.args
    if not formula.has(NOW):
        return f"({write(formula)}, {write(formula)})"
    if formula == NOW:
        return "(t, reach)"
    if formula.func == during:
        return f"span_during({_span(parts[0])}, {', '.join(map(write, parts[1:]))})"
    if formula.is_Pow:
        base, power = parts
        if power.has(NOW):
            return f"span_exp(span_times({_span(power)}, span_log({_span(base)})))"
        if power.is_Integer and -8 <= power < 0:
            return f"span_inverse({_span(sympy.Pow(base, -power))})"
        if power.is_Integer and 0 < power <= 8:
            return f"span_power({_span(base)}, {int(power)})"
        return f"span_root({_span(base)}, {write(power)})"
    name = "times" if formula.is_Mul else formula.func.__name__.lower()
    if len(parts) == 1:
        return f"span_{name}({_span(parts[0])})"
    if formula.is_Add or formula.is_Mul:
        fixed, varying = formula.as_independent(NOW, as_Add=formula.is_Add)
        parts = formula.func.make_args(varying) + (fixed,) * (fixed != formula.identity)
    return reduce(lambda a, b: f"span_{name}({a}, {b})", map(_span, parts))


def evaluate(formulas: Sequence[sympy.Expr], values: Mapping[str, float]) -> list[float]:
    written = code(formulas, [], [sympy.Symbol(name) for name in values])
    return function(written, 0, list(values.values()))([])


def function(formulas: tuple[str, ...], kinds: int, constants: Sequence[float]) -> Function:
    """Evaluate `formulas` as compiled code would: 1/0 is infinite and 0/0 is NaN, not an error."""

    def bound(library: Any, number: Callable[[float], float]) -> Function:
        names = {name: getattr(library, name) for name in ELEMENTARY} | _spans(library)
        names |= {f"p{i}": number(value) for i, value in enumerate(constants)}
        exec(_compiled(formulas, kinds), names)
        defined: Function = names["formulas"]
        return defined

    quick, careful = bound(math, float), bound(np, np.float64)
    has_powers = any("**" in formula or "span_root" in formula for formula in formulas)

    def either(densities: Sequence[float], t: float = 0.0, reach: float = 0.0, /) -> list[float]:
        try:
            values = quick(densities, t, reach)
            if has_powers:
                float(sum(values))  # Python's negative ** fraction is complex
        except (ArithmeticError, ValueError, TypeError):
            with np.errstate(all="ignore"):
                values = careful(list(np.array(densities)), np.float64(t), np.float64(reach))
                return list(map(float, values))
        return values

    return either


_spans = lru_cache(bounds.functions)


@lru_cache(maxsize=64)
def _compiled(formulas: tuple[str, ...], kinds: int) -> CodeType:
    densities = ", ".join(f"x{i}" for i in range(kinds))
    source = f"def formulas(x, t, reach):\n [{densities}] = x\n return [{', '.join(formulas)}]"
    return compile(source, "<rates>", "exec")
