"""Event location: moments that the solver must not step over, such as a switch or a spike.

A quiet solution lets the steps grow, and error control cannot see what happens wholly within one.
But anything sudden in a formula comes from a corner such as `max`, a switch such as `exp`, or a
power, and their arguments change smoothly. So each step is searched for what those arguments do.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import combinations

import numpy as np
import sympy
from numpy.polynomial import chebyshev

from ode_reference.reference import TIME, past
from ode_reference.solver.history import History
from ode_reference.solver.stepping import Step
from ode_reference.system import Vector
from ode_reference.system.form import Form
from ode_reference.system.formulas import Formulas
from ode_reference.system.functions import having, magnitude

CORNERS, SWITCHES, WAVES = having("corner"), having("switch"), having("wave")
# Where a step is looked at. The points just inside the ends show which way a curve is going there.
SHARES: Vector = np.array([0, 1e-4, *np.arange(1, 8) / 8, 1 - 1e-4, 1])
REFINEMENTS = 20
# An exponent that changes by this much in one step is stopped at each of the levels.
STEEP = 8.0
LEVELS = (-20.0, 0.0, 20.0)
NODES = chebyshev.chebpts1(9)
FIT = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1))  # values there to a polynomial

Curve = Callable[[Vector], Vector]
Sample = tuple[Vector, list[float]]  # a state and its densities


class Lookout:
    """The arguments to watch in the right-hand sides."""

    def __init__(self, form: Form) -> None:
        sides, varying = [] if form.reference.is_tame else form.slopes, {*form.variables, TIME}
        inputs = [*form.variables, *form.constants, TIME]
        corners: dict[sympy.Expr, None] = {}  # something happens where these change sign
        exponents: dict[sympy.Expr, None] = {}
        roots: dict[tuple[sympy.Expr, sympy.Expr], int] = {}  # with the equation that has them
        for i, side in enumerate(sides):
            for node in sympy.preorder_traversal(side):
                if node.func not in (*CORNERS, *SWITCHES, sympy.Pow):
                    continue
                if node.has(past) or not node.free_symbols & varying:
                    continue
                if node.func in CORNERS:
                    corners |= dict.fromkeys(a - b for a, b in combinations(node.args, 2))
                    continue
                if node.func in SWITCHES:
                    exponents[node.args[0]] = None
                    continue
                terms = sympy.Add.make_args(node.base)
                if len(terms) > 1 and any(term.could_extract_minus_sign() for term in terms):
                    corners[node.base] = None
                if not node.exp.is_Integer:
                    roots.setdefault(node.args, i)
                if _is_sharp(node, varying):
                    exponents[node.exp * _log(node.base)] = None
                    # A Hill function switches where one term of its denominator overtakes another.
                    exponents |= dict.fromkeys(_log(term / terms[0]) for term in terms[1:])
        sizes = [sum(map(magnitude, sympy.Add.make_args(corner))) for corner in corners]
        self.corners, self.sizes = Formulas(list(corners), inputs), Formulas(sizes, inputs)
        self.exponents = Formulas(list(exponents), inputs)
        self.roots = Formulas([part for root in roots for part in root], inputs)
        self.owners = list(roots.values())
        angles = {wave.args[0] for wave in sympy.Tuple(*sides).atoms(*WAVES)}
        smooth = [x for x in angles if x.has(TIME) and not x.atoms(sympy.Function, *CORNERS)]
        self.frequencies = Formulas([angle.diff(TIME) for angle in smooth], inputs)


lookout = lru_cache(maxsize=64)(Lookout)


class Search:
    """Finds the landmarks within the steps of one solution."""

    def __init__(
        self, lookout: Lookout, constants: list[float], logs: list[int], rtol: float
    ) -> None:
        self.lookout, self.constants, self.logs = lookout, constants, logs
        self.noise = min(10 * rtol, 1e-7)  # a corner that moves by a smaller share is ignored
        self.slack, self.bases = min(1e5 * rtol, 1e-2), [0.0] * len(lookout.owners)

    def __call__(self, step: Step, samples: Sequence[Sample]) -> Iterator[float]:
        """`samples` are of the step's beginning, middle and end."""
        corners, exponents = self.lookout.corners, self.lookout.exponents
        for i, seen in self._values(corners, step, samples):
            if abs(seen[1]) < 4 * (change := max(seen) - min(seen)):
                size = self.lookout.sizes([*samples[1][1], *self.constants, step.end])[i]
                if 4 * change > self.noise * size:
                    yield from _corner_times(self._curve(corners, i, step), _times(step))
        for i, seen in self._values(exponents, step, samples):
            # Either side of a narrow peak, three samples can happen to lie on a slanting line.
            if _is_swift(*seen) or abs(seen[2] - seen[0]) > 1:
                yield from _exponent_times(self._curve(exponents, i, step), _times(step))
        (first, _), (middle, _), (last, _) = samples
        for i in self.logs:
            if _is_swift(first.item(i), middle.item(i), last.item(i)):
                yield from _exponent_times(partial(_logarithm, step, i), _times(step))

    def longest_step(self, densities: list[float], *times: float) -> float:
        """A step that is too short to pass over the crest of any sine."""
        if not self.lookout.frequencies.expressions:
            return math.inf
        seen = np.abs([self.lookout.frequencies([*densities, *self.constants, t]) for t in times])
        return float(0.5 / seen[np.isfinite(seen)].max(initial=1e-300))

    def impossible_root(self, densities: list[float], time: float) -> int | None:
        """The equation, if any, that takes a root of something well below 0."""
        if not self.bases:
            return None
        parts = self.lookout.roots([*densities, *self.constants, time])
        for i, (base, power) in enumerate(zip(parts[::2], parts[1::2], strict=True)):
            self.bases[i] = max(self.bases[i], abs(base))
            if base < -self.slack * self.bases[i] and power % 1:
                return self.lookout.owners[i]
        return None

    def _values(
        self, formulas: Formulas, step: Step, samples: Sequence[Sample]
    ) -> Iterable[tuple[int, tuple[float, ...]]]:
        """The number of each formula, and its value at each sample."""
        if not formulas.expressions:
            return ()
        seen = zip(samples, (step.begin, (step.begin + step.end) / 2, step.end), strict=True)
        rows = [formulas([*densities, *self.constants, time]) for (_, densities), time in seen]
        return enumerate(zip(*rows, strict=True))

    def _curve(self, formulas: Formulas, i: int, step: Step) -> Curve:
        def curve(times: Vector) -> Vector:
            rows = [*step.within.densities(times).T, *self.constants, times]
            return np.asarray(formulas.of_arrays(rows)[i])

        return curve


