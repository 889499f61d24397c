"""Values of the right magnitude, for someone who has none yet.

Terms that are added have the same units, and an exponent has none. If each such pair is also of one
magnitude, and each population changes at a given pace, that fixes the scale of most values.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy

from experiments.statistics import Array
from ode_reference.reference import TIME, during, founders, integral, kept, past
from ode_reference.system.observer import Observer

TRUST = 1e-3  # in the given values, which settle whatever the balance leaves open


class Balance:
    """A magnitude is a logarithm: weights of the unknowns' and the pace's, and last a constant."""

    def __init__(self, unknowns: Sequence[str], known: Mapping[str, float], span: float) -> None:
        *units, self.pace, self.one = np.eye(len(unknowns) + 2)
        self.zero, self.values = 0 * self.one, known
        self.sizes = {sympy.Symbol(name): self.number(value) for name, value in known.items()}
        self.sizes |= {founders(name): self.number(value) for name, value in known.items()}
        self.sizes |= dict(zip(map(sympy.Symbol, unknowns), units, strict=True))
        self.sizes[TIME] = self.number(span / 2)
        self.equal: list[Array] = []  # each should be 0

    def number(self, value: float) -> Array:
        return np.asarray(np.log(abs(value)) * self.one if value else np.nan * self.one)

    def size(self, part: sympy.Expr) -> Array:
        """NaN for what is 0."""
        if part.is_number:
            return self.number(float(part))
        if part.is_Symbol:
            return self.sizes[part]
        if part.func in (during, kept):
            return self.zero
        first, *others = sizes = [self.size(inner) for inner in part.args]
        if part.is_Mul:
            return np.asarray(sum(sizes))
        if part.is_Pow:
            if part.exp.is_number:
                return float(part.exp) * first
            self.equal.append(others[0])
            return first
        if isinstance(part, past | integral):
            self.equal.append(others[0] + self.pace)
            return first + others[0] if isinstance(part, integral) else first
        if not others:  # exp, sin and the like
            self.equal.append(first)
            return self.zero
        first, *others = [size for size in sizes if np.isfinite(size).all()] or sizes
        self.equal += [other - first for other in others]
        return first


def balanced(
    observer: Observer,
    counted: Mapping[str, float],
    given: Mapping[str, float],
    known: Mapping[str, float],
    span: float,
) -> tuple[Array, Array]:
    """The logarithms of the `given` parameters at a pace of 1, and their powers of the pace.

    `known` has the other parameters, and each population's usual level. `counted` has
    the usual counts.
    """
    balance, reference = Balance(list(given), known, span), observer.reference
    for name, level in counted.items():
        balance.equal.append(balance.size(observer.formulas[name]) - balance.number(level))
    for kind, side in reference.expanded().items():
        if kind in observer.windows:
            continue
        size = balance.sizes[sympy.Symbol(kind)]
        for term in sympy.Add.make_args(side):
            balance.equal.append(balance.size(term) - size - balance.pace)
    for jump in reference.jumps:
        balance.equal.append(balance.size(jump.every) + balance.pace)
        for kind in {**jump.keep, **jump.changes}:
            change = balance.size(jump.net_change(kind))
            balance.equal.append(change - balance.sizes[sympy.Symbol(kind)])
    rows = [row for row in balance.equal if np.isfinite(row).all()]
    for name, value in given.items():
        rows.append(TRUST * (balance.sizes[sympy.Symbol(name)] - balance.number(value)))
    table = np.array(rows).reshape(-1, len(given) + 2)
    powers, logs = np.linalg.lstsq(table[:, :-2], -table[:, -2:], rcond=None)[0].T
    return logs, powers
