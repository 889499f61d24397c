"""What a rate tends to where empty populations make it 0/0 or 0·∞, as S·I/(S + I) or N·log(K/N).

Only a limit that is the same from every direction is used. Any other rate stays undefined there.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy

from abm.engines.vanishing import vanishes
from abm.formula import FUNCTIONS, TIME

MOST_CASES = 128  # for one rate
MOST_OPERATIONS = 40  # in what SymPy's `limit` is given, which can otherwise take minutes
_PRINTABLE = (sympy.Add, sympy.Mul, sympy.Pow, *FUNCTIONS.values())

Kinds = frozenset[sympy.Symbol]


class Limit(NamedTuple):
    """While all of `empty` are 0, the rate is `value`. A later limit overrules an earlier one."""

    empty: tuple[sympy.Symbol, ...]
    value: sympy.Expr


def limits(
    rate: sympy.Expr, kinds: Sequence[str], constants: Mapping[sympy.Symbol, float]
) -> tuple[Limit, ...]:
    """For a rate that is written in the densities of `kinds`, and in `constants`."""
    own = {symbol: value for symbol, value in constants.items() if symbol in rate.free_symbols}
    if not rate.has(sympy.Pow, sympy.log) or not all(map(math.isfinite, own.values())):
        return ()
    known = {sympy.Symbol(kind): sympy.Symbol(kind, positive=True) for kind in kinds}
    densities = frozenset(known.values())
    known[TIME] = sympy.Symbol(TIME.name, positive=True)
    known |= _signed(own, {power.exp for power in rate.atoms(sympy.Pow)})
    try:
        return _limits(rate, tuple(known.items()), densities)
    except ValueError:  # from min or max of something that these constants leave undefined
        return ()


def _signed(
    constants: Mapping[sympy.Symbol, float], exponents: set[sympy.Expr]
) -> dict[sympy.Symbol, sympy.Expr]:
    """All that a limit can depend on: signs, equal sizes and exponents.

    The rest stays symbolic, so that new values need no new proof and no new kernel.
    """
    sizes: dict[float, sympy.Expr] = {0.0: sympy.S.Zero, 1.0: sympy.S.One}
    signed = {}
    for symbol, value in constants.items():
        if symbol in exponents:
            signed[symbol] = sympy.Rational(f"{value:.14g}")
            continue
        sign = -1 if value < 0 else 1
        itself = sympy.Symbol(f"{'-' * (value < 0)}{symbol.name}", positive=True)
        signed[symbol] = sign * sizes.setdefault(abs(value), itself)
    return signed


@lru_cache(maxsize=1024)
def _limits(
    rate: sympy.Expr, known: tuple[tuple[sympy.Symbol, sympy.Expr], ...], densities: Kinds
) -> tuple[Limit, ...]:
    formula = rate.xreplace(dict(known))
    if formula.has(sympy.zoo, sympy.nan):
        return ()
    hazards = list(_hazards(rate, dict(known)))
    # Every kind matters: exp(-P/N) has a limit at N = 0 only while P is not 0.
    involved = densities & formula.free_symbols.union(*(part.free_symbols for part in hazards))
    found: list[Limit] = []
    for kinds in _undefined(hazards, involved):
        empty = sorted(kinds, key=str)
        value = _limit(formula, empty)
        limit = Limit(tuple(map(_as_written, empty)), rate if value is None else _as_written(value))
        so_far = [rate, *(other.value for other in found if {*other.empty} <= {*limit.empty})]
        if limit.value != so_far[-1]:
            found.append(limit)
    return tuple(found)


def _as_written(formula: sympy.Expr) -> sympy.Expr:
    return formula.xreplace(
        {
            x: -sympy.Symbol(x.name[1:]) if x.name[0] == "-" else sympy.Symbol(x.name)
            for x in formula.free_symbols
        }
    )


def _hazards(formula: sympy.Expr, known: Mapping[sympy.Symbol, sympy.Expr]) -> Iterator[sympy.Expr]:
    """What it divides by or takes a logarithm of, from the inside out."""
    for part in sympy.postorder_traversal(formula):
        divides = part.is_Pow and not part.exp.xreplace(known).is_nonnegative
        if divides or isinstance(part, sympy.log):
            yield part.args[0].xreplace(known)


def _undefined(hazards: Sequence[sympy.Expr], kinds: Kinds) -> list[Kinds]:
    """Each set of kinds whose absence makes a hazard 0, smallest first; none if too many."""
    found: list[Kinds] = []
    candidates = {kinds}
    while candidates:
        hit = [empty for empty in candidates if _is_undefined(hazards, list(empty))]
        found += hit
        if len(found) > MOST_CASES:
            return []
        candidates = {empty - {kind} for empty in hit for kind in empty if len(empty) > 1}
    return sorted(filter(None, found), key=lambda empty: (len(empty), sorted(map(str, empty))))


def _is_undefined(hazards: Sequence[sympy.Expr], empty: Sequence[sympy.Symbol]) -> bool:
    return any(_at_zero(hazard, empty) == 0 for hazard in hazards)


def _at_zero(formula: sympy.Expr, empty: Sequence[sympy.Symbol]) -> sympy.Expr:
    return formula.xreplace(dict.fromkeys(empty, sympy.S.Zero))


def _limit(formula: sympy.Expr, empty: Sequence[sympy.Symbol]) -> sympy.Expr | None:
    """The finite limit as all of `empty` approach 0 from above, if one can be shown."""
    hazards = list(_hazards(formula, {}))
    if not _is_undefined(hazards, empty):
        return _finite(_at_zero(formula, empty))
    if vanishes(formula, empty):
        return sympy.S.Zero
    parts = [_limit(part, empty) for part in formula.args]
    if None not in parts and (value := _finite(formula.func(*parts))) is not None:
        return value
    # What is left, such as P·(1 - exp(-N))/N, needs a series in one population or one total.
    totals = [h for h in hazards if h.is_Add and h.is_positive and vanishes(h, empty)]
    for small in [*empty, *totals]:
        x = sympy.Dummy(positive=True)
        outside, inside = formula.subs(small, x).as_independent(x, as_Add=False)
        if inside.has(x) and not inside.has(*empty):
            value = _limit_in_one(inside, x)
            if value is not None and (factor := _limit(outside, empty)) is not None:
                return factor * value
    return None


def _limit_in_one(formula: sympy.Expr, x: sympy.Symbol) -> sympy.Expr | None:
    # SymPy can take the wrong branch of a min or max, so it is given none.
    formula = formula.replace(
        lambda part: isinstance(part, sympy.Min | sympy.Max), lambda kink: _near_zero(kink, x)
    )
    kinked = any(part.has(x) for part in formula.atoms(sympy.Min, sympy.Max))
    if kinked or formula.count_ops() > MOST_OPERATIONS:
        return None
    try:
        return _finite(sympy.limit(formula, x, 0, "+"))
    except (NotImplementedError, ValueError, TypeError, RecursionError, sympy.PoleError):
        return None


def _near_zero(kink: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """A min or max without the values that cannot be the least or greatest once x is small."""
    small = [part for part in kink.args if vanishes(part, [x])]
    large = [part for part in kink.args if part not in small]
    if small and large and all((_limit(part, [x]) or sympy.S.Zero).is_positive for part in large):
        return kink.func(*(small if isinstance(kink, sympy.Min) else large))
    return kink


def _finite(value: sympy.Expr) -> sympy.Expr | None:
    plain = all(
        part.func in _PRINTABLE or part.is_Symbol or (part.is_Atom and part.is_real)
        for part in sympy.preorder_traversal(value)
    )
    return value if plain else None