def _logarithm(step: Step, i: int, times: Vector) -> Vector:
    return step.within(times)[:, i]


def _times(step: Step) -> Vector:
    return step.begin + SHARES * (step.end - step.begin)


def _is_swift(first: float, middle: float, last: float) -> bool:
    return abs(first + last - 2 * middle) > 0.5 or abs(last - first) > STEEP


def _is_sharp(power: sympy.Pow, varying: set[sympy.Symbol]) -> bool:
    """Whether it can change much faster than the variables in it do."""
    if not (power.exp.is_Rational and abs(power.exp) <= 4):
        return True
    if power.exp > 0:
        return False
    # A denominator can have a narrow dip only if it bends.
    if any(part.free_symbols & varying for part in power.base.atoms(sympy.Pow)):
        return True
    return any(
        sum(bool(factor.free_symbols & varying) for factor in product.args) > 1
        for product in power.base.atoms(sympy.Mul)
    )


def _log(expression: sympy.Expr) -> sympy.Expr:
    return sympy.log(magnitude(expression), evaluate=False)


def _corner_times(curve: Curve, times: Vector) -> Iterator[float]:
    """Where a curve changes sign, even if it changes back before the next of `times`."""
    values = curve(times)
    yield from _crossings(curve, times, values, 0.0)
    side = np.sign(values[np.abs(values).argmax()])
    for top in _maxima(lambda at: -side * curve(at), times, -side * values, 0.0):
        if side * curve(np.array([top]))[0] < 0 < (side * values).min():
            bracket = np.array([times[0], top])
            yield from _crossings(curve, bracket, curve(bracket), 0.0)


def _exponent_times(curve: Curve, times: Vector) -> Iterator[float]:
    """Where the exponential of a curve has a narrow peak, or begins or ends a sudden change."""
    values = curve(times)
    yield from _maxima(curve, times, values, 1.0)
    if np.ptp(values) > STEEP:
        for level in LEVELS:
            yield from _crossings(curve, times, values, level)


def _crossings(curve: Curve, times: Vector, values: Vector, level: float) -> Iterator[float]:
    above = values > level
    for i in np.flatnonzero(above[1:] != above[:-1]):
        yield first_moment(lambda at, was=above[i]: (curve(at) > level) != was, *times[i : i + 2])


def first_moment(holds: Callable[..., np.ndarray], low: float, high: float) -> float:
    """When something that does not hold at `low` begins to, given that it does at `high`."""
    for _ in range(REFINEMENTS):
        times = np.linspace(low, high, 9)
        i = int(np.append(holds(times[1:-1]), True).argmax())
        low, high = times[i], times[i + 1]
    return float(high)


def _maxima(curve: Curve, times: Vector, values: Vector, height: float) -> Iterator[float]:
    """The peaks between the ends that rise `height` above both."""
    rising = np.diff(values) > 0
    for i in np.flatnonzero(rising[:-1] & ~rising[1:]):
        low, high = times[i], times[i + 2]
        for _ in range(REFINEMENTS):
            near = np.linspace(low, high, 11)
            heights = curve(near)
            best = int(heights[1:-1].argmax()) + 1
            low, high = near[best - 1], near[best + 1]
        if heights[best] - max(values[0], values[-1]) > height:
            yield float(near[best])


def delayed_bursts(
    step: Step,
    history: History,
    delays: Sequence[float],
    delayed_terms: Callable[[float, list[float]], list[float]],
    slack: float,
) -> Iterator[float]:
    """Where something that took many steps, one delay ago, comes back within this one.

    It shows as a gap between the delayed terms and their Chebyshev interpolant over the step.
    """
    for delay in delays:
        first = bisect_right(history.starts, step.begin - delay)
        last = bisect_right(history.starts, step.end - delay, first)
        if last - first < 12:
            continue
        then = np.array(history.starts[first:last:4]) + delay
        middle, half = (step.begin + step.end) / 2, (step.end - step.begin) / 2
        smooth, actual = (
            np.array([delayed_terms(t, step.within.densities(t).tolist()) for t in times.tolist()])
            for times in (middle + half * NODES, then)
        )
        expected = chebyshev.chebval((then - middle) / half, FIT @ smooth).T
        gap = np.nan_to_num(np.abs(actual - expected) / np.abs([*smooth, *actual]).max(axis=0))
        if gap.max() > slack:
            yield float(then[gap.max(axis=1).argmax()])
