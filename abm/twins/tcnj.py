"""The College of New Jersey: eggs hatch, virgins mate once, and wasps follow mated females.

A newcomer to a class with a carrying capacity finds room with chance 1 - N/capacity, and dies
otherwise.

The slides define d_E as the eggs' death rate, and do not subtract hatching. Individuals can follow
such equations only if d_E counts hatching too, so that is the default. `hatching_in_d_E=False` is
the slides' own definition, and the audit measures what it changes.
"""

from abm.rules import Kind, Rule, Twin, becomes, born, dies


def twin(birds: bool = False, hatching_in_d_E: bool = True) -> Twin:
    perishing = "(d_E - 2 * lam)" if hatching_in_d_E else "d_E"
    kinds = {
        "E": Kind("eggs", "Egg"),
        "Fv": Kind("virgin females", "VirginFemale"),
        "M": Kind("males", "Male"),
        "Fm": Kind("mated females", "MatedFemale"),
        "W": Kind("wasps", "InnateWasp"),
    }
    rules = [
        # b eggs, spread over a life of mean length 1/d_Fm.
        Rule("a mated female lays an egg", "b * d_Fm * Fm", born("E"), by="Fm"),
        Rule("an egg perishes", f"{perishing} * E", dies("E")),
        Rule("an egg hatches into a virgin", "lam * E", becomes("E", "Fv")),
        Rule("an egg hatches into a male", "lam * E * (1 - M / c_M)", becomes("E", "M")),
        Rule("a hatching male finds no room", "lam * E * M / c_M", dies("E")),
        Rule("a virgin becomes mated", "matings * (1 - Fm / c_Fm)", becomes("Fv", "Fm"), by="M"),
        Rule("a newly mated female finds no room", "matings * Fm / c_Fm", dies("Fv")),
        Rule("an attacked egg yields a wasp", "rides * (1 - W / c_W)", becomes("E", "W"), by="W"),
        Rule("an attacked egg's wasp finds no room", "rides * W / c_W", dies("E"), by="W"),
        Rule("a virgin dies", "d_Fv * Fv", dies("Fv")),
        Rule("a male dies", "d_M * M", dies("M")),
        Rule("a mated female dies", "d_Fm * Fm", dies("Fm")),
        Rule("a wasp dies", "d_W * W", dies("W")),
    ]
    if birds:
        kinds["B"] = Kind("birds", "Bird")
        rules += [
            Rule("a bird eats a virgin", "rho * B * Fv", dies("Fv"), by="B"),
            Rule("a bird eats a male", "rho * B * M", dies("M"), by="B"),
            Rule("a bird eats a mated female", "rho * B * Fm", dies("Fm"), by="B"),
            Rule("a bird eats a wasp", "rho * B * W", dies("W"), by="B"),
            Rule("insects feed a chick", "rho_B * B * (Fv + M + Fm + W)", born("B"), by="B"),
            # The slides give only the net of births and deaths, k.
            Rule("other food feeds a chick", "max(k, 0) * B", born("B"), by="B"),
            Rule("a bird dies", "max(-k, 0) * B", dies("B")),
        ]
    return Twin(
        kinds,
        tuple(rules),
        where={"matings": "(alpha + sigma) * Fv * M", "rides": "(omega + sigma) * Fm * W"},
    )
