"""Proofs that a formula tends to 0, however several populations approach 0 together.

SymPy takes limits in one variable only, and no finite set of paths will do in its place:
N² P / (N⁴ + P²) tends to 0 along every straight line, and is 1/2 along P = N². So each part of a
formula is bounded by a ratio of sums of powers, and the powers are compared.
"""

import operator
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy

Powers = tuple[float, ...]  # of the populations that approach 0
MOST_TERMS = 200
# A logarithm grows more slowly than any power, and so than this one.
SLIGHT = 1e-4
ROUNDING = 1e-6


class _NoBound(Exception):
    pass


class _Bound(NamedTuple):
    """Up to a constant factor, a formula's size is at most sum(above) / sum(below)."""

    above: frozenset[Powers]
    below: frozenset[Powers]
    tight: bool = True  # it is also at least that, so one may divide by it

    def times(self, other: "_Bound") -> "_Bound":
        above, below = _product(self.above, other.above), _product(self.below, other.below)
        return _Bound(above, below, self.tight and other.tight)

    def plus(self, other: "_Bound") -> "_Bound":
        above = _product(self.above, other.below) | _product(other.above, self.below)
        return _Bound(above, _product(self.below, other.below), self.tight and other.tight)

    def to_the(self, power: float) -> "_Bound":
        if power < 0 and not self.tight:
            raise _NoBound
        above, below = (
            frozenset(tuple(abs(power) * p for p in term) for term in terms)
            for terms in ((self.above, self.below) if power > 0 else (self.below, self.above))
        )
        return _Bound(above, below, self.tight)

    def least_margin(self) -> float:
        """Positive if the ratio tends to 0, and negative if it is unbounded."""
        return min(_margin(term, self.below) for term in self.above)


def vanishes(formula: sympy.Expr, empty: Sequence[sympy.Symbol]) -> bool:
    """True only if it is sure to. All symbols must be declared positive."""
    try:
        return _bound(formula, tuple(empty)).least_margin() > ROUNDING
    except _NoBound:
        return False


@lru_cache(maxsize=1024)
def _bound(formula: sympy.Expr, empty: tuple[sympy.Symbol, ...]) -> _Bound:
    one = frozenset({(0.0,) * len(empty)})
    if formula in empty or not formula.has(*empty):
        return _Bound(frozenset({tuple(float(formula == kind) for kind in empty)}), one)
    if formula.is_Pow and not formula.exp.is_number:
        formula = sympy.exp(formula.exp * sympy.log(formula.base), evaluate=False)
    if isinstance(formula, sympy.exp):
        power = formula.args[0]
        if power.is_nonpositive:
            return _Bound(one, one, tight=vanishes(power, empty))
        if _bound(power, empty).least_margin() >= 0:
            return _Bound(one, one)
        raise _NoBound
    if formula.is_Pow:
        return _bound(formula.base, empty).to_the(float(formula.exp))
    parts = [_bound(part, empty) for part in formula.args]
    if formula.is_Mul:
        return reduce(_Bound.times, parts)
    if isinstance(formula, sympy.log):
        return parts[0].to_the(SLIGHT).plus(parts[0].to_the(-SLIGHT))._replace(tight=False)
    positive = all(part.is_positive for part in formula.args)
    if isinstance(formula, sympy.Min) and positive and all(part.tight for part in parts):
        return reduce(_Bound.plus, [part.to_the(-1) for part in parts]).to_the(-1)
    if not isinstance(formula, sympy.Add | sympy.Max | sympy.Min):
        raise _NoBound
    total = reduce(_Bound.plus, parts)
    if formula.is_Add:  # terms of both signs can cancel, unless one of them outlasts the rest
        fixed, rest = formula.as_independent(*empty, as_Add=True)
        if fixed != 0 and vanishes(rest, empty):
            return _Bound(one, one)
    return total._replace(tight=total.tight and positive)


def _product(these: frozenset[Powers], those: frozenset[Powers]) -> frozenset[Powers]:
    terms = frozenset(tuple(map(operator.add, a, b)) for a in these for b in those)
    if len(terms) > MOST_TERMS:
        raise _NoBound
    return terms


def _margin(term: Powers, below: frozenset[Powers]) -> float:
    """Powers left over when `term` is divided by a geometric mean of the terms below.

    A sum is at least any weighted geometric mean of its terms, so the best weights may be taken.
    """
    left = np.array(term) - np.array(sorted(below))
    best = max((row.sum() for row in left if row.min() >= 0), default=-1.0)
    if best > ROUNDING or len(below) == 1:
        return float(best)
    from scipy.optimize import linprog  # slow to import, and one term below usually does

    weights = linprog(-left.sum(axis=1), -left.T, np.zeros(len(term)), [[1] * len(below)], [1])
    return float(-weights.fun) if weights.success else -1.0
