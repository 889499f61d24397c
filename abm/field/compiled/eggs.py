"""Eggs, which end as butterflies or as wasps, and the larvae in between."""

import math

from abm.field.compiled import genes
from abm.field.compiled.agenda import after
from abm.field.compiled.dice import chance
from abm.field.compiled.individual import begin, enrol, leave, lie_dormant, new_butterfly, new_wasp
from abm.field.compiled.machine.memory import append, new, resize
from abm.field.compiled.names import (
    CLOSE,
    DORMANT_INNATE,
    DORMANT_LEARNING,
    DORMANT_PUPAE,
    ECLOSE,
    EGGS,
    EGGS_ESCAPED,
    EGGS_LAID,
    HATCH,
    HOST_RESTS,
    INNATE,
    LARVA_RESTS,
    LARVAE,
    MALES,
    NAIVE,
    PARASITISED_EGGS,
    RIPEN,
    VIRGINS,
)
from abm.field.compiled.records import Butterfly, Clutch, Egg, Field, Host, Larva, Patch, Wasp
from abm.field.genes import Genes
from abm.field.year import AFTER_PREPUPA, AFTER_THIRD_MOULT, PUPA, waking


def laid_by(field: Field, mother: Butterfly, size: int) -> Clutch:
    clutch = new_clutch(field, mother.patch, mother.genes, mother.sire, size)
    develop(field, clutch, 0.0)
    field.count[EGGS_LAID] += size
    return clutch


def new_clutch(field: Field, patch: Patch, own: Genes, sire: Genes, size: int) -> Clutch:
    clutch = new(field.memory, Clutch)
    field.clutches += 1
    clutch.alive, clutch.open, clutch.number = True, False, field.clutches
    clutch.patch, clutch.genes, clutch.sire = patch, own, sire
    clutch.stage, clutch.unharmed = EGGS, size
    enrol(field, clutch)
    resize(field.memory, clutch.eggs, size)
    for egg in clutch.eggs:
        egg.clutch, egg.harmed = clutch, False
    field.count[EGGS] += size
    return clutch


def develop(field: Field, clutch: Clutch, age: float) -> None:
    if age < field.parameters.open_days:
        clutch.open = True
        append(field.memory, clutch.patch.clutches, clutch)
        after(field, field.parameters.open_days - age, clutch, CLOSE)
    after(field, field.parameters.egg_days - age, clutch, HATCH)


def close(clutch: Clutch) -> None:
    """The oldest closes first. They leave the list in bulk, as it is long in a well-mixed field."""
    clutch.open, patch = False, clutch.patch
    patch.closed += 1
    if 2 * patch.closed >= len(patch.clutches):
        for i in range(patch.closed, len(patch.clutches)):
            patch.clutches[i - patch.closed] = patch.clutches[i]
        patch.clutches.length -= patch.closed
        patch.closed = 0


def hatch(field: Field, clutch: Clutch) -> None:
    clutch.alive = False
    field.count[EGGS] -= clutch.unharmed
    field.count[EGGS_ESCAPED] += clutch.unharmed
    survival = _survival(field, clutch.patch)
    for _ in range(clutch.unharmed):
        if survives(field, survival):
            inherited = genes.crossed(field, clutch.genes, clutch.sire)
            new_larva(field, clutch.patch, inherited, field.parameters.larva_days)
            survival = _survival(field, clutch.patch)


def survives(field: Field, survival: float) -> bool:
    return chance(field.dice) < survival


def _survival(field: Field, patch: Patch) -> float:
    room = math.exp(-field.parameters.crowding * patch.larvae / field.meadow.patch_area)
    return field.parameters.larval_survival * room


def harm(field: Field, egg: Egg) -> None:
    egg.harmed = True
    egg.clutch.unharmed -= 1
    field.count[EGGS] -= 1


def be_parasitised(field: Field, egg: Egg, wasp: Wasp) -> None:
    harm(field, egg)
    be_host(field, PARASITISED_EGGS, wasp)


def be_host(field: Field, stage: int, wasp: Wasp) -> None:
    parasite = INNATE if wasp.stage == INNATE else NAIVE
    new_host(field, stage, wasp.patch, parasite, field.parameters.wasp_days)


def new_host(field: Field, stage: int, patch: Patch, parasite: int, days_left: float) -> Host:
    host = new(field.memory, Host)
    begin(field, host, stage, patch)
    host.parasite = parasite
    if waking(field.short_for_wasps, field.agenda.now):
        after(field, 0.0, host, HOST_RESTS)
    else:
        after(field, days_left, host, RIPEN)
    return host


def ripen(field: Field, host: Host) -> None:
    if yields_wasp(field, host):
        new_wasp(field, host.parasite, host.patch)
    leave(field, host)


def host_rests(field: Field, host: Host) -> None:
    if yields_wasp(field, host):
        spring = waking(field.short_for_wasps, field.agenda.now)
        days = AFTER_PREPUPA * field.parameters.wasp_days
        lie_dormant(field, host, dormant_stage(host), spring, days, RIPEN)
    else:
        leave(field, host)


def dormant_stage(host: Host) -> int:
    return DORMANT_INNATE if host.parasite == INNATE else DORMANT_LEARNING


def yields_wasp(field: Field, host: Host) -> bool:
    return host.stage != PARASITISED_EGGS or chance(field.dice) < field.parameters.wasp_yield


def new_larva(field: Field, patch: Patch, inherited: Genes, days_left: float) -> Larva:
    larva = new(field.memory, Larva)
    begin(field, larva, LARVAE, patch)
    larva.genes = inherited
    genes.pool(field, inherited, 1)
    patch.larvae += 1
    whole = field.parameters.larva_days
    if waking(field.short_for_larvae, field.agenda.now + days_left - AFTER_THIRD_MOULT * whole):
        after(field, days_left - PUPA * whole, larva, LARVA_RESTS)
    else:
        after(field, days_left, larva, ECLOSE)
    return larva


def larva_rests(field: Field, larva: Larva) -> None:
    spring = waking(field.short_for_larvae, field.agenda.now)
    lie_dormant(field, larva, DORMANT_PUPAE, spring, PUPA * field.parameters.larva_days, ECLOSE)


def eclose(field: Field, larva: Larva) -> None:
    sex = MALES if chance(field.dice) < 0.5 else VIRGINS
    new_butterfly(field, sex, larva.patch, larva.genes)
    larva.patch.larvae -= 1
    leave(field, larva)


def larva_dies(field: Field, larva: Larva) -> None:
    genes.pool(field, larva.genes, -1)
    larva.patch.larvae -= 1
    leave(field, larva)
