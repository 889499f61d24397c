"""Female Trichogramma wasps, of both species."""

from abm.field.compiled import eggs
from abm.field.compiled.agenda import add_habit, after
from abm.field.compiled.dice import chance, exponential
from abm.field.compiled.individual import enter, join_company, leave, leave_company, scent
from abm.field.compiled.machine.memory import append, pop, remove
from abm.field.compiled.meadow import met, patch_within
from abm.field.compiled.names import (
    ATTACK_NEXT_EGG,
    BY_INNATE,
    BY_LEARNING,
    EXPERIENCED,
    FORGET,
    HITCHHIKES,
    HOP,
    INNATE,
    MALES,
    NAIVE,
    OTHER_HOSTS,
    RIDES_TO_CLUTCH,
    RIDING,
    SEARCH,
    VIRGINS,
    WASP_DIES,
)
from abm.field.compiled.records import Butterfly, Clutch, Egg, Field, Wasp


def habits(field: Field) -> None:
    for stage in (INNATE, NAIVE, EXPERIENCED):
        add_habit(field, stage, SEARCH, field.parameters.searches)
        add_habit(field, stage, HOP, field.parameters.hops)
        add_habit(field, stage, WASP_DIES, 1 / field.parameters.wasp_life)


# On her own


def hop(field: Field, wasp: Wasp) -> None:
    if not wasp.busy:
        patch = patch_within(field, field.meadow.within_hop, wasp.patch)
        if patch is not wasp.patch:
            leave_company(wasp, wasp.patch.wasps)
            wasp.patch = patch
            join_company(field, wasp, patch.wasps)


def search(field: Field, wasp: Wasp) -> None:
    if not wasp.egg_load or wasp.busy:
        return
    if finds_other_host(field, wasp):
        wasp.egg_load -= 1
        eggs.be_host(field, OTHER_HOSTS, wasp)
        if not wasp.egg_load:
            return
    clutches = met(field, wasp.patch.clutches, field.meadow.finding, wasp.patch.closed)
    if clutches:
        wasp.eggs_to_try.length = 0
        for clutch in clutches:
            examine(field, wasp, clutch)
        attack_next_egg(field, wasp)


def finds_other_host(field: Field, wasp: Wasp) -> bool:
    if wasp.stage != INNATE:
        return chance(field.dice) < field.parameters.other_hosts and not has_rival(field, wasp)
    fewer = field.parameters.other_hosts * field.parameters.innate_hosts
    return fewer > 0 and chance(field.dice) < fewer and not has_rival(field, wasp)


def has_rival(field: Field, wasp: Wasp) -> bool:
    rivals = 0
    for other in met(field, wasp.patch.wasps, field.meadow.rivalry):
        rivals += ((other.stage == INNATE) == (wasp.stage == INNATE)) & (other is not wasp)
    return rivals > 0


# Riding


def would_mount(field: Field, wasp: Wasp, butterfly: Butterfly) -> bool:
    parameters = field.parameters
    odds = parameters.mounting / (1 - parameters.mounting)
    if wasp.knows_odor:
        odds *= 1 + parameters.lure * scent(field, butterfly, parameters.wasp_lag)
    return chance(field.dice) < appeal(field, butterfly) * odds / (1 + odds)


def appeal(field: Field, butterfly: Butterfly) -> float:
    if butterfly.stage == MALES:
        return field.parameters.mounts_males
    return field.parameters.mounts_virgins if butterfly.stage == VIRGINS else 1.0


def mount(field: Field, wasp: Wasp, butterfly: Butterfly) -> None:
    field.count[HITCHHIKES] += 1
    field.count[wasp.stage + RIDING] += 1
    leave_company(wasp, wasp.patch.wasps)
    wasp.busy, wasp.carrier = True, butterfly
    append(field.memory, butterfly.riders, wasp)


def would_fall(field: Field) -> bool:
    return chance(field.dice) < field.parameters.falling


def dismount(field: Field, wasp: Wasp, carrier: Butterfly) -> None:
    """While she rides, her `patch` is not kept up to date."""
    field.count[wasp.stage + RIDING] -= 1
    remove(carrier.riders, wasp)
    wasp.busy, wasp.carrier, wasp.patch = False, None, carrier.patch
    join_company(field, wasp, wasp.patch.wasps)


def get_off_at(field: Field, wasp: Wasp, carrier: Butterfly, clutch: Clutch) -> None:
    dismount(field, wasp, carrier)
    field.count[RIDES_TO_CLUTCH] += 1
    wasp.came_riding, wasp.has_smelled, wasp.eggs_to_try.length = True, carrier.odor > 0, 0
    examine(field, wasp, clutch)
    attack_next_egg(field, wasp)


# At a clutch


def examine(field: Field, wasp: Wasp, clutch: Clutch) -> None:
    for egg in clutch.eggs:
        # Taken back if she declines it: a branch here would be mispredicted half the time.
        append(field.memory, wasp.eggs_to_try, egg)
        wasp.eggs_to_try.length -= not would_attack(field)
    wasp.busy, wasp.last_clutch = True, field.clutches
    field.work += len(clutch.eggs)


def would_attack(field: Field) -> bool:
    return chance(field.dice) < field.parameters.acceptance


def attack_next_egg(field: Field, wasp: Wasp) -> None:
    while wasp.eggs_to_try and wasp.egg_load:
        egg = pop(wasp.eggs_to_try)
        # A clutch with a later number has taken the record of one that hatched meanwhile.
        if not egg.harmed and egg.clutch.open and egg.clutch.number <= wasp.last_clutch:
            parasitise(field, wasp, egg)
            after(field, field.parameters.handling_time, wasp, ATTACK_NEXT_EGG)
            return
    wasp.busy = wasp.came_riding = False


def parasitise(field: Field, wasp: Wasp, egg: Egg) -> None:
    wasp.egg_load -= 1
    field.count[BY_INNATE if wasp.stage == INNATE else BY_LEARNING] += 1
    eggs.be_parasitised(field, egg, wasp)
    if field.parameters.memory and not wasp.knows_odor and would_learn(field, wasp):
        learn(field, wasp)


def would_learn(field: Field, wasp: Wasp) -> bool:
    return wasp.came_riding and (wasp.has_smelled or field.parameters.any_ride_teaches)


def learn(field: Field, wasp: Wasp) -> None:
    wasp.knows_odor = True
    enter(field, wasp, EXPERIENCED)
    after(field, field.parameters.memory * exponential(field.dice), wasp, FORGET)


def forget(field: Field, wasp: Wasp) -> None:
    wasp.knows_odor = False
    enter(field, wasp, NAIVE)
    if wasp.carrier:
        field.count[EXPERIENCED + RIDING] -= 1
        field.count[NAIVE + RIDING] += 1


def die(field: Field, wasp: Wasp) -> None:
    if wasp.carrier:
        dismount(field, wasp, wasp.carrier)
    leave_company(wasp, wasp.patch.wasps)
    leave(field, wasp)
