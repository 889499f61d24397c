"""A reference as steppers need it. The symbolic work is done once, for every set of values.

- An integral over a window becomes one more variable: a stage in which nobody dies.
- A delayed term becomes an input, with formulas of its own that are worked out at an earlier time.
- Whatever is fixed during a solution, such as a delay or a pulse, becomes a number in a table.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from ode_reference.reference import TIME, Cohort, Reference, Stage, founders, integral, past
from ode_reference.system import Vector
from ode_reference.system.formulas import Formulas
from ode_reference.system.rewriting import per_head, well_conditioned
from ode_reference.system.timetable import Timetable, timetable


class Delayed:
    """Expressions that may look into the past.

    The inputs of `formulas` are the variables, the constants, the delayed terms and the time.
    `earlier` has those terms, by the place of their delay among the form's values.
    """

    def __init__(self, expressions: Sequence[sympy.Expr], form: "Form") -> None:
        by_delay: dict[sympy.Expr, list[past]] = {}
        for lag in _outermost_lags(expressions):
            by_delay.setdefault(lag.args[1], []).append(lag)
        self.earlier = {
            form.place[delay]: Delayed([lag.args[0] for lag in lags], form)
            for delay, lags in by_delay.items()
        }
        lags = [lag for group in by_delay.values() for lag in group]
        self.constants = len(form.constants)  # so many of the form's values are inputs
        inputs = [*form.variables, *form.constants, *lags, TIME]
        densities, is_tame = [*form.variables, *lags], form.reference.is_tame
        self.formulas = Formulas(expressions, inputs, densities, rewritten=not is_tame)

    def chains(self) -> Iterator[tuple[int, ...]]:
        """Each chain of delays through which it looks back. They add up."""
        for delay, earlier in self.earlier.items():
            yield (delay,)
            yield from ((delay, *further) for further in earlier.chains())


class FlatStage(NamedTuple):
    variable: int
    age: sympy.Expr
    rates: list[sympy.Expr]  # arrivals and hazard
    cohorts: list[Cohort]


class Jumps(NamedTuple):
    """A row for each jump, of places among the form's values. Each makes x into keep × x + add."""

    timing: NDArray[np.int64]  # at, every and until
    keep: NDArray[np.int64]  # a column for each named variable
    add: NDArray[np.int64]
    # By row, what is added as well and is not fixed, such as the survivors of a cohort.
    varying: dict[int, list[sympy.Expr]]


