"""Every non-negative equilibrium that Newton's method reaches from many starts on every face.

A face is a choice of which variables are present; the others are exactly zero.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from ode_reference.stability.spectrum import Roots, longest_delay, signs, spectrum
from ode_reference.stability.system import System
from ode_reference.system import Mask, Vector

MOST_FACES = 4096
STARTS_PER_FACE = 300
STARTS_IN_ALL = 4000
# The search extends this factor above and below both 1 and the starting densities.
EXTENT = 1e12


@dataclass(frozen=True)
class Equilibrium:
    """A point at rest. If `dimension` is above 0, it stands for a line or surface of them."""

    state: Vector
    roots: Roots
    dimension: int = 0
    along: tuple[str, ...] = ()  # the variables that change along that line
    delay: float = 0  # the longest that acts here

    @property
    def unstable_directions(self) -> int:
        return int((signs(self.roots) > 0).sum())

    @property
    def stable(self) -> bool:
        return len(self.roots) > 0 and bool((signs(self.roots) < 0).all())

    @property
    def kind(self) -> str:
        if not len(self.roots):
            return "no linearisation"
        if not self.stable and not self.unstable_directions:
            return "neutral"
        # The slowest root may be real while the others spiral. Rounding splits a repeated root.
        frequencies = np.abs(self.roots.imag)
        spirals = frequencies > 1e-4 * np.abs(self.roots)
        # Any delay brings fast complex roots. They show only if nothing outlasts them.
        spirals[1:] &= frequencies[1:] * self.delay < np.pi
        if self.stable:
            return "stable focus" if spirals.any() else "stable node"
        if (signs(self.roots) < 0).any() and not spirals[:1].any():
            return "saddle"
        return "unstable focus" if spirals.any() else "unstable node"


def equilibria(
    system: System, effort: float = 1, face: list[bool] | None = None
) -> list[Equilibrium]:
    """On one face or on all, the emptiest first. `effort` scales the number of starts."""
    faces = [face] if face else islice(_faces(len(system.names)), MOST_FACES)
    with np.errstate(all="ignore"):
        starts = _starts(system, faces, effort)
        # Newton's method on log(gains/losses) converges from further away. It fails where one
        # term changes sign, as a logarithm does, so some starts go without it.
        states = _newton(system, np.vstack([_balanced(system, starts), starts[::3]]))
        found = list(_distinct(system, states))
    found = [rest for rest in found if not any(_merges(system, rest, other) for other in found)]
    return sorted(found, key=lambda e: ((e.state > 0).sum(), *(e.state == 0), *e.state))


def equilibrium_near(system: System, state: Vector) -> Equilibrium | None:
    """The one that `state` has all but reached, if there is one."""
    with np.errstate(all="ignore"):
        found = _newton(system, state[None])
        found = found[np.isclose(found, state, rtol=1e-2, atol=0).all(axis=1)]
        return next(_distinct(system, found), None)


def limits(system: System) -> tuple[float, float]:
    """The smallest and the largest positive density that the search considers."""
    known = [1, *system.start[system.start > 0]]
    return min(known) / EXTENT, max(known) * EXTENT


def _faces(size: int) -> Iterator[list[bool]]:
    """Nearly empty and nearly full faces first, for systems too large to try them all."""
    for count in sorted(range(size + 1), key=lambda count: min(count, size - count)):
        for present in combinations(range(size), count):
            yield [i in present for i in range(size)]


def _starts(system: System, candidates: Iterable[list[bool]], effort: float) -> Vector:
    rng = np.random.default_rng(0)  # the same question always gets the same answer
    size = len(system.names)
    typical = np.where(system.start > 0, system.start, system.start.max() or 1)

    def scattered(count: int) -> Vector:
        spread = rng.choice([1, 3, 7], (count, 1))
        points = typical * np.exp(spread * rng.normal(size=(count, size)).clip(-3, 3))
        points[0] = typical
        return np.asarray(points)

    # Skip a face on which some variable can only grow, or only shrink.
    trial = scattered(200)
    faces = []
    for face in candidates:
        gains, losses = system.flows(trial * face)
        one_way = ((gains > 0) & (losses == 0)).all(0) | ((losses > 0) & (gains == 0)).all(0)
        if not one_way.any():
            faces.append(face)
    count = max(3, int(effort * min(STARTS_PER_FACE, STARTS_IN_ALL / max(len(faces), 1))))
    return np.vstack([np.empty((0, size)), *(scattered(count) * face for face in faces)])


def _balanced(system: System, states: Vector) -> Vector:
    """Newton's method on log(gains/losses) against log(density), which is nearly linear."""

    def imbalance(states: Vector) -> Vector:
        gains, losses = system.flows(states)
        return np.where(gains == losses, 0, np.log(gains / losses))

    states, moving = states.copy(), np.arange(len(states))
    increments = 1 + 1e-6 * np.eye(states.shape[1])
    for iteration in range(40):
        now = states[moving]
        error = imbalance(now)
        slopes = np.stack(
            [(imbalance(now * increment) - error) / 1e-6 for increment in increments], axis=-1
        )
        step = _least_step(slopes, error, 1e-7)
        length = np.abs(step).max(axis=1, keepdims=True)
        # The limit shrinks, so that the iteration cannot bounce between two points for ever.
        states[moving] *= np.exp(step * np.minimum(1, 4 * 0.93**iteration / (length + 1e-300)))
        moving = moving[(length[:, 0] > 1e-5) & _in_range(system, states[moving])]
        if not len(moving):
            break
    return np.delete(states, moving, axis=0)


