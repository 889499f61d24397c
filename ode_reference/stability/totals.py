"""Weighted sums of the variables that the equations never change, such as S + I + R or S + X/Y.

The right-hand sides are worked out exactly at random whole numbers. Weights that cancel them at
all of these cancel them everywhere, however each was written (the Schwartz-Zippel lemma).
"""

import random
from collections.abc import Collection, Mapping, Sequence

import sympy
from sympy.polys.matrices import DomainMatrix

Values = dict[sympy.Expr, sympy.Expr]
HIGHEST_POWER = 20


def conserved(
    changes: Sequence[Sequence[sympy.Expr]],
    variables: Sequence[sympy.Symbol],
    parameters: Mapping[sympy.Symbol, float],
    free: Collection[sympy.Symbol],
) -> tuple[sympy.Matrix, tuple[int, ...]]:
    """A row of weights for each total, and its pivot: a variable that is in no other.

    `changes` are the right-hand sides, and any jumps. The totals hold for all values of the `free`
    parameters, and may rely on the values of the others, as when births equal deaths.
    """
    rng = random.Random(0)  # the same question always gets the same answer

    def anything() -> sympy.Expr:
        return sympy.Integer(rng.randrange(2, 10**9))

    values = {p: anything() if p in free else _exact(x) for p, x in parameters.items()}
    trivial = {p: x for p, x in values.items() if x in (0, 1)}
    stand_ins: Values = {}
    table = sympy.Matrix(changes).applyfunc(lambda x: _rational(x, trivial, stand_ins))
    values |= {s: anything() for x, s in stand_ins.items() if x.free_symbols <= set(parameters)}
    moving = sorted(table.free_symbols - set(values), key=str)
    points = [{x: anything() for x in moving} for _ in range(len(variables) + 1)]
    samples = sympy.Matrix.vstack(*(table.xreplace(point) for point in points))

    weights, pivots = _cancelling(samples, values)
    if not pivots:
        return weights, pivots
    # Algebra in many letters is slow, so keep only those on which the weights depend.
    letters = []
    for letter in values:
        other, its_pivots = _cancelling(samples, values | {letter: anything()})
        if its_pivots == pivots and other != weights:
            letters.append(letter)
    for kept in letters, [letter for letter in letters if letter in free]:
        general, its_pivots = _cancelling(samples, {p: values[p] for p in values if p not in kept})
        if its_pivots == pivots:
            return general.xreplace({s: x for x, s in stand_ins.items()}), pivots
    return sympy.zeros(0, len(variables)), ()


def _exact(number: float) -> sympy.Expr:
    """As it was typed, so that 0.1 + 0.2 is 0.3."""
    return sympy.Rational(repr(float(number)))


def _rational(expression: sympy.Expr, trivial: Values, stand_ins: Values) -> sympy.Expr:
    """With a new symbol for each part that is more than arithmetic, such as exp(x) or a delay."""
    if expression.is_Float:
        return _exact(expression)
    if expression.is_Symbol or expression.is_Rational:
        return expression
    power = expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= HIGHEST_POWER
    if expression.is_Add or expression.is_Mul or power:
        return expression.func(*(_rational(x, trivial, stand_ins) for x in expression.args))
    simpler = expression.xreplace(trivial)
    if simpler != expression:
        return _rational(simpler, trivial, stand_ins)
    return stand_ins.setdefault(expression, sympy.Symbol(f"part{len(stand_ins)}"))


def _cancelling(samples: sympy.Matrix, values: Values) -> tuple[sympy.Matrix, tuple[int, ...]]:
    filled = samples.xreplace(values)
    if filled.has(sympy.zoo, sympy.nan):
        return sympy.zeros(0, samples.cols), ()
    weights, pivots = DomainMatrix.from_Matrix(filled).to_field().nullspace().rref()
    return weights.to_Matrix(), tuple(pivots)
