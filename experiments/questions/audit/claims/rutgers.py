"""The claims of Agarwal, Bhat and Kaur. They give every value but the start."""

import numpy as np
import pandas as pd

from experiments.outputs.numerals import figure, point, roots_text
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Claim, Finding, Observation
from experiments.questions.audit.trials import across, endings_at, trial
from ode_reference.stability.continuation import Range
from ode_reference.stability.spectrum import Roots, spectrum

# Their table, and half a unit in the last digit of each point.
POINTS = np.array([[0, 0, 0], [36.8, 36.8, 260], [797062, 502938, 0]])
ROUNDING = np.array([[0, 0, 0], [0.05, 0.05, 0.5], [0.5, 0.5, 0]])
EIGENVALUES = np.array([[11, -25, -25], [-17 + 16.8j, -17 - 16.8j, -25], [150856.4, -68, -87.85]])
ODORS = Range("A", 0.001, 100)


def three_equilibria(case: Case) -> Finding:
    found = sorted((rest.state for rest in case.equilibria), key=sum)
    chart = None
    if same := len(found) == len(POINTS):
        same = bool((np.abs(found - POINTS) <= ROUNDING).all())
        labels = [f"{name}{i}" for i in (2, 3) for name in case.names]
        both = {"ours": np.ravel(found[1:]), "the authors'": POINTS[1:].ravel()}
        chart = Chart(
            pd.DataFrame(both, pd.Index(labels, name="equilibria 2 and 3")), scale="symlog"
        )
    return Finding(same, ", ".join(point(state) for state in found) + ".", chart)


def _misfit(roots: list[Roots]) -> float:
    return float(np.abs(np.array(roots) / EIGENVALUES - 1).max())


def eigenvalue_table(case: Case) -> Finding:
    roots = [rest.roots for rest in sorted(case.equilibria, key=lambda rest: rest.state.sum())]
    text = "; ".join(f"({roots_text(each)})" for each in roots) + "."
    if np.size(roots) != EIGENVALUES.size:
        return Finding(False, text)
    both = {"ours": np.ravel(roots).real, "the authors'": EIGENVALUES.ravel().real}
    labels = pd.Index([f"{i}{letter}" for i in "123" for letter in "abc"], name="eigenvalue")
    chart = Chart(pd.DataFrame(both, labels), "real part", "symlog")
    return Finding(_misfit(roots) < 0.03, text, chart)


def odor_of_the_table(case: Case) -> str:
    def table(odor: float) -> list[Roots]:
        return [spectrum(case.system.changed(A=odor), state) for state in POINTS]

    best = min(np.arange(1, 201) / 20, key=lambda odor: _misfit(table(odor)))
    listed = "; ".join(f"({roots_text(roots, 4)})" for roots in table(best))
    return (
        f"Of all A up to 10, their three points fit their table best in the mended Jacobian "
        f"with A = {best:g}, which gives {listed}."
    )


def only_coexistence_stable(case: Case) -> Finding:
    stable = [rest.state for rest in case.equilibria if rest.stable]
    holds = len(stable) == 1 and bool(stable[0].all())
    text = f"Stable: {', '.join(map(point, stable)) or 'none'}, of {len(case.equilibria)}."
    return Finding(holds, text, case.chart(3))


def threshold(case: Case) -> Finding:
    branch = case.coexistence_along(ODORS)
    if branch.empty:
        return Finding(False, f"No coexistence for any A up to {ODORS.high:g}.")
    least = branch.index[0]
    marks = {"ours": least, "the authors'": 3}
    chart = Chart(branch[case.names], "density at coexistence", log_x=True, marks=marks)
    # They may have tried whole numbers only.
    return Finding(2 < least <= 3, f"It starts at A = {figure(least, 6)}.", chart)


def fewer_butterflies(case: Case) -> Finding:
    branch = case.coexistence_along(ODORS).loc[3:]
    if branch.empty:
        return Finding(False, "There is no coexistence point.")
    butterflies = branch["X"] + branch["Y"]
    listed = ", ".join(
        f"{figure(rest.state[:2].sum(), 3)} at A = {odor}"
        for odor in (3, 10, 30, 100)
        if (rest := case.changed(A=odor).equilibrium())
    )
    text = f"At coexistence, X + Y is {listed}."
    chart = Chart(branch[case.names], "density at coexistence", "log", log_x=True)
    return Finding(butterflies.is_monotonic_decreasing, text, chart)


def wasps_control(case: Case) -> Finding:
    together, alone = case.equilibrium(), case.equilibrium("X", "Y")
    if not (together and alone):
        return Finding(False, "There are not both equilibria to compare.")
    few, many = together.state[:2], alone.state[:2]
    table = pd.DataFrame({"with wasps": few, "without": many}, pd.Index(["X", "Y"], name="sex"))
    text = f"X + Y is {figure(few.sum(), 3)} with wasps, and {figure(many.sum())} without."
    return Finding(bool(few.sum() < many.sum() / 2), text, Chart(table, scale="log"))


def carrying_capacity(case: Case) -> Finding:
    alone, capacity = case.equilibrium("X", "Y"), case.values["K"]
    total = alone.state.sum() if alone else 0
    table = pd.DataFrame(
        {"X + Y": total, "K": capacity}, pd.Index(["no wasps"], name="equilibrium")
    )
    text = f"Without wasps, X + Y settles at {figure(total / capacity, 3)} K."
    return Finding(abs(total / capacity - 1) < 0.1, text, Chart(table))


