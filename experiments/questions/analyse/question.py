from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import sympy

from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.ensembles.ranges import check_ranges
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.outputs.result import Shown
from experiments.questions.analyse import OPTIONS
from experiments.questions.analyse import notes as say
from ode_reference.reference import TIME, Reference, integral
from ode_reference.stability.branches import Bifurcation, Branch, Progress, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.cycles import Cycles, Survey, survey
from ode_reference.stability.equilibria import Equilibrium, equilibria
from ode_reference.stability.spectrum import signs
from ode_reference.stability.system import System


@dataclass(frozen=True)
class Analysis(Shown):
    """Without `vary`, all tables but `equilibria` and `totals` are empty."""

    _question = "analyse"

    equilibria: pd.DataFrame  # state, eigenvalues, stable, kind, dimension, along
    bifurcations: pd.DataFrame  # kind, at, period, state
    branches: pd.DataFrame  # branch, point, at, stable, variable, value
    cycles: pd.DataFrame  # family, at, period, variable, low, high
    families: pd.DataFrame  # from, to, from_end, to_end: a row for each family of cycles
    totals: pd.DataFrame  # formula, weights, value
    failures: pd.DataFrame  # at, cause: solves that failed, and branches that were lost
    notes: tuple[str, ...]
    _settings: Settings = field(repr=False)
    _span: Range | None = field(repr=False)

    def _asked(self) -> dict[str, Any]:
        if isinstance(self._call.given.get("vary"), str) or not (span := self._span):
            return self._call.given
        return self._call.given | {"vary": {span.name: (span.low, span.high)}}


