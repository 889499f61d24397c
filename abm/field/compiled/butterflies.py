"""Adults of the large cabbage white."""

import math

from abm.field.compiled import eggs, genes, wasps
from abm.field.compiled.agenda import add_habit
from abm.field.compiled.dice import chance, shuffle
from abm.field.compiled.individual import (
    company_of,
    join_company,
    leave,
    leave_company,
    new_butterfly,
    scent,
)
from abm.field.compiled.machine.layout import prefetch
from abm.field.compiled.machine.memory import append
from abm.field.compiled.meadow import met, patch_within
from abm.field.compiled.names import (
    BUTTERFLY_DIES,
    FLY,
    HARASSMENTS,
    LAY,
    MALES,
    MATED,
    MATINGS,
    VIRGINS,
)
from abm.field.compiled.records import Butterfly, Field, Patch
from abm.field.genes import Genes
from abm.field.parameters import TRACE, WILLINGNESS


def habits(field: Field) -> None:
    for stage in (MALES, VIRGINS, MATED):
        add_habit(field, stage, FLY, field.parameters.flights)
        add_habit(field, stage, BUTTERFLY_DIES, 1 / field.parameters.butterfly_life)
    add_habit(field, MATED, LAY, field.parameters.laying)


def fly(field: Field, butterfly: Butterfly) -> None:
    kept = 0
    while kept < len(butterfly.riders):
        if wasps.would_fall(field):
            wasps.dismount(field, butterfly.riders[kept], butterfly)
        else:
            kept += 1
    patch = patch_within(field, field.meadow.within_flight, butterfly.patch)
    prefetch(patch.wasps.address)
    if patch is not butterfly.patch:
        leave_company(butterfly, company_of(butterfly))
        butterfly.patch = patch
        join_company(field, butterfly, company_of(butterfly))
    land(field, butterfly)


def land(field: Field, butterfly: Butterfly) -> None:
    near, keen = met(field, butterfly.patch.wasps, field.meadow.meeting), 0
    for wasp in near:
        if wasp.egg_load and not wasp.busy:
            near[keen] = wasp
            keen += wasps.would_mount(field, wasp, butterfly)
    if keen:
        near.length = keen
        shuffle(field.dice, near)
        for i in range(min(keen, field.parameters.seats - len(butterfly.riders))):
            wasps.mount(field, near[i], butterfly)
    if butterfly.stage == MALES:
        for female in met(field, butterfly.patch.females, field.meadow.courting):
            if field.agenda.now >= butterfly.can_court_from and not is_deterred_by(field, female):
                be_courted(field, female, butterfly)


def die(field: Field, butterfly: Butterfly, is_eaten: bool) -> None:
    while butterfly.riders:
        if is_eaten:
            wasps.die(field, butterfly.riders[0])
        else:
            wasps.dismount(field, butterfly.riders[0], butterfly)
    genes.pool(field, butterfly.genes, -1)
    leave_company(butterfly, company_of(butterfly))
    leave(field, butterfly)


# Courtship


def is_deterred_by(field: Field, female: Butterfly) -> bool:
    return chance(field.dice) >= math.exp(-field.parameters.deterrence * scent(field, female, 0.0))


def recover(field: Field, male: Butterfly) -> None:
    male.can_court_from = field.agenda.now + field.parameters.recovery * male.genes.dose


def accepts(field: Field, female: Butterfly, male: Butterfly) -> bool:
    sensing = field.parameters.sensing
    liking = genes.liking(female.genes, male.genes.dose) if sensing else WILLINGNESS
    if female.stage == MATED and not field.parameters.remating_by_odor:
        liking /= WILLINGNESS
    return chance(field.dice) < liking


def be_courted(field: Field, female: Butterfly, male: Butterfly) -> None:
    if female.stage == VIRGINS:
        if accepts(field, female, male):
            mate(field, become_mated(field, female, male), male)
        return
    field.count[HARASSMENTS] += 1
    free_from = field.agenda.now + field.parameters.harassment_time
    female.can_lay_from = max(female.can_lay_from, free_from)
    if is_receptive(field, female) and accepts(field, female, male):
        female.has_remated = True
        mate(field, female, male)
    else:
        refuse(field, female)


def is_receptive(field: Field, female: Butterfly) -> bool:
    if field.parameters.remating_by_odor:
        return not female.odor
    return field.agenda.now >= female.can_mate_from


def new_mated(field: Field, patch: Patch, own: Genes, sire: Genes) -> Butterfly:
    mated = new_butterfly(field, MATED, patch, own)
    mated.sire, mated.odor, mated.can_lay_from = sire, sire.dose, field.agenda.now
    mated.can_mate_from = field.agenda.now + field.parameters.unwilling_days
    mated.has_remated = False
    return mated


def become_mated(field: Field, virgin: Butterfly, male: Butterfly) -> Butterfly:
    mated = new_mated(field, virgin.patch, virgin.genes, male.genes)
    mated.can_lay_from += field.parameters.laying_delay
    for rider in virgin.riders:
        append(field.memory, mated.riders, rider)
        rider.carrier = mated
    virgin.riders.length = 0
    leave_company(virgin, company_of(virgin))
    leave(field, virgin)
    return mated


def mate(field: Field, female: Butterfly, male: Butterfly) -> None:
    female.sire, female.odor = male.genes, male.genes.dose
    female.can_mate_from = field.agenda.now + field.parameters.unwilling_days
    recover(field, male)
    field.count[MATINGS] += 1


def refuse(field: Field, female: Butterfly) -> None:
    left = female.odor - field.parameters.odor_per_refusal
    female.odor = left if left > TRACE else 0.0


def lay(field: Field, female: Butterfly) -> None:
    if field.agenda.now >= female.can_lay_from:
        clutch = eggs.laid_by(field, female, clutch_size(field, female))
        while female.riders:
            wasps.get_off_at(field, female.riders[0], female, clutch)


def clutch_size(field: Field, female: Butterfly) -> int:
    gain = field.parameters.remating_gain * female.has_remated
    return int(field.parameters.clutch * (1 + gain) + 0.5)
