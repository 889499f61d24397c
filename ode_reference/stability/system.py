"""A reference at rest, and its exact linearisation, as functions of many states at once."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import sympy

from ode_reference.reference import Reference, integral, past
from ode_reference.stability.totals import conserved
from ode_reference.system import Mask, Vector
from ode_reference.system.form import Form, Starts, prepare
from ode_reference.system.formulas import Formulas, Library
from ode_reference.system.functions import having
from ode_reference.system.logarithms import in_logarithms
from ode_reference.system.rewriting import well_conditioned

# The delays through which one variable acts on another, outermost first: (is a window, length).
Path = tuple[tuple[bool, sympy.Expr], ...]
Lags = list[tuple[bool, float]]
Slope = Callable[[Vector, float], list[float]]

# Derivatives on the boundary are taken from this far inside: x^n/x and max(x, 0) need a side.
INSIDE = 1e-100
MOST_TERMS = 64
# An exponential that underflowed to 0 would pass for an equilibrium. So would the root of a
# negative number, which a solver takes as 0.
NO_FALSE_ZEROS: Library = {"exp": lambda x: np.exp(np.maximum(x, -300)), "Pow": np.power}


class System:
    """Equations with their values. States are arrays whose last axis runs over the variables.

    Where the equations conserve a total, such as S + I + R, it is held at its starting value.
    `free` names the parameters that will be changed, by default all. The totals hold whatever
    values those take. `following` has the formulas of starts that change with them.
    """

    def __init__(
        self,
        reference: Reference,
        parameters: Mapping[str, float],
        start: Mapping[str, float],
        free: Collection[str] | None = None,
        following: Mapping[str, sympy.Expr] | None = None,
    ) -> None:
        self.reference = reference
        self.names = list(reference.derivatives)
        self.parameters = dict(parameters)
        self.start = np.array([start.get(name, 0) for name in self.names], float)
        self._given = dict(start) | dict(zip(self.names, self.start, strict=True))
        self._starts = Starts([*parameters, *self._given], following or {})
        form = prepare(reference, parameters)
        self._code = _Code(form, parameters, parameters if free is None else free)
        self.totals = self._code.totals  # the weights, as formulas
        self.has_corners = sympy.Tuple(*form.sides).has(*having("corner"))

    def changed(self, **parameters: float) -> Self:
        other = copy.copy(self)
        other.parameters = self.parameters | parameters
        values = self._starts(list(map(float, [*other.parameters.values(), *self._given.values()])))
        start = dict(zip(self._given, values[len(other.parameters) :], strict=True))
        other.start = np.array([start[name] for name in self.names])
        return other

    @property
    def has_delay(self) -> bool:
        return len(self._code.paths) > 1

    @property
    def conserved(self) -> Vector:
        """A row of weights for each total."""
        return self._call(self._code.weights, self.start).reshape(-1, len(self.names))

    @property
    def moves(self) -> Vector:
        """The directions in which a state can move, as columns: each total's pivot makes way."""
        moves = np.eye(len(self.names))
        moves[self._code.pivots] -= self.conserved
        return moves[:, self._code.others]

    @property
    def undefined_when_empty(self) -> bool:
        return not np.isfinite(self._call(self._code.residual, np.zeros(len(self.names)))).all()

    def residual(self, states: Vector) -> Vector:
        """Zero at an equilibrium."""
        return self._continued(self._code.residual, states)

    def flows(self, states: Vector) -> tuple[Vector, Vector]:
        """The sums of the positive and of the negative terms of the residual."""
        terms = self._continued(self._code.terms, states)
        return np.maximum(terms, 0) @ self._code.owners, np.maximum(-terms, 0) @ self._code.owners

    def gradient(self, states: Vector) -> Vector:
        """The derivative of the residual."""
        entries = self._call(self._code.gradient, np.where(states == 0, INSIDE, states))
        entries[np.abs(entries) < math.sqrt(INSIDE)] = 0
        return entries.reshape(*states.shape, -1)

    def linearised(self, state: Vector) -> list[tuple[Lags, Vector]]:
        """The Jacobian with respect to the present, then one for each chain of delays.

        An entry is NaN where there is no derivative.
        """
        evaluate = self._call if state.all() else self._limit
        matrices = evaluate(self._code.jacobians, state).reshape(-1, len(state), len(state))
        if self.totals:
            with np.errstate(invalid="ignore"):
                matrices = matrices[:, self._code.others] @ self.moves
        lengths = iter(self._call(self._code.lengths, state))
        return [
            ([(window, next(lengths)) for window, _ in path], matrix)
            for path, matrix in zip(self._code.paths, matrices, strict=True)
        ]

    def added_roots(self) -> Vector:
        """Roots of the linearisation that the equations do not have; see `_anchors`."""
        return self._call(self._code.added_roots, self.start)

    def slope(self) -> Slope:
        """The right-hand sides of equations without delays, in the fastest form for `odeint`."""
        return self._as_slope(self._code.slope)

    def slope_in_logarithms(self, logged: Mask) -> Slope:
        """The same, for a state that holds asinh(log(x)) for some variables."""
        return self._as_slope(self._code.slope_in(tuple(logged.tolist())))

    def _as_slope(self, formulas: Formulas) -> Slope:
        values = self._values().tolist()
        return lambda state, _: formulas(state.tolist() + values)

    def _values(self) -> Vector:
        return np.array([*self.parameters.values(), *self.start], float)

    def _continued(self, formulas: Formulas, states: Vector) -> Vector:
        """With the limit in place of 0/0."""
        values = self._call(formulas, states)
        if np.isnan(values.sum()):
            rows, table = np.atleast_2d(states, values)
            edge = np.isnan(table).any(axis=1) & ~rows.all(axis=1)
            limits = self._limit(formulas, rows[edge])
            table[edge] = np.where(np.isnan(table[edge]), limits, table[edge])
        return values

    def _limit(self, formulas: Formulas, states: Vector) -> Vector:
        """As the absent dwindle to 0. NaN if it is infinite, or depends on their proportions."""
        limits, is_ambiguous = formulas.limits([*states.T, *self._values()])
        return np.where(is_ambiguous, np.nan, limits).T

    def _call(self, formulas: Formulas, states: Vector) -> Vector:
        return formulas.of_arrays([*states.T, *self._values()]).T


