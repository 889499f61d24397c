"""Equations rewritten for the logarithms of their variables.

A trough of exp(-2000) is beyond floating point. So each part of a formula is kept as an exponent
and an ordinary number, and the exponents cancel before anything is worked out.

In logarithms a trough is a straight line, along which a solver would leap past the next outbreak.
So it is given asinh(log(x)), which bends on the way up.
"""

import math
from collections.abc import Sequence

import sympy

# Plain functions, as SymPy's own Min and Max are slow to build.
_larger, _smaller, _exp, _exprel = map(sympy.Function, ("larger", "smaller", "capped", "exprel"))
_sinh, _hypot = map(sympy.Function, ("unbent", "hypot"))
FUNCTIONS = {
    "larger": max,
    "smaller": min,
    # A solver's trial step may overshoot by far. It needs a number, to reject that step.
    "capped": lambda x: math.exp(x) if x < 200 else 7e86,
    "unbent": lambda x: math.sinh(x) if abs(x) < 40 else math.copysign(1e17, x),
    "hypot": math.hypot,
    "exprel": lambda x: math.expm1(min(x, 200)) / x if x else 1.0,
}


def in_logarithms(
    sides: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol], logged: Sequence[bool]
) -> list[sympy.Expr]:
    """The right-hand sides when each `logged` variable's symbol stands for asinh(log(x))."""
    logs = {x for x, is_logged in zip(variables, logged, strict=True) if is_logged}
    # Under a fractional power, a variable that reaches 0 must not step beyond it.
    bases = [p.base for p in sympy.Tuple(*sides).atoms(sympy.Pow) if not p.exp.is_Integer]
    floored = {x: _larger(x, 0) for x in variables if x not in logs and sympy.Tuple(*bases).has(x)}
    bent = {x: _sinh(x) for x in logs}
    rewritten = []
    for side, x in zip(sides, variables, strict=True):
        terms = sympy.Add.make_args(side.replace(lambda part: part.is_Add, _without_cancelling))
        parts = [_split(term, logs) for term in terms]
        own = x if x in logs else 0
        total = sympy.Add(*(_joined(exponent - own, rest) for exponent, rest in parts))
        rewritten.append((total / _hypot(1, x) if x in logs else total).xreplace(floored | bent))
    return rewritten


def _without_cancelling(total: sympy.Expr) -> sympy.Expr:
    """exp(z) - 1, as in Ivlev's response, rounds to 0 in a trough. z exprel(z) does not."""
    for term in total.args:
        for factor in sympy.Mul.make_args(term):
            if isinstance(factor, sympy.exp) and -(weight := term / factor) in total.args:
                z = factor.args[0]
                return total - term + weight + weight * z * _exprel(z)
    return total


def _split(expression: sympy.Expr, logs: set[sympy.Symbol]) -> tuple[sympy.Expr, sympy.Expr]:
    """(a, b), where the expression is exp(a) b, and b stays moderate in any trough."""
    if not expression.free_symbols & logs:
        return sympy.S.Zero, expression
    if expression.is_Symbol:
        return expression, sympy.S.One
    parts = [_split(argument, logs) for argument in expression.args]
    exponents, rests = zip(*parts, strict=True)
    if expression.is_Mul:
        return sympy.Add(*exponents), sympy.Mul(*rests)
    if expression.is_Pow:
        power = _joined(*parts[1])
        return exponents[0] * power, rests[0] ** power
    if isinstance(expression, sympy.log):
        return sympy.S.Zero, exponents[0] + sympy.log(rests[0])
    combine = {sympy.Add: sympy.Add, sympy.Max: _larger, sympy.Min: _smaller}.get(expression.func)
    if combine is None:
        function = _exp if isinstance(expression, sympy.exp) else expression.func
        return sympy.S.Zero, function(*(_joined(*part) for part in parts))
    sizes = list(dict.fromkeys(exponent for exponent, rest in parts if rest != 0))
    common = sizes[0] if len(sizes) == 1 else (_smaller if combine is _smaller else _larger)(*sizes)
    return common, combine(*(_joined(exponent - common, rest) for exponent, rest in parts))


def _joined(exponent: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    return rest if exponent == 0 else _exp(exponent) * rest
