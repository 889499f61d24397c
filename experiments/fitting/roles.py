"""What a value's place in the equations says of it: a share, a time, or something with a sign."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import sympy

from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError
from ode_reference.reference import TIME, during, integral, kept, past
from ode_reference.system.formulas import value_of
from ode_reference.system.observer import Observer

Bounds = Mapping[str, tuple[float, float]]


def in_use(settings: Settings, counted: list[str]) -> list[str]:
    """The parameters and kinds that bear on what is counted."""
    observer = settings.model.observer(settings.variant, counted)
    reference = observer.reference
    formulas = [*reference.expanded().values(), *(reference.history or {}).values()]
    formulas += [*observer.formulas.values(), *settings.model.start_formulas.values()]
    for jump in reference.jumps:
        formulas += [*jump.moments, *jump.keep.values(), *jump.changes.values()]
    symbols = sympy.Tuple(*formulas).free_symbols
    used = [name for name in reference.parameters if sympy.Symbol(name) in symbols]
    return [*used, *observer.kinds]


class Role(NamedTuple):
    least: float
    most: float
    is_signed: bool = False  # the user's bounds lie on both sides of 0
    span: float = 0.0  # a time, or a phase, is searched from 0 to this
    period: float = 0.0  # after which it may come to the same
    is_pulse: bool = False  # the fit jumps as it passes a count


class Roles:
    def __init__(self, settings: Settings, observer: Observer, free: Collection[str]) -> None:
        self.settings, self.observer, self.reference = settings, observer, observer.reference
        self.free = set(map(sympy.Symbol, free))
        self.given = {sympy.Symbol(name): x for name, x in settings.parameters.items()}
        sides = self.reference.expanded()
        self.slopes = {sympy.Symbol(kind): sides[kind] for kind in observer.kinds}
        before = (self.reference.history or {}).values()
        self.formulas = sympy.Tuple(*self.slopes.values(), *observer.formulas.values(), *before)
        self.seasons = [f for f in self.formulas.atoms(sympy.Function) if f.func == during]

    def of(self, name: str, span: float, bounds: Bounds) -> Role:
        """`span` is that of the counts."""
        model, symbol = self.settings.model, sympy.Symbol(name)
        value = {**model.parameters, **model.start}[name]
        role = self._as_time(symbol, span) or Role(-math.inf, math.inf)
        ends = [role[:2], (value.low, value.high), *self._as_share(symbol)]
        least, most = max(end[0] for end in ends), min(end[1] for end in ends)
        low, high = bounds.get(name, (least, most))
        if not max(low, least) < min(high, most):
            raise InputError(
                f"the bounds of {name} are {low:g} to {high:g}, but it has a meaning only from "
                f"{least:g} to {most:g}."
            )
        low, high = max(low, least), min(high, most)
        is_signed = name in bounds and -math.inf < low < 0 < high
        return role._replace(least=low, most=high, is_signed=is_signed)

    def _as_share(self, symbol: sympy.Symbol) -> Iterator[tuple[float, float]]:
        """What a pulse keeps lies between 0 and 1. Any other free value in it is taken as 1."""
        others = {s: 1 if s in self.free else x for s, x in self.given.items() if s != symbol}
        for keep in (keep for jump in self.reference.jumps for keep in jump.keep.values()):
            if (slope := (keep := keep.subs(others)).diff(symbol)).is_number and slope:
                ends = [float((share - keep.subs(symbol, 0)) / slope) + 0.0 for share in (0, 1)]
                yield min(ends), max(ends)

    def _as_time(self, symbol: sympy.Symbol, span: float) -> Role | None:
        for jump in self.reference.jumps:
            if jump.at.has(symbol) or (jump.until is not None and jump.until.has(symbol)):
                return Role(0.0, math.inf, False, span, self._fixed(jump.every), is_pulse=True)
        for _, first, last, every in (season.args for season in self.seasons):
            if first.has(symbol) or last.has(symbol):
                least = -math.inf if every != 0 and first.has(symbol) else 0.0
                return Role(least, math.inf, False, span, self._fixed(every))
        angles = (wave.args[0] for wave in self.formulas.atoms(sympy.sin, sympy.cos))
        turns = (angle.diff(symbol) for angle in angles if angle.has(TIME))
        rates = [abs(turn) for turn in turns if turn != 0 and not turn.has(TIME, symbol)]
        period = max((self._fixed(2 * sympy.pi / rate) for rate in rates), default=0.0)
        for parts in (add.as_coefficients_dict() for add in self.formulas.atoms(sympy.Add)):
            if symbol in parts and abs(parts[symbol]) == abs(parts.get(TIME, 0)):  # as in t - peak
                return Role(-math.inf, math.inf, False, span, period)
        return Role(-math.inf, math.inf, False, period, period) if period else None

    def _fixed(self, formula: sympy.Expr) -> float:
        """0 if it is itself being fitted."""
        return 0.0 if formula.free_symbols & self.free else value_of(formula, self.given)

    def may_change_sign(self, name: str, values: Mapping[str, float], span: float) -> bool:
        """Not if a population, a rule's rate or a count would then be negative, or be undefined.

        `values` has every parameter, and a usual level for each kind.
        """
        symbol, model = sympy.Symbol(name), self.settings.model
        fixed = [part for call in self.formulas.atoms(past, integral) for part in call.args[1:]]
        fixed += [*self.seasons, *model.start_formulas.values()]
        fixed += [call.args[0] for call in self.formulas.atoms(sympy.log)]
        powers = self.formulas.atoms(sympy.Pow)
        fixed += [x.base for x in powers if not (x.exp.is_Integer and x.exp > 0)]
        for jump in self.reference.jumps:
            fixed += [*jump.moments, *jump.keep.values()]
            fixed += [] if self.reference.stages else jump.changes.values()
        if name not in model.parameters or symbol in sympy.Tuple(*fixed).free_symbols:
            return False

        known = {sympy.Symbol(n): x for n, x in values.items()} | {TIME: span / math.e}
        levels = {kind: known[kind] for kind in self.slopes}

        def plain(formula: sympy.Expr) -> sympy.Expr:
            formula = formula.replace(during, lambda *_: 1).replace(kept, lambda *_: 1)
            formula = formula.replace(past, lambda x, _: x.subs(levels))
            return formula.replace(integral, lambda x, window: window * x.subs(levels))

        cases = [(slope, {kind: 0.0}) for kind, slope in self.slopes.items()]
        others = [*self.observer.formulas.values(), *([] if model.proposed else model.twin.rates)]
        cases += [(x, {}) for x in others if x.free_symbols <= known.keys()]
        for formula, changes in cases:
            if formula.has(symbol):
                ours, other = (
                    value_of(plain(formula), known | changes | {symbol: sign * known[symbol]})
                    for sign in (1e-6, -1e-6)
                )
                if ours >= 0 > other:
                    return False
        return True
