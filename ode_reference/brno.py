"""Kiša, Kunz and Kyjovský, Brno University of Technology: butterflies, eggs and wasps.

Nothing needs mending. The text gives no start and no unit of time.
"""

from ode_reference.reference import ASSUMED, AUTHORS, Reference, Value, written


def reference(printed: bool) -> Reference:
    return Reference(
        derivatives=written(
            x="c1*delta*escape*y - d1*x",
            y="c2*(1 - exp(-gamma*x))*(1 - mu)*x - delta*y",
            p="c3*delta*(1 - escape)*y - d2*p",
        ),
        where=written(escape="exp(-p*(alpha + beta*r))"),
        parameters={
            "c1": Value(0.9, "share of unattacked eggs that yield a butterfly", AUTHORS, high=1),
            "c2": Value(20, "eggs per mated female", AUTHORS),
            "c3": Value(1, "share of attacked eggs that yield a wasp", AUTHORS, high=1),
            "d1": Value(1, "death rate of butterflies", AUTHORS),
            "d2": Value(1, "death rate of wasps", AUTHORS),
            "delta": Value(1, "hatching rate", AUTHORS),
            "alpha": Value(0.1, "wasps' skill at finding eggs without the odor", AUTHORS),
            "beta": Value(0.9, "what the odor adds to that skill", AUTHORS),
            "gamma": Value(1, "ease of finding a mate", AUTHORS),
            "mu": Value(0.69, "share of males among butterflies", AUTHORS, high=1),
            "r": Value(0.1, "share of males that use the chemical", ASSUMED, high=1),
        },
        start={
            "x": Value(3, "butterflies", ASSUMED),
            "y": Value(10, "eggs", ASSUMED),
            "p": Value(5, "wasps", ASSUMED),
        },
        until=30,
    )
