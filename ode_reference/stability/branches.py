"""All branches of equilibria along a parameter, and the points at which their stability changes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from ode_reference.stability.continuation import STEP, STEP_AT_FOLD, Curve, Range
from ode_reference.stability.equilibria import Equilibrium, equilibria
from ode_reference.stability.spectrum import involves_the_absent, spectrum
from ode_reference.stability.system import System
from ode_reference.system import Vector

Kind = Literal["hopf", "fold", "transcritical", "pitchfork", "switch", "collapse"]
Station = tuple[Vector, Equilibrium]
Progress = Callable[[str], None]  # is told what is being done

# Where in the range to look for branches. The ends and round numbers are often degenerate.
SEARCHES = (0.513, 0.0013, 0.1171, 0.2437, 0.3791, 0.6373, 0.7589, 0.8831, 0.9987)


@dataclass(frozen=True)
class Bifurcation:
    kind: Kind
    at: float
    state: Vector  # the equilibrium; after a collapse, where the populations go (NaN if nowhere)
    period: float | None = None


@dataclass(frozen=True)
class Branch:
    values: Vector
    points: list[Equilibrium]
    lost: tuple[float, ...] = ()  # values beyond which it could not be followed


def branches(
    system: System, span: Range, progress: Progress = lambda _: None
) -> tuple[list[Branch], list[Bifurcation]]:
    """Lines of equilibria are not followed."""
    traced: list[tuple[Curve, list[Vector]]] = []
    found: list[Branch] = []
    changes: list[Bifurcation] = []

    def search(share: float) -> None:
        doing = f"following equilibria from {span.name} = {span.value(share):.4g}"
        progress(doing)
        for rest in equilibria(system.changed(**{span.name: span.value(share)}), effort=0.5):
            curve = Curve(system, span, rest.state > 0)
            seed = curve.point(rest.state, share)
            if rest.dimension or any(_passes(*known, rest.state, share) for known in traced):
                continue
            traced.append((curve, curve.through(seed)))
            branch, bifurcations = _examined(*traced[-1])
            progress(f"{doing}, with {len(found) + 1} branches so far")
            found.append(branch)
            changes.extend(bifurcations)

    with np.errstate(all="ignore"):
        for share in SEARCHES:
            search(share)
        # A short branch may lie between two bifurcations and between two searches.
        for low, high in pairwise(sorted({0, 1, *(span.share(change.at) for change in changes)})):
            if high - low > 1e-6 and not any(low < share < high for share in SEARCHES):
                search((low + high) / 2)
    return found, _merged(changes, span)


def _passes(curve: Curve, points: list[Vector], state: Vector, share: float) -> bool:
    if (curve.present != (state > 0)).any():
        return False
    for before, after in pairwise(points):
        if before[-1] != after[-1] and (before[-1] - share) * (after[-1] - share) <= 0:
            there = curve.at_share(before, after, share)
            if there is not None and np.allclose(curve.state(there), state, rtol=1e-5, atol=0):
                return True
    return False


def _station(curve: Curve, point: Vector) -> Station:
    state = curve.state(point)
    return point, Equilibrium(state, spectrum(curve.system_at(point[-1]), state))


def _examined(curve: Curve, points: list[Vector]) -> tuple[Branch, list[Bifurcation]]:
    coarse = [_station(curve, point) for point in points]
    stations, changes = coarse[:1], []
    for i, (first, last) in enumerate(pairwise(coarse)):
        # As a branch leaves its face, one root fades into rounding. The other branch reports that.
        step = np.abs(last[0] - first[0])
        leaving = step[-1] < 1e-7 and step.max() > STEP / 10
        if len(first[1].roots) and len(last[1].roots) and not leaving:
            for before, after in _crossings(curve, first, last):
                stations += [before, after]
                turning = _turns(points[i::-1], before[0], points[i + 1 :])
                if change := _named(curve, before, after, turning, (first, last)):
                    changes.append(change)
        stations.append(last)
    values = np.array([curve.span.value(point[-1]) for point, _ in stations])
    lost = tuple(curve.span.value(point[-1]) for point in curve.lost)
    return Branch(values, [rest for _, rest in stations], lost), changes


def _turns(behind: list[Vector], point: Vector, ahead: list[Vector]) -> bool:
    """Whether the branch lies on one side of the point's parameter value, in both directions."""
    sides = [
        next((p[-1] - point[-1] for p in way if np.linalg.norm(p - point) > STEP_AT_FOLD), 0)
        for way in (behind, ahead)
    ]
    return bool(sides[0] * sides[1] > 0)


