"""The laboratory's two-choice test, run on the field's own agents."""

from typing import Literal

from abm.field.butterflies import MatedFemale, Sire, VirginFemale
from abm.field.genes import Genes
from abm.field.model import FieldModel
from abm.field.parameters import START, FieldParameters
from abm.field.wasps import InnateWasp, LearningWasp, Wasp
from abm.mesa_traps import allow_collection

Subject = Literal["innate", "naive", "rewarded"]
MOST_LANDINGS = 1000  # after so many, the wasp is scored as making no choice


def two_choice(
    subject: Subject, trials: int, parameters: FieldParameters, seed: int
) -> tuple[int, int]:
    """How many wasps first mount a mated female, and how many a virgin.

    Each wasp is alone in an arena where the two land beside her in random order. A "rewarded"
    T. evanescens has first had one ride on a female who then laid.
    """
    nobody = {name: 0 for name, _ in parameters if name.startswith(START)}
    arena = FieldModel(parameters.changed(area=1, **nobody), seed)
    patch, genes = arena.patches[0], Genes.of_founder(parameters, arena.random)
    mated = MatedFemale(arena, patch, genes, Sire(None, genes))
    virgin = VirginFemale(arena, patch, genes)

    chosen = []
    for _ in range(trials):
        wasp: Wasp = (InnateWasp if subject == "innate" else LearningWasp)(arena, patch)
        if subject == "rewarded":
            wasp.mount(mated)
            mated.lay()
            while wasp.busy:
                wasp.attack_next_egg()
        for _ in range(MOST_LANDINGS):
            arena.random.choice((mated, virgin)).land()
            if wasp.carrier:
                chosen.append(wasp.carrier)
                break
        wasp.die()
    allow_collection(arena)
    return chosen.count(mated), chosen.count(virgin)
