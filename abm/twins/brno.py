"""Brno: a female who finds a mate lays, and each egg ends as a butterfly, a wasp or nothing.

An egg's fate is settled when it hatches, by the wasps then about and the average odor.
"""

from abm.rules import Kind, Rule, Twin, becomes, born, dies


def twin() -> Twin:
    return Twin(
        kinds={
            "x": Kind("butterflies", "Butterfly"),
            "y": Kind("eggs", "Egg"),
            "p": Kind("wasps", "InnateWasp"),
        },
        where={
            "mated": "(1 - mu) * x * (1 - exp(-gamma * x))",
            "spared": "y * exp(-(alpha + beta * r) * p)",
            "attacked": "y * (1 - exp(-(alpha + beta * r) * p))",
        },
        rules=(
            Rule("a mated female lays an egg", "c2 * mated", born("y"), by="x"),
            Rule("an egg hatches into a wasp", "delta * c3 * attacked", becomes("y", "p"), by="p"),
            Rule("a wasp dies", "d2 * p", dies("p")),
            Rule("an egg hatches into a butterfly", "delta * c1 * spared", becomes("y", "x")),
            Rule("a butterfly dies", "d1 * x", dies("x")),
            Rule("a spared egg fails", "delta * (1 - c1) * spared", dies("y")),
            Rule("an attacked egg fails", "delta * (1 - c3) * attacked", dies("y"), by="p"),
        ),
    )
