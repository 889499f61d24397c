"""Jennings, Branson and Witemeyer, Abilene Christian University: one host, two competing wasps.

The text gives no values and no unit of time.
"""

from ode_reference.reference import ASSUMED, Reference, Value, written


def reference(printed: bool) -> Reference:
    # Their closed-form coexistence point solves the system only with W2 here.
    parents = "W1" if printed else "W2"
    return Reference(
        derivatives=written(
            P="alpha*kappa**n*P - kappa**m*(beta1*W1 + beta2*W2)*P",
            W1="-phi*W1 + kappa**m*delta*P*W1 - A*W1*W2",
            W2=f"-gamma*W2 + kappa**m*lam*P*{parents} - B*W1*W2",
        ),
        parameters={
            "alpha": Value(1, "growth rate of butterflies", ASSUMED),
            "beta1": Value(1, "toll of T. brassicae on butterflies", ASSUMED),
            "beta2": Value(0.8, "toll of T. evanescens on butterflies", ASSUMED),
            "phi": Value(1, "death rate of T. brassicae", ASSUMED),
            "delta": Value(1, "gain of T. brassicae from butterflies", ASSUMED),
            "gamma": Value(0.8, "death rate of T. evanescens", ASSUMED),
            "lam": Value(0.8, "gain of T. evanescens from butterflies", ASSUMED),
            "A": Value(0.1, "loss of T. brassicae to competition", ASSUMED),
            "B": Value(0.1, "loss of T. evanescens to competition", ASSUMED),
            "kappa": Value(1, "prevalence of the anti-aphrodisiac", ASSUMED),
            "n": Value(1, "power of kappa in the butterflies' growth", ASSUMED),
            "m": Value(2, "power of kappa in the wasps' success; the authors ask n < m", ASSUMED),
        },
        start={
            "P": Value(1.2, "butterflies", ASSUMED),
            "W1": Value(0.6, "T. brassicae", ASSUMED),
            "W2": Value(0.4, "T. evanescens", ASSUMED),
        },
        until=20,
    )
