"""A model file behind the interface of a model. Its formulas follow the values that are set."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Self

import sympy

from abm.engines.arithmetic import evaluate
from abm.formula import names, parse
from abm.influence import reached_by
from abm.rules import Effect, Kind, Pulse, Rule, Timer, Twin
from experiments.catalog.model_file import proposal
from experiments.catalog.model_file.moments import check_moments
from experiments.catalog.model_file.thinning import with_thinned_outflows
from experiments.catalog.model_file.vocabulary import Vocabulary, as_written
from experiments.catalog.model_file.writer import events_as_toml
from experiments.catalog.settings import Settings, default_values
from experiments.catalog.twins.drift import jumps_of_pulses, own_equations
from experiments.catalog.twins.model import RuleModel
from experiments.inputs.errors import InputError
from ode_reference.reference import Reference, Value, founders
from ode_reference.system.observer import Observer

LARGEST_CHANGE = 100_000


@dataclass(frozen=True, eq=False)
class Content:
    """What a file says, once it is checked. A change that is a formula has no number yet."""

    vocabulary: Vocabulary
    rules: tuple[Rule, ...]
    timers: tuple[Timer, ...]
    pulses: tuple[Pulse, ...]
    sides: Mapping[str, str]
    history: Mapping[str, str]


@dataclass(frozen=True)
class FileModel(RuleModel):
    content: Content = field(kw_only=True, repr=False)

    def at(self, values: Mapping[str, float], pinned: Collection[str] = ()) -> Self:
        formulas = {name: text for name, text in self.formulas.items() if name not in pinned}
        form = _form(self.content, tuple(formulas.items()))
        known = default_values({**self.parameters, **self.start}) | dict(values)
        for name, formula in form.values.items():
            [known[name]] = evaluate([formula], known)
            if not (0 if name in self.start else -math.inf) <= known[name] < math.inf:
                raise InputError(f"{self.name}: {name} = {formulas[name]} is {known[name]:g}.")

        def following(given: Mapping[str, Value]) -> dict[str, Value]:
            return {
                n: replace(x, default=known[n]) if n in formulas else x for n, x in given.items()
            }

        parameters, start = following(self.parameters), following(self.start)
        twin, obstacle = form.twin(known, self.until)
        return replace(
            self,
            formulas=formulas,
            parameters=parameters,
            start=start,
            twin=twin,
            obstacle=obstacle and f"{self.name}: {obstacle}",
            equations=cache(partial(form.reference, twin, parameters, start, self.until)),
        )

    @property
    def expanded_formulas(self) -> dict[str, sympy.Expr]:
        return _form(self.content, tuple(self.formulas.items())).values

    def observer(self, variant: str, names: Iterable[str]) -> Observer:
        expanded = _form(self.content, tuple(self.formulas.items())).expanded
        observed = {name: expanded(text) for name, text in self.observed.items()}
        return Observer(
            self.reference(variant),
            {name: observed.get(name, sympy.Symbol(name)) for name in names},
            {kind: expanded(text) for kind, text in self.content.history.items()},
        )

    @property
    def proposed_rules(self) -> str | None:
        return events_as_toml(self.twin.rules) if self.proposed and self.twin.rules else None

    def check(self, settings: Settings) -> None:
        super().check(settings)
        check_moments(settings)

    def is_whole(self, parameter: str) -> bool:
        events: tuple[Rule | Timer, ...] = (*self.content.rules, *self.content.timers)
        changes = (parse(text).doit() for e in events for text in e.effect.formulas.values())
        return any(sympy.Symbol(parameter) in (change, -change) for change in changes)

    def is_uncertain(self, parameter: str) -> bool:
        return parameter not in self.formulas

    def reached_by(self, parameter: str, zeros: Collection[str]) -> set[str]:
        changed = {parameter}
        for kind, formula in self.start_formulas.items():
            if names(formula) & changed:
                changed.add(kind)
        return reached_by(self.twin, changed, zeros)


class _Form:
    """The symbolic work for one choice of the values that follow their formulas."""

    def __init__(self, content: Content, formulas: Mapping[str, str]) -> None:
        self.content, self.words = content, content.vocabulary
        self.terms = [n for n in self.words.defined if n not in self.words.parameters]
        self.terms += [name for name in formulas if name in self.words.parameters]
        self.meanings = self.words.meanings(self.terms)
        self.values = {name: self.expanded(text) for name, text in formulas.items()}
        self._twins: dict[str, Twin] = {}

    def expanded(self, text: str) -> sympy.Expr:
        return as_written(text, self.meanings).doit()

    def twin(self, values: Mapping[str, float], until: float) -> tuple[Twin, str]:
        """And why it cannot be run, if so."""
        content, faults = self.content, list[str]()
        if not content.rules and not content.timers:
            try:
                return self._twin(self._proposal.rules(values, until), ()), ""
            except proposal.NoReading as cause:
                return self._twin((), ()), str(cause)

        def settled(event: Rule | Timer) -> Effect:
            changes = {kind: event.effect.change(kind) for kind in self.words.kinds}
            for kind, text in event.effect.formulas.items():
                [change] = evaluate([self.expanded(text)], values)
                changes[kind] = round(change) if abs(change) <= LARGEST_CHANGE else 1
                if not abs(change - changes[kind]) < 1e-9:
                    fault = not_whole(f"'{event.name}'", f"{kind} = {text}", change)
                    if (sources := names(self.expanded(text))) != {text.strip()}:
                        fault += (
                            f" It follows {', '.join(sorted(sources))}. To vary it, name it with "
                            "--vary in their place."
                        )
                    faults.append(fault)
            return replace(proposal.effect_of(changes), formulas=event.effect.formulas)

        rules = [replace(e, effect=settled(e)) if e.effect.formulas else e for e in content.rules]
        timers = [replace(e, effect=settled(e)) if e.effect.formulas else e for e in content.timers]
        return self._twin(tuple(rules), tuple(timers)), next(iter(faults), "")

    def _twin(self, rules: tuple[Rule, ...], timers: tuple[Timer, ...]) -> Twin:
        """The same object for the same events, as it keeps what it has worked out."""
        if (key := repr((rules, timers))) not in self._twins:
            texts = [*(rule.rate for rule in rules), *(timer.after for timer in timers)]
            events: tuple[Rule | Timer, ...] = (*rules, *timers)
            texts += [text for e in events for text in e.effect.formulas.values()]
            texts += [text for pulse in self.content.pulses for text in pulse.formulas]
            self._twins[key] = Twin(
                kinds={name: Kind(name) for name in self.words.kinds},
                rules=rules,
                timers=timers,
                where=self.words.needed_by(texts, self.terms),
                pulses=self.content.pulses,
                built_in=tuple(self.words.built_in),
            )
        return self._twins[key]

    @cached_property
    def _proposal(self) -> proposal.Proposal:
        opened = self.words.meanings([n for n in self.terms if self.words.follows_kinds(n)])
        sides = {kind: as_written(text, opened) for kind, text in self.content.sides.items()}
        return proposal.Proposal(sides, self.words, self.expanded)

    def reference(
        self,
        twin: Twin,
        parameters: Mapping[str, Value],
        start: Mapping[str, Value],
        until: float,
        _printed: bool,
    ) -> Reference:
        if not self.content.sides:
            return own_equations(twin, parameters, start, until)
        return replace(self._equations, parameters=parameters, start=start, until=until)

    @cached_property
    def _equations(self) -> Reference:
        sides, given = self.content.sides, self.content.history
        terms = self.words.needed_by(sides.values(), self.terms)
        derivatives, where = (
            {name: as_written(text, self.words.built_in) for name, text in texts.items()}
            for texts in (sides, terms)
        )
        history = {k: self.expanded(given[k]) if k in given else founders(k) for k in sides}
        jumps = jumps_of_pulses(self._twin((), ()), sides)
        equations = with_thinned_outflows(Reference(derivatives, {}, {}, 0, where, jumps))
        return replace(equations, history=history) if equations.has_delay else equations


@lru_cache(maxsize=64)
def _form(content: Content, formulas: tuple[tuple[str, str], ...]) -> _Form:
    return _Form(content, dict(formulas))


def not_whole(place: str, change: str, value: float) -> str:
    return (
        f"{place}: change {change} is {value:g}, but must be a whole number of individuals, "
        f"at most {LARGEST_CHANGE:,}. Put fractions into the rate."
    )
