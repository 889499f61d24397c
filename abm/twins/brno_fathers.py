"""Brno's twin with one change: an egg has its own father's odor, and not the average one.

A share r of fathers use the chemical. Using it is not inherited.
"""

from abm.rules import Kind, Rule, Twin, becomes, born, dies


def twin() -> Twin:
    rules = [
        Rule("a female lays a scented egg", "r * c2 * mated", born("scented"), by="x"),
        Rule("a female lays a plain egg", "(1 - r) * c2 * mated", born("plain"), by="x"),
        Rule("a wasp dies", "d2 * p", dies("p")),
        Rule("a butterfly dies", "d1 * x", dies("x")),
    ]
    for egg, skill in ("scented", "(alpha + beta)"), ("plain", "alpha"):
        spared = f"delta * {egg} * exp(-{skill} * p)"
        attacked = f"delta * {egg} * (1 - exp(-{skill} * p))"
        rules += [
            Rule(f"a {egg} egg hatches into a butterfly", f"c1 * {spared}", becomes(egg, "x")),
            Rule(f"a spared {egg} egg fails", f"(1 - c1) * {spared}", dies(egg)),
            Rule(f"a {egg} egg hatches into a wasp", f"c3 * {attacked}", becomes(egg, "p"), by="p"),
            Rule(f"an attacked {egg} egg fails", f"(1 - c3) * {attacked}", dies(egg), by="p"),
        ]
    return Twin(
        kinds={
            "x": Kind("butterflies", "Butterfly"),
            "scented": Kind("eggs whose father used the chemical", "Egg"),
            "plain": Kind("eggs whose father did not", "Egg"),
            "p": Kind("wasps", "InnateWasp"),
        },
        where={"mated": "(1 - mu) * x * (1 - exp(-gamma * x))"},
        rules=tuple(rules),
    )
