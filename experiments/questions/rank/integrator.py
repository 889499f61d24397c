"""A compiled integrator for the hundred thousand solutions that a fit needs.

It gives four digits or more, usually within a millisecond. `ode_reference.solver` stays the
authority: it is what the tests hold this one against.
"""

from importlib.resources import files

import jinja2
import numpy as np
import sympy
from scipy.integrate import RK45

from abm.engines import arithmetic
from abm.engines.compiler import compiled
from experiments.statistics import Array
from ode_reference.reference import Reference, integral, past

RTOL = 1e-6
# Searches waste their time among stiff solutions. A short delay needs short steps, though.
MOST_STEPS, MOST_STEPS_WITH_DELAY = 2500, 40_000


def _tableau() -> Array:
    """A row for each stage, with its weights and last its time; then the error's weights."""
    table = np.zeros((8, 8))
    table[:6, :5], table[6, :6], table[7, :7] = RK45.A, RK45.B, RK45.E
    table[:7, 7] = [*RK45.C, 1]
    return table


class Integrator:
    """For equations without jumps, whose delays are positive and act on single variables."""

    def __init__(self, reference: Reference) -> None:
        self.variables = list(reference.derivatives)
        self.inputs = [*reference.parameters, *self.variables]
        sides = sympy.Tuple(*reference.expanded().values())
        # As in the solver, an integral over a window is one more variable.
        windows = _named(sides.atoms(integral), "window")
        sides = sides.xreplace(windows) + tuple(w.args[0] - past(*w.args) for w in windows)
        lags = _named(sides.atoms(past), "lag")
        names = [*self.variables, *map(str, windows.values()), *map(str, lags.values())]
        parameters = [sympy.Symbol(name) for name in reference.parameters]
        delays = arithmetic.code([lag.args[1] for lag in lags], [], parameters)
        self.steps = MOST_STEPS_WITH_DELAY if lags else MOST_STEPS
        text = files(__package__).joinpath("integrator.py.jinja").read_text(encoding="utf-8")
        self.source = jinja2.Template(text, trim_blocks=True, lstrip_blocks=True).render(
            slopes=arithmetic.code(sides.xreplace(lags), names, parameters),
            lags=[(names.index(str(lag.args[0])), d) for lag, d in zip(lags, delays, strict=True)],
            parameters=len(parameters),
            variables=len(self.variables),
            RTOL=RTOL,
        )
        self.width, self.tableau = len(sides), _tableau()

    def __call__(self, cases: Array, times: Array, patience: int = 1) -> Array:
        """Cases × times × variables, from a row of `inputs` for each case.

        NaN from where a solution blows up, or is so stiff that it runs out of steps, whose
        number `patience` multiplies.
        """
        out = np.full((len(cases), len(times), len(self.variables)), np.nan)
        steps = patience * self.steps
        stages, history = np.empty(7 * self.width), np.empty(steps * (2 + 4 * self.width))
        given = [np.ascontiguousarray(array, dtype=float) for array in (cases, times)]
        arrays = [*given, self.tableau, np.array([float(steps)]), stages, history, out]
        advance = compiled(self.source, ["float64"] * len(arrays))
        advance(len(cases), len(times), *(array.ctypes.data for array in arrays))
        return out


def _named(terms: set[sympy.Expr], prefix: str) -> dict[sympy.Expr, sympy.Symbol]:
    ordered = sorted(terms, key=sympy.default_sort_key)
    return {term: sympy.Symbol(f"{prefix} {i}") for i, term in enumerate(ordered)}
