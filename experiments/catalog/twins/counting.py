"""A twin's drift as the engines would follow it, with two more variables that count its work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy

from abm.patches import is_factor
from abm.rules import Effect, Kind, Pulse, Twin
from experiments.catalog.settings import Settings
from experiments.catalog.twins.drift import drift, jumps_of_pulses, own_equations
from experiments.inputs.errors import InputError
from ode_reference.reference import Jump, Reference

# A space cannot be in the name of a user's kind.
EVENTS, HANDLED = "all events", "individuals handled"
MOST_STAGES, STAGES_IN_ALL = 24, 100


@dataclass(frozen=True)
class _Counting(Twin):
    """A twin whose rates are given ready, in place of its rules' text."""

    rates: tuple[sympy.Expr, ...] = ()


def counting_equations(
    settings: Settings, may_be_negative: Sequence[bool]
) -> tuple[Reference, dict[str, float]]:
    """The equations and their start. The twin's own kinds come first."""
    model, twin = settings.model, settings.model.twin
    counting = _Counting(
        kinds={**twin.kinds, EVENTS: Kind(EVENTS), HANDLED: Kind(HANDLED)},
        rules=tuple(replace(rule, effect=_counted(rule.effect)) for rule in twin.rules),
        timers=tuple(replace(timer, effect=_counted(timer.effect)) for timer in twin.timers),
        where=twin.where,
        pulses=tuple(map(_with_its_work, twin.pulses)),
        built_in=twin.built_in,
        rates=_possible_rates(twin, may_be_negative),
    )
    start = dict(settings.start)
    try:
        equations = own_equations(counting, model.parameters, model.start, settings.until)
    except InputError:  # timers that have no delay equations
        sides = _staged(counting, settings.until)
        jumps = tuple(_on_stages(jump, twin) for jump in jumps_of_pulses(counting, counting.kinds))
        equations = Reference(sides, model.parameters, model.start, settings.until, jumps=jumps)
        start |= {_stage(j, 0): start.get(timer.who, 0.0) for j, timer in enumerate(twin.timers)}
    return equations, dict.fromkeys(equations.derivatives, 0.0) | start


def handled(effect: Effect) -> int:
    """How many agents Mesa makes or removes in one event. Each takes about as long."""
    return max(effect.gives.total(), effect.takes.total(), 1)


def _counted(effect: Effect) -> Effect:
    return replace(effect, born={**effect.born, EVENTS: 1, HANDLED: handled(effect)})


def _with_its_work(pulse: Pulse) -> Pulse:
    return replace(pulse, add={**pulse.add, HANDLED: " + ".join(pulse.add.values()) or "0"})


def _on_stages(jump: Jump, twin: Twin) -> Jump:
    """Survivors stay in their stages, and newcomers join the first."""
    keep, add = dict(jump.keep), dict(jump.changes)
    for j, timer in enumerate(twin.timers):
        stages = [_stage(j, i) for i in range(_chain_length(twin))]
        keep |= dict.fromkeys(stages, jump.keep.get(timer.who, sympy.S.One))
        add[stages[0]] = jump.changes.get(timer.who, sympy.S.Zero)
    return replace(jump, keep=keep, changes=add)


def _possible_rates(twin: Twin, may_be_negative: Sequence[bool]) -> tuple[sympy.Expr, ...]:
    """No rate is below 0, and a kind that a rule overdraws counts as empty."""
    overdrawn = {
        kind: sympy.Max(kind, 0)
        for rule, rate in zip(twin.rules, twin.rates, strict=True)
        for kind in map(sympy.Symbol, rule.effect.takes)
        if not is_factor(kind, rate)
    }
    rates = (rate.xreplace(overdrawn) for rate in twin.rates)
    return tuple(
        sympy.Max(rate, 0) if doubtful else rate
        for rate, doubtful in zip(rates, may_be_negative, strict=True)
    )


def _staged(twin: Twin, until: float) -> dict[str, sympy.Expr]:
    """The drift, with the wait for each timer as a chain of short stages. It blurs the ages."""
    count = _chain_length(twin)
    chains = [[sympy.Symbol(_stage(j, i)) for i in range(count)] for j in range(len(twin.timers))]
    paces = [count / (age + 1e-9 * until) for age in twin.ages]  # an age may be 0
    due = [pace * chain[-1] for pace, chain in zip(paces, chains, strict=True)]
    flows = list(zip(twin.events, (*twin.rates, *due), strict=True))
    sides = drift(twin)
    for timer, chain, pace, firing in zip(twin.timers, chains, paces, due, strict=True):
        for kind in twin.kinds:
            sides[kind] += timer.effect.change(kind) * firing
        arriving = sum(event.effect.gives[timer.who] * flow for event, flow in flows)
        taken = sum(event.effect.takes[timer.who] * flow for event, flow in flows)
        at_random = taken - firing * min(timer.effect.takes[timer.who], 1)
        hazard = at_random / sympy.Max(sympy.Symbol(timer.who), 1e-12)
        for stage in chain:
            sides[stage.name] = arriving - (pace + hazard) * stage
            arriving = pace * stage
    return sides


def _chain_length(twin: Twin) -> int:
    return max(1, min(MOST_STAGES, STAGES_IN_ALL // len(twin.timers)))


def _stage(timer: int, stage: int) -> str:
    return f"stage {stage} of timer {timer}"
