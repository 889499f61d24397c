"""Whether a leftover term acts in this run: it may be 0 at these values, or in these states."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy
from scipy.integrate import cumulative_trapezoid

from abm.engines.scenario import Scenario
from experiments.catalog.settings import Settings
from experiments.catalog.twins.counting import counting_equations
from experiments.statistics import Array
from ode_reference.reference import TIME, integral, past
from ode_reference.solver import solve
from ode_reference.system.formulas import Formulas
from ode_reference.system.rounding import EPSILON

# Of a solved density, generously. A term such as k*(N - S - I) is 0 only to within this.
ACCURACY = 1e-8
# Of the equation's own terms. A third that is typed to 15 digits is a third.
TYPED = 1e-14


def may_be_negative(settings: Settings) -> list[bool]:
    """For each rule, whether its rate could fall below 0."""
    twin, values = settings.model.twin, settings.twin_parameters
    return Scenario(twin, values, (), 1.0, settings.times).may_be_negative


def first_acting(settings: Settings, terms: Mapping[str, Sequence[sympy.Expr]]) -> dict[str, float]:
    """For each variable whose term is not 0 along the rules' drift, the time at which it is seen.

    Each term comes in several forms, since one may keep the digits that another loses.
    """
    sides = settings.reference.expanded()
    for at_every_step in (False, True):  # most terms show at the sampling times
        run = _Run(settings, at_every_step)
        found = {
            name: min(run.first_nonzero(form, sides[name]) for form in forms)
            for name, forms in terms.items()
        }
        if max(found.values()) < np.inf:
            break
    return {name: time for name, time in found.items() if time < np.inf}


class _Run:
    """The rules' drift. The solver's steps pass over no season, however short."""

    def __init__(self, settings: Settings, at_every_step: bool) -> None:
        values = settings.parameters | settings.twin_parameters
        drift, start = counting_equations(settings, may_be_negative(settings))
        steps = [
            solve(equations, values, start, settings.times, checked=False).steps
            for equations in (drift, settings.reference)
            if at_every_step
        ]
        self.times = np.unique(np.concatenate([settings.times, *steps]))
        densities = solve(drift, values, start, self.times, checked=False).values.T
        self.parameters = {sympy.Symbol(name): value for name, value in values.items()}
        self.densities = dict(zip(map(sympy.Symbol, drift.derivatives), densities, strict=True))

    def first_nonzero(self, term: sympy.Expr, equation: sympy.Expr) -> float:
        formulas, inputs = self._formulas(term, equation)
        accuracy = np.full(len(inputs), ACCURACY)
        accuracy[: len(self.parameters)] = EPSILON
        sizes = np.abs(self._along(term))
        for i in np.flatnonzero(sizes > 0):
            numbers = inputs[:, i].tolist()
            blur, _ = formulas.rounding(numbers, accuracy * np.abs(numbers))
            _, rounding = formulas.rounding(numbers, [0.0] * len(numbers))
            if sizes[i] > 4 * blur + np.nan_to_num(rounding) * TYPED / EPSILON:
                return float(self.times[i])
        return np.inf

    def _formulas(self, *terms: sympy.Expr) -> tuple[Formulas, Array]:
        """The terms as code, and their inputs × times."""
        delayed = {x: self._delayed(x) for term in terms for x in term.atoms(past, integral)}
        known = self.parameters | self.densities | delayed | {TIME: self.times}
        inputs = np.array([np.broadcast_to(value, self.times.shape) for value in known.values()])
        return Formulas(terms, list(known), [*self.densities, *delayed]), inputs

    def _along(self, term: sympy.Expr) -> Array:
        formula, inputs = self._formulas(term)
        return np.asarray(formula.of_arrays(inputs)[0])

    def _delayed(self, term: past | integral) -> Array:
        values, delay = map(self._along, term.args)
        if isinstance(term, past):
            return np.asarray(np.interp(self.times - delay, self.times, values, left=0))
        total = cumulative_trapezoid(values, self.times, initial=0)
        return np.asarray(total - np.interp(self.times - delay, self.times, total))
