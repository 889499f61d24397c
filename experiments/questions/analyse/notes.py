"""What an analysis assumed, and where it has no answer, in sentences."""

from collections.abc import Iterable, Iterator

import numpy as np
import sympy

from ode_reference.stability.branches import Bifurcation, Branch
from ode_reference.stability.continuation import Range
from ode_reference.stability.cycles import Survey
from ode_reference.stability.equilibria import MOST_FACES, Equilibrium, limits
from ode_reference.stability.fate import Fate
from ode_reference.stability.system import System

MOST_LISTED = 5


def formulas(system: System) -> list[str]:
    """Each conserved total, such as S + X/Y."""
    return [
        " + ".join(
            str(weight * sympy.Symbol(name)).replace("**", "^")
            for weight, name in zip(map(sympy.factor, weights), system.names, strict=True)
            if weight
        ).replace("+ -", "- ")
        for weights in system.totals
    ]


def on_equilibria(system: System, rests: list[Equilibrium], span: Range | None) -> Iterator[str]:
    if not rests:
        yield f"No non-negative equilibrium was found, up to densities of {limits(system)[1]:.0e}."
    used = {x.name for side in system.reference.expanded().values() for x in side.free_symbols}
    used |= system.reference.stages.keys()  # their timers empty them
    held = np.abs(system.conserved).sum(axis=0) > 0
    if tallies := [name for i, name in enumerate(system.names) if name not in used and not held[i]]:
        yield (
            f"No equation depends on {', '.join(tallies)}. A running total is at rest only when "
            "nothing adds to it, so leave it out to see where the others settle."
        )
    # A total above 0 keeps solutions away from there.
    if system.undefined_when_empty and not (system.conserved @ system.start).any():
        has_limit = np.isfinite(system.residual(np.zeros(len(system.names)))).all()
        yield "The equations are undefined where all are absent (0/0, or the like), so " + (
            "their limit is used there."
            if has_limit
            else "that state is not listed, though solutions may approach it."
        )
    for formula, value in zip(formulas(system), system.conserved @ system.start, strict=True):
        yield (
            f"{formula} never changes, so it is held at its starting value, {value:g}, and its "
            "zero eigenvalue is left out."
        )
    if system.has_delay:
        yield "With delays there are infinitely many characteristic roots; the rightmost are given."
    if any(rest.dimension for rest in rests):
        yield (
            "A line or surface of equilibria is shown by one of its points. Its stability can "
            "change along it" + (", and it is not followed as a branch." if span else ".")
        )
    if any(rest.kind == "no linearisation" for rest in rests):
        yield "A point with no linearisation is not counted as stable, but it may still attract."
    if 2 ** len(system.names) > MOST_FACES:
        yield (
            f"With {len(system.names)} variables, only equilibria with nearly all or nearly none "
            "of them present were looked for."
        )


def on_totals_along(system: System, varied: System, span: Range) -> Iterator[str]:
    """`varied` has only the totals that hold all along the range."""
    if len(varied.totals) < len(system.totals):
        yield (
            f"Not every total holds at other values of {span.name}. The branches keep "
            f"{' and '.join(formulas(varied)) or 'none'}."
        )
    for formula, weights in zip(formulas(varied), varied.totals, strict=True):
        if sympy.Tuple(*weights).has(sympy.Symbol(span.name)):
            yield f"At each {span.name}, {formula} is worked out anew from the same start."


def on_branches(found: list[Branch], span: Range) -> Iterator[str]:
    if lost := [value for branch in found for value in branch.lost]:
        yield (
            f"A branch of equilibria could not be followed beyond {_at(span, lost)}. It may end "
            "there, or go on to bifurcations that are not listed."
        )
    if any(sum(not len(rest.roots) for rest in branch.points) > 3 for branch in found):
        yield "Along a branch with no linearisation, a change of stability cannot be seen."


def on_cycles(found: Survey, changes: list[Bifurcation], span: Range) -> Iterator[str]:
    for change in changes:
        reached = any(np.isclose(f.values, change.at, 1e-9, 0).any() for f in found.families)
        if change.kind == "hopf" and not reached:
            yield (
                f"No attracting cycle was followed to the Hopf point at {change.at:.6g}. Its "
                "cycles may be unstable, or need a narrower range to be seen."
            )
    for family in found.families:
        for side, value, end in zip(
            ("below", "above"), family.values[[0, -1]], family.ends, strict=True
        ):
            place = f"{side} {_at(span, [value])}"
            if end.beyond and end.kind == "not found":
                yield f"No cycle was found {place}, but no collapse was shown: {_why(end.beyond)}."
            elif end.beyond and end.beyond.cause:
                yield f"Just {place}, where the cycle collapses, {end.beyond.cause}."
    if found.unsettled:
        yield (
            f"At {_at(span, found.unsettled)}, a solution neither came to rest nor settled on a "
            "cycle in the time allowed. There may be cycles that are not listed."
        )
    for cause in dict.fromkeys(cause for _, cause in found.failures):
        values = [value for value, its_cause in found.failures if its_cause == cause]
        yield f"A search for cycles failed at {_at(span, values)}: {cause}."


def _why(beyond: Fate) -> str:
    return {
        "rest": "the model's start leads to rest there, and with delays no other start is tried",
        "escape": f"from the model's start, {beyond.cause}",
        "fading": "the swings there were still shrinking when time ran out",
        "swelling": "the swings there were still growing when time ran out",
        "failed": beyond.cause,
    }.get(beyond.kind, "the solution there neither rested nor repeated in the time allowed")


def _at(span: Range, values: Iterable[float]) -> str:
    texts = list(dict.fromkeys(f"{value:.4g}" for value in sorted(values)))
    if len(texts) > MOST_LISTED:
        return f"{len(texts)} values of {span.name} from {texts[0]} to {texts[-1]}"
    return f"{span.name} = {', '.join(texts)}"
