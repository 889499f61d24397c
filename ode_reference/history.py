"""Right-hand sides that look into the past, and the stored solution that they look into."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import sympy
from numpy.typing import NDArray

from ode_reference.reference import past

Vector = NDArray[np.float64]


class History:
    """The solution so far, as the solver's own interpolating polynomials, one for each step."""

    def __init__(self, start: Vector) -> None:
        self.end = 0.0
        self.starts = [0.0]
        self.pieces: list[Callable[[float], Vector]] = [lambda _: start]

    def extend(self, piece: Callable[[float], Vector], end: float) -> None:
        self.starts.append(self.end)
        self.pieces.append(piece)
        self.end = end

    def at(self, time: float) -> Vector:
        return self.pieces[bisect_right(self.starts, time) - 1](time)

    def before(self, now: float, state: Vector, delay: float) -> Vector:
        """The state `delay` before `now`, while the solver tries `state` at `now`."""
        if now - delay <= self.end:
            return self.at(now - delay)
        # A delay shorter than the step ends inside it. Go back from the trial state along the
        # last polynomial: the error then vanishes with the delay.
        last = self.pieces[-1]
        return state + last(now - delay) - last(now)


class Evaluator:
    """Expressions with `past` in them, as a function of the time and the state."""

    def __init__(
        self,
        expressions: Sequence[sympy.Expr],
        variables: Sequence[sympy.Symbol],
        parameters: Mapping[sympy.Symbol, float],
        history: History,
    ) -> None:
        self.history = history
        self.values = np.array(list(parameters.values()), dtype=float)
        by_delay: dict[float, list[past]] = {}
        for lag in _outermost_lags(expressions):
            by_delay.setdefault(value_of(lag.args[1], parameters), []).append(lag)
        self.earlier = {
            delay: Evaluator([lag.args[0] for lag in lags], variables, parameters, history)
            for delay, lags in by_delay.items()
        }
        self.nothing = [np.float64(0)] * len(expressions)
        lags = [lag for group in by_delay.values() for lag in group]
        self.function = _function([variables, list(parameters), lags], expressions)

    def __call__(self, time: float, state: Vector) -> list[np.float64]:
        lagged: list[np.float64] = []
        for delay, earlier in self.earlier.items():
            if time < delay:
                lagged += earlier.nothing
            else:
                lagged += earlier(time - delay, self.history.before(time, state, delay))
        return self.function(state, self.values, lagged)


def value_of(expression: sympy.Expr, parameters: Mapping[sympy.Symbol, float]) -> float:
    """An expression of parameters alone, in ordinary floating point."""
    values = np.array(list(parameters.values()), dtype=float)
    return float(_function([list(parameters)], [expression])(values)[0])


def _outermost_lags(expressions: Sequence[sympy.Expr]) -> list[past]:
    lags: dict[past, None] = {}
    for expression in expressions:
        walk = sympy.preorder_traversal(expression)
        for node in walk:
            if isinstance(node, past):
                lags[node] = None
                walk.skip()
    return list(lags)


def _function(
    groups: Sequence[Sequence[sympy.Expr]], expressions: Sequence[sympy.Expr]
) -> Callable[..., list[np.float64]]:
    # Users' names never reach the generated code.
    safe = {
        item: sympy.Symbol(f"a{g}_{i}")
        for g, group in enumerate(groups)
        for i, item in enumerate(group)
    }
    function: Callable[..., list[np.float64]] = sympy.lambdify(
        [[safe[item] for item in group] for group in groups],
        [_with_floats(expression.xreplace(safe)) for expression in expressions],
        "numpy",
        docstring_limit=0,
    )
    return function


def _with_floats(expression: sympy.Expr) -> sympy.Expr:
    # NumPy has no logarithm of an integer beyond 64 bits.
    return expression.xreplace(
        {n: sympy.Float(n, 17) for n in expression.atoms(sympy.Integer) if abs(n) > 2**53}
    )
