"""The numbers that stand for stages of life, tallies and actions."""

from abm.field.log import SERIES
from abm.field.stages import with_body

_place = SERIES.index

MALES, VIRGINS, MATED, BIRDS = map(_place, ("males", "virgins", "mated", "birds"))
EGGS, LARVAE, PARASITISED_EGGS = map(_place, ("eggs", "larvae", "parasitised_eggs"))
OTHER_HOSTS = _place("other_hosts_parasitised")
INNATE, NAIVE, EXPERIENCED = map(_place, ("innate_wasps", "naive_wasps", "experienced_wasps"))
DORMANT_PUPAE = _place("dormant_pupae")
DORMANT_INNATE, DORMANT_LEARNING = map(_place, ("dormant_innate", "dormant_learning"))
# The stages that have each body
BUTTERFLIES, WASPS, ALL_LARVAE, GENE_BEARERS = (
    tuple(map(_place, with_body(*bodies)))
    for bodies in (["butterfly"], ["wasp"], ["larva"], ["butterfly", "larva"])
)
RIDING = _place("riding_innate") - INNATE  # from a wasp's stage to its count of riders
HITCHHIKES, RIDES_TO_CLUTCH = map(_place, ("hitchhikes", "rides_to_clutch"))
EGGS_LAID, EGGS_ESCAPED = map(_place, ("eggs_laid", "eggs_escaped"))
BY_INNATE, BY_LEARNING = map(_place, ("parasitised_by_innate", "parasitised_by_learning"))
HARASSMENTS, MATINGS = map(_place, ("harassments", "matings"))

ACTIONS = 18
ROUTINE, FLY, LAY, BUTTERFLY_DIES, SEARCH, HOP, WASP_DIES, HUNT, BREED, BIRD_DIES = range(10)
ATTACK_NEXT_EGG, FORGET, CLOSE, HATCH, RIPEN, ECLOSE, HOST_RESTS, LARVA_RESTS = range(10, ACTIONS)
