"""The default fields of the earlier releases, each value with its source. They never change."""

from abm.field.parameters import ASSUMED, BEFORE, DAVID, FITTED, INRA, JBC, REARING, SETTLED

Sourced = dict[str, tuple[float, str]]

TUNED = "our assumption, tuned so that all species last the season"
FATOUROS = "Fatouros et al. 2005, Nature 433:704"
HUIGENS = "Huigens et al. 2009, PNAS 106:820"

_BOTH: Sourced = {
    **{name: (value, "not in that release") for name, value in BEFORE.items()},
    "larva_days": (31, f"larva 19, {REARING}; pupa 10-15, {INRA}"),
    "wasp_days": (10.4, f"at 25 °C in {JBC}"),
    "bird_life": (715, "yearly survival of 0.6 in the Roberts submission"),
    "bird_breeding": (0.001, ASSUMED),
    "chick_per_butterfly": (0.001, ASSUMED),
}

FIRST_RELEASE: Sourced = _BOTH | {
    "butterfly_life": (8, "3-12 in the TCNJ submission"),
    "flights": (4, ASSUMED),
    "courting": (1, ASSUMED),
    "harassment_time": (0.15, ASSUMED),
    "laying": (0.6, ASSUMED),
    "clutch": (25, f"20-50 in {INRA}"),
    "deterrence": (2, ASSUMED),
    "odor_per_refusal": (0.25, f"tuned to remating in {DAVID}"),
    "larval_survival": (0.2, TUNED),
    "crowding": (0.25, TUNED),
    "wasp_life": (5, f"between 2 in {JBC} and 7-14 in the Roberts submission"),
    "wasp_yield": (0.3, TUNED),
    "hops": (0.2, ASSUMED),
    "searches": (1, ASSUMED),
    "finding": (0.1, TUNED),
    "acceptance": (0.4, ASSUMED),
    "meeting": (0.5, TUNED),
    "mounting": (0.2, ASSUMED),
    "lure": (5, f"tuned to 3:1 in {FATOUROS}"),
    "mounts_males": (0.25, ASSUMED),
    "falling": (0.1, ASSUMED),
    "memory": (4, f"over 1 in {HUIGENS}"),
    "other_hosts": (0.15, TUNED),
    "rivalry": (0.5, TUNED),
    "catches_butterfly": (0.1, ASSUMED),
    "catches_wasp": (0.04, ASSUMED),
    "start_males": (55, ASSUMED),
    "start_virgins": (5, ASSUMED),
    "start_mated": (50, ASSUMED),
    "start_larvae": (500, ASSUMED),
    "start_innate_wasps": (150, ASSUMED),
    "start_learning_wasps": (150, ASSUMED),
}

SECOND_RELEASE: Sourced = _BOTH | {
    "butterfly_life": (5, FITTED),
    "flights": (7.7, FITTED),
    "courting": (0.75, FITTED),
    "harassment_time": (0.2, FITTED),
    "laying": (1.2, FITTED),
    "clutch": (45, FITTED),
    "deterrence": (0.9, FITTED),
    "odor_per_refusal": (0.19, FITTED),
    "recovery": (0.17, FITTED),
    "larval_survival": (0.088, FITTED),
    "crowding": (0.23, FITTED),
    "wasp_life": (13, FITTED),
    "wasp_yield": (0.2, FITTED),
    "hops": (0.54, FITTED),
    "searches": (0.39, FITTED),
    "finding": (0.18, FITTED),
    "acceptance": (0.37, FITTED),
    "meeting": (0.036, FITTED),
    "mounting": (0.13, FITTED),
    "lure": (4, FITTED),
    "mounts_males": (0.19, FITTED),
    "falling": (0.5, FITTED),
    "memory": (6.9, FITTED),
    "other_hosts": (0.069, FITTED),
    "rivalry": (0.22, FITTED),
    "catches_butterfly": (0.11, FITTED),
    "catches_wasp": (0.013, FITTED),
    "eggs_per_mated": (121, SETTLED),
    "eggs_per_innate": (3.83, SETTLED),
    "eggs_per_learning": (3.63, SETTLED),
    "hosts_per_learning": (0.0977, SETTLED),
    "start_males": (34, SETTLED),
    "start_virgins": (6, SETTLED),
    "start_mated": (29, SETTLED),
    "start_larvae": (464, SETTLED),
    "start_innate_wasps": (150, SETTLED),
    "start_learning_wasps": (430, SETTLED),
}
