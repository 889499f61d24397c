"""What all living things in the field share: a beginning, a stage of life, a place, and an end."""

import math
from typing import TypeVar

from abm.field.compiled.agenda import after, start_habits
from abm.field.compiled.dice import chance
from abm.field.compiled.machine.layout import List
from abm.field.compiled.machine.memory import append, new
from abm.field.compiled.names import INNATE, MALES
from abm.field.compiled.records import Actor, Animal, Butterfly, Field, Patch, Wasp
from abm.field.genes import Genes
from abm.field.year import after_diapause

A = TypeVar("A", bound=Animal)


def begin(field: Field, individual: Actor, stage: int, patch: Patch) -> None:
    individual.alive, individual.stage, individual.patch = True, stage, patch
    field.count[stage] += 1
    enrol(field, individual)


def enter(field: Field, individual: Actor, stage: int) -> None:
    field.count[individual.stage] -= 1
    field.count[stage] += 1
    individual.stage = stage
    enrol(field, individual)


def lie_dormant(
    field: Field, individual: Actor, stage: int, spring: float, days: float, wake: int
) -> None:
    enter(field, individual, stage)
    wait = max(spring - field.agenda.now, 0.0) + after_diapause(days, chance(field.dice))
    after(field, wait, individual, wake)


def leave(field: Field, individual: Actor) -> None:
    individual.alive = False
    field.count[individual.stage] -= 1


def enrol(field: Field, individual: Actor) -> None:
    """For pulses, the roll lists all in the order in which they entered their stages."""
    if field.longest_roll:
        individual.line = len(field.roll)
        append(field.memory, field.roll, individual)
        if len(field.roll) >= field.longest_roll:
            tidy_roll(field)
            field.longest_roll = 2 * len(field.roll) + 100


def tidy_roll(field: Field) -> None:
    """Strike out the dead, and the earlier lines of a record that has been enrolled again."""
    roll, kept = field.roll, 0
    for line in range(len(roll)):
        one = roll[line]
        if one.alive and one.line == line:
            roll[kept], one.line = one, kept
            kept += 1
    roll.length = kept


def join_company(field: Field, animal: A, company: List[A]) -> None:
    animal.place = len(company)
    append(field.memory, company, animal)


def leave_company(animal: A, company: List[A]) -> None:
    last = company[len(company) - 1]
    company[animal.place], last.place = last, animal.place
    company.length -= 1


def company_of(butterfly: Butterfly) -> List[Butterfly]:
    return butterfly.patch.males if butterfly.stage == MALES else butterfly.patch.females


def scent(field: Field, butterfly: Butterfly, hours_late: float) -> float:
    swing = field.parameters.daily_swing
    if swing:
        return butterfly.odor * (
            1 - swing * math.cos(math.tau * (field.agenda.now - hours_late / 24))
        )
    return butterfly.odor


# Eggs turn into both of these, and both lay eggs or attack them, so they begin here.


def new_butterfly(field: Field, stage: int, patch: Patch, genes: Genes) -> Butterfly:
    butterfly = new(field.memory, Butterfly)
    begin(field, butterfly, stage, patch)
    butterfly.genes, butterfly.odor = genes, genes.dose if stage == MALES else 0.0
    butterfly.can_court_from = field.agenda.now + field.parameters.maturing * genes.dose
    join_company(field, butterfly, company_of(butterfly))
    start_habits(field, butterfly)
    return butterfly


def new_wasp(field: Field, stage: int, patch: Patch) -> None:
    wasp = new(field.memory, Wasp)
    begin(field, wasp, stage, patch)
    wasp.egg_load, wasp.knows_odor = field.parameters.egg_load, stage == INNATE
    wasp.busy, wasp.came_riding, wasp.has_smelled, wasp.carrier = False, False, False, None
    join_company(field, wasp, patch.wasps)
    start_habits(field, wasp)
