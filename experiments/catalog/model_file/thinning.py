"""A pulse that thins a stage of fixed duration also thins those who later leave it.

Delay equations do not say which kinds are such stages. One is known by a loss that is one of its
own gains, delayed, times a chance of surviving.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import sympy

from experiments.inputs.errors import InputError
from experiments.outputs.typeset import as_typed
from ode_reference.reference import TIME, Reference, integral, past, spared


class Outflow(NamedTuple):
    kind: str
    leaving: sympy.Expr  # a loss in its equation, without the sign
    arriving: sympy.Expr
    age: sympy.Expr


def with_thinned_outflows(reference: Reference) -> Reference:
    thinned = {kind for jump in reference.jumps for kind in jump.keep}
    if not thinned or not reference.has_delay:
        return reference
    flows = _Flows(reference)
    sides = {
        kind: sympy.Add(*(term * flows.share(kind, term) for term in terms))
        for kind, terms in flows.terms.items()
    }
    for kind in thinned:
        flows.check(kind)
    if all(side == sympy.Add(*flows.terms[kind]) for kind, side in sides.items()):
        return reference
    return replace(reference, derivatives=sides, where={})


class _Flows:
    def __init__(self, reference: Reference) -> None:
        self.jumps, self.kinds = reference.jumps, set(map(sympy.Symbol, reference.derivatives))
        self.terms = {kind: list(_terms(x)) for kind, x in reference.expanded().items()}
        self.outflows = [
            Outflow(kind, -loss, gain, age)
            for kind, terms in self.terms.items()
            for loss in filter(_is_loss, terms)
            for gain, age in self._origins(-loss, [x for x in terms if not _is_loss(x)])
        ]

    def share(self, kind: str, term: sympy.Expr, depth: int = 0) -> sympy.Expr:
        """Of those whom this term counts, the share that pulses have spared in earlier stages."""
        if _is_loss(term):
            sources = [x for x in self.outflows if x.kind == kind and x.leaving == -term]
        else:
            others = (x for x in self.outflows if x.kind != kind and term.has(past))
            sources = [
                x for x in others if not _ratio(self._ago(term), self._ago(x.leaving)).has(past)
            ]
            sources = [x for x in sources if _ratio(term, x.leaving).is_number] or sources
        shares = {self._leaving(x, depth) for x in sources if depth <= len(self.outflows)}
        has_own_hazard = any(_ratio(term, x.leaving).has(integral) for x in sources)
        if len(shares) > 1 or (has_own_hazard and shares != {1}):
            raise _unclear(f"{as_typed(term)} in {kind} is not the outflow of one stage")
        return shares.pop() if shares else sympy.S.One

    def check(self, kind: str) -> None:
        """A delayed loss that goes on without the kind can only be some outflow."""
        known = [-x.leaving for x in self.outflows if x.kind == kind]
        for loss in filter(_is_loss, self.terms[kind]):
            if loss.has(past) and loss not in known and self._without(kind, loss) != 0:
                raise _unclear(f"the loss {as_typed(-loss)} is no delayed gain of {kind}")

    def _without(self, kind: str, term: sympy.Expr) -> sympy.Expr:
        """If there were none of the kind, now or ever."""
        term = self._ago(term).xreplace({sympy.Symbol(kind): sympy.S.Zero})
        return term.replace(lambda x: isinstance(x, past) and x.args[0] == 0, lambda x: x.args[0])

    def _leaving(self, outflow: Outflow, depth: int) -> sympy.Expr:
        earlier = self.share(outflow.kind, outflow.arriving, depth + 1)
        own = spared(self.jumps, outflow.kind, outflow.age)
        return own * earlier.xreplace({TIME: TIME - outflow.age})

    def _origins(
        self, leaving: sympy.Expr, gains: list[sympy.Expr]
    ) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        """The gain that this loss repeats, and how much later."""
        for gain in gains:
            ages = {a - b for a in self._lags(leaving) for b in self._lags(gain) or {0}} - {0}
            for age in sorted(ages, key=str):
                survival = _ratio(self._ago(leaving), self._ago(gain, age))
                if not survival.has(past, *self.kinds):
                    yield gain, age

    def _lags(self, term: sympy.Expr) -> set[sympy.Expr]:
        return {lag.args[1] for lag in self._ago(term).atoms(past)}

    def _ago(self, part: sympy.Expr, age: sympy.Expr = sympy.S.Zero) -> sympy.Expr:
        """With every delay moved on to the kinds, and without the integrals of hazards."""
        if isinstance(part, sympy.exp) and part.has(integral):
            return sympy.S.One
        if isinstance(part, past):
            return self._ago(part.args[0], age + part.args[1])
        if part in self.kinds:
            return past(part, age) if age != 0 else part
        if part == TIME:
            return TIME - age
        return part.func(*(self._ago(x, age) for x in part.args)) if part.args else part


def _terms(side: sympy.Expr) -> Iterator[sympy.Expr]:
    """Brackets are opened where they hold both a gain and a delayed loss."""
    for term in sympy.Add.make_args(side):
        sums = [x for x in sympy.Mul.make_args(term) if x.is_Add and any(map(_is_late, x.args))]
        if len(sums) == 1 and not any(x.is_number for x in sums[0].args):
            for part in sums[0].args:
                yield from _terms(term / sums[0] * part)
        else:
            yield term


def _ratio(one: sympy.Expr, other: sympy.Expr) -> sympy.Expr:
    """By itself, SymPy does not cancel exp(-a - b) against exp(a + b)."""
    return sympy.powsimp(one / other)


def _is_late(term: sympy.Expr) -> bool:
    return _is_loss(term) and term.has(past)


def _is_loss(term: sympy.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _unclear(cause: str) -> InputError:
    return InputError(
        f"a pulse thins a stage, but it is not clear who then leaves it, because {cause}. "
        "Write the stage with [[rules]] and [[timers]], and leave out the [equations]."
    )