@public(OPTIONS)
def analyse(
    model: ModelName,
    *,
    vary: tuple[str, float, float] | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """The non-negative equilibria and their stability.

    Args:
        vary: `(name, low, high)` adds the branches, bifurcations and cycles over that range.
    """
    return run_analysis(configure(model, **options), vary)


def run_analysis(
    settings: Settings, vary: tuple[str, float, float] | None, progress: Progress = lambda _: None
) -> Analysis:
    if cause := settings.model.restless:
        raise InputError(f"the {settings.model.name} cannot be analysed: {cause}")
    span = None if vary is None else _check_range(settings, vary)
    if span and span.name in settings.model.formulas:  # it is to be varied in its own right
        settings = settings.changed({span.name: settings.parameters[span.name]})
    values = _unforced(settings, span), settings.parameters, settings.start
    system = System(*values, free=())
    progress("looking for equilibria")
    rests = equilibria(system)
    notes = list(say.on_equilibria(system, rests, span))
    found: list[Branch] = []
    changes: list[Bifurcation] = []
    cycles = Survey()
    if span:
        varied = System(*values, free=[span.name], following=settings.model.start_formulas)
        found, changes = branches(varied, span, progress)
        cycles = survey(varied, span, found, changes, progress)
        notes += say.on_totals_along(system, varied, span)
        notes += say.on_branches(found, span)
        notes += say.on_cycles(cycles, changes, span)
    lost = [(at, "a branch could not be followed") for branch in found for at in branch.lost]
    return Analysis(
        _equilibria_table(system.names, rests),
        _bifurcations_table(system.names, [*changes, *cycles.collapses]),
        _branches_table(system.names, found),
        _cycles_table(system.names, cycles.families),
        _families_table(cycles.families),
        _totals_table(system),
        pd.DataFrame(sorted([*lost, *cycles.failures]), columns=["at", "cause"]),
        tuple(notes),
        settings,
        span,
    )


def _unforced(settings: Settings, span: Range | None) -> Reference:
    """The equations, if the time itself plays no part in them. A parameter at 0 may see to that."""
    reference, model = settings.reference, settings.model
    lead = f"{model.name} has no equilibria to analyse, because"
    if pulses := model.twin.pulses:
        raise InputError(f"{lead} of the pulse '{pulses[0].name}'. Analyse a copy without pulses.")
    sides = reference.expanded()
    if not any(side.has(TIME) for side in sides.values()):
        return reference
    held = {name: x for name, x in settings.parameters.items() if not (span and name == span.name)}
    zeros = {sympy.Symbol(name): sympy.S.Zero for name, x in held.items() if x == 0}
    sides = {
        name: side.xreplace(zeros).replace(integral, _unless_empty) for name, side in sides.items()
    }
    if forced := [name for name, side in sides.items() if side.has(TIME, sympy.nan, sympy.zoo)]:
        raise InputError(
            f"{lead} the equation for {forced[0]} changes with the time. If a parameter sets the "
            "strength of the seasons, --set it to 0."
        )
    return replace(reference, derivatives=sides, where={})


def _unless_empty(what: sympy.Expr, window: sympy.Expr) -> sympy.Expr:
    return integral(what, window) if what != 0 else what


def _check_range(settings: Settings, vary: tuple[str, float, float]) -> Range:
    if not isinstance(vary, tuple | list) or len(vary) != 3:
        raise InputError(f"vary takes (name, low, high); got {vary!r}.")
    name = vary[0]
    if name in settings.start:
        raise InputError(f"{name} is a population; `analyse` varies a parameter. `sweep` can.")
    if name not in settings.parameters:
        raise unknown("parameter", str(name), settings.parameters, settings.model.name)
    # It may be set as well: the table of equilibria is for that value.
    low, high = check_ranges(replace(settings, changes={}), {name: vary[1:]})[name]
    if high - low <= 1e-6 * max(abs(low), abs(high)):
        raise InputError(f"the range of {name} is too narrow or too wide to follow.")
    return Range(name, low, high)


def _equilibria_table(names: list[str], rests: list[Equilibrium]) -> pd.DataFrame:
    rows = []
    for e in rests:
        roots = np.where(signs(e.roots), e.roots, e.roots - e.roots.real)  # a centre's are 0 ± bi
        rows.append((_state(names, e.state), roots, e.stable, e.kind, e.dimension, list(e.along)))
    columns = ["state", "eigenvalues", "stable", "kind", "dimension", "along"]
    return pd.DataFrame(rows, columns=columns).astype({"stable": bool})


def _bifurcations_table(names: list[str], changes: list[Bifurcation]) -> pd.DataFrame:
    rows = [(c.kind, c.at, c.period, _state(names, c.state)) for c in changes]
    table = pd.DataFrame(rows, columns=["kind", "at", "period", "state"])
    return table.astype({"at": float, "period": float}).sort_values("at", ignore_index=True)


def _branches_table(names: list[str], found: list[Branch]) -> pd.DataFrame:
    rows = [
        (b, i, at, rest.stable, name, value)
        for b, branch in enumerate(found)
        for i, (at, rest) in enumerate(zip(branch.values, branch.points, strict=True))
        for name, value in zip(names, rest.state, strict=True)
    ]
    return pd.DataFrame(rows, columns=["branch", "point", "at", "stable", "variable", "value"])


def _cycles_table(names: list[str], families: list[Cycles]) -> pd.DataFrame:
    rows = [
        (f, at, family.periods[i], name, family.low[i, j], family.high[i, j])
        for f, family in enumerate(families)
        for i, at in enumerate(family.values)
        for j, name in enumerate(names)
    ]
    return pd.DataFrame(rows, columns=["family", "at", "period", "variable", "low", "high"])


def _families_table(families: list[Cycles]) -> pd.DataFrame:
    rows = [(*f.values[[0, -1]], *(end.kind for end in f.ends)) for f in families]
    return pd.DataFrame(rows, columns=["from", "to", "from_end", "to_end"])


def _totals_table(system: System) -> pd.DataFrame:
    rows = [
        (formula, _state(system.names, weights), weights @ system.start)
        for formula, weights in zip(say.formulas(system), system.conserved, strict=True)
    ]
    return pd.DataFrame(rows, columns=["formula", "weights", "value"])


def _state(names: list[str], state: np.ndarray) -> dict[str, float]:
    return dict(zip(names, state.tolist(), strict=True))
