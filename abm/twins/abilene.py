"""Abilene: butterflies breed without limit, and two wasps live on them and hinder each other.

The authors give the butterflies' loss and the wasps' gain separate rates, so they are separate
events.
"""

from abm.rules import Kind, Rule, Twin, born, dies


def twin() -> Twin:
    return Twin(
        kinds={
            "P": Kind("butterflies", "Butterfly"),
            "W1": Kind("T. brassicae", "InnateWasp"),
            "W2": Kind("T. evanescens", "LearningWasp"),
        },
        where={"peace": "kappa^n", "odor": "kappa^m"},
        rules=(
            Rule("a butterfly breeds", "alpha * peace * P", born("P"), by="P"),
            Rule("T. brassicae kills a butterfly", "beta1 * odor * W1 * P", dies("P"), by="W1"),
            Rule("T. brassicae breeds", "delta * odor * W1 * P", born("W1"), by="W1"),
            Rule("T. brassicae dies", "phi * W1", dies("W1")),
            Rule("T. evanescens kills a butterfly", "beta2 * odor * W2 * P", dies("P"), by="W2"),
            Rule("T. evanescens breeds", "lam * odor * W2 * P", born("W2"), by="W2"),
            Rule("T. evanescens dies", "gamma * W2", dies("W2")),
            Rule("T. brassicae loses to its rival", "A * W2 * W1", dies("W1"), by="W2"),
            Rule("T. evanescens loses to its rival", "B * W1 * W2", dies("W2"), by="W1"),
        ),
    )
