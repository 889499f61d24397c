"""Eigenvalues at an equilibrium or, with delays, the rightmost characteristic roots."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ode_reference.stability.system import Lags, System
from ode_reference.system import Vector

Roots = NDArray[np.complex128]
Linearised = list[tuple[Lags, Vector]]

# An equation with delays has infinitely many roots. Every unstable one is kept, and this many more.
STABLE_ROOTS = 6
MOST_NODES = 150


def spectrum(system: System, state: Vector) -> Roots:
    """Rightmost first. Empty where the equations have no derivative."""
    parts = system.linearised(state)
    if not all(np.isfinite(matrix).all() for _, matrix in parts):
        return np.array([], complex)
    span = longest_delay(parts)
    if span == 0:
        roots = _ordered(np.linalg.eigvals(_characteristic(parts, np.zeros(1, complex))[0].real))
    else:
        roots = _ordered(_delay_roots(parts, span))
    for added in system.added_roots():
        roots = np.delete(roots, np.flatnonzero(np.isclose(roots, added, rtol=1e-4, atol=0))[:1])
    if span == 0:
        return roots
    kept = int((roots.real >= 0).sum()) + STABLE_ROOTS
    return roots[: kept + int((roots[kept : kept + 1].imag < 0).sum())]  # keep a pair whole


def longest_delay(parts: Linearised) -> float:
    return float(max(sum(length for _, length in lags) * matrix.any() for lags, matrix in parts))


def involves_the_absent(system: System, state: Vector, root: complex) -> bool:
    """Whether the disturbance that belongs to this root moves a variable that is at zero."""
    matrix = _characteristic(system.linearised(state), np.array([root]))[0]
    disturbance = system.moves @ np.linalg.svd(matrix - root * np.eye(len(matrix)))[2][-1].conj()
    return bool(np.abs(disturbance[state == 0]).max(initial=0) > 1e-6)


def signs(roots: Roots) -> Vector:
    """Of the real parts, with 0 for those that rounding cannot tell from zero."""
    rounding = 1e-9 * np.abs(roots) + 1e-13 * np.abs(roots).max(initial=0)
    return np.where(np.abs(roots.real) > rounding, np.sign(roots.real), 0)


def _ordered(roots: NDArray[Any]) -> Roots:
    roots = roots.astype(complex)
    return roots[np.lexsort((-roots.imag, -roots.real))]


def _characteristic(parts: Linearised, roots: Roots) -> Roots:
    """J(λ) for each λ: a disturbance exp(λt) v solves the equations if J(λ) v = λ v."""
    total = np.zeros((len(roots), *parts[0][1].shape), complex)
    for lags, matrix in parts:
        factor = np.ones_like(roots)
        for window, length in lags:
            z = -roots * length
            if window:
                factor *= length * np.divide(np.expm1(z), z, out=np.ones_like(z), where=z != 0)
            else:
                factor *= np.exp(z)
        total += factor[:, None, None] * matrix
    return total


def _delay_roots(parts: Linearised, span: float) -> Roots:
    """Approximate by collocation, and keep what Newton's method confirms on the exact equation."""
    nodes = min(20 + math.ceil(_fastest_unstable(parts, span) * span), MOST_NODES)
    guesses = _ordered(np.linalg.eigvals(_generator(parts, span, nodes)))
    roots = guesses = guesses[guesses.imag >= 0]

    def determinant(roots: Roots) -> Roots:
        shifted = roots[:, None, None] * np.eye(len(parts[0][1])) - _characteristic(parts, roots)
        return np.asarray(np.linalg.det(shifted), complex)

    with np.errstate(all="ignore"):
        scale = np.abs(guesses) + 1 / span
        for _ in range(4):
            h = 1e-6 * scale
            step = 2 * h * determinant(roots) / (determinant(roots + h) - determinant(roots - h))
            # At a multiple root the step can be 0/0, and the guess is as good as it gets.
            roots = roots - np.where(determinant(roots) == 0, 0, step)
        confirmed = np.abs(roots - guesses) < 1e-3 * scale
    roots = np.where(guesses.imag == 0, roots.real, roots)[confirmed]
    roots[np.abs(roots) < 1e-11 / span] = 0
    return np.concatenate([roots, roots[roots.imag > 0].conj()])


def _fastest_unstable(parts: Linearised, span: float) -> float:
    """A bound on |λ| for roots with Re λ ≥ 0, which sets how fine the collocation must be.

    There no delay amplifies, and a variable's own decay d damps it by |λ + d| at least.
    """
    decay = np.maximum(-np.diag(parts[0][1]), 0)
    coupling = -np.diag(decay)
    for lags, matrix in parts:
        coupling += np.abs(matrix) * math.prod(length for window, length in lags if window)
    bound = 1 / span
    while np.abs(np.linalg.eigvals(coupling / np.hypot(bound, decay)[:, None])).max() >= 1:
        bound *= 1.5
    return bound


def _generator(parts: Linearised, span: float, nodes: int) -> Vector:
    """The linearised equations as an ODE for the recent past, sampled at Chebyshev points.

    This is the pseudospectral method of Breda, Maset and Vermiglio (2005).
    """
    chebyshev = np.polynomial.chebyshev
    points = np.cos(np.pi * np.arange(nodes + 1) / nodes)  # 1 is now, and -1 is `span` ago
    to_series = np.linalg.inv(chebyshev.chebvander(points, nodes))
    derivative = chebyshev.chebval(points, chebyshev.chebder(to_series)).T * 2 / span
    size = len(parts[0][1])
    generator = np.kron(derivative, np.eye(size))
    generator[:size] = 0
    gauss, gauss_weights = np.polynomial.legendre.leggauss(nodes // 2 + 1)
    for lags, matrix in parts:
        if not matrix.any():
            continue
        ago, weights = np.zeros(1), np.ones(1)
        for window, length in lags:
            ago = np.add.outer(ago, length * (gauss + 1) / 2 if window else length).ravel()
            weights = np.outer(weights, length * gauss_weights / 2 if window else 1).ravel()
        reading = weights @ chebyshev.chebvander(1 - 2 * ago / span, nodes) @ to_series
        generator[:size] += np.kron(reading, matrix)
    return np.asarray(generator, float)