def _newton(system: System, states: Vector) -> Vector:
    """The equilibria that `states` lead to, each on its own face."""
    found = [states[:0]]
    for iteration in range(45):
        states = states[_in_range(system, states)]
        if not len(states):
            break
        slopes, error = _scaled(system, states)
        step = _least_step(slopes, error, 1e-12)
        length = np.abs(step).max(axis=1)
        # At a double root, convergence is slow and stops at half the digits.
        still = length < (1e-10 if iteration < 44 else 1e-6)
        states = states * (1 + step.clip(-0.9, 9))
        found.append(states[still & (np.abs(error).max(axis=1) < 1e-8)])
        states = states[~still]
    return np.vstack(found)


def _scaled(system: System, states: Vector) -> tuple[Vector, Vector]:
    """The residual and its response to relative changes, in a form that has no units."""
    slopes = np.where(states[:, None, :] > 0, system.gradient(states) * states[:, None, :], 0)
    gains, losses = system.flows(states)
    scale = np.abs(slopes).sum(axis=2) + 1e-6 * (gains + losses) + 1e-300
    return slopes / scale[..., None], system.residual(states) / scale


def _least_step(slopes: Vector, error: Vector, cutoff: float) -> Vector:
    """Newton's step, the shortest one if there are many, and NaN where nothing is defined."""
    step = np.full(error.shape, np.nan)
    ok = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(error).all(axis=1)
    step[ok] = -(np.linalg.pinv(slopes[ok], cutoff) @ error[ok, :, None])[..., 0]
    return step


def _in_range(system: System, states: Vector) -> Mask:
    low, high = limits(system)
    return np.asarray(((states == 0) | ((states > low) & (states < high))).all(axis=1))


def _distinct(system: System, states: Vector) -> Iterator[Equilibrium]:
    # Of a line, the point nearest the start is the one to show.
    distance = np.abs(np.log((states + 1e-300) / np.where(system.start > 0, system.start, 1)))
    states = states[np.argsort(np.where(states > 0, distance, 0).sum(axis=1))]
    while len(states):
        state = states[0]
        dimension, free = _freedom(system, state)
        along = tuple(name for name, varies in zip(system.names, free, strict=True) if varies)
        roots = np.array([], complex) if _on_a_corner(system, state) else spectrum(system, state)
        # A double root is known to half the digits, and so is its zero eigenvalue.
        turnover = (np.add(*system.flows(state)) / state)[state > 0]
        roots[np.abs(roots) < 1e-7 * min(turnover, default=0)] = 0
        yield Equilibrium(state, roots, dimension, along, longest_delay(system.linearised(state)))
        same = np.isclose(states, state, rtol=1e-5, atol=0) | (free & (states > 0))
        states = states[~same.all(axis=1)]


def _merges(system: System, rest: Equilibrium, emptier: Equilibrium) -> bool:
    """Exactly at a transcritical point, Newton's method stops just short of the boundary."""
    extra = (rest.state > 0) & (emptier.state == 0)
    if not extra.any() or rest.kind != "neutral" or emptier.kind != "neutral":
        return False
    typical = np.where(system.start > 0, system.start, system.start.max() or 1)
    return np.allclose(rest.state, emptier.state, rtol=1e-5, atol=1e-8 * typical * extra)


def _on_a_corner(system: System, state: Vector) -> bool:
    """Whether a min or a max changes sides right here, so that there is no derivative."""
    if not system.has_corners:
        return False
    aside = 1e-8 * np.sqrt(np.arange(len(state)) + 2) * state
    above, below = system.gradient(np.array([state + aside, state - aside]))
    return bool(
        (np.abs(above - below) > 1e-3 * np.abs([above, below]).max(axis=(0, 2))[:, None]).any()
    )


def _freedom(system: System, state: Vector) -> tuple[int, Mask]:
    """In how many directions the equilibrium goes on, and which variables change along them."""
    present = state > 0
    _, sizes, directions = np.linalg.svd(_scaled(system, state[None])[0][0][:, present])
    dimension, free = 0, np.zeros(len(state), bool)
    # A fold has a flat direction too, but a step along it leads back or nowhere.
    for direction in directions[sizes < 1e-7]:
        aside = np.array([state, state])
        aside[:, present] *= np.exp(np.outer([0.01, -0.01], direction))
        landed = _newton(system, aside)
        landed = landed[~np.isclose(landed, state, rtol=1e-4, atol=0).all(axis=1)]
        dimension += int(len(landed) > 0)
        # A large variable barely moves when it trades with a small one.
        free |= ~np.isclose(landed, state, rtol=1e-8, atol=0).all(axis=0)
    return dimension, free
