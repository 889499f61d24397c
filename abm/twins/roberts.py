"""Roberts, Lamb and Yockey: each young butterfly races the wasps to adulthood.

No rule mentions a chance of survival. The exponential in the authors' M(t) emerges from the race.
"""

from abm.rules import Kind, Rule, Timer, Twin, becomes, born, dies


def twin(birds: bool = False) -> Twin:
    rules = [
        Rule("a butterfly lays", "gamma * A", born("L"), by="A"),
        Rule("a wasp attacks one of the young", "alpha * P * L", becomes("L", "hosts"), by="P"),
        Rule("a wasp dies", "d_P * P", dies("P")),
        Rule("a butterfly dies", "d_A * A", dies("A")),
    ]
    if birds:
        # The flock neither breeds nor dies in the time modelled, so B is a parameter.
        rules += [
            Rule("a bird eats a wasp", "alpha_B * B * P", dies("P")),
            Rule("a bird eats a butterfly", "alpha_B * B * A", dies("A")),
        ]
    return Twin(
        kinds={
            "L": Kind("unparasitised young", "Egg"),
            "A": Kind("adult butterflies", "Butterfly"),
            "P": Kind("adult wasps", "InnateWasp"),
            "hosts": Kind("parasitised young", "ParasitisedEgg"),
        },
        rules=tuple(rules),
        timers=(
            Timer("a survivor becomes a butterfly", "L", "tau_A", becomes("L", "A")),
            Timer("a wasp emerges from its host", "hosts", "tau_P", becomes("hosts", "P")),
        ),
    )
