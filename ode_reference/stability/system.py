"""A reference at rest, and its exact linearisation, as functions of many states at once."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np
import sympy
from scipy.linalg import null_space

from ode_reference.history import Vector
from ode_reference.reference import Reference, integral, past

# The delays through which one variable acts on another, outermost first: (is a window, length).
Path = tuple[tuple[bool, sympy.Expr], ...]
Lags = list[tuple[bool, float]]

# Derivatives on the boundary are taken from this far inside: x^n/x and max(x, 0) need a side.
INSIDE = 1e-100
MOST_TERMS = 64


class System:
    """Equations with their values. States are arrays whose last axis runs over the variables.

    Where the equations conserve a total, such as S + I + R, it is held at its starting value.
    """

    def __init__(
        self, reference: Reference, parameters: Mapping[str, float], start: Mapping[str, float]
    ) -> None:
        self.reference = reference
        self.names = list(reference.derivatives)
        self.parameters = dict(parameters)
        self.start = np.array([start.get(name, 0) for name in self.names], float)
        self._code = _Code(reference, list(parameters))
        self.conserved = self._code.conserved
        self.has_corners = sympy.Tuple(*self._code.sides).has(sympy.Min, sympy.Max)
        # The directions in which a state can move, as columns.
        self.moves = null_space(self.conserved) if len(self.conserved) else np.eye(len(self.names))

    def changed(self, **parameters: float) -> Self:
        other = copy.copy(self)
        other.parameters = self.parameters | parameters
        return other

    @property
    def has_delay(self) -> bool:
        return len(self._code.paths) > 1

    def residual(self, states: Vector) -> Vector:
        """Zero at an equilibrium."""
        return self._call(self._code.residual, states)

    def flows(self, states: Vector) -> tuple[Vector, Vector]:
        """The sums of the positive and of the negative terms of the residual."""
        terms = self._call(self._code.terms, states)
        return np.maximum(terms, 0) @ self._code.owners, np.maximum(-terms, 0) @ self._code.owners

    def gradient(self, states: Vector) -> Vector:
        """The derivative of the residual."""
        return self._matrices(self._code.gradient, states)[..., 0, :, :]

    def linearised(self, state: Vector) -> list[tuple[Lags, Vector]]:
        """The Jacobian with respect to the present, then one for each chain of delays."""
        matrices = self._matrices(self._code.jacobians, state)
        if len(self.conserved):
            matrices = self.moves.T @ matrices @ self.moves
        lengths = iter(self._call(self._code.lengths, state))
        return [
            ([(window, next(lengths)) for window, _ in path], matrix)
            for path, matrix in zip(self._code.paths, matrices, strict=True)
        ]

    def added_roots(self) -> Vector:
        """Roots of the linearisation that the equations do not have; see `_anchored`."""
        return self._call(self._code.anchors, self.start)

    def slope(self) -> Callable[[Vector, float], list[float]]:
        """The right-hand sides of equations without delays, in the fastest form for `odeint`."""
        function, values = self._code.slope, self._values().tolist()
        return lambda state, _: function(state.tolist(), values)

    def _values(self) -> Vector:
        return np.array([*self.parameters.values(), *(self.conserved @ self.start)], float)

    def _matrices(self, function: Callable[..., list[Any]], states: Vector) -> Vector:
        entries = self._call(function, np.where(states == 0, INSIDE, states))
        entries[np.abs(entries) < math.sqrt(INSIDE)] = 0
        return entries.reshape(*states.shape[:-1], -1, len(self.names), len(self.names))

    def _call(self, function: Callable[..., list[Any]], states: Vector) -> Vector:
        with np.errstate(all="ignore"):
            columns = function(states.T, self._values())
        if states.ndim == 1:
            return np.array(columns, float)
        table = np.empty((len(columns), len(states)))
        for row, column in zip(table, columns, strict=True):
            row[:] = column
        return table.T


class _Code:
    """The symbolic work, done once and shared by every set of values."""

    def __init__(self, reference: Reference, parameters: Sequence[str]) -> None:
        # Users' names never reach the generated code.
        names = [*reference.derivatives, *parameters]
        safe = {sympy.Symbol(name): sympy.Symbol(f"a{i}") for i, name in enumerate(names)}
        size = len(reference.derivatives)
        self.variables, self.constants = list(safe.values())[:size], list(safe.values())[size:]
        self.sides = [side.xreplace(safe) for side in reference.expanded().values()]

        sides, anchors = _anchored(self.sides, self.variables)
        rest = [at_rest(side) for side in sides]
        # With delays, the start alone does not settle a total: founders may come of age at once.
        laws, replaced = (
            (sympy.zeros(0, size), ()) if reference.has_delay else _conservation_laws(self.sides)
        )
        for row, index in enumerate(replaced):
            self.constants.append(sympy.Symbol(f"total{row}"))
            rest[index] = laws.row(row).dot(self.variables) - self.constants[-1]
        self.conserved = np.array(laws, float).reshape(-1, size)

        terms = [_terms(side) for side in rest]
        self.owners = np.repeat(np.eye(size), [len(group) for group in terms], axis=0)
        self.terms = self._compiled([term for group in terms for term in group])
        self.residual = self._compiled(rest)
        self.gradient = self._compiled([side.diff(x) for side in rest for x in self.variables])

        rows = [_linearised(side, self.variables) for side in sides]
        self.paths = list(dict.fromkeys(path for row in rows for path in row))
        self.jacobians = self._compiled([x for p in self.paths for row in rows for x in row[p]])
        self.lengths = self._compiled([length for path in self.paths for _, length in path])
        self.anchors = self._compiled(anchors)

    @cached_property
    def slope(self) -> Callable[..., list[float]]:
        return self._compiled(self.sides, ["math"])

    def _compiled(
        self, expressions: Sequence[sympy.Expr], modules: list[Any] | None = None
    ) -> Callable[..., list[Any]]:
        # An exponential that underflowed to zero would pass for an equilibrium.
        modules = modules or [{"exp": lambda x: np.exp(np.maximum(x, -300))}, "numpy"]
        huge = {n for n in sympy.Tuple(*expressions).atoms(sympy.Integer) if abs(n) > 2**53}
        floats = {n: sympy.Float(n, 17) for n in huge}
        function: Callable[..., list[Any]] = sympy.lambdify(
            [self.variables, self.constants],
            [expression.xreplace(floats) for expression in expressions],
            modules,
            docstring_limit=0,
        )
        return function


def at_rest(expression: sympy.Expr) -> sympy.Expr:
    """What an expression comes to when nothing has changed for longer than every delay."""
    return expression.replace(past, lambda x, _: x).replace(integral, lambda x, window: x * window)


def _anchored(
    sides: Sequence[sympy.Expr], variables: Sequence[sympy.Symbol]
) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Tie each stage that is left only by age to its arrivals, and give the roots that this adds.

    x' = arrivals - past(arrivals, age) is at rest for any x, but individuals can only number
    integral(arrivals, age). Drawing x towards that moves a root from 0 to -1/age, and no other.
    """
    anchored, roots = list(sides), []
    for i, (side, x) in enumerate(zip(sides, variables, strict=True)):
        for lag in side.atoms(past):
            arrivals, age = lag.args
            if side + lag - arrivals == 0:
                anchored[i] += (integral(arrivals, age) - x) / age
                roots.append(-1 / age)
    return anchored, roots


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


def _conservation_laws(sides: Sequence[sympy.Expr]) -> tuple[sympy.Matrix, tuple[int, ...]]:
    """Sums of variables that never change, and the equation that each makes redundant."""
    weights = [sympy.Add(*_terms(side)).as_coefficients_dict() for side in sides]
    terms = dict.fromkeys(term for weight in weights for term in weight)
    laws = sympy.Matrix([[weight[term] for weight in weights] for term in terms]).nullspace()
    reduced, pivots = sympy.Matrix.hstack(sympy.zeros(len(sides), 0), *laws).T.rref()
    return reduced, pivots
