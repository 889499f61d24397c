"""Haus, Reznik and Crespo, The College of New Jersey: eggs, virgins, mated females and wasps.

The slides give no rates. Ours count animals in thousands and time in days.
"""

import math

from ode_reference.reference import ASSUMED, AUTHORS, Reference, Value, written


def reference(printed: bool, birds: bool = False) -> Reference:
    # The slides define c_M and c_Fm as the capacities of males and of mated females.
    males, mated = ("Fv", "Fv") if printed else ("M", "Fm")
    sides = {
        "E": "b*d_Fm*Fm - (omega + sigma)*Fm*W - d_E*E",
        "Fv": "lam*E - (alpha + sigma)*Fv*M - d_Fv*Fv",
        "M": f"lam*E*(1 - {males}/c_M) - d_M*M",
        "Fm": f"(alpha + sigma)*Fv*M*(1 - {mated}/c_Fm) - d_Fm*Fm",
        "W": "(omega + sigma)*Fm*W*(1 - W/c_W) - d_W*W",
    }
    parameters = {
        "b": Value(35, "eggs that a mated female lays in her life", ASSUMED),
        "lam": Value(0.02, "rate at which an egg becomes an adult of one sex", ASSUMED),
        "d_E": Value(0.2, "rate at which eggs are lost, hatching included", ASSUMED),
        "d_Fv": Value(0.133, "death rate of virgins", ASSUMED),
        "d_M": Value(0.133, "death rate of males", ASSUMED),
        "d_Fm": Value(0.2, "death rate of mated females", ASSUMED),
        "d_W": Value(0.1, "death rate of wasps", ASSUMED),
        "alpha": Value(0.001, "rate at which virgins meet males", ASSUMED),
        "omega": Value(0.0005, "rate at which wasps meet mated females", ASSUMED),
        "sigma": Value(0.0005, "amount of anti-aphrodisiac", ASSUMED),
        "c_M": Value(1000, "carrying capacity of males", ASSUMED, may_be_zero=False),
        "c_Fm": Value(500, "carrying capacity of mated females", ASSUMED, may_be_zero=False),
        "c_W": Value(1000, "carrying capacity of wasps", ASSUMED, may_be_zero=False),
    }
    our_share = "our share of the authors' 750,000 butterflies"
    start = {
        "E": Value(3000, "eggs", ASSUMED),
        "Fv": Value(187.5, "virgin females", our_share),
        "M": Value(375, "males", our_share),
        "Fm": Value(187.5, "mated females", our_share),
        "W": Value(200, "wasps", AUTHORS),
    }

    if birds:
        # The slides say that the toll depends on the number of birds.
        for adults in ("Fv", "M", "Fm", "W"):
            sides[adults] += f" - rho*{adults}" if printed else f" - rho*B*{adults}"
        sides["B"] = (
            "k*B + rho_B*(Fv/(Fm + Fv) + Fm/(Fm + Fv) + M + W)"
            if printed
            else "k*B + rho_B*B*(Fv + Fm + M + W)"
        )
        survival = "from the authors' yearly survival of 62.5%"
        parameters |= {
            "rho": Value(0.0002, "rate at which birds eat adult insects", ASSUMED),
            "rho_B": Value(2e-6, "rate at which birds turn insects into chicks", ASSUMED),
            "k": Value(-0.00129, "net birth rate of birds", survival, low=-math.inf),
        }
        start["B"] = Value(95, "birds", AUTHORS)

    return Reference(written(**sides), parameters, start, until=100)
