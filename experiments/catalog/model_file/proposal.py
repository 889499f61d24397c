"""Rules read off a file's equations, for a user who has written none.

They add up to the equations by construction, so they can test the population's size alone.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from abm.engines import arithmetic
from abm.formula import TIME, FormulaError, names
from abm.patches import is_factor
from abm.rules import Effect, Rule, Timer, becomes, born
from experiments.catalog.model_file.vocabulary import Vocabulary
from experiments.catalog.model_file.writer import events_as_toml
from experiments.outputs.typeset import as_typed
from ode_reference.reference import integral, past
from ode_reference.system.functions import FUNCTIONS

BOUNDED = [symbolic for symbolic, function in FUNCTIONS.items() if function.is_bounded]
MOST_RULES = 300
TRIES = 200  # states and times at which a term's sign is looked at
NONE = "it has no [[rules]], and none can be read off its equations"
STILL = "`solve`, `analyse` and `fit` need none."
WRITE = (
    "To run individuals, add [[rules]]: for each thing that can happen to one, a rate and a "
    "change. A time to grow up is one of the [[timers]]."
)

Piece = tuple[str, sympy.Rational, sympy.Expr]  # a kind, and its term as a number times a shape


class NoReading(Exception):
    """Says what to write instead."""


class Proposal:
    def __init__(
        self,
        sides: Mapping[str, sympy.Expr],
        words: Vocabulary,
        expanded: Callable[[str], sympy.Expr],
    ) -> None:
        """`expanded` turns a formula's text into one of kinds, parameters and the time."""
        self.sides, self.words, self.expanded = sides, words, expanded
        self.kinds = list(map(sympy.Symbol, words.kinds))
        self._opened = 0

    def rules(self, values: Mapping[str, float], until: float) -> tuple[Rule, ...]:
        try:
            now = [piece for piece in self._pieces if not piece[2].has(past, integral)]
            rules = _named(list(_events(self._signed(now, values, until))))
            for rule in rules:
                if self.expanded(rule.rate).has(past, integral):
                    raise NoReading(f"{NONE}, which look into the past. {STILL} {WRITE}")
            if len(rules) > MOST_RULES:
                raise FormulaError
        except FormulaError:
            raise NoReading(f"{NONE}, which have too many terms. {STILL} {WRITE}") from None
        if len(now) < len(self._pieces):
            raise NoReading(self._advice_on_delays(rules))
        if not rules:
            raise NoReading(f"{NONE}, in which nothing changes. {WRITE}")
        return rules

    @cached_property
    def _pieces(self) -> list[Piece]:
        self._opened = 0
        return [
            (kind, number, shape)
            for kind, side in self.sides.items()
            for term in sympy.Add.make_args(side)  # as written, so that 2*N - N stays two terms
            for piece in self._open(term.doit(), sympy.Symbol(kind))
            for number, shape in [piece.as_coeff_Mul()]
            if number != 0
        ]

    def _open(self, term: sympy.Expr, own: sympy.Symbol) -> list[sympy.Expr]:
        """Multiply out each bracket whose losses would fall on individuals who are there."""
        self._opened += 1
        if self._opened > 20 * MOST_RULES:
            raise FormulaError
        factors = sympy.Mul.make_args(term)
        for i, bracket in enumerate(factors):
            if bracket.is_Add and (bracket is term or not self._is_one_factor(bracket)):
                rest = sympy.Mul(*factors[:i], *factors[i + 1 :])
                parts = [piece for x in bracket.args for piece in self._open(rest * x, own)]
                losses = [piece for piece in parts if piece.as_coeff_Mul()[0] < 0]
                alike = len(losses) == len(parts) or bracket is term
                if alike or all(is_factor(own, loss) for loss in losses):
                    return parts
        return [term]

    def _is_one_factor(self, bracket: sympy.Expr) -> bool:
        """A share such as 1 - p, a chance such as 1 - exp(-a*P), or a season."""
        if not bracket.has(*self.kinds):
            return bool(bracket.has(*BOUNDED) or bracket.as_coeff_Add()[0])
        rest = 1 - bracket
        return isinstance(rest, sympy.exp) or (rest.is_Pow and not rest.exp.is_number)

    def _signed(
        self, pieces: list[Piece], values: Mapping[str, float], until: float
    ) -> Iterator[Piece]:
        """With shapes that are never negative. One that can be either is split in two."""
        formulas = [self.expanded(as_typed(shape)) for _, _, shape in pieces]
        if sympy.Tuple(*formulas).has(past, integral):
            yield from pieces
            return
        parameters = list(map(sympy.Symbol, self.words.parameters))
        code = arithmetic.code(formulas, self.words.kinds, parameters)
        shapes = arithmetic.function(code, len(self.kinds), [values[x.name] for x in parameters])
        dice = np.random.default_rng(0)
        states = 10 ** dice.uniform(-9, 12, (TRIES, len(self.kinds)))
        # Far beyond the file's own end too, which --until may lengthen.
        times = dice.uniform(0, until, TRIES) * np.resize([1, 1000], TRIES)
        tried = zip(states.tolist(), times.tolist(), strict=True)
        seen = np.array([shapes(state, time) for state, time in tried]).T
        for (kind, number, shape), found in zip(pieces, seen, strict=True):
            if not (found < 0).any():
                yield kind, number, shape
            elif not (found > 0).any():
                yield kind, -number, -shape
            else:
                yield kind, number, sympy.Max(shape, 0, evaluate=False)
                yield kind, -number, sympy.Max(-shape, 0, evaluate=False)

    def _advice_on_delays(self, rules: tuple[Rule, ...]) -> str:
        """A gain that looks back by one delay is most often of young who have grown up."""
        lead = f"{NONE}, because an individual cannot look into the past. {STILL}"
        timers: list[Timer] = []
        for kind, number, shape in self._pieces:
            if not (lags := shape.atoms(past, integral)):
                continue
            delay, *others = {lag.args[1] for lag in lags}
            rest = shape.xreplace({lag: sympy.Dummy() for lag in lags})
            if others or number < 0 or shape.has(integral, TIME) or rest.has(*self.kinds):
                return f"{lead} {WRITE}"
            young = f"young_{kind}"
            while young in (*self.words.known, *(timer.who for timer in timers)):
                young += "_"
            rate = as_typed(number * shape.replace(past, lambda what, _: what))
            rules += (Rule(f"{young} is born", rate, born(young)),)
            timers.append(Timer(f"{young} grows up", young, as_typed(delay), becomes(young, kind)))
        empty = " and ".join(f"{timer.who} = 0" for timer in timers)
        looked_at = names(sympy.Tuple(*sympy.Tuple(*self.sides.values()).atoms(past)))
        no_past = {kind: 0.0 for kind in self.sides if kind in looked_at}
        return (
            f"{lead} If the delay is a time to grow up, add {empty} to [start], and these lines to "
            "the end of the file. Individuals start with no young on the way, so they give the "
            f"equations an empty past too.\n\n{events_as_toml(rules, timers, no_past)}"
        )