class _Code:
    """The symbolic work, done once and shared by every set of values."""

    def __init__(self, form: Form, parameters: Mapping[str, float], free: Collection[str]) -> None:
        size = len(form.names)
        self.variables, self.sides = form.variables[:size], form.sides
        self.inputs, starts = [*self.variables, *form.constants], form.constants[-size:]
        self._slopes: dict[tuple[bool, ...], Formulas] = {}

        values = {sympy.Symbol(name): value for name, value in parameters.items()}
        freed = list(map(sympy.Symbol, free))
        zeros = {p: sympy.S.Zero for p, x in values.items() if x == 0 and p not in freed}
        anchors, added_roots = _anchors(self.sides, self.variables, zeros)
        jumps = [list(map(jump.net_change, form.names)) for jump in form.reference.jumps]
        # Each total takes the place of one variable's equation: its pivot in the elimination. A
        # stage with an anchor needs its own equation, so it is put last, and is never a pivot.
        order = sorted(range(size), key=lambda i: anchors[i] != 0)
        changes = [[change[i] for i in order] for change in (self.sides, *jumps)]
        laws, pivots = conserved(changes, self.variables, values, freed)
        self.pivots = [order[i] for i in pivots if anchors[order[i]] == 0]
        self.others = [i for i in range(size) if i not in self.pivots]
        laws = laws[: len(self.pivots), np.argsort(order).tolist()]

        sides = [side + anchor for side, anchor in zip(self.sides, anchors, strict=True)]
        rest = [at_rest(side) for side in sides]
        for row, pivot in enumerate(self.pivots):
            # Without denominators, so that a yield may go down to 0.
            common = sympy.lcm([weight.as_numer_denom()[1] for weight in laws.row(row)])
            whole = (common * laws.row(row)).applyfunc(sympy.cancel)
            rest[pivot] = whole.dot(self.variables) - whole.dot(starts)
        self.weights = self._compiled(list(laws))
        self.totals = laws.tolist()

        terms = [_terms(well_conditioned(side, frozenset(self.variables))) for side in rest]
        self.owners = np.repeat(np.eye(size), [len(group) for group in terms], axis=0)
        self.terms = self._compiled([term for group in terms for term in group])
        self.residual = self._compiled(rest)
        self.gradient = self._compiled([side.diff(x) for side in rest for x in self.variables])

        rows = [_linearised(side, self.variables) for side in sides]
        self.paths = list(dict.fromkeys(path for row in rows for path in row))
        self.jacobians = self._compiled([x for p in self.paths for row in rows for x in row[p]])
        self.lengths = self._compiled([length for path in self.paths for _, length in path])
        self.added_roots = self._compiled(added_roots)

    @cached_property
    def slope(self) -> Formulas:
        return Formulas(self.sides, self.inputs, self.variables)

    def slope_in(self, logged: tuple[bool, ...]) -> Formulas:
        if logged not in self._slopes:
            self._slopes[logged] = in_logarithms(self.sides, self.inputs, logged)
        return self._slopes[logged]

    def _compiled(self, expressions: Sequence[sympy.Expr]) -> Formulas:
        return Formulas(expressions, self.inputs, self.variables, on_arrays=NO_FALSE_ZEROS)


