"""One run of the compiled field: its founders, its events and its census."""

from typing import cast

from abm.field.compiled import agenda, birds, butterflies, eggs, genes, meadow, names, wasps
from abm.field.compiled.dice import WORDS, chance
from abm.field.compiled.founders import found, release
from abm.field.compiled.individual import leave, tidy_roll
from abm.field.compiled.machine.memory import MOST_KINDS, resize
from abm.field.compiled.records import (
    FINISHED,
    OVERCROWDED,
    PAUSED,
    Actor,
    Bird,
    Butterfly,
    Clutch,
    Field,
    Host,
    Larva,
    Plan,
    Pulse,
    Wasp,
)
from abm.field.compiled.wheel import has_plan
from abm.field.limits import EVENTS_BETWEEN_CHECKS
from abm.field.log import COUNTS, SERIES, TRAITS
from abm.field.stages import STAGES
from abm.moments import end_of_moment

MOST_WORK = 1_000_000  # between two looks at Ctrl-C
N_STAGES, N_COUNTS, N_TRAITS, N_SERIES = map(len, (STAGES, COUNTS, TRAITS, SERIES))


def advance(field: Field, pause_at: int) -> int:
    """Go on through the sampling times, but only until the count of events reaches `pause_at`."""
    if not field.meadow.patches:
        _begin(field)
    field.work = 0
    while field.sampled < len(field.times):
        if field.agenda.events >= pause_at or field.work > MOST_WORK:
            _take_census(field)
            return PAUSED
        pulse = field.pulses[field.pulsed]  # the last is one that never comes
        is_pulse_next = pulse.day <= end_of_moment(field.days[field.sampled])
        until = end_of_moment(pulse.time) if is_pulse_next else field.times[field.sampled]
        if has_plan(field.memory, field.agenda.wheel, field.agenda.now, until):
            if not _carry_out(field, agenda.take_plan(field)):
                _take_census(field)
                return OVERCROWDED
        elif is_pulse_next:
            field.agenda.now, field.pulsed = max(field.agenda.now, pulse.time), field.pulsed + 1
            _thin(field, pulse)
            release(field, pulse.add)
            if _is_overcrowded(field):
                _take_census(field)
                return OVERCROWDED
        else:
            _take_census(field)
            field.sampled += 1
    return FINISHED


def _carry_out(field: Field, plan: Plan) -> bool:
    """Whether the field can go on. A plan of the dead is dropped uncounted."""
    is_event = plan.actor.alive
    if is_event:
        field.agenda.now = plan.time
        field.agenda.events += 1
        _act(field, plan.actor, plan.action)
    agenda.finish(field, plan)
    field.work += 1
    is_checked = is_event and not field.agenda.events % EVENTS_BETWEEN_CHECKS
    return not (is_checked and _is_overcrowded(field))


def _act(field: Field, actor: Actor, action: int) -> None:
    if action == names.ROUTINE:
        action = agenda.choose_habit(field, actor)
    butterfly, wasp, bird = cast(Butterfly, actor), cast(Wasp, actor), cast(Bird, actor)
    if action == names.FLY:
        butterflies.fly(field, butterfly)
    elif action == names.LAY:
        butterflies.lay(field, butterfly)
    elif action == names.BUTTERFLY_DIES:
        butterflies.die(field, butterfly, is_eaten=False)
    elif action == names.SEARCH:
        wasps.search(field, wasp)
    elif action == names.HOP:
        wasps.hop(field, wasp)
    elif action == names.ATTACK_NEXT_EGG:
        wasps.attack_next_egg(field, wasp)
    elif action == names.FORGET:
        wasps.forget(field, wasp)
    elif action == names.WASP_DIES:
        wasps.die(field, wasp)
    elif action == names.HUNT:
        birds.hunt(field, bird)
    elif action == names.BREED:
        birds.breed(field, bird)
    elif action == names.BIRD_DIES:
        leave(field, bird)
    elif action == names.CLOSE:
        eggs.close(cast(Clutch, actor))
    elif action == names.HATCH:
        eggs.hatch(field, cast(Clutch, actor))
    elif action == names.RIPEN:
        eggs.ripen(field, cast(Host, actor))
    elif action == names.ECLOSE:
        eggs.eclose(field, cast(Larva, actor))
    elif action == names.HOST_RESTS:
        eggs.host_rests(field, cast(Host, actor))
    elif action == names.LARVA_RESTS:
        eggs.larva_rests(field, cast(Larva, actor))


def _thin(field: Field, pulse: Pulse) -> None:
    tidy_roll(field)
    field.work += len(field.roll)
    for one in field.roll:
        keep = pulse.keep[one.stage]
        if keep < 1 and one.stage == names.EGGS:
            for egg in cast(Clutch, one).eggs:
                if not egg.harmed and chance(field.dice) >= keep:
                    eggs.harm(field, egg)
        elif keep < 1 and chance(field.dice) >= keep:
            if one.stage in names.BUTTERFLIES:
                butterflies.die(field, cast(Butterfly, one), is_eaten=False)
            elif one.stage in names.WASPS:
                wasps.die(field, cast(Wasp, one))
            elif one.stage in names.ALL_LARVAE:
                eggs.larva_dies(field, cast(Larva, one))
            else:
                leave(field, one)


def _begin(field: Field) -> None:
    memory, wheel = field.memory, field.agenda.wheel
    resize(memory, memory.spares, MOST_KINDS)
    resize(memory, field.dice.words, WORDS)
    resize(memory, field.count, N_COUNTS)
    resize(memory, field.gene_sums, N_TRAITS)
    resize(memory, field.agenda.last_in_queue, names.ACTIONS)
    resize(memory, field.agenda.routines, N_STAGES)
    resize(memory, wheel.slots, 64)
    resize(memory, wheel.occupied, 1)
    field.dice.used = WORDS
    meadow.lay_out(field)
    butterflies.habits(field)
    wasps.habits(field)
    birds.habits(field)
    agenda.settle_habits(field)
    found(field)
    wheel.slots_a_day = len(wheel.soon) + 1  # a first guess


def _is_overcrowded(field: Field) -> bool:
    agents = 0
    for stage in range(N_STAGES):
        agents += field.count[stage]
    return agents > field.most_agents


def _take_census(field: Field) -> None:
    """Of the present, in the row of the next sampling time. Python adds the sums."""
    row = field.sampled * N_SERIES
    for series in range(N_COUNTS):
        field.census[row + series] = field.count[series]
    for trait in range(N_TRAITS):
        field.census[row + N_COUNTS + trait] = genes.mean(field, trait)
