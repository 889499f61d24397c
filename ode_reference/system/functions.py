"""Every function that equations can have, with all that any back end needs to know of it.

Those on floats are plain Python that numba can compile too.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ode_reference.reference import during, kept
from ode_reference.system.moments import SAME_MOMENT

# powm1(x, k) is (1 + x)^k - 1, which keeps its digits where x is tiny.
powm1 = sympy.Function("powm1")
# if_small(change, a, b) is a where the change is small, and b elsewhere, also where it is NaN.
if_small = sympy.Function("if_small")
SMALL = 0.01
# SymPy's own Abs rewrites its argument as if that were a complex number.
magnitude = sympy.Function("magnitude")


class Function(NamedTuple):
    on_floats: Callable[..., float]
    on_arrays: Callable[..., Any]
    mathml: str | None = None  # its name in SBML
    # What a solver must not step over: two arguments that cross, a steep one, or a crest.
    feature: Literal["corner", "switch", "wave"] | None = None
    is_bounded: bool = False
    is_linear_at_zero: bool = False  # in proportion to each argument, while that is small
    # f(u + du) - f(u) as a formula of u and du, in which nothing cancels.
    change: Callable[[sympy.Expr, sympy.Expr], sympy.Expr] | None = None


def _power(base: float, exponent: float) -> float:
    """A trial step may take a population below 0. A root of it is then the root of 0."""
    return math.pow(0.0 if base < 0 and exponent % 1 != 0 else base, exponent)


def _powers(base: Any, exponent: Any) -> Any:
    return np.power(np.where(exponent % 1 == 0, base, np.maximum(base, 0.0)), exponent)


def _powm1(x: float, k: float) -> float:
    return math.expm1(k * math.log1p(x)) if x > -1 else _power(1 + x, k) - 1


def _powm1s(x: Any, k: Any) -> Any:
    return np.where(x > -1, np.expm1(k * np.log1p(x)), _powers(1 + x, k) - 1)


def _log1p(x: float) -> float:
    """Without an exception, which is slow, as it may stand in a branch that is not taken."""
    return math.log1p(x) if x > -1 else -math.inf if x == -1 else math.nan


def _if_small(change: float, a: float, b: float) -> float:
    return a if abs(change) < SMALL else b


def _during(time: Any, first: float, last: float, every: float) -> Any:
    if every == 0:
        return 1.0 * ((first <= time) & (time < last))
    return 1.0 * ((time - first) % every < last - first + every * (last < first))


def _kept(since: Any, before: Any, keep: float, at: float, every: float, until: float) -> Any:
    if every == 0:
        return keep ** (1.0 * ((since <= at) & (at < before)))
    last = np.floor((until * (1 + SAME_MOMENT) - at) / every)
    first = np.maximum(np.ceil((since - at) / every), 0.0)
    return keep ** np.maximum(np.minimum(np.ceil((before - at) / every), last + 1) - first, 0.0)


def _larger(a: float, b: float) -> float:
    """Unlike `max`, it never hides a NaN."""
    return a if a > b or a != a else b


def _smaller(a: float, b: float) -> float:
    return a if a < b or a != a else b


FUNCTIONS: dict[Any, Function] = {
    sympy.Pow: Function(_power, _powers, "power"),
    sympy.exp: Function(
        math.exp, np.exp, "exp", "switch", change=lambda u, du: sympy.exp(u) * expm1(du)
    ),
    sympy.log: Function(math.log, np.log, "ln", change=lambda u, du: log1p(du / u)),
    sympy.Min: Function(_smaller, np.minimum, "min", "corner"),
    sympy.Max: Function(_larger, np.maximum, "max", "corner"),
    sympy.sin: Function(
        *(math.sin, np.sin, "sin", "wave"),
        is_bounded=True,
        is_linear_at_zero=True,
        change=lambda u, du: 2 * sympy.cos(u + du / 2) * sympy.sin(du / 2),
    ),
    sympy.cos: Function(
        *(math.cos, np.cos, "cos", "wave"),
        is_bounded=True,
        change=lambda u, du: -2 * sympy.sin(u + du / 2) * sympy.sin(du / 2),
    ),
    sympy.tanh: Function(
        *(math.tanh, np.tanh, "tanh", "switch"),
        is_bounded=True,
        is_linear_at_zero=True,
        change=lambda u, du: sympy.tanh(du) * (1 - sympy.tanh(u) * sympy.tanh(u + du)),
    ),
    during: Function(_during, _during),
    # No user writes these. They come of pulses, rewriting and differentiating.
    kept: Function(_kept, _kept),
    expm1: Function(math.expm1, np.expm1, is_linear_at_zero=True),
    log1p: Function(_log1p, np.log1p, is_linear_at_zero=True),
    powm1: Function(_powm1, _powm1s, is_linear_at_zero=True),
    if_small: Function(_if_small, lambda change, a, b: np.where(np.abs(change) < SMALL, a, b)),
    magnitude: Function(math.fabs, np.abs),
    sympy.Abs: Function(math.fabs, np.abs),
    sympy.Heaviside: Function(np.heaviside, np.heaviside),
}


def having(feature: str) -> tuple[Any, ...]:
    return tuple(symbolic for symbolic, f in FUNCTIONS.items() if f.feature == feature)


def is_linear_at_zero(expression: sympy.Expr) -> bool:
    return expression.func in FUNCTIONS and FUNCTIONS[expression.func].is_linear_at_zero
