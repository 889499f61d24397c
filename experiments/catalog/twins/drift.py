"""The equations that a twin's rules imply for a very large population."""

from collections.abc import Collection, Iterator, Mapping

import sympy

from abm.rules import Twin
from experiments.inputs.errors import InputError
from ode_reference.reference import (
    Cohort,
    Jump,
    Reference,
    Stage,
    Value,
    founders,
    integral,
    past,
    spared,
)
from ode_reference.system.moments import SAME_MOMENT
from ode_reference.system.rewriting import per_head

MOST_CHAINS = 60
# A loss that is no multiple of those it takes is shared among at least this density.
FEWEST = 1e-30


def drift(twin: Twin) -> dict[str, sympy.Expr]:
    """Rate times change, summed over the rules. Timers are left out."""
    rules = list(zip(twin.rules, twin.rates, strict=True))
    return {
        kind: sympy.Add(*(twin.change(rule, kind) * rate for rule, rate in rules))
        for kind in twin.kinds
    }


def jumps_of_pulses(twin: Twin, kinds: Collection[str]) -> tuple[Jump, ...]:
    """What the pulses do to the average of these kinds."""
    jumps = []
    for pulse in twin.pulses:
        keep, add = (
            {kind: twin.formula(text) for kind, text in texts.items() if kind in kinds}
            for texts in (pulse.keep, pulse.add)
        )
        at, every = twin.formula(pulse.at), twin.formula(pulse.every or "0")
        until = None if pulse.until is None else twin.formula(pulse.until)
        jumps.append(Jump(at, add, every, until, keep))
    return tuple(jumps)


def own_equations(
    twin: Twin, parameters: Mapping[str, Value], start: Mapping[str, Value], until: float
) -> Reference:
    """The drift, with a delayed term for each timer and a jump for each cohort of founders."""
    sides, timers, jumps = drift(twin), _Timers(twin), []
    for j, timer in enumerate(twin.timers):
        changes = {kind: twin.change(timer, kind) for kind in twin.kinds}
        flow = timers.flow(j, ())
        sides = {kind: side + changes[kind] * flow for kind, side in sides.items()}
        for when, cohort in timers.cohorts(j):
            jumps.append(Jump(when, {kind: n * cohort for kind, n in changes.items() if n}))
    # The solver's count of a stage knows nothing of pulses, so a thinned one keeps to its equation.
    thinned = {kind for pulse in twin.pulses for kind in pulse.keep}
    stages = {
        timer.who: timers.stage(j)
        for j, timer in enumerate(twin.timers)
        if timer.effect.takes[timer.who] and timer.who not in thinned
    }
    jumps += timers.pulses  # as in the engines, after timers of the same moment
    return Reference(sides, parameters, start, until, jumps=tuple(jumps), stages=stages)


class _Timers:
    """A timer fires for those who arrived one age ago, if nothing has taken them since."""

    def __init__(self, twin: Twin) -> None:
        self.twin, self.pulses = twin, jumps_of_pulses(twin, twin.kinds)
        self.chains = 0
        for timer in twin.timers:
            for pulse in twin.pulses:
                if timer.who in pulse.add:
                    raise _no_equations(f"the pulse '{pulse.name}' adds {timer.who}, which age")
            for other in twin.timers:
                taken = timer.effect.takes[other.who]
                if other is not timer and taken and other.who == timer.who:
                    raise _no_equations(f"'{timer.name}' and '{other.name}' share one kind")
                if taken > (other.who == timer.who):
                    raise _no_equations(f"'{timer.name}' takes {other.who} of any age")

    def stage(self, j: int) -> Stage:
        age = self.twin.ages[j]
        cohorts = tuple(Cohort(when, when + age, size) for when, size in self._joining(j))
        self.chains = 0  # these were counted for the flow
        return Stage(self._arrivals(j, ()), self._hazard(j), age, cohorts)

    def flow(self, j: int, later: tuple[int, ...]) -> sympy.Expr:
        """How often timer j fires. `later` are the timers that are waiting for this answer."""
        age, who = self.twin.ages[j], self.twin.timers[j].who
        arrived = past(self._arrivals(j, later), age)
        return arrived * self._survival(j) * spared(self.pulses, who, age)

    def cohorts(self, j: int) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        """When founders, who are all of one age, set off timer j together, and how many do."""
        age, who = self.twin.ages[j], self.twin.timers[j].who
        just = 1 - SAME_MOMENT  # a pulse takes those who join at its moment, and none who leave
        for when, size in self._joining(j):
            left = spared(self.pulses, who, just * age, just * (when + age))
            yield when + age, (past(size, age) if when else size) * self._survival(j) * left

    def _arrivals(self, j: int, later: tuple[int, ...]) -> sympy.Expr:
        timer = self.twin.timers[j]
        self.chains += 1
        if j in later:
            raise _no_equations(f"'{timer.name}' sets itself off again, through timers alone")
        if self.chains > MOST_CHAINS:
            raise _no_equations("too many timers feed one another")
        rules = zip(self.twin.rules, self.twin.rates, strict=True)
        return sympy.Add(
            *(self.twin.gives(rule, timer.who) * rate for rule, rate in rules),
            *(n * self.flow(i, (*later, j)) for i, n in self._feeders(j)),
        )

    def _joining(self, j: int) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
        """When cohorts begin to wait for timer j, and how large they then are."""
        yield sympy.S.Zero, founders(self.twin.timers[j].who)
        for i, n in self._feeders(j):
            for when, size in self.cohorts(i):
                yield when, n * size

    def _feeders(self, j: int) -> list[tuple[int, sympy.Expr]]:
        gifts = [self.twin.gives(timer, self.twin.timers[j].who) for timer in self.twin.timers]
        return [(i, n) for i, n in enumerate(gifts) if n]

    def _survival(self, j: int) -> sympy.Expr:
        hazard = self._hazard(j)
        return sympy.exp(-integral(hazard, self.twin.ages[j])) if hazard else sympy.S.One

    def _hazard(self, j: int) -> sympy.Expr:
        who = self.twin.timers[j].who
        density = sympy.Symbol(who)
        hazard = sympy.S.Zero
        for rule, rate in zip(self.twin.rules, self.twin.rates, strict=True):
            if taken := self.twin.takes(rule, who):
                each = per_head(rate, density)
                hazard += taken * (rate / sympy.Max(density, FEWEST) if each is None else each)
        return hazard


def _no_equations(cause: str) -> InputError:
    return InputError(
        f"no equations can be derived from these timers, because {cause}. "
        "`simulate` still works; for the rest, add an [equations] table."
    )
