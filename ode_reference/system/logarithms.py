"""Equations in the logarithms of their variables, whatever their form.

A trough of exp(-2000) is beyond floating point. So each part of a formula is kept as an exponent
and a mantissa, and the exponents cancel before anything is worked out, as in log-sum-exp.

In logarithms a trough is a straight line, along which a solver would leap past the next outbreak.
So it is given asinh(log(x)), which curves on the way up.
"""

import math
from collections.abc import Sequence

import sympy

from ode_reference.system.formulas import Formulas, Library
from ode_reference.system.functions import if_small, is_linear_at_zero
from ode_reference.system.rewriting import well_conditioned

# A solver's trial step may overshoot by far. It needs a finite number, to reject that step.
_LIBRARY: Library = {
    "larger": max,
    "smaller": min,
    "clipped_exp": lambda x: math.exp(x) if x < 200 else 7e86,
    "clipped_sinh": lambda x: math.sinh(x) if abs(x) < 40 else math.copysign(1e17, x),
    "expm1": lambda x: math.expm1(min(x, 200)),
    "hypot": math.hypot,
    "nonzero": lambda x: x if abs(x) > 1e-100 else 1e-100,
}
# SymPy's own Min and Max are slow to build.
_larger, _smaller, _exp, _sinh, _hypot, _nonzero = map(
    sympy.Function, ("larger", "smaller", "clipped_exp", "clipped_sinh", "hypot", "nonzero")
)


def in_logarithms(
    sides: Sequence[sympy.Expr], inputs: Sequence[sympy.Symbol], logged: Sequence[bool]
) -> Formulas:
    """The slopes, when each `logged` variable among the first inputs is given as asinh(log(x))."""
    variables = inputs[: len(logged)]
    logs = {x for x, is_logged in zip(variables, logged, strict=True) if is_logged}
    # A root can empty a population in a finite time. A step beyond 0 must then count as 0.
    roots = sympy.Tuple(
        *(x.base for x in sympy.Tuple(*sides).atoms(sympy.Pow) if not x.exp.is_Integer)
    )
    levels = {x: _larger(x, 0) for x in variables if roots.has(x)} | {x: _sinh(x) for x in logs}
    slopes = []
    for side, x in zip(sides, variables, strict=True):
        terms = sympy.Add.make_args(well_conditioned(side, frozenset(variables)))
        parts = [_split(term, logs) for term in terms]
        own = x if x in logs else 0
        total = sympy.Add(*(_joined(exponent - own, mantissa) for exponent, mantissa in parts))
        slope = total / _hypot(1, x) if x in logs else total
        slopes.append(slope.xreplace(levels))
    return Formulas(slopes, inputs, [x for x in variables if x not in logs], on_floats=_LIBRARY)


def _split(expression: sympy.Expr, logs: set[sympy.Symbol]) -> tuple[sympy.Expr, sympy.Expr]:
    """(a, b), where the expression is exp(a) b, and b stays moderate in any trough."""
    if not expression.free_symbols & logs:
        return sympy.S.Zero, expression
    if expression.is_Symbol:
        return expression, sympy.S.One
    parts = [_split(argument, logs) for argument in expression.args]
    exponents, mantissas = zip(*parts, strict=True)
    if expression.is_Mul:
        return sympy.Add(*exponents), sympy.Mul(*mantissas)
    if expression.is_Pow:
        power = _joined(*parts[1])
        return exponents[0] * power, mantissas[0] ** power
    if isinstance(expression, sympy.log):
        return sympy.S.Zero, exponents[0] + sympy.log(mantissas[0])
    if expression.func == if_small:
        change = _joined(*parts[0])
        return if_small(change, *exponents[1:]), if_small(change, *mantissas[1:])
    if is_linear_at_zero(expression):  # f(u) is u times f(u)/u, which has a limit
        arguments = [_nonzero(_joined(*part)) for part in parts]
        ratio = expression.func(*arguments) / sympy.Mul(*arguments)
        return sympy.Add(*exponents), sympy.Mul(*mantissas) * ratio
    combine = {sympy.Add: sympy.Add, sympy.Max: _larger, sympy.Min: _smaller}.get(expression.func)
    if combine is None:
        function = _exp if isinstance(expression, sympy.exp) else expression.func
        return sympy.S.Zero, function(*(_joined(*part) for part in parts))
    sizes = list(dict.fromkeys(exponent for exponent, mantissa in parts if mantissa != 0))
    common = sizes[0] if len(sizes) == 1 else (_smaller if combine is _smaller else _larger)(*sizes)
    return common, combine(*(_joined(exponent - common, mantissa) for exponent, mantissa in parts))


def _joined(exponent: sympy.Expr, mantissa: sympy.Expr) -> sympy.Expr:
    return mantissa if exponent == 0 else _exp(exponent) * mantissa
