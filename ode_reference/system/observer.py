"""What can be counted: formulas of the variables, the parameters and the time."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from ode_reference.reference import TIME, Reference, Stage, founders, integral, past
from ode_reference.system import Vector
from ode_reference.system.form import prepare
from ode_reference.system.formulas import Formulas, value_of

STEPS = 1000  # of the trapezoid rule


class Observer:
    """Its `reference` is the one given, with one more variable for each integral. Those start at 0.

    `history` is for equations that do not look back themselves. By default, each variable has
    stood at its start.
    """

    def __init__(
        self,
        reference: Reference,
        formulas: Mapping[str, sympy.Expr],
        history: Mapping[str, sympy.Expr] | None = None,
    ) -> None:
        self.formulas, self.reference = dict(formulas), reference
        self.kinds = list(reference.derivatives)
        self.windows: dict[str, integral] = {}
        for name, formula in formulas.items():
            found = sorted(formula.atoms(integral) - {*self.windows.values()}, key=str)
            for i, window in enumerate(found, 1):
                self.windows[f"integral {i} of {name}"] = window
        if not self.windows:
            return
        before = reference.history
        if not before and not reference.has_delay:
            before = {kind: founders(kind) for kind in self.kinds} | dict(history or {})
        slopes = {name: w.args[0] - past(*w.args) for name, w in self.windows.items()}
        stages = {n: Stage(w.args[0], sympy.S.Zero, w.args[1]) for n, w in self.windows.items()}
        self.reference = replace(
            reference,
            derivatives={**reference.derivatives, **slopes},
            stages={**reference.stages, **stages},
            history=before and {**before, **dict.fromkeys(slopes, sympy.S.Zero)},
        )

    def __getstate__(self) -> dict[str, object]:
        """Generated code cannot be sent to a worker."""
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def __call__(self, paths: Vector, parameters: Vector, times: Vector) -> Vector:
        """Cases × times × formulas, from cases × times × variables and cases × parameters."""
        if self._columns is not None:
            return paths[..., self._columns]
        return self._evaluated(self._compiled, paths, parameters, times)

    def row(self, parameters: Mapping[str, float]) -> Vector:
        return np.array([[parameters[name] for name in self.reference.parameters]], float)

    @cached_property
    def _columns(self) -> list[int] | None:
        """If each formula is just a variable, which is the usual case."""
        kinds, formulas = list(map(sympy.Symbol, self.kinds)), self.formulas.values()
        return list(map(kinds.index, formulas)) if {*formulas} <= {*kinds} else None

    @cached_property
    def _compiled(self) -> Formulas:
        variables = {window: sympy.Symbol(name) for name, window in self.windows.items()}
        flat = [formula.xreplace(variables) for formula in self.formulas.values()]
        return self._of([*self.reference.derivatives], flat)

    def _of(self, variables: list[str], expressions: list[sympy.Expr]) -> Formulas:
        inputs = [*map(sympy.Symbol, [*variables, *self.reference.parameters]), TIME]
        return Formulas(expressions, inputs, inputs[: len(variables)])

    @staticmethod
    def _evaluated(formulas: Formulas, paths: Vector, parameters: Vector, times: Vector) -> Vector:
        rows = [*np.moveaxis(paths, -1, 0), *parameters.T[..., None], times]
        found = formulas.of_arrays(np.broadcast_arrays(*rows))
        if (np.isnan(found) & (paths == 0).any(axis=-1)).any():
            limits, is_ambiguous = formulas.limits(rows)
            found = np.where(np.isnan(found) & ~is_ambiguous, limits, found)
        return np.moveaxis(found, 0, -1)

    # Runs of individuals are known only at their sampling times, and have no such variables.

    def sampling_times(self, parameters: Mapping[str, float], times: Vector) -> Vector:
        """These, and those that integrals need: a fine grid, and both sides of each jump."""
        if not self.windows:
            return times
        form = prepare(self.reference, self.reference.parameters)
        values = form.values([*self.row(parameters)[0], *[0.0] * len(form.names)])
        jumps = np.array(form.timetable(np.array(values), times, []).stops)
        fine = np.linspace(0, times[-1], STEPS + 1)
        return np.unique(np.concatenate([times, fine, jumps, jumps * (1 - 1e-6)]))

    def of_runs(self, runs: Vector, parameters: Mapping[str, float], times: Vector) -> Vector:
        """As for solutions, from runs × `sampling_times` × kinds."""
        values = self.row(parameters)
        symbols = {sympy.Symbol(name): x for name, x in parameters.items()}
        columns = [runs]
        for window in self.windows.values():
            rate, length = self._of(self.kinds, [window.args[0]]), value_of(window.args[1], symbols)
            earlier = np.linspace(-max(length, times[-1] / STEPS), 0, STEPS, endpoint=False)
            before = np.zeros((len(runs), STEPS, 1))
            if prelude := prepare(self.reference, self.reference.parameters).prelude:
                start = [*runs[0, 0], *[0.0] * len(self.windows)]
                states = prelude.of_arrays([*values[0], *start, earlier]).T[:, : len(self.kinds)]
                before += self._evaluated(rate, states[None], values, earlier)
            rates = np.hstack([before, self._evaluated(rate, runs, values, times)])
            both = np.append(earlier, times)
            totals = cumulative_trapezoid(rates, both, axis=1, initial=0)
            then = make_interp_spline(both, totals, 1, axis=1, check_finite=False)(times - length)
            columns.append(totals[:, STEPS:] - then)
        return self(np.concatenate(columns, axis=-1), values, times)
