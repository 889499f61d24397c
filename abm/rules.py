"""The language of twins: kinds of individuals, and the things that happen to them."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import sympy

from abm.formula import BUILT_IN, TIME, parse

# What a kind is in nature. That settles its species, its colour, and whether it can move.
Agent = Literal[
    "Individual",
    "Butterfly",
    "Male",
    "VirginFemale",
    "MatedFemale",
    "Egg",
    "InnateWasp",
    "ParasitisedEgg",
    "LearningWasp",
    "Bird",
]
# A species has died out only when none of its stages is left.
SPECIES = {
    **dict.fromkeys(("Butterfly", "Male", "VirginFemale", "MatedFemale", "Egg"), "butterflies"),
    **dict.fromkeys(("InnateWasp", "ParasitisedEgg"), "wasps"),
    "LearningWasp": "learning wasps",
    "Bird": "birds",
}


@dataclass(frozen=True)
class Kind:
    """Individuals that a twin does not tell apart, except by age."""

    label: str
    agent: Agent = "Individual"


@dataclass(frozen=True)
class Effect:
    """What one event does. Those it takes are chosen at random from their kind."""

    born: Mapping[str, int] = field(default_factory=dict)
    dies: Mapping[str, int] = field(default_factory=dict)
    becomes: Mapping[str, str] = field(default_factory=dict)
    # For a change that follows parameters, such as a clutch: the formula behind the number.
    formulas: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def takes(self) -> Counter[str]:
        return Counter(self.dies) + Counter(self.becomes.keys())

    @cached_property
    def gives(self) -> Counter[str]:
        return Counter(self.born) + Counter(self.becomes.values())

    def change(self, kind: str) -> int:
        return self.gives[kind] - self.takes[kind]


def born(kind: str) -> Effect:
    return Effect(born={kind: 1})


def dies(kind: str) -> Effect:
    return Effect(dies={kind: 1})


def becomes(old: str, new: str) -> Effect:
    return Effect(becomes={old: new})


@dataclass(frozen=True)
class Rule:
    """An event that happens at random, `rate` times per unit of time at size 1.

    `by` is the kind that brings it about: the mother, the attacker, the mate.
    """

    name: str
    rate: str
    effect: Effect
    by: str | None = None


@dataclass(frozen=True)
class Timer:
    """An event that happens to each individual who has been of the kind `who` for `after`."""

    name: str
    who: str
    after: str
    effect: Effect


def head_count(density: float, size: float) -> int:
    """The nearest whole number of individuals. A half counts as one."""
    return math.floor(density * size + 0.5)


@dataclass(frozen=True)
class Pulse:
    """A spray or a release, `at` a set time and perhaps again after `every`, up to `until`."""

    name: str
    at: str
    every: str | None = None
    until: str | None = None
    keep: Mapping[str, str] = field(default_factory=dict)  # each one's chance to survive
    add: Mapping[str, str] = field(default_factory=dict)  # the density that then arrives

    @property
    def formulas(self) -> list[str]:
        times = filter(None, (self.at, self.every, self.until))
        return [*times, *self.keep.values(), *self.add.values()]


@dataclass(frozen=True)
class Twin:
    """A population that lives by one submission's assumptions."""

    kinds: Mapping[str, Kind]
    rules: tuple[Rule, ...]
    timers: tuple[Timer, ...] = ()
    where: Mapping[str, str] = field(default_factory=dict)  # each may use those before it
    pulses: tuple[Pulse, ...] = ()
    built_in: tuple[str, ...] = ()  # which of t and pi are not names of its own

    @property
    def events(self) -> tuple[Rule | Timer, ...]:
        """Rules, then timers: the order of every tally."""
        return (*self.rules, *self.timers)

    @cached_property
    def _meanings(self) -> dict[str, sympy.Expr]:
        meanings = {name: BUILT_IN[name] for name in self.built_in}
        for name, text in self.where.items():
            meanings[name] = parse(text, meanings).doit()
        return meanings

    def formula(self, text: str) -> sympy.Expr:
        """In terms of kinds, parameters and the time alone."""
        if text not in self._formulas:
            self._formulas[text] = parse(text, self._meanings).doit()
        return self._formulas[text]

    @cached_property
    def _formulas(self) -> dict[str, sympy.Expr]:
        return {}

    @cached_property
    def rates(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.formula(rule.rate) for rule in self.rules)

    @cached_property
    def is_seasonal(self) -> bool:
        """Whether some rate changes with the time itself."""
        return any(rate.has(TIME) for rate in self.rates)

    @cached_property
    def ages(self) -> tuple[sympy.Expr, ...]:
        return tuple(self.formula(timer.after) for timer in self.timers)

    def gives(self, event: Rule | Timer, kind: str) -> sympy.Expr:
        """For equations, in which a clutch stays a parameter."""
        effect = event.effect
        if kind in effect.formulas and not effect.takes[kind]:
            return self.formula(effect.formulas[kind])
        return sympy.Integer(effect.gives[kind])

    def takes(self, event: Rule | Timer, kind: str) -> sympy.Expr:
        effect = event.effect
        if kind in effect.formulas and effect.takes[kind]:
            return -self.formula(effect.formulas[kind])
        return sympy.Integer(effect.takes[kind])

    def change(self, event: Rule | Timer, kind: str) -> sympy.Expr:
        return self.gives(event, kind) - self.takes(event, kind)

    def species(self) -> dict[str, list[str]]:
        """Each species, with the kinds that are its stages.

        Kinds of no known species are stages of one if each can bring the other back.
        """
        stages: dict[str, list[str]] = {}
        for name, kind in self.kinds.items():
            species = SPECIES.get(kind.agent) or " + ".join(
                k for k in self.kinds if k in self._leads_to[name] and name in self._leads_to[k]
            )
            stages.setdefault(species, []).append(name)
        return stages

    @cached_property
    def _leads_to(self) -> dict[str, set[str]]:
        """For each kind, itself and those that it can give rise to where there are none."""
        leads = {kind: {kind} for kind in self.kinds}
        needs = [
            {x.name for x in rate.free_symbols if x.name in leads and rate.subs(x, 0) == 0}
            for rate in self.rates
        ] + [{timer.who} for timer in self.timers]
        for event, needed in zip(self.events, needs, strict=True):
            for kind in needed | event.effect.takes.keys():
                leads[kind] |= event.effect.gives.keys() - needed
        for middle in leads:  # Warshall's transitive closure
            for reached in leads.values():
                if middle in reached:
                    reached |= leads[middle]
        return leads
