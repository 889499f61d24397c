"""Formulas along one solution, with their delayed terms read from its history."""

import math

import numpy as np

from ode_reference.solver.history import History
from ode_reference.system import Vector
from ode_reference.system.form import Delayed
from ode_reference.system.rounding import EPSILON


class Evaluator:
    """`Delayed` expressions at a form's `values`, as a function of the time and the state.

    States are lists here, because NumPy is slow on a handful of numbers.
    """

    def __init__(self, delayed: Delayed, values: Vector, history: History, slopes: int = 0) -> None:
        self.slopes = slopes  # how many of the expressions are the slopes of populations
        self.formulas, self.history = delayed.formulas, history
        self.constants: list[float] = values[: delayed.constants].tolist()
        self.earlier = [
            (values.item(delay), Evaluator(inner, values, history))
            for delay, inner in delayed.earlier.items()
        ]
        self.shortest_delay = min((delay for delay, _ in self.earlier), default=math.inf)
        self.nothing = [0.0] * len(self.formulas.expressions)
        self._latest: tuple[float, list[float]] = math.nan, []  # a step asks for one time often

    def __call__(self, time: float, state: list[float]) -> list[float]:
        delayed = self.delayed_terms(time, state) if self.earlier else ()
        return self.formulas([*state, *self.constants, *delayed, time], self.slopes)

    def noise(self, time: float, state: list[float], rtol: float) -> Vector:
        """What rounding does to each result. The past is known only to `rtol`."""
        delayed = self.delayed_terms(time, state)
        errors = [abs(x) * rtol * (EPSILON / rtol) for x in state]
        errors += [0.0] * len(self.constants) + [abs(x) * rtol for x in delayed]
        inputs = [*state, *self.constants, *delayed, time]
        noise = self.formulas.rounding(inputs, [*errors, EPSILON * time])
        return np.array([x if math.isfinite(x) else 0.0 for x in noise])

    def delayed_terms(self, time: float, state: list[float]) -> list[float]:
        if not self.earlier or time == self._latest[0]:
            return self._latest[1]
        terms: list[float] = []
        for delay, earlier in self.earlier:
            if time < delay:
                prelude, then = self.history.prelude, time - delay
                terms += earlier(then, prelude(then)) if prelude else earlier.nothing
            else:
                terms += earlier(time - delay, self.history.before(time, state, delay).tolist())
        if time - self.shortest_delay < self.history.end:
            self._latest = time, terms
        return terms
