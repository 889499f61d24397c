"""How a submission's equations and values are written down."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy

TIME = sympy.Symbol("the time")
# during(TIME, first, last, every) is 1 from first until last, and otherwise 0. Unless every is 0,
# that season comes round with this period, and has always done so.
during = sympy.Function("during")
# kept(since, before, keep, at, every, until) is the share that a jump leaves between two times.
kept = sympy.Function("kept")


class past(sympy.Function):
    """`past(x, delay)` is x as it was `delay` ago. Before time 0 it is 0, but for a `history`."""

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
    """A sudden change, such as a spray, or a founding cohort that comes of age all at once.

    A variable is multiplied by its `keep`, and its entry in `changes` is then added.
    """

    at: sympy.Expr
    changes: Mapping[str, sympy.Expr]
    every: sympy.Expr = sympy.S.Zero  # if not 0, it comes again so often
    until: sympy.Expr | None = None
    keep: Mapping[str, sympy.Expr] = field(default_factory=dict)

    def net_change(self, name: str) -> sympy.Expr:
        """For algebra. In floating point it would lose a tiny `keep`."""
        return (self.keep.get(name, 1) - 1) * sympy.Symbol(name) + self.changes.get(name, 0)

    @property
    def timing(self) -> list[sympy.Expr]:
        return [self.at, self.every, sympy.oo if self.until is None else self.until]

    @property
    def moments(self) -> list[sympy.Expr]:
        return [self.at, self.every, *([] if self.until is None else [self.until])]


def spared(
    jumps: Iterable[Jump], variable: str, age: sympy.Expr, now: sympy.Expr = TIME
) -> sympy.Expr:
    """Of those who joined a stage `age` ago, the share that no jump has taken."""
    return sympy.Mul(
        *(
            kept(now - age, now, jump.keep[variable], *jump.timing)
            for jump in jumps
            if jump.keep.get(variable, 1) != 1
        )
    )


@dataclass(frozen=True)
class Cohort:
    """Individuals who join a stage all at once, such as its founders."""

    arrives: sympy.Expr
    leaves: sympy.Expr | None  # None: they stay until they die
    size: sympy.Expr


@dataclass(frozen=True)
class Stage:
    """A variable that counts those who arrived within the last `age`, and have survived.

    Its equation is inflow less delayed outflow, which cancels as the stage empties. This form is a
    sum of positive terms, and the solver holds the variable to it.
    """

    arrivals: sympy.Expr
    hazard: sympy.Expr  # each member's rate of being taken
    age: sympy.Expr
    cohorts: tuple[Cohort, ...] = ()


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
    stages: Mapping[str, Stage] = field(default_factory=dict)
    history: Mapping[str, sympy.Expr] | None = None  # each variable before time 0
    auxiliary: tuple[str, ...] = ()  # variables that are solved, but not reported
    # Its formulas have no spikes and need no rewriting, which would take minutes on long ones.
    is_tame: bool = False

    @property
    def reported(self) -> list[str]:
        return [name for name in self.derivatives if name not in self.auxiliary]

    def expanded(self) -> dict[str, sympy.Expr]:
        """The right-hand sides in terms of variables and parameters alone."""
        terms: dict[sympy.Symbol, sympy.Expr] = {}
        for name, term in self.where.items():  # each may use those before it
            terms[sympy.Symbol(name)] = term.doit().xreplace(terms)
        return {name: side.doit().xreplace(terms) for name, side in self.derivatives.items()}

    @property
    def has_delay(self) -> bool:
        return any(side.has(past, integral) for side in self.expanded().values())

    @property
    def seasons(self) -> list[sympy.Expr]:
        """Every use of `during`."""
        everything = sympy.Tuple(*self.expanded().values(), *(self.history or {}).values())
        calls = (call for call in everything.atoms(sympy.Function) if call.func == during)
        return sorted(calls, key=sympy.default_sort_key)


def written(**formulas: str) -> dict[str, sympy.Expr]:
    """Read this package's own formulas, unsimplified. Never give it a user's text: it uses eval."""
    functions = {name: getattr(sympy, name) for name in ("exp", "log", "Max", "Min")}
    functions |= {"past": past, "integral": integral}
    return {
        name: sympy.parse_expr(
            text,
            {word: sympy.Symbol(word) for word in re.findall(r"[A-Za-z]\w*", text)} | functions,
            evaluate=False,
        )
        for name, text in formulas.items()
    }