def effect_of(changes: Mapping[str, int]) -> Effect:
    """One gone and one more is one individual, who has become another."""
    gains = {kind: change for kind, change in changes.items() if change > 0}
    losses = {kind: -change for kind, change in changes.items() if change < 0}
    if sum(gains.values()) == sum(losses.values()) == 1:
        return Effect(becomes=dict(zip(losses, gains, strict=True)))
    return Effect(gains, losses)


def _events(pieces: Iterator[Piece]) -> Iterator[tuple[sympy.Expr, dict[str, int]]]:
    """Each event's rate and change. Gains and losses of one shape go together."""
    by_shape: defaultdict[sympy.Expr, list[tuple[str, sympy.Rational]]] = defaultdict(list)
    for kind, number, shape in pieces:
        by_shape[shape].append((kind, number))
    for shape, terms in by_shape.items():
        gains: list[list[Any]] = [[kind, number] for kind, number in terms if number > 0]
        losses: list[list[Any]] = [[kind, -number] for kind, number in terms if number < 0]
        unit = losses[0][1] if losses else 1
        if (
            gains
            and {number for _, number in losses} == {unit}
            and len(dict(terms)) == len(terms)
            and all((number / unit).is_Integer and number / unit < 1000 for _, number in gains)
        ):
            yield unit * shape, {kind: int(number / unit) for kind, number in terms}
            continue
        for loss in losses:
            for gain in gains:
                if gain[0] != loss[0] and (moved := min(gain[1], loss[1])):
                    yield moved * shape, {loss[0]: -1, gain[0]: 1}
                    gain[1], loss[1] = gain[1] - moved, loss[1] - moved
        for change, left in (1, gains), (-1, losses):
            yield from ((number * shape, {kind: change}) for kind, number in left if number)


def _named(events: list[tuple[sympy.Expr, dict[str, int]]]) -> tuple[Rule, ...]:
    rules, seen = [], Counter[str]()
    for rate, changes in events:
        gone, new = (" and ".join(k for k, n in changes.items() if n * s > 0) for s in (-1, 1))
        name = (
            f"{gone} to {new}" if gone and new else f"{gone or new}: {'loss' if gone else 'gain'}"
        )
        seen[name] += 1
        suffix = f" {seen[name]}" if seen[name] > 1 else ""
        rules.append(Rule(name[:190] + suffix, as_typed(rate), effect_of(changes)))
    return tuple(rules)
