"""Roberts, Lamb and Yockey: a host and a parasitoid, each with a fixed time to maturity.

Time is in days. The text gives no history, so the past is empty and there are no young at first.
"""

import sympy

from ode_reference.reference import (
    ASSUMED,
    AUTHORS,
    Cohort,
    Reference,
    Stage,
    Value,
    founders,
    written,
)


def reference(printed: bool, birds: bool = False) -> Reference:
    # As printed, wasps multiply without hosts. Mended is the usual host-parasitoid form.
    recruits = "alpha*past(P, tau_P)" if printed else "alpha*past(P, tau_P)*past(L, tau_P)"
    sides = {
        "L": "gamma*A - M - alpha*P*L",
        "A": "M - d_A*A",
        "P": f"{recruits} - d_P*P",
    }
    parameters = {
        "alpha": Value(0.229, "rate of parasitism", AUTHORS),
        "gamma": Value(1.1, "young per butterfly and day", AUTHORS),
        "d_A": Value(0.03125, "death rate of butterflies", AUTHORS),
        "d_P": Value(0.0714, "death rate of wasps", AUTHORS),
        "tau_A": Value(0.292, "days from egg to butterfly", AUTHORS),
        "tau_P": Value(7, "days from attack to adult wasp", AUTHORS),
    }

    if birds:
        # As printed, birds take the same number however few insects are left.
        for adults in ("A", "P"):
            sides[adults] += " - alpha_B*B" if printed else f" - alpha_B*B*{adults}"
        parameters |= {
            "alpha_B": Value(0.001, "attack rate of birds", ASSUMED),
            "B": Value(20, "birds, constant", "our assumption: one of the authors' flocks"),
        }

    # M(t) holds none of the young who are there at the start, so those never grow up.
    first_young = Cohort(sympy.S.Zero, None, founders("L"))
    young = Stage(
        **written(arrivals="gamma*A", hazard="alpha*P", age="tau_A"), cohorts=(first_young,)
    )

    return Reference(
        derivatives=written(**sides),
        where=written(M="gamma*past(A, tau_A)*exp(-alpha*integral(P, tau_A))"),
        parameters=parameters,
        start={
            "L": Value(0, "unparasitised young", ASSUMED),
            "A": Value(100, "adult butterflies", AUTHORS),
            "P": Value(40, "adult wasps", AUTHORS),
        },
        until=300,
        stages={"L": young},
    )
