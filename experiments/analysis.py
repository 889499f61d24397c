"""`analyse`: where a model's equations come to rest, and how that changes with a parameter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from experiments.catalog import ModelName
from experiments.errors import InputError, unknown
from experiments.inputs.numbers import number
from experiments.settings import Settings, configure
from ode_reference.stability.branches import Bifurcation, Branch, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.cycles import Cycles, cycles
from ode_reference.stability.equilibria import MOST_FACES, Equilibrium, equilibria, limits
from ode_reference.stability.system import System


@dataclass(frozen=True)
class Analysis:
    """Without `vary`, all tables but the first are empty."""

    equilibria: pd.DataFrame  # state, eigenvalues, stable, kind, dimension, along
    bifurcations: pd.DataFrame  # kind, at, period, state
    branches: pd.DataFrame  # branch, point, at, stable, variable, value
    cycles: pd.DataFrame  # family, at, period, variable, low, high
    notes: tuple[str, ...]
    _settings: Settings = field(repr=False)
    _span: Range | None = field(repr=False)


def analyse(
    model: ModelName,
    *,
    vary: tuple[str, float, float] | None = None,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Analysis:
    """The non-negative equilibria and their stability.

    With `vary=(name, low, high)`, also their branches, bifurcations and cycles over that range.
    """
    return analysed(configure(model, variant=variant, parameters=parameters, start=start), vary)


def analysed(settings: Settings, vary: tuple[str, float, float] | None) -> Analysis:
    if settings.model.is_field:
        raise InputError(
            "the field cannot be analysed: its equations count the rides so far, so they never "
            "come to rest. `solve field` and `sweep field` show what it does."
        )
    span = None if vary is None else _checked(settings, vary)
    system = System(settings.reference, settings.parameters, settings.start)
    rests = equilibria(system)
    found, changes = branches(system, span) if span else ([], [])
    families, collapses = cycles(system, span, found, changes) if span else ([], [])
    notes = [*_notes(system, rests, span), *_bare_hopfs(changes, families)]
    return Analysis(
        _equilibria_table(system.names, rests),
        _bifurcations_table(system.names, [*changes, *collapses]),
        _branches_table(system.names, found),
        _cycles_table(system.names, families),
        tuple(notes),
        settings,
        span,
    )


def _checked(settings: Settings, vary: tuple[str, float, float]) -> Range:
    if isinstance(vary, str) or len(vary) != 3:
        raise InputError(f"vary takes (name, low, high); got {vary!r}.")
    name, model = vary[0], settings.model
    if name in model.start:
        raise InputError(f"{name} is a population of {model.name}; only a parameter can vary.")
    if name not in settings.parameters:
        raise unknown("parameter", str(name), settings.parameters, model.name)
    low, high = (number(end, f"the range of {name}") for end in vary[1:])
    if not low < high:
        raise InputError(f"the range of {name} must go from low to high; got {low:g} to {high:g}.")
    if not 1e-6 * max(abs(low), abs(high)) < high - low < 1e100:
        raise InputError(f"the range of {name} is too narrow or too wide to follow.")
    for end in (low, high):
        configure(model, parameters={name: end})  # refuses values that have no meaning
    return Range(name, low, high)


def _notes(system: System, rests: list[Equilibrium], span: Range | None) -> Iterator[str]:
    if not rests:
        yield f"No non-negative equilibrium was found, up to densities of {limits(system)[1]:.0e}."
    used = {x.name for side in system.reference.expanded().values() for x in side.free_symbols}
    if tallies := [name for name in system.names if name not in used]:
        yield (
            f"No equation depends on {', '.join(tallies)}. A running total is at rest only when "
            "nothing adds to it, so leave it out to see where the others settle."
        )
    if not np.isfinite(system.residual(np.zeros(len(system.names)))).all():
        yield (
            "The equations are undefined where all are absent (0/0, or the like), so that state "
            "is not listed, though solutions may approach it."
        )
    for weights in system.conserved:
        terms = zip(weights, system.names, strict=True)
        total = " + ".join(name if w == 1 else f"{w:g} {name}" for w, name in terms if w)
        yield (
            f"{total.replace('+ -', '- ')} never changes, so it is held at its starting value, "
            f"{weights @ system.start:g}, and its zero eigenvalue is left out."
        )
    if system.has_delay:
        yield "With delays there are infinitely many characteristic roots; the rightmost are given."
    if any(rest.dimension for rest in rests):
        yield (
            "A line or surface of equilibria is shown by one of its points. Its stability can "
            "change along it" + (", and it is not followed as a branch." if span else ".")
        )
    if 2 ** len(system.names) > MOST_FACES:
        yield (
            f"With {len(system.names)} variables, only equilibria with nearly all or nearly none "
            "of them present were looked for."
        )


def _bare_hopfs(changes: list[Bifurcation], families: list[Cycles]) -> Iterator[str]:
    for change in changes:
        reached = any(np.isclose(family.values, change.at, 1e-9, 0).any() for family in families)
        if change.kind == "hopf" and not reached:
            yield (
                f"No attracting cycle was followed to the Hopf point at {change.at:.6g}. Its "
                "cycles may be unstable, or need a narrower range to be seen."
            )


def _equilibria_table(names: list[str], rests: list[Equilibrium]) -> pd.DataFrame:
    rows = [
        (_state(names, e.state), e.roots, e.stable, e.kind, e.dimension, list(e.along))
        for e in rests
    ]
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


def _state(names: list[str], state: np.ndarray) -> dict[str, float]:
    return dict(zip(names, state.tolist(), strict=True))
