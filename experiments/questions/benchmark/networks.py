"""Mass-action networks, in a form that every simulator can be given."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple


class Reaction(NamedTuple):
    constant: float  # at size 1
    reactants: tuple[str, ...]  # none twice, because simulators differ over what that means
    products: tuple[str, ...]

    def per_individual(self, size: float) -> float:
        return self.constant * math.pow(size, 1 - len(self.reactants))


@dataclass(frozen=True)
class Network:
    name: str
    start: Mapping[str, float]
    reactions: tuple[Reaction, ...]
    until: float
    small: float  # a size at which chance shows, for checking that the simulators agree
    large: float  # a size with about two million events a run, for timing them

    def founders(self, size: float) -> dict[str, int]:
        return {kind: round(density * size) for kind, density in self.start.items()}


def abilene() -> Network:
    """The twin's own rules, at its default values."""
    import sympy

    from experiments.catalog.configure import configure

    settings = configure("abilene")
    twin, reactions = settings.model.twin, []
    values = {sympy.Symbol(name): x for name, x in settings.twin_parameters.items()}
    for rule, rate in zip(twin.rules, twin.rates, strict=True):
        constant, product = rate.xreplace(values).as_coeff_Mul()
        reactants = tuple(factor.name for factor in sympy.Mul.make_args(product))
        products = [k for k in twin.kinds for _ in range((k in reactants) + rule.effect.change(k))]
        reactions.append(Reaction(float(constant), reactants, tuple(products)))
    return Network("abilene", dict(settings.start), tuple(reactions), settings.until, 300, 24_000)


def networks() -> list[Network]:
    epidemic = (
        Reaction(3, ("healthy", "ill"), ("ill", "ill")),
        Reaction(1, ("ill",), ("immune",)),
        Reaction(0.5, ("immune",), ("healthy",)),
    )
    enzyme = (
        Reaction(5, ("enzyme", "substrate"), ("bound",)),
        Reaction(4, ("bound",), ("enzyme", "substrate")),
        Reaction(1, ("bound",), ("enzyme", "product")),
    )
    at_first = {"enzyme": 0.2, "substrate": 1, "bound": 0, "product": 0}
    return [
        abilene(),
        Network("epidemic", {"healthy": 0.9, "ill": 0.1, "immune": 0}, epidemic, 20, 300, 150_000),
        Network("enzyme", at_first, enzyme, 10, 500, 280_000),
    ]