def at_rest(expression: sympy.Expr) -> sympy.Expr:
    """What an expression comes to when nothing has changed for longer than every delay."""
    return expression.replace(past, lambda x, _: x).replace(integral, lambda x, window: x * window)


def _anchors(
    sides: Sequence[sympy.Expr],
    variables: Sequence[sympy.Symbol],
    zeros: Mapping[sympy.Symbol, sympy.Expr],
) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Terms that tie each stage that is left only by age to its arrivals, and the roots they add.

    x' = arrivals - past(arrivals, age) is at rest for any x, but individuals can only number
    integral(arrivals, age). Drawing x towards that moves a root from 0 to -1/age, and no other.
    """
    anchors, roots = [sympy.S.Zero] * len(sides), []
    for i, (side, x) in enumerate(zip(sides, variables, strict=True)):
        # A death rate of 0 is no way to leave.
        side = side.xreplace(zeros).replace(integral, lambda y, w: integral(y, w) if y != 0 else y)
        for lag in side.atoms(past):
            arrivals, age = lag.args
            if side + lag - arrivals == 0:
                anchors[i] = (integral(arrivals, age) - x) / age
                roots.append(-1 / age)
    return anchors, roots


def _linearised(side: sympy.Expr, variables: Sequence[sympy.Symbol]) -> dict[Path, sympy.Matrix]:
    """The chain rule at rest, with a row of derivatives for each path through the delays."""
    lags = {
        lag: sympy.Dummy() for lag in sorted(side.atoms(past, integral), key=sympy.default_sort_key)
    }
    flat = side.xreplace(lags)
    rest = {stand_in: at_rest(lag) for lag, stand_in in lags.items()}
    rows: dict[Path, sympy.Matrix] = defaultdict(lambda: sympy.zeros(1, len(variables)))
    rows[()] = sympy.Matrix([flat]).jacobian(variables).xreplace(rest)
    for lag, stand_in in lags.items():
        if flat.has(stand_in):
            weight = flat.diff(stand_in).xreplace(rest)
            for path, row in _linearised(lag.args[0], variables).items():
                rows[((isinstance(lag, integral), lag.args[1]), *path)] += weight * row
    return rows


def _terms(expression: sympy.Expr) -> list[sympy.Expr]:
    """The terms after multiplying out brackets, unless that makes too many."""
    if expression.is_Add:
        return [term for part in expression.args for term in _terms(part)]
    if expression.is_Mul:
        factors = [_terms(factor) for factor in expression.args]
        if math.prod(map(len, factors)) <= MOST_TERMS:
            return [sympy.Mul(*choice) for choice in product(*factors)]
    return [expression]