class Form:
    """`instant` are the delays that are known to be 0."""

    def __init__(
        self, reference: Reference, parameters: Sequence[str], instant: frozenset[sympy.Expr]
    ) -> None:
        self.reference, self.instant = reference, instant
        self.names = names = list(reference.derivatives)
        self.constants = [*map(sympy.Symbol, parameters), *map(founders, names)]
        self.sides = list(reference.expanded().values())  # still with their integrals
        changes = [change for jump in reference.jumps for change in jump.changes.values()]
        everything = sympy.Tuple(*self.sides, *dict.fromkeys(changes))
        found = sorted(everything.atoms(integral), key=sympy.default_sort_key)
        self._windows = {window: sympy.Dummy() for window in found}
        self.variables = [*map(sympy.Symbol, names), *self._windows.values()]
        self.slopes = self.flat([*self.sides, *(w.args[0] - past(*w.args) for w in found)])

        stages = {names.index(name): stage for name, stage in reference.stages.items()}
        for i, window in enumerate(found, len(names)):
            stages[i] = Stage(window.args[0], sympy.S.Zero, window.args[1])
        self.stages = [
            FlatStage(i, stage.age, self.flat([stage.arrivals, stage.hazard]), list(stage.cohorts))
            for i, stage in stages.items()
        ]

        self.place = {constant: i for i, constant in enumerate(self.constants)}
        self.jumps = self._jumps()
        self.seasons = self._places((season.args[1:] for season in reference.seasons), 3)
        cohorts = [cohort for stage in self.stages for cohort in stage.cohorts]
        delayed = sympy.Tuple(everything, *(cohort.size for cohort in cohorts))
        self.delays = [lag.args[1] for lag in delayed.atoms(past, integral)]
        times = [time for c in cohorts for time in (c.arrives, c.leaves) if time is not None]
        times += [*self.delays, *(stage.age for stage in self.stages)]
        self._places([sorted(times, key=str)], 1)
        # From the constants to all that is fixed during a solution, each in its `place`.
        self.values = Formulas(list(self.place), self.constants)
        self._delayed: dict[tuple[sympy.Expr, ...], Delayed] = {}

    def timetable(self, values: Vector, times: Vector, delays: Sequence[float]) -> Timetable:
        jumps, seasons = values[self.jumps.timing].tolist(), values[self.seasons].tolist()
        return timetable(times, jumps, seasons, delays, 1 if self.reference.is_tame else 6)

    def flat(self, expressions: Iterable[sympy.Expr]) -> list[sympy.Expr]:
        """With each window as its variable."""
        flat = [expression.doit().xreplace(self._windows) for expression in expressions]
        if not self.instant:
            return flat
        return [
            expression.replace(past, lambda x, lag: x if lag in self.instant else past(x, lag))
            for expression in flat
        ]

    def delayed(self, expressions: Sequence[sympy.Expr]) -> Delayed:
        """Of flat expressions."""
        if (key := tuple(expressions)) not in self._delayed:
            self._delayed[key] = Delayed(expressions, self)
        return self._delayed[key]

    @cached_property
    def growth(self) -> list[sympy.Expr | None]:
        """The slope of each variable's logarithm, if its change is a multiple of itself.

        As a logarithm it keeps its digits in a trough of any depth, and never goes negative.
        """
        if self.reference.is_tame:
            return [None] * len(self.variables)
        densities = frozenset(self.variables)
        counted = {stage.variable for stage in self.stages}
        counted |= {i for row in self.jumps.varying.values() for i, x in enumerate(row) if x != 0}
        return [
            None if i in counted else per_head(well_conditioned(slope, densities), x)
            for i, (slope, x) in enumerate(zip(self.slopes, self.variables, strict=True))
        ]

    def slopes_with(self, logged: Iterable[bool]) -> list[sympy.Expr]:
        """The slopes, of the logarithm for each variable that is `logged`."""
        rows = zip(logged, self.growth, self.slopes, strict=True)
        return [growth if is_logged else slope for is_logged, growth, slope in rows]

    @cached_property
    def prelude(self) -> Formulas | None:
        """The state before time 0, of the constants and the time. None if there was nothing."""
        if not (history := self.reference.history):
            return None
        # No formula looks at a window's own past.
        before = [*(history[name] for name in self.names), *[sympy.S.Zero] * len(self._windows)]
        return Formulas(before, [*self.constants, TIME])

    def _jumps(self) -> Jumps:
        timing, keep, add, varying = [], [], [], {}
        zero, constants = sympy.S.Zero, set(self.constants)
        for row, jump in enumerate(self.reference.jumps):
            timing.append(jump.timing)
            keep.append([jump.keep.get(name, sympy.S.One) for name in self.names])
            changes = [jump.changes.get(name, zero) for name in self.names]
            if any(x.free_symbols - constants or x.has(past, integral) for x in changes):
                varying[row], changes = self.flat(changes), [zero] * len(changes)
            add.append(changes)
        width = len(self.names)
        places = self._places(timing, 3), self._places(keep, width), self._places(add, width)
        return Jumps(*places, varying)

    def _places(self, rows: Iterable[Iterable[sympy.Expr]], width: int) -> NDArray[np.int64]:
        """Where these fixed formulas stand among the values. New ones join at the end."""
        places = [self.place.setdefault(x, len(self.place)) for row in rows for x in row]
        return np.array(places, np.int64).reshape(-1, width)


class Starts:
    """Starting densities, of which some follow formulas of the parameters and the other starts."""

    def __init__(self, names: Sequence[str], following: Mapping[str, sympy.Expr]) -> None:
        """`names` are of the parameters and the starts. Each formula may use those before it."""
        symbols = list(map(sympy.Symbol, names))
        self._following = [
            (names.index(name), Formulas([formula], symbols))
            for name, formula in following.items()
            if name in names
        ]

    def __call__(self, values: list[float]) -> list[float]:
        """The same list, in which those are now worked out."""
        for place, formula in self._following:
            [values[place]] = formula(values)
        return values


def prepare(
    reference: Reference, parameters: Iterable[str], instant: Iterable[sympy.Expr] = ()
) -> Form:
    """The form of a reference whose parameters will be given in this order."""
    return _prepared(_Shape.of(reference), tuple(parameters), frozenset(instant))


@dataclass(frozen=True)
class _Shape:
    """A reference that equals any other with the same formulas, whatever its values."""

    formulas: tuple[object, ...]
    reference: Reference = field(compare=False)

    @classmethod
    def of(cls, reference: Reference) -> "_Shape":
        jumps = tuple(
            (*jump.moments, tuple(jump.keep.items()), tuple(jump.changes.items()))
            for jump in reference.jumps
        )
        parts = reference.derivatives, reference.where, reference.stages, reference.history or {}
        return cls((jumps, *(tuple(part.items()) for part in parts)), reference)


@lru_cache(maxsize=64)
def _prepared(shape: _Shape, parameters: tuple[str, ...], instant: frozenset[sympy.Expr]) -> Form:
    return Form(shape.reference, parameters, instant)


def _outermost_lags(expressions: Sequence[sympy.Expr]) -> list[past]:
    lags: dict[past, None] = {}
    for expression in expressions:
        walk = sympy.preorder_traversal(expression)
        for node in walk:
            if isinstance(node, past):
                lags[node] = None
                walk.skip()
    return list(lags)