def _crossings(curve: Curve, before: Station, after: Station) -> Iterator[tuple[Station, Station]]:
    """Bisect down to each place where the number of unstable roots changes."""
    chord = after[0] - before[0]
    length = np.linalg.norm(chord)
    if before[1].unstable_directions == after[1].unstable_directions:
        # Two changes in one step can cancel, as when one species replaces another.
        if length < 1e-9 or _invaders(curve, before) == _invaders(curve, after):
            return
    elif length < 1e-11:
        yield before, after
        return
    middle = before[0] + chord / 2
    # A very short chord is on the curve already, and there Newton might change branches.
    point = curve.corrected(middle, chord / length) if length > 1e-6 else None
    if point is None or np.linalg.norm(point - middle) > length / 2:
        point = middle
    halfway = _station(curve, point)
    yield from _crossings(curve, before, halfway)
    yield from _crossings(curve, halfway, after)


def _invaders(curve: Curve, station: Station) -> list[bool]:
    """Which of the absent would multiply if a few arrived."""
    point, rest = station
    growth = np.diag(curve.system_at(point[-1]).gradient(rest.state))
    return list(growth[~curve.present] > 1e-9 * np.abs(growth).max())


def _named(
    curve: Curve, before: Station, after: Station, turning: bool, step: tuple[Station, Station]
) -> Bifurcation | None:
    point, rest = max(before, after, key=lambda station: station[1].unstable_directions)
    at, state = curve.span.value(point[-1]), rest.state
    root = rest.roots[rest.unstable_directions - 1]
    # A root that crosses smoothly is far from the axis a step away. One that jumps is already.
    nearby = [spectrum(curve.system_at(point[-1] + aside), state) for aside in (-STEP, STEP)]
    nearby += [end.roots for _, end in step]  # a parameter in a total acts only through the state
    if root.real > 1e-5 * np.abs(np.concatenate([rest.roots, *nearby])).max():
        return Bifurcation("fold" if turning else "switch", at, state)
    if abs(root.imag) > 1e3 * root.real:
        if involves_the_absent(curve.system_at(point[-1]), state, root):
            return None  # no population can oscillate about zero
        return Bifurcation("hopf", at, state, float(2 * np.pi / abs(root.imag)))
    if turning:
        return Bifurcation("fold", at, state)
    symmetric = _is_symmetric(curve.system_at(point[-1]), state)
    return Bifurcation("pitchfork" if symmetric else "transcritical", at, state)


def _is_symmetric(system: System, state: Vector) -> bool:
    """Whether the quadratic term along the flat direction vanishes, inside the state's face."""
    left, _, right = np.linalg.svd(system.gradient(state))
    weights, flat = left[:, -1], right[-1]
    if np.abs(flat[state == 0]).max(initial=0) > 1e-6:
        return False
    aside = 1e-4 * flat * (state > 0) / np.abs(flat / state)[state > 0].max()
    plus, here, minus = system.gradient(np.array([state + aside, state, state - aside]))
    bending = np.abs(weights) @ (np.abs(plus - here) + np.abs(minus - here)) @ np.abs(flat)
    return bool(abs(weights @ (plus - minus) @ flat) < 1e-3 * bending)


def _merged(changes: list[Bifurcation], span: Range) -> list[Bifurcation]:
    """Where two branches cross, both report it. A change at the very end of the range is none."""
    kept: list[Bifurcation] = []
    for change in sorted(changes, key=lambda change: change.kind == "fold"):
        share = span.share(change.at)
        repeated = any(
            abs(span.share(other.at) - share) < 1e-6
            and (other.kind == "hopf") == (change.kind == "hopf")
            and np.allclose(other.state, change.state, rtol=1e-2, atol=1e-4 * other.state.max())
            for other in kept
        )
        if not repeated and 1e-7 < share < 1 - 1e-7:
            kept.append(change)
    return sorted(kept, key=lambda change: change.at)
