"""Agarwal, Bhat and Kaur, Rutgers University: two sexes, one wasp, and an odor A.

`holling=True` is their system 1.1, and `holling=False` the simpler 1.2 that they analyse.
Time is in gestation periods.
"""

from ode_reference.reference import ASSUMED, AUTHORS, Reference, Value, written


def reference(printed: bool, holling: bool = False) -> Reference:
    attack = "A*Y*Z / (1 + handling*(X + Y))" if holling else "A*Y*Z"
    if printed:
        crowding = "X/(1 + A) - Y" if holling else "X/(1 + A) - Y + X**2/K"
        death, death_source = 0.25, AUTHORS
    else:
        # With these two changes, their three equilibria come out to the last printed digit.
        crowding = "(X/(1 + A) + Y) * X/K"
        death, death_source = 25, "implied by the authors' results; their table has 0.25"

    parameters = {
        "A": Value(5, "odor of mated females", AUTHORS),
        "beta1": Value(18, "sons per female and unit of odor", AUTHORS),
        "beta2": Value(18, "daughters per female and unit of odor", AUTHORS),
        "delta1": Value(death, "death rate of males", death_source),
        "delta2": Value(death, "death rate of females", death_source),
        "delta3": Value(death, "death rate of wasps", death_source),
        "c": Value(0.01, "competition among wasps", AUTHORS),
        "K": Value(20_000, "carrying capacity of butterflies", AUTHORS, may_be_zero=False),
        "alpha": Value(0.05, "butterflies of each sex lost per attack", AUTHORS),
        "epsilon": Value(0.15, "wasps gained per attack", AUTHORS),
    }
    if holling:
        parameters["handling"] = Value(1.74, "handling time (their lambda)", AUTHORS)

    # In 1.1 a wasp is soon sated, and never pays for her own death. Only a swarm at the start lets
    # parasitism show, and the butterflies then have to grow until crowding does.
    males, females, wasps = (50, 100, 100_000) if holling else (45, 45, 230)

    return Reference(
        derivatives=written(
            X="A*beta1*Y - delta1*X - crowding - alpha*attack",
            Y="Y*(A*beta2 - delta2 - (X + Y)/K) - alpha*attack",
            Z="-delta3*Z - c*Z**2 + epsilon*attack",
        ),
        where=written(attack=attack, crowding=crowding),
        parameters=parameters,
        start={
            "X": Value(males, "males", ASSUMED),
            "Y": Value(females, "females", ASSUMED),
            "Z": Value(wasps, "wasps", ASSUMED),
        },
        until=0.115 if holling else 0.5,
    )
