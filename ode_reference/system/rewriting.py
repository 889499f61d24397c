"""Equivalent forms of a formula that keep their digits when a population is very small."""

from functools import lru_cache
from itertools import permutations

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ode_reference.system.functions import FUNCTIONS, if_small, is_linear_at_zero, powm1

Symbols = frozenset[sympy.Symbol]
MOST_TERMS = 8  # of a sum that is searched for a pair that cancels


@lru_cache(maxsize=20_000)
def well_conditioned(expression: sympy.Expr, densities: Symbols) -> sympy.Expr:
    """The same value, without catastrophic cancellation as any of the `densities` nears 0."""
    if not expression.args or expression.func == if_small:
        return expression
    if expression.is_Add:
        expression = _without_cancelling(expression, densities)
    if expression.func == if_small or not expression.args:
        return expression
    parts = [well_conditioned(part, densities) for part in expression.args]
    if isinstance(expression, sympy.log):
        if sympy.S.One in sympy.Add.make_args(parts[0]):
            return log1p(parts[0] - 1)
        if (change := _change_from_one(parts[0], densities)) is not None:
            return if_small(change, log1p(change), sympy.log(parts[0]))
    return expression if tuple(parts) == expression.args else expression.func(*parts)


def _without_cancelling(total: sympy.Expr, densities: Symbols) -> sympy.Expr:
    """A chance such as 1 - exp(-a*P), or 1 - (k/(k + a*P))^k, is 0 in floats once P is 1e-16.

    Two terms cancel if their ratio tends to -1. Their sum is then written with that ratio's change.
    Far from there the new form may overflow or cancel itself, so the old one stays in use.
    """
    if not total.is_Add or len(total.args) > MOST_TERMS:
        return total
    for whole, part in permutations(sorted(total.args, key=sympy.count_ops), 2):
        ratio = -part / whole
        if isinstance(ratio, sympy.exp) and not whole.has(sympy.exp):
            pair = -whole * expm1(ratio.exp)  # this one is as good everywhere
        elif (change := _change_from_one(ratio, densities)) is not None:
            change, a, b = (well_conditioned(x, densities) for x in (change, whole, part))
            pair = if_small(change, -a * change, a + b)
        else:
            continue
        return _without_cancelling(total - whole - part + pair, densities)
    return total


def _change_from_one(ratio: sympy.Expr, densities: Symbols) -> sympy.Expr | None:
    """The ratio less 1, if it tends to 1 as some densities tend to 0."""
    if isinstance(ratio, sympy.exp):
        return expm1(ratio.exp)
    expansions = (_expansion(ratio, small) for small in _ways_to_be_small(ratio, densities))
    return next((change for at_zero, change in expansions if at_zero == 1), None)


def _ways_to_be_small(expression: sympy.Expr, densities: Symbols) -> list[Symbols]:
    """Each density alone, all but each, and all together."""
    present = densities & expression.free_symbols
    alone = [frozenset([x]) for x in sorted(present, key=str)]
    return list(filter(None, dict.fromkeys([*alone, *(present - x for x in alone), present])))


@lru_cache(maxsize=20_000)
def _expansion(expression: sympy.Expr, small: Symbols) -> tuple[sympy.Expr, sympy.Expr]:
    """(a, b) with a + b equal to the expression, where a is its value when the `small` are 0.

    This is computational divided differencing (Reps and Rall 2003): b is built up part by part,
    and never as a difference. Where no rule applies, a is 0 and b is the whole.
    """
    nothing_gained = sympy.S.Zero, expression
    if not expression.free_symbols & small:
        return expression, sympy.S.Zero
    if not expression.args:
        return nothing_gained
    parts = [_expansion(part, small) for part in expression.args]
    (first, change), *others = parts
    if expression.is_Add:
        return sympy.Add(*(a for a, _ in parts)), sympy.Add(*(b for _, b in parts))
    if expression.is_Mul:
        if any(a == 0 for a, _ in parts):
            return nothing_gained
        for factor, (a, b) in zip(expression.args[1:], others, strict=True):
            first, change = first * a, change * factor + first * b
        return first, change
    if expression.is_Pow:
        [(power, its_change)] = others
        if first == 0 or (change != 0 and its_change != 0):
            return nothing_gained
        x, k = (change / first, power) if its_change == 0 else (first - 1, its_change)
        if x.func == powm1 and x.args[1] == -1:  # a power of a reciprocal
            x, k = x.args[0], -k
        return first**power, first**power * powm1(x, k)
    rule = FUNCTIONS[expression.func].change if expression.func in FUNCTIONS else None
    if rule is None or not _is_finite(at_zero := expression.func(first)) or at_zero == 0:
        return nothing_gained
    return at_zero, rule(first, change)


def per_head(expression: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    """The expression divided by x, if its form shows that it is a multiple of x."""
    if expression == x:
        return sympy.S.One
    if expression.is_Add:
        shares = [per_head(term, x) for term in expression.args]
        return None if None in shares else sympy.Add(*shares)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 1:
        share = per_head(expression.base, x)
        return None if share is None else share * expression.base ** (expression.exp - 1)
    if is_linear_at_zero(expression):
        is_multiple = any(per_head(part, x) is not None for part in expression.args)
        return expression / x if is_multiple else None
    if expression.func == if_small:
        change, near, far = expression.args
        if (share := per_head(near, x)) is not None:
            far_share = per_head(far, x)
            return if_small(change, share, far / x if far_share is None else far_share)
    if expression.is_Mul:
        for i, factor in enumerate(expression.args):
            if (share := per_head(factor, x)) is not None:
                rest = sympy.Mul(*expression.args[:i], *expression.args[i + 1 :])
                return share * rest if _finite_without(rest, x) else None
    return None


def _finite_without(expression: sympy.Expr, x: sympy.Symbol) -> bool:
    try:
        return _is_finite(expression.xreplace({x: sympy.S.Zero}))
    except ValueError:  # min or max of something infinite
        return False


def _is_finite(expression: sympy.Expr) -> bool:
    return not expression.has(sympy.zoo, sympy.nan, sympy.oo)