def parasitism_without_odor(case: Case) -> Finding:
    odors = pd.Index(np.linspace(0, 5, 11), name="A")
    # What butterflies add to the wasps' growth.
    states = np.array([[1.0, 1, 1], [0, 0, 1]])
    gains = [float(-np.diff(case.system.changed(A=a).residual(states)[:, 2])[0]) for a in odors]
    chart = Chart(pd.DataFrame({"Z": gains}, odors), "wasps' gain")
    listed = ", ".join(f"{figure(gains[i])} at A = {odors[i]:g}" for i in (0, 1, -1))
    text = f"A wasp's gain from each female is {listed}."
    return Finding(bool(gains[1] > 0 and (np.diff(gains) > 0).all()), text, chart)


def an_equilibrium(case: Case) -> Finding:
    """The empty field does not count: that is not what they looked for."""
    listed = ", ".join(point(rest.state) for rest in case.equilibria)
    text = f"There are {len(case.equilibria)}: {listed}."
    return Finding(any(rest.state.any() for rest in case.equilibria), text, case.chart(0.5, True))


def stable_solution(case: Case) -> Finding:
    stable = [point(rest.state) for rest in case.equilibria if rest.stable]
    text = f"Stable: {', '.join(stable) or 'none'}."
    if alone := case.equilibrium("X", "Y"):
        invasion = case.system.gradient(alone.state)[2, 2]
        text += f" Among butterflies at rest, a few wasps grow at the rate {figure(invasion)}."
    return Finding(bool(stable), text, case.chart(0.5, log=True))


def hovering(case: Case) -> Observation:
    return trial(case, size=10, until=3).hovering()


def without_wasps(case: Case) -> Observation:
    return trial(case, size=0.1, until=0.6, Z=0).hovering()


def with_handling(case: Case) -> Observation:
    return trial(case, size=0.1, until=0.6).hovering()


CLAIMS = (
    Claim(
        1,
        "rutgers",
        "At A = 5 there are three equilibria: none alive, coexistence, and butterflies alone.",
        "(0, 0, 0), (36.8, 36.8, 260) and (797062, 502938, 0)",
        three_equilibria,
        hovering,
        "Their results follow from death rates a hundred times those in the table, and from a "
        "crowding term whose brackets seem to be lost in the text we have. We chose the mend to "
        "fit these points, so this shows which system they solved, and is no independent test.",
    ),
    Claim(
        2,
        "rutgers",
        "The three equilibria have the eigenvalues in their table.",
        "(11, -25, -25); (-17 ± 16.8i, -25); (150856.4, -68, -87.85)",
        eigenvalue_table,
        hovering,
        "The table's signs are right, and so is all that they conclude from it. Its figures fit "
        "another value of A, and at A = 5 the oscillation is far less damped.",
        aside=odor_of_the_table,
    ),
    Claim(
        3,
        "rutgers",
        "Only the coexistence point is stable.",
        "their table",
        only_coexistence_stable,
        lambda case: trial(case, size=10, until=3).endings(),
        "Butterflies can invade an empty field, and wasps a field of butterflies.",
    ),
    Claim(
        4,
        "rutgers",
        "Coexistence needs an odor A of at least 3.",
        "A ≥ 3",
        threshold,
        lambda case: endings_at(case, "A", 2, size=10, until=3),
        "There is a threshold, as they say, but it is lower. Wasps can live just above the odor "
        "at which butterflies can. We would have accepted any threshold above 2 and up to 3.",
    ),
    Claim(
        5,
        "rutgers",
        "At large A, more odor means fewer butterflies.",
        "in words",
        fewer_butterflies,
        lambda case: across(case, "A", [3, 5, 8], "Y", size=10, until=3),
        "Wasps hold the females at the number that just feeds them, and odor lowers that number.",
    ),
    Claim(
        6,
        "rutgers",
        "Wasps keep the butterflies far below the numbers that they reach alone.",
        "in words",
        wasps_control,
        without_wasps,
        "We read 'significantly less' as less than half.",
    ),
    Claim(
        7,
        "rutgers",
        "K is the butterflies' carrying capacity.",
        "K = 20,000",
        carrying_capacity,
        without_wasps,
        "Crowding is subtracted from the growth rate and does not multiply it, so the capacity "
        "is K times that rate.",
        kind="assumption",
    ),
    Claim(
        8,
        "rutgers",
        "Wasps parasitise eggs without the anti-aphrodisiac too; it only helps them.",
        "in words",
        parasitism_without_odor,
        lambda case: endings_at(case, "A", 2, size=10, until=3),
        "They define A as a mated female's whole blend of odors, of which the anti-aphrodisiac is "
        "one part. So we read its absence as a small A, not as A = 0. Read the other way, the "
        "assumption does not fit: at A = 0 there are no attacks, and no births either.",
        kind="assumption",
    ),
    Claim(
        9,
        "rutgers-holling",
        "They looked for an equilibrium of the system with a handling time.",
        "they could calculate none",
        an_equilibrium,
        with_handling,
        "They do not say that there is none. The equilibria that exist have no wasps, so a search "
        "for coexistence had to fail.",
        kind="failed search",
    ),
    Claim(
        10,
        "rutgers-holling",
        "With their values, the system with a handling time has a stable solution.",
        "in words",
        stable_solution,
        with_handling,
        "It has no wasps, though. However many hosts there are, a wasp gains less than "
        "A epsilon / handling times the females' share of them, which is below her death rate.",
    ),
)
