"""The mean-field equations of the well-mixed field, derived by hand. docs/field.md explains them.

Variables are head counts in a meadow of `area` patches, and time is in days.
"""

from collections.abc import Mapping

import sympy

from ode_reference.reference import ASSUMED, Reference, Value, founders, written

# Each term may use those above it.
TERMS = {
    # Rates for one butterfly. A virgin accepts half of her suitors.
    "predation": "bird_visits*catches_butterfly*birds/area",
    "butterfly_loss": "1/butterfly_life + predation",
    "suitors": "flights*courting*males/area",
    # She can lay if no male has courted her in the last harassment_time.
    "clutches": "laying*exp(-integral(suitors*exp(-deterrence*dose), harassment_time))",
    # 1, or exactly 0 if memory is 0: then nobody learns, not even by a rounding error.
    "remembers": "memory/(memory + 1e-9)",
    # Wasps, riding and on foot
    "riding_wasps": "riding_innate + riding_learning",
    "riding_experienced": "remembers*(riding_learning - riding_naive)",
    "free_innate": "innate_wasps - riding_innate",
    "free_naive": "learning_wasps - experienced_wasps - riding_naive",
    "free_experienced": "experienced_wasps - riding_experienced",
    "free_learning": "learning_wasps - riding_learning",
    "wasp_predation": "bird_visits*catches_wasp*birds/area",
    # Rides. The number of wasps keen to mount a landing female is Poisson with mean `keen`, and
    # one of them gets her seat if it is empty. The 1e-5 keeps 0/0 away when there are no wasps.
    "lured": "mounting*(1 + lure*dose)/(1 + mounting*lure*dose)",
    "willing": "lured*(free_innate + free_experienced) + mounting*free_naive",
    "keen": "meeting*willing/area + 1e-5",
    "offers": "flights*(mated - (1 - falling)*riding_wasps)*meeting/area*(1 - exp(-keen))/keen",
    "ride_ending": "flights*falling + clutches + butterfly_loss + 1/wasp_life",
    # A rider learns if she parasitises any egg of the clutch.
    "forgetting": "remembers/(memory + 1e-9)",
    "learning": "clutches*riding_naive*(1 - (1 - acceptance)**clutch)*remembers",
    # Eggs meet the riders on their mother, then wasps on foot for open_days, and then are safe.
    "laid": "clutch*clutches*mated",
    "left_by_riders": "clutch*clutches*(mated - acceptance*riding_wasps)",
    "discovery": "searches*finding*acceptance/area",
    "pressure": "discovery*(free_innate + free_learning)",
    # The founders' eggs are of all ages: so many for each day. The oldest are already safe.
    "first_eggs": "eggs_per_mated*first_mated/egg_days",
    "safe_days": "egg_days - open_days",
    "closing": "(past(left_by_riders, open_days) + first_eggs - past(first_eggs, open_days))"
    "*exp(-integral(pressure, open_days))",
    "open_eggs": "eggs - first_eggs*safe_days - integral(closing - first_eggs, safe_days)",
    "hatching": "first_eggs + past(closing - first_eggs, safe_days)",
    "innate_attacks": "clutch*clutches*acceptance*riding_innate + discovery*free_innate*open_eggs",
    "learning_attacks": "clutch*clutches*acceptance*riding_learning"
    " + discovery*free_learning*open_eggs",
    # Each species has other hosts of its own, and competes for them only with itself.
    "innate_others": "searches*other_hosts*innate_hosts*free_innate*exp(-rivalry*free_innate/area)",
    "learning_others": "searches*other_hosts*free_learning*exp(-rivalry*free_learning/area)",
    # Wasps come out of the founders' parasitised eggs evenly, until those of later attacks do.
    "first_innate_young": "(wasp_yield*eggs_per_innate + hosts_per_innate)"
    "*first_innate_wasps/wasp_days",
    "first_learning_young": "(wasp_yield*eggs_per_learning + hosts_per_learning)"
    "*first_learning_wasps/wasp_days",
    "innate_emerging": "first_innate_young"
    " + past(wasp_yield*innate_attacks + innate_others - first_innate_young, wasp_days)",
    "learning_emerging": "first_learning_young"
    " + past(wasp_yield*learning_attacks + learning_others - first_learning_young, wasp_days)",
    # The founding larvae are of all ages, so they come out evenly over the first larva_days.
    "settling": "hatching*larval_survival*exp(-crowding*larvae/area)",
    "eclosing": "past(settling, larva_days)"
    " + (first_larvae - past(first_larvae, larva_days))/larva_days",
}

SIDES = {
    "males": "eclosing/2 - butterfly_loss*males",
    "virgins": "eclosing/2 - suitors*virgins/2 - butterfly_loss*virgins",
    "mated": "suitors*virgins/2 - butterfly_loss*mated",
    "eggs": "laid - innate_attacks - learning_attacks - hatching",
    "larvae": "settling - eclosing",
    "innate_wasps": "innate_emerging - innate_wasps/wasp_life"
    " - wasp_predation*free_innate - predation*riding_innate",
    "learning_wasps": "learning_emerging - learning_wasps/wasp_life"
    " - wasp_predation*free_learning - predation*riding_learning",
    "experienced_wasps": "learning - (forgetting + 1/wasp_life)*experienced_wasps"
    " - wasp_predation*free_experienced - predation*riding_experienced",
    "riding_innate": "offers*lured*free_innate - ride_ending*riding_innate",
    "riding_learning": "offers*(mounting*free_naive + lured*free_experienced)"
    " - ride_ending*riding_learning",
    "riding_naive": "offers*mounting*free_naive - ride_ending*riding_naive"
    " + forgetting*riding_experienced",
    "birds": "(bird_breeding - 1/bird_life)*birds"
    " + chick_per_butterfly*predation*(males + virgins + mated)",
    "hitchhikes": "offers*willing",
}


def reference(values: Mapping[str, Value], until: float) -> Reference:
    """The equations, with defaults from `values`: the field's parameters under their own names.

    Those named start_X give the starting numbers, and eggs_per_mated that of the eggs. Other
    variables start at 0. Parameters that the equations do not use are left out.
    """
    derivatives = written(**SIDES)
    founded = ("mated", "larvae", "innate_wasps", "learning_wasps")
    terms = {f"first_{name}": founders(name) for name in founded} | written(**TERMS)
    used = {
        symbol.name for symbol in sympy.Tuple(*derivatives.values(), *terms.values()).free_symbols
    }
    nobody = Value(0, "none at the start", ASSUMED)
    start = {name: values.get(f"start_{name}", nobody) for name in derivatives}
    ratio = values["eggs_per_mated"]
    start["eggs"] = Value(ratio.default * start["mated"].default, "eggs at the start", ratio.source)
    return Reference(
        derivatives,
        parameters={name: value for name, value in values.items() if name in used},
        start=start,
        until=until,
        where=terms,
    )
