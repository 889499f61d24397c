"""How a submission's equations and values are written down."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy


class past(sympy.Function):
    """`past(x, delay)` is x as it was `delay` ago. Before time 0 there is nothing: x is 0."""

    nargs = 2


class integral(sympy.Function):
    """`integral(x, window)` is the integral of x over the last `window` units of time."""

    nargs = 2


def founders(variable: str) -> sympy.Symbol:
    """The starting value of a variable, for use in a `Jump`."""
    return sympy.Symbol(f"{variable}(0)")


@dataclass(frozen=True)
class Value:
    """A parameter or a starting density, with its origin and the range in which it has meaning."""

    default: float
    meaning: str
    source: str
    low: float = 0.0
    high: float = math.inf
    may_be_zero: bool = True


AUTHORS = "the authors"
ASSUMED = "our assumption"


@dataclass(frozen=True)
class Jump:
    """A sudden change, such as a founding cohort that comes of age all at once."""

    at: sympy.Expr
    changes: Mapping[str, sympy.Expr]


@dataclass(frozen=True)
class Reference:
    """A system of differential equations, possibly with delays, and its default values.

    Expressions keep the order they were written in, for display. `expanded` is for computing.
    """

    derivatives: Mapping[str, sympy.Expr]
    parameters: Mapping[str, Value]
    start: Mapping[str, Value]
    until: float
    where: Mapping[str, sympy.Expr] = field(default_factory=dict)
    jumps: tuple[Jump, ...] = ()

    def expanded(self) -> dict[str, sympy.Expr]:
        """The right-hand sides in terms of variables and parameters alone."""
        terms: dict[sympy.Symbol, sympy.Expr] = {}
        for name, term in self.where.items():  # each may use those before it
            terms[sympy.Symbol(name)] = term.doit().xreplace(terms)
        return {name: side.doit().xreplace(terms) for name, side in self.derivatives.items()}

    @property
    def has_delay(self) -> bool:
        return any(side.has(past, integral) for side in self.expanded().values())


def written(**formulas: str) -> dict[str, sympy.Expr]:
    """Read this package's own formulas, unsimplified. Never give it a user's text: it uses eval."""
    functions = {"exp": sympy.exp, "past": past, "integral": integral}
    return {
        name: sympy.parse_expr(
            text,
            {word: sympy.Symbol(word) for word in re.findall(r"[A-Za-z]\w*", text)} | functions,
            evaluate=False,
        )
        for name, text in formulas.items()
    }
