"""The claims of Jennings, Branson and Witemeyer. The text gives no values, so we try many."""

from functools import cache

import numpy as np
import pandas as pd
import sympy

from experiments.outputs.numerals import figure, point, roots_text
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Claim, Finding, Observation, around
from experiments.questions.audit.trials import across, trial
from ode_reference import abilene
from ode_reference.reference import written
from ode_reference.system.formulas import value_of

_DEFAULTS = {name: v.default for name, v in abilene.reference(printed=False).parameters.items()}
# The authors ask for n < m.
RANGES = {**around(_DEFAULTS, 2), "n": (0.5, 1.5), "m": (1.5, 3)}
ODORS = NONE, LITTLE, MUCH = 0, 0.25, 2
UNTIL = 40

THEIR_POINT = written(
    P="(A*B*alpha + A*beta1*gamma + B*beta2*phi) / (A*beta1*lam + B*beta2*delta)",
    W1="(A*alpha*lam - beta2*delta*gamma + beta2*lam*phi) / (A*beta1*lam + B*beta2*delta)",
    W2="(B*alpha*delta + beta1*delta*gamma - beta1*lam*phi) / (A*beta1*lam + B*beta2*delta)",
)


def _sides(variant: str) -> sympy.Matrix:
    """Their equations before they bring in kappa, which only rescales the other parameters."""
    sides = abilene.reference(printed=variant == "printed").expanded()
    return sympy.Matrix(list(sides.values())).subs("kappa", 1)


@cache
def _unsolved(variant: str) -> list[str]:
    """The equations that their point does not solve."""
    theirs = {sympy.Symbol(name): formula.doit() for name, formula in THEIR_POINT.items()}
    left = _sides(variant).xreplace(theirs).applyfunc(sympy.cancel)
    return [f"{name}'" for name, side in zip(THEIR_POINT, left, strict=True) if side != 0]


def closed_form(case: Case) -> Finding:
    values = {sympy.Symbol(name): value for name, value in case.values.items()}
    with np.errstate(all="ignore"):
        theirs = [value_of(formula.doit(), values) for formula in THEIR_POINT.values()]
    table = pd.DataFrame({"the authors'": theirs}, pd.Index(case.names, name="at kappa = 1"))
    if rest := case.changed(kappa=1).equilibrium():
        table.insert(0, "ours", rest.state)
    if unsolved := _unsolved(case.settings.variant):
        return Finding(False, f"{' and '.join(unsolved)} is not 0 there.", Chart(table))
    return Finding(True, "It solves all three equations exactly.", Chart(table))


def one_wasp_alone(case: Case) -> Finding:
    found = [rest.state for wasp in ("W1", "W2") if (rest := case.equilibrium("P", wasp))]
    table = pd.DataFrame({point(s, 3): s for s in found}, pd.Index(case.names, name="species"))
    text = f"With one wasp: {' and '.join(table.columns) or 'none'}."
    return Finding(len(found) == 2, text, Chart(table) if found else None)


def reachable(case: Case) -> Finding:
    rest, chart = case.equilibrium(), case.chart(100)
    if not rest:
        return Finding(False, "There is no coexistence point.", chart)
    text = (
        "Their point is no equilibrium. At another," if _unsolved(case.settings.variant) else "At"
    )
    text += f" {point(rest.state)}, the eigenvalues are {roots_text(rest.roots, 3)}: {rest.kind}."
    return Finding(rest.stable, text, chart)


def never_stable(case: Case) -> str:
    """The Jacobian where all three are at rest, with alpha, phi and gamma eliminated."""
    sides, variables = _sides("mended"), sympy.symbols(case.names)
    at_rest = sympy.solve(sides, sympy.symbols("alpha phi gamma"), dict=True)[0]
    jacobian = sides.jacobian(variables).xreplace(at_rest).expand()
    trace, determinant = jacobian.trace(), sympy.factor(jacobian.det())
    positive = sympy.posify(determinant)[0].is_positive
    text = (
        "Wherever the mended equations have a coexistence point, the Jacobian there has trace "
        f"{trace} and determinant {str(determinant).replace('*', ' ')}; kappa only rescales these."
    )
    if positive:
        text += " So for all positive values the three eigenvalues have a positive product"
        text += ", and one of them is positive."
    return text


def _most_with_a_little(case: Case, odors: tuple[float, ...]) -> Finding:
    """By the butterflies' mean along the solution, for it does not stay at their equilibrium."""
    courses = {odor: case.changed(kappa=odor).course(UNTIL, 101) for odor in odors}
    for each in courses.values():
        if each.fault:
            return Finding(None, each.fault)
    butterflies = pd.DataFrame({odor: each.values["P"] for odor, each in courses.items()})
    means = butterflies.mean()
    listed = ", ".join(f"{figure(mean, 2)} at kappa = {odor:g}" for odor, mean in means.items())
    chart = Chart(butterflies.rename(columns="κ = {:g}".format), "butterflies", "log")
    holds = means[LITTLE] > 1.01 * means.drop(LITTLE).max()
    return Finding(holds, f"Up to t = {UNTIL}, P averages {listed}.", chart)


def a_little_helps(case: Case) -> Finding:
    return _most_with_a_little(case, ODORS)


