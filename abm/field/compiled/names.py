"""The numbers that stand for stages of life, tallies and actions."""

from abm.field.log import SERIES

_place = SERIES.index

MALES, VIRGINS, MATED, BIRDS = map(_place, ("males", "virgins", "mated", "birds"))
EGGS, LARVAE, PARASITISED_EGGS = map(_place, ("eggs", "larvae", "parasitised_eggs"))
OTHER_HOSTS = _place("other_hosts_parasitised")
INNATE, NAIVE, EXPERIENCED = map(_place, ("innate_wasps", "naive_wasps", "experienced_wasps"))
RIDING = _place("riding_innate") - INNATE  # from a wasp's stage to its count of riders
HITCHHIKES, RIDES_TO_CLUTCH = map(_place, ("hitchhikes", "rides_to_clutch"))
EGGS_LAID, EGGS_ESCAPED = map(_place, ("eggs_laid", "eggs_escaped"))
BY_INNATE, BY_LEARNING = map(_place, ("parasitised_by_innate", "parasitised_by_learning"))
HARASSMENTS, MATINGS = map(_place, ("harassments", "matings"))

ACTIONS = 16
ROUTINE, FLY, LAY, BUTTERFLY_DIES, SEARCH, HOP, WASP_DIES, HUNT, BREED, BIRD_DIES = range(10)
ATTACK_NEXT_EGG, FORGET, CLOSE, HATCH, RIPEN, ECLOSE = range(10, ACTIONS)
