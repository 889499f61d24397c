"""The list of things to come, in continuous time."""

from abm.field.compiled.dice import chance, exponential
from abm.field.compiled.machine.layout import prefetch
from abm.field.compiled.machine.memory import append, new, release
from abm.field.compiled.names import ROUTINE
from abm.field.compiled.records import Actor, Field, Plan
from abm.field.compiled.wheel import file, take


def add_habit(field: Field, stage: int, action: int, rate: float) -> None:
    routine = field.agenda.routines[stage]
    routine.rate += rate
    append(field.memory, routine.actions, action)
    append(field.memory, routine.shares, routine.rate)


def settle_habits(field: Field) -> None:
    """Turn the rates into shares. With as many for all, choosing a habit needs no branch."""
    most = 0
    for routine in field.agenda.routines:
        most = max(most, len(routine.shares))
    for routine in field.agenda.routines:
        for i in range(len(routine.shares)):
            routine.shares[i] /= routine.rate
        while len(routine.shares) < most:
            append(field.memory, routine.shares, 1.0)


def choose_habit(field: Field, actor: Actor) -> int:
    routine, drawn, habit = field.agenda.routines[actor.stage], chance(field.dice), 0
    for i in range(len(routine.shares) - 1):
        habit += drawn >= routine.shares[i]
    return routine.actions[habit]


def start_habits(field: Field, actor: Actor) -> None:
    _plan_habit(field, _new_plan(field, actor, ROUTINE))


def after(field: Field, delay: float, actor: Actor, action: int) -> None:
    """Plans with a fixed delay come in order. They queue, and only the first is on the wheel."""
    plan, last = _new_plan(field, actor, action), field.agenda.last_in_queue[action]
    _set_time(field, plan, delay)
    if last and last.time <= plan.time:
        last.behind = plan
    else:
        file(field.memory, field.agenda.wheel, plan)
    field.agenda.last_in_queue[action] = plan


def take_plan(field: Field) -> Plan:
    agenda = field.agenda
    plan = take(agenda.wheel)
    if plan.action != ROUTINE:
        if plan.behind:
            prefetch(plan.behind.actor)
            prefetch(plan.behind.behind)
            file(field.memory, agenda.wheel, plan.behind)
        elif agenda.last_in_queue[plan.action] is plan:
            agenda.last_in_queue[plan.action] = None
    return plan


def finish(field: Field, plan: Plan) -> None:
    actor = plan.actor
    if plan.action == ROUTINE and actor.alive:
        _plan_habit(field, plan)
        return
    actor.plans -= 1
    if not actor.plans:
        release(field.memory, actor)
    release(field.memory, plan)


def _new_plan(field: Field, actor: Actor, action: int) -> Plan:
    plan = new(field.memory, Plan)
    plan.actor, plan.action, plan.behind = actor, action, None
    actor.plans += 1
    return plan


def _plan_habit(field: Field, plan: Plan) -> None:
    _set_time(field, plan, exponential(field.dice) / field.agenda.routines[plan.actor.stage].rate)
    file(field.memory, field.agenda.wheel, plan)


def _set_time(field: Field, plan: Plan, delay: float) -> None:
    plan.time, plan.order = field.agenda.now + delay, field.agenda.order
    field.agenda.order += 1
