"""Who is in the field at the start, and who is released later."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from abm.field.butterflies import Sire
from abm.field.eggs import Clutch, Larva, OtherHost
from abm.field.genes import Genes
from abm.field.individual import Individual
from abm.field.meadow import Patch
from abm.field.wasps import LearningWasp, Wasp
from abm.field.year import AFTER_PREPUPA, PUPA, after_diapause

if TYPE_CHECKING:
    from abm.field.model import FieldModel


def found(model: "FieldModel") -> None:
    if model.calendar.weather:
        _winter_stock(model)
    else:
        _summer_stock(model)


def _winter_stock(model: "FieldModel") -> None:
    parameters, kinds, stock = model.parameters, model.kinds, model.parameters.stock
    for patch in _scattered(model, stock.pupae):
        genes = _genes(model)
        days = after_diapause(PUPA * parameters.larva_days, model.random.random())
        (pupa := Larva(model, patch, genes, days)).enter("dormant_pupae")
        model.record("founder", pupa)
    for wasp, number in (kinds.innate_wasp, stock.innate), (kinds.learning_wasp, stock.learning):
        for patch in _scattered(model, number):
            days = after_diapause(AFTER_PREPUPA * parameters.wasp_days, model.random.random())
            (host := OtherHost(model, patch, wasp, days)).enter(wasp.dormant_stage)
            model.record("founder", host)
    for bird in _newcomers(model, "birds", parameters.start_birds):
        model.record("founder", bird)


def _summer_stock(model: "FieldModel") -> None:
    for stage, number in model.parameters.starting_numbers.items():
        for founder in _newcomers(model, stage, number):
            model.record("founder", founder)
    parameters, kinds, young = model.parameters, model.kinds, model.parameters.young
    _clutches(model, young.healthy)
    _broods(model, young.innate, kinds.innate_wasp)
    _broods(model, young.learning, kinds.learning_wasp)
    for wasp, hosts in (
        (kinds.innate_wasp, young.innate_hosts),
        (kinds.learning_wasp, young.learning_hosts),
    ):
        for patch, _, left in _batches(model, hosts, 1):
            model.record("founder", OtherHost(model, patch, wasp, left * parameters.wasp_days))


def release(model: "FieldModel", adults: Mapping[str, int], pulse: str) -> None:
    for stage, number in adults.items():
        for adult in _newcomers(model, stage, number):
            model.record("release", adult, note=pulse)
            if stage == "experienced_wasps" and isinstance(adult, LearningWasp):
                adult.learn()


def _newcomers(model: "FieldModel", stage: str, number: int) -> Iterator[Individual]:
    kinds, larva_days = model.kinds, model.parameters.larva_days
    for patch in _scattered(model, number):
        match stage:
            case "males":
                male = kinds.male(model, patch, _genes(model))
                male.can_court_from -= model.parameters.maturing * male.genes.dose  # he is mature
                yield male
            case "virgins":
                yield kinds.virgin(model, patch, _genes(model))
            case "mated":
                yield kinds.mated(model, patch, _genes(model), Sire(None, _genes(model)))
            case "larvae":
                yield Larva(model, patch, _genes(model), model.random.uniform(0, larva_days))
            case "innate_wasps":
                yield kinds.innate_wasp(model, patch)
            case "learning_wasps" | "naive_wasps" | "experienced_wasps":
                yield kinds.learning_wasp(model, patch)
            case "birds":
                yield kinds.bird(model, patch)


def _clutches(model: "FieldModel", eggs: int) -> None:
    for patch, size, left in _batches(model, eggs, model.parameters.clutch):
        clutch = Clutch(model, patch, _genes(model), Sire(None, _genes(model)), None)
        clutch.fill(size)
        clutch.develop(age=(1 - left) * model.parameters.egg_days)
        for egg in clutch.eggs:
            model.record("founder", egg, clutch=clutch.unique_id)


def _broods(model: "FieldModel", eggs: int, parasite: type[Wasp]) -> None:
    """Parasitised eggs lie together, as one wasp would have left them. None of them will hatch."""
    genes = Genes.typical(model.parameters)
    for patch, size, left in _batches(model, eggs, model.parameters.brood):
        clutch = Clutch(model, patch, genes, Sire(None, genes), None)
        clutch.fill(size)
        for egg in clutch.eggs:
            egg.harbour(parasite, left * model.parameters.wasp_days)
            model.record("founder", egg, clutch=clutch.unique_id, note=parasite.stage)


def _batches(model: "FieldModel", eggs: int, size: int) -> Iterator[tuple[Patch, int, float]]:
    """Each with the share of its development that is left. The ages are even, the oldest first."""
    number = -(-eggs // size)
    for i, patch in enumerate(_scattered(model, number)):
        yield patch, min(size, eggs - i * size), (i + 0.5) / number


def _scattered(model: "FieldModel", number: int) -> list[Patch]:
    return list(model.random.choices(model.patches, k=number))


def _genes(model: "FieldModel") -> Genes:
    return Genes.of_founder(model.parameters, model.random)
