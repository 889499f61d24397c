"""The mean-field equations of the well-mixed field, derived by hand. docs/field.md explains them.

Variables are head counts in a meadow of `area` patches, and time is in days. A tiny constant in a
divisor keeps 0/0 away.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import sympy

from ode_reference.reference import ASSUMED, Jump, Reference, Value, founders, spared, written

# The share of a stage that pulses have spared, during the time that it takes.
SPARED = {
    "waiting_spared": ("mated", "laying_delay"),
    "unwilling_spared": ("mated", "unwilling_days"),
    "open_spared": ("eggs", "open_days"),
    "safe_spared": ("eggs", "egg_days - open_days"),
    "larvae_spared": ("larvae", "larva_days"),
    "broods_spared": ("parasitised_eggs", "wasp_days"),
    "hosts_spared": ("other_hosts_parasitised", "wasp_days"),
}

# Each term may use those above it.
BUTTERFLIES = {
    "predation": "bird_visits*catches_butterfly*birds/area",
    "butterfly_loss": "1/butterfly_life + predation",
    "passing": "flights*courting*(males - immature - recovering)/area",  # males, by one female
    # Of exp(deterrence × odor) males who pass, one courts her. Each refusal takes some odor away,
    # so on average that number falls by `wear` for each who passes, until it is 1.
    "strength": "deterrence + 1e-6",
    "wear": "1 - exp(-strength*odor_per_refusal)",
    "worn": "wear*integral(passing, unwilling_days)",
    "shield_midway": "Max(1, exp(strength*dose) - worn/2)",
    "shield_at_last": "Max(1, exp(strength*dose) - worn)",
    # A virgin accepts half of her suitors. A mated female accepts any, after her unwilling days.
    "willing": "willing_once + willing_again",
    # A male who has to recover mates once at most where he lands.
    "chances": "recovery*dose/(recovery*dose + 1e-9)*courting/area"
    "*(virgins/2 + willing/shield_at_last)",
    "suitors": "passing*(1 - exp(-chances - 1e-6))/(chances + 1e-6)",
    "first_matings": "suitors*virgins/2",
    "rematings": "suitors*willing/shield_at_last",
    "unwilling_survival": "unwilling_spared*exp(-integral(butterfly_loss, unwilling_days))",
    # Those who can lay are taken to be midway through their unwilling days, or at the end.
    "layers": "mated - waiting",
    "midway": "(layers - founding - willing)/(layers + 1e-6)",
    "odor": "(midway*log(shield_midway) + (1 - midway)*log(shield_at_last))/strength",
    # She lays if no male has courted her in the last harassment_time.
    "clutches": "laying*(midway*exp(-suitors*harassment_time/shield_midway)"
    " + (1 - midway)*exp(-suitors*harassment_time/shield_at_last))",
    "clutch_size": "clutch*(1 + remating_gain*remated/(layers + 1e-6))",
}
RIDES = {
    # 1, or exactly 0 if memory is 0: then nobody learns, not even by a rounding error.
    "remembers": "memory/(memory + 1e-9)",
    "forgetting": "remembers/(memory + 1e-9)",
    "riding_experienced": "remembers*(riding_learning - riding_naive)",
    "free_innate": "innate_wasps - riding_innate",
    "free_learning": "learning_wasps - riding_learning",
    "free_experienced": "experienced_wasps - riding_experienced",
    "free_naive": "free_learning - free_experienced",
    "wasp_loss": "1/wasp_life + bird_visits*catches_wasp*birds/area",
    # How often a wasp mounts, if she knows the odor and if not. Seats are seldom full.
    "landings": "flights*meeting/area"
    "*Max(0, 1 - ((riding_innate + riding_learning)/(seats*(males + virgins + mated) + 1e-6))**2)",
    "by_odor": "mounting*(1 + lure*odor)/(1 + mounting*lure*odor)",
    "by_dose": "mounting*(1 + lure*dose)/(1 + mounting*lure*dose)",
    "lured": "landings*(layers*by_odor + (waiting + mounts_males*males)*by_dose"
    " + mounts_virgins*virgins*mounting)",
    "straying": "landings*mounting*(mated + mounts_males*males + mounts_virgins*virgins)",
    "ride_ending": "flights*falling + butterfly_loss + 1/wasp_life",
    # A rider of a female who cannot lay yet may stay on until she can.
    "soon": "waiting/(1 + ride_ending*laying_delay/2)",
    "later": "mounts_virgins*virgins*exp(-ride_ending*laying_delay)"
    "*passing/(passing + 2*ride_ending)",
    "straying_to_layers": "landings*mounting*(layers + soon + later)",
    "lured_to_layers": "landings*(layers*by_odor + soon*by_dose + later*mounting)",
    # Riders of one female share her eggs. Their number is about geometric.
    "rider_takes": "acceptance/(1 + acceptance*(innate_on_layers + learning_on_layers)"
    "/(layers + 1e-6))",
    # A rider learns if she parasitises any egg of the clutch, and its mother had odor left.
    "learning": "remembers*clutches*naive_on_layers*(1 - (1 - rider_takes)**clutch)"
    "*(1 - (1 - any_ride_teaches)*exp(-odor/(odor_per_refusal + 1e-6)))",
}
EGGS = {
    # An attack takes time, in which the wasp may die or the clutch may close.
    "brood": "acceptance*clutch",
    "finishing": "exp(-handling_time*brood/2*wasp_loss)",
    "discovery": "searches*finding*acceptance/area*finishing*exp(-handling_time*brood/2/open_days)",
    # Each species has other hosts of its own, and competes for them only with itself.
    "innate_finds": "searches*other_hosts*innate_hosts*exp(-rivalry*free_innate/area)",
    "learning_finds": "searches*other_hosts*exp(-rivalry*free_learning/area)",
    # The eggs that a wasp could lay in her life are about exponential in number.
    "visits": "searches*finding*Max(open_eggs, 0)/(clutch*area) + 1e-6",
    "demand": "brood/log(1 + wasp_loss/visits) + 1e-6",
    "idle": "1/(1 + handling_time*brood*visits)",
    "searching_innate": "free_innate*idle*(1 - exp(-egg_load/(demand + innate_finds/wasp_loss)))",
    "searching_learning": "free_learning*idle"
    "*(1 - exp(-egg_load/(demand + learning_finds/wasp_loss)))",
    # Eggs meet the riders on their mother, then wasps on foot for open_days, and then are safe.
    "taken_by_a_rider": "clutches*Min(rider_takes*clutch_size, egg_load)*finishing",
    "laid": "clutches*clutch_size*layers",
    "left_by_riders": "laid - taken_by_a_rider*(innate_on_layers + learning_on_layers)",
    "pressure": "discovery*(searching_innate + searching_learning)",
    "innate_attacks": "taken_by_a_rider*innate_on_layers + discovery*searching_innate*open_eggs",
    "learning_attacks": "taken_by_a_rider*learning_on_layers"
    " + discovery*searching_learning*open_eggs",
    # The founders' young are of all ages: so many for each day. The oldest eggs are already safe.
    "first_eggs": "eggs_per_mated*first_mated/egg_days",
    "closing": "(past(left_by_riders - first_eggs, open_days) + first_eggs)"
    "*open_spared*exp(-integral(pressure, open_days))",
    "hatching": "(past(closing - first_eggs, egg_days - open_days) + first_eggs)*safe_spared",
    "settling": "hatching*larval_survival*exp(-crowding*larvae/area)",
    "eclosing": "(past(settling - first_larvae/larva_days, larva_days) + first_larvae/larva_days)"
    "*larvae_spared",
}
for wasp in "innate", "learning":
    first = f"first_{wasp}_wasps/wasp_days"
    broods, hosts = f"eggs_per_{wasp}*{first}", f"hosts_per_{wasp}*{first}"
    EGGS[f"{wasp}_emerging"] = (
        f"wasp_yield*(past({wasp}_attacks - {broods}, wasp_days) + {broods})*broods_spared"
        f" + (past({wasp}_finds*searching_{wasp} - {hosts}, wasp_days) + {hosts})*hosts_spared"
    )

SIDES = {
    "males": "eclosing/2 - butterfly_loss*males",
    "virgins": "eclosing/2 - first_matings - butterfly_loss*virgins",
    "mated": "first_matings - butterfly_loss*mated",
    "eggs": "laid - innate_attacks - learning_attacks - hatching",
    "larvae": "settling - eclosing",
    "innate_wasps": "innate_emerging - wasp_loss*free_innate"
    " - (1/wasp_life + predation)*riding_innate",
    "learning_wasps": "learning_emerging - wasp_loss*free_learning"
    " - (1/wasp_life + predation)*riding_learning",
    "birds": "(bird_breeding - 1/bird_life)*birds"
    " + chick_per_butterfly*predation*(males + virgins + mated)",
}
RARE = {
    "experienced_wasps": "learning - (forgetting + wasp_loss)*experienced_wasps",
    "riding_innate": "lured*free_innate - ride_ending*riding_innate - clutches*innate_on_layers",
    "riding_learning": "straying*free_naive + lured*free_experienced"
    " - ride_ending*riding_learning - clutches*learning_on_layers",
    "riding_naive": "straying*free_naive + forgetting*riding_experienced"
    " - ride_ending*riding_naive - clutches*naive_on_layers",
    "hitchhikes": "lured*(free_innate + free_experienced) + straying*free_naive",
}
# Parts of a stage that the census does not count, each with that stage.
PARTS = {
    "immature": ("males", "eclosing/2 - (butterfly_loss + 1/(maturing*dose + 0.01))*immature"),
    "recovering": (
        "males",
        "first_matings + rematings - (butterfly_loss + 1/(recovery*dose + 0.01))*recovering",
    ),
    "waiting": (  # to lay her first clutch
        "mated",
        "first_matings - butterfly_loss*waiting - past(first_matings, laying_delay)"
        "*waiting_spared*exp(-integral(butterfly_loss, laying_delay))",
    ),
    "founding": ("mated", "-butterfly_loss*founding"),  # founders and released, while unwilling
    "willing_once": (
        "mated",
        "past(first_matings, unwilling_days)*unwilling_survival"
        " - (suitors/shield_at_last + butterfly_loss)*willing_once",
    ),
    "remated": ("mated", "suitors*willing_once/shield_at_last - butterfly_loss*remated"),
    "willing_again": (
        "mated",
        "past(rematings, unwilling_days)*unwilling_survival"
        " - (suitors/shield_at_last + butterfly_loss)*willing_again",
    ),
    "open_eggs": ("eggs", "left_by_riders - pressure*open_eggs - closing"),
    "innate_on_layers": (
        "innate_wasps",
        "lured_to_layers*free_innate - (ride_ending + clutches)*innate_on_layers",
    ),
    "learning_on_layers": (
        "learning_wasps",
        "straying_to_layers*free_naive + lured_to_layers*free_experienced"
        " - (ride_ending + clutches)*learning_on_layers",
    ),
    "naive_on_layers": (
        "naive_wasps",
        "straying_to_layers*free_naive + forgetting*remembers"
        "*(learning_on_layers - naive_on_layers) - (ride_ending + clutches)*naive_on_layers",
    ),
}


def reference(
    values: Mapping[str, Value], until: float, pulses: Sequence[Jump] = (), rare: bool = True
) -> Reference:
    """The equations, with defaults from `values`: the field's parameters under their own names.

    Those named start_X give the starting numbers. The `pulses` name stages of the census.
    Parameters that the equations do not use are left out. `rare` reports the rare states too.
    """
    derivatives = written(**SIDES, **RARE, **{name: side for name, (_, side) in PARTS.items()})
    founded = ("mated", "larvae", "innate_wasps", "learning_wasps")
    terms = {f"first_{name}": founders(name) for name in founded}
    for name, (stage, days) in SPARED.items():
        terms[name] = spared(pulses, stage, written(days=days)["days"].doit())
    terms |= written(**BUTTERFLIES, **RIDES, **EGGS)
    used = sympy.Tuple(*derivatives.values(), *terms.values()).free_symbols
    parameters = {name: x for name, x in values.items() if sympy.Symbol(name) in used}

    nobody = Value(0, "none at the start", ASSUMED)
    start = {name: values.get(f"start_{name}", nobody) for name in derivatives}
    defaults = {name: value.default for name, value in parameters.items()}
    for name, number in with_the_mated(defaults, start["mated"].default).items():
        start[name] = Value(number, "follows from the mated females", start["mated"].source)
    jumps = (_willing_again(Jump(sympy.S.Zero, {})), *(j for x in pulses for j in _jumps(x)))
    hidden = (*PARTS, *(() if rare else RARE))
    return Reference(
        derivatives, parameters, start, until, terms, jumps, auxiliary=hidden, is_tame=True
    )


def with_the_mated(parameters: Mapping[str, float], mated: float) -> dict[str, float]:
    """The starts that follow from that of the mated females."""
    eggs = parameters["eggs_per_mated"] * mated
    open_eggs = eggs * parameters["open_days"] / parameters["egg_days"]
    return {"founding": mated, "eggs": eggs, "open_eggs": open_eggs}


def _willing_again(release: Jump) -> Jump:
    """Females who came mated are all unwilling for the same days."""
    days = sympy.Symbol("unwilling_days")
    until = None if release.until is None else release.until + days
    willing = {"willing_once": sympy.Symbol("founding")}
    return Jump(release.at + days, willing, release.every, until, {"founding": sympy.S.Zero})


def _jumps(pulse: Jump) -> Iterator[Jump]:
    """What a pulse does to the variables. Riders of a removed butterfly get off within hours."""
    one, zero = sympy.S.One, sympy.S.Zero
    naive, experienced = (pulse.keep.get(f"{x}_wasps", one) for x in ("naive", "experienced"))
    shares = {**pulse.keep, "naive_wasps": naive, "learning_wasps": naive}
    wholes = {name: name for name in (*SIDES, *RARE)} | {n: of for n, (of, _) in PARTS.items()}
    wholes |= {f"riding_{x}": f"{x}_wasps" for x in ("innate", "learning", "naive")}
    keep = {name: shares.get(whole, one) for name, whole in wholes.items()}
    add = {name: pulse.changes.get(name, zero) for name in wholes}
    add["founding"] = add["mated"]
    add["learning_wasps"] = pulse.changes.get("naive_wasps", zero) + add["experienced_wasps"]
    those_experienced = written(
        learning_wasps="experienced_wasps",
        riding_learning="riding_learning - riding_naive",
        learning_on_layers="learning_on_layers - naive_on_layers",
    )
    for name, number in those_experienced.items() if experienced != naive else ():
        add[name] += (experienced - naive) * number.doit()
    yield replace(pulse, changes=add, keep=keep)
    if add["mated"]:
        yield _willing_again(pulse)