def much_harms(case: Case) -> Finding:
    return _most_with_a_little(case, (LITTLE, MUCH))


def best_odor_below_one(case: Case) -> Finding:
    odors = pd.Index(np.geomspace(1e-4, 100, 241), name="kappa")
    start = case.system.start
    growth = [case.system.changed(kappa=odor).residual(start)[0] for odor in odors]
    table = pd.DataFrame({"P": growth}, odors)
    best = table["P"].idxmax()
    chart = Chart(table.loc[:2], "P' at the start", marks={"best": best})
    text = f"Among the starting wasps, butterflies grow fastest at kappa = {best:.2g}."
    return Finding(odors[0] < best < 1, text, chart)


def rivalry_helps(case: Case) -> Finding:
    rest = case.equilibrium()
    if not rest:
        return Finding(None, "There is no coexistence point.")
    effects = {}
    for name in ("alpha", "A", "B"):
        push = case.system.changed(**{name: case.values[name] * (1 + 1e-6)}).residual(rest.state)
        shift = np.linalg.lstsq(case.system.gradient(rest.state), -push / 1e-6)[0]
        effects[name] = shift[0] / rest.state[0]
    listed = ", ".join(f"{effect:+.3f}% for {name}" for name, effect in effects.items())
    chart = Chart(pd.DataFrame({"P": effects}).rename_axis("raised by 1%"), "change in P, %")
    return Finding(min(effects.values()) > 1e-6, f"A rise of 1% moves P by {listed}.", chart)


def endings(case: Case) -> Observation:
    return trial(case, size=2000, until=150).endings()


def by_odor(case: Case) -> Observation:
    """Milder odors than the equations get, for individuals do not survive deep troughs."""
    return across(case, "kappa", [NONE, 0.7, 1, 1.4], "P", size=2000, until=20)


def early_growth(case: Case) -> Observation:
    odors = pd.Index([0.1, 0.5, 1, 1.5], name="kappa")
    trials = [trial(case.changed(kappa=odor), size=2000, until=0.2) for odor in odors]
    after = pd.DataFrame({"P": [t.mean("P").iloc[-1] for t in trials]}, odors)
    best = after["P"].idxmax()
    text = f"Of four odors, {best:g} gives the most butterflies at t = 0.2, in {trials[0].label}."
    return Observation(text, Chart(after, "mean P at t = 0.2"))


CLAIMS = (
    Claim(
        21,
        "abilene",
        "Their formula gives the point at which all three species are at rest.",
        "P = (A B alpha + A beta1 gamma + B beta2 phi) / (A beta1 lam + B beta2 delta), and so on",
        closed_form,
        lambda case: trial(case, size=2000, until=20).hovering(),
        "In the text we have, the second wasp breeds in proportion to the first. Their formula "
        "shows that they solved the system with W2 in that term. We chose the mend for that "
        "reason, so this confirms their algebra, and is no independent test of the mend.",
    ),
    Claim(
        22,
        "abilene",
        "There are also equilibria at which one species is extinct.",
        "in words",
        one_wasp_alone,
        lambda case: trial(case, size=2000, until=20, W2=0).hovering(),
        "We ask for one with each wasp. Without butterflies, nothing lives.",
    ),
    Claim(
        23,
        "abilene",
        "In the long run, the butterflies and both wasps can reach an equilibrium.",
        "in words",
        reachable,
        endings,
        "Two wasps live on one host and harm each other, so whichever gets ahead excludes the "
        "other. In the printed system the first wasp breeds the second, and all three can settle. "
        "But the equilibrium that the authors derive belongs to the mended one, so that decides.",
        RANGES,
        aside=never_stable,
    ),
    Claim(
        24,
        "abilene",
        "Faster growth and more rivalry among the wasps each raise the butterflies' equilibrium.",
        "P rises with alpha, A and B",
        rivalry_helps,
        lambda case: across(case, "A", [0.05, 0.1, 0.2], "P", size=2000, until=20),
        "This is true of the point, though the populations do not stay there.",
        RANGES,
    ),
    Claim(
        25,
        "abilene",
        "With n < m, a little odor helps the butterfly population and much harms it.",
        "a hypothesis",
        a_little_helps,
        by_odor,
        "We judge by the solution, as the populations do not stay at the equilibrium (23). Without "
        "any odor their butterflies do not breed, so a little helps. The equilibrium's own P does "
        "not show this: the wasps' success sets it, and so it only falls as the odor rises.",
        RANGES,
        kind="hypothesis",
    ),
    Claim(
        26,
        "abilene",
        "Much odor harms the butterfly population.",
        "in words",
        much_harms,
        by_odor,
        "It makes every wasp more successful. We judge by the solution here too, and not by the "
        "equilibrium.",
        RANGES,
    ),
    Claim(
        27,
        "abilene",
        "Butterflies grow best with an odor between 0 and 1, so females should choose such males.",
        "0 < kappa < 1",
        best_odor_below_one,
        early_growth,
        "We read growth as births less the wasps' toll, since births alone always rise with the "
        "odor. For a given number of wasps there is a best odor. It is below 1 only if "
        "n alpha < m (beta1 W1 + beta2 W2).",
        RANGES,
    ),
)
