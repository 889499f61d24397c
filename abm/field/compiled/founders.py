"""Who is in the field at the start, and who is released later."""

from abm.field.compiled import birds, butterflies, eggs, genes, meadow, names, wasps
from abm.field.compiled.dice import chance
from abm.field.compiled.individual import enter, new_butterfly, new_wasp
from abm.field.compiled.machine.layout import List
from abm.field.compiled.machine.memory import resize
from abm.field.compiled.records import Field, Patch
from abm.field.year import AFTER_PREPUPA, PUPA, after_diapause


def found(field: Field) -> None:
    if field.has_weather:
        _winter_stock(field)
    else:
        _summer_stock(field)


def _winter_stock(field: Field) -> None:
    parameters, stock = field.parameters, field.stock
    for patch in _scattered(field, stock.pupae):
        own = genes.of_founder(field)
        days = after_diapause(PUPA * parameters.larva_days, chance(field.dice))
        enter(field, eggs.new_larva(field, patch, own, days), names.DORMANT_PUPAE)
    for wasp, number in (names.INNATE, stock.innate), (names.NAIVE, stock.learning):
        for patch in _scattered(field, number):
            days = after_diapause(AFTER_PREPUPA * parameters.wasp_days, chance(field.dice))
            host = eggs.new_host(field, names.OTHER_HOSTS, patch, wasp, days)
            enter(field, host, eggs.dormant_stage(host))
    for patch in _scattered(field, parameters.start_birds):
        birds.new_bird(field, patch)


def _summer_stock(field: Field) -> None:
    _adults_and_larvae(field)
    young = field.young
    _clutches(field, young.healthy)
    _broods(field, young.innate, field.brood, names.PARASITISED_EGGS, names.INNATE)
    _broods(field, young.learning, field.brood, names.PARASITISED_EGGS, names.NAIVE)
    _broods(field, young.innate_hosts, 1, names.OTHER_HOSTS, names.INNATE)
    _broods(field, young.learning_hosts, 1, names.OTHER_HOSTS, names.NAIVE)


def release(field: Field, adults: List[int]) -> None:
    for stage in range(len(adults)):
        for patch in _scattered(field, adults[stage]):
            _found_one(field, names.NAIVE if stage == names.EXPERIENCED else stage, patch)
            if stage == names.EXPERIENCED:
                wasps.learn(field, patch.wasps[len(patch.wasps) - 1])
        field.work += adults[stage]


def _adults_and_larvae(field: Field) -> None:
    parameters = field.parameters
    for stage, number in (
        (names.MALES, parameters.start_males),
        (names.VIRGINS, parameters.start_virgins),
        (names.MATED, parameters.start_mated),
        (names.LARVAE, parameters.start_larvae),
        (names.INNATE, parameters.start_innate_wasps),
        (names.NAIVE, parameters.start_learning_wasps),
        (names.BIRDS, parameters.start_birds),
    ):
        for patch in _scattered(field, number):
            _found_one(field, stage, patch)


def _found_one(field: Field, stage: int, patch: Patch) -> None:
    if stage == names.BIRDS:
        birds.new_bird(field, patch)
    elif stage in (names.INNATE, names.NAIVE):
        new_wasp(field, stage, patch)
    elif stage == names.LARVAE:
        own = genes.of_founder(field)
        eggs.new_larva(field, patch, own, field.parameters.larva_days * chance(field.dice))
    else:
        own = genes.of_founder(field)
        genes.pool(field, own, 1)
        if stage == names.MATED:
            butterflies.new_mated(field, patch, own, genes.of_founder(field))
        else:
            adult = new_butterfly(field, stage, patch, own)
            adult.can_court_from -= field.parameters.maturing * own.dose


def _clutches(field: Field, total: int) -> None:
    size = field.parameters.clutch
    homes = _scattered(field, (total + size - 1) // size)
    for i in range(len(homes)):
        own = genes.of_founder(field)
        sire = genes.of_founder(field)
        clutch = eggs.new_clutch(field, homes[i], own, sire, min(size, total - i * size))
        eggs.develop(field, clutch, (1 - (i + 0.5) / len(homes)) * field.parameters.egg_days)


def _broods(field: Field, total: int, size: int, stage: int, parasite: int) -> None:
    homes = _scattered(field, (total + size - 1) // size)
    for i in range(len(homes)):
        days_left = (i + 0.5) / len(homes) * field.parameters.wasp_days
        for _ in range(min(size, total - i * size)):
            eggs.new_host(field, stage, homes[i], parasite, days_left)


def _scattered(field: Field, number: int) -> List[Patch]:
    homes = field.meadow.homes
    resize(field.memory, homes, number)
    for i in range(number):
        homes[i] = meadow.any_patch(field)
    return homes
