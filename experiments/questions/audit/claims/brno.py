"""The claims of Kiša, Kunz and Kyjovský. They give every value but r and the start."""

from dataclasses import replace

import pandas as pd

from experiments.outputs.numerals import figure, point, roots_text
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Claim, Finding, Observation
from experiments.questions.audit.trials import Trial, across, endings_at, trial
from ode_reference.reference import written
from ode_reference.stability.branches import Bifurcation, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.cycles import Cycles, cycles
from ode_reference.stability.system import System

SHARES = Range("r", 0, 1)
UNTIL = 150


def _hopf(case: Case) -> float | None:
    return next((change.at for change in case.along(SHARES)[1] if change.kind == "hopf"), None)


def _cycles(case: Case) -> tuple[list[Cycles], list[Bifurcation]]:
    return case.once("cycles", lambda: cycles(case.system, SHARES, *case.along(SHARES)))


def damped(case: Case) -> Finding:
    rest, chart = case.equilibrium(), case.chart(UNTIL)
    if not rest:
        return Finding(False, "There is no coexistence point.", chart)
    # A stable point is not enough: from this start the solution could still die out.
    far = (case.solved(UNTIL) / rest.state - 1).abs().max(axis=1)
    earlier, last = far.loc[UNTIL / 3 : UNTIL * 2 / 3].max(), far.loc[UNTIL * 2 / 3 :].max()
    arrives = last < max(0.1, 0.98 * earlier)
    text = (
        f"At r = {case.values['r']:g}, the eigenvalues at {point(rest.state, 6)} are "
        f"{roots_text(rest.roots, 3)}: {rest.kind}."
    )
    return Finding(rest.kind == "stable focus" and arrives, text, chart)


def slower_to_settle(case: Case) -> Finding:
    growth = case.coexistence_along(SHARES)["growth"]
    decay = -growth[growth < -1e-6]
    if len(decay) < 2:
        return Finding(False, "Coexistence is never stable.")
    text = (
        f"The rate of damping goes from {figure(decay.iloc[0], 3)} at r = {decay.index[0]:.2g} to "
    )
    text += (
        "0 at the Hopf point."
        if _hopf(case)
        else f"{figure(decay.iloc[-1], 3)} at r = {decay.index[-1]:.2g}."
    )
    return Finding(
        decay.is_monotonic_decreasing, text, Chart(decay.to_frame("coexistence"), "rate of damping")
    )


def stability_lost(case: Case) -> Finding:
    hopf = _hopf(case)
    marks = {"the authors'": 0.3} | ({} if hopf is None else {"ours": hopf})
    growth = case.coexistence_along(SHARES)["growth"].to_frame("coexistence")
    chart = Chart(growth, "largest real part", marks=marks)
    if hopf is None:
        return Finding(False, "There is no Hopf point between r = 0 and 1.", chart)
    return Finding(abs(hopf - 0.3) <= 0.05, f"The Hopf point is r = {figure(hopf, 6)}.", chart)


def both_die_out(case: Case) -> Finding:
    families, collapses = _cycles(case)
    fatal = [collapse.at for collapse in collapses if not collapse.state.any()]
    if not fatal:
        return Finding(False, "No cycle collapses to extinction between r = 0 and 1.")
    family = min(families, key=lambda family: abs(family.values[-1] - fatal[0]))
    extremes = {"crest": family.high[:, 0], "trough": family.low[:, 0]}
    table = pd.DataFrame(extremes, pd.Index(family.values, name="r"))
    chart = Chart(table, "butterflies on the cycle", marks={"the authors'": 0.33, "ours": fatal[0]})
    text = f"The cycle collapses at r = {fatal[0]:.3f}, and all die out."
    return Finding(abs(fatal[0] - 0.33) <= 0.02, text, chart)


def own_fathers(case: Case) -> str:
    """The same equations, but with each egg scented or not, as its own father was."""
    escape = written(escape="(1 - r)*exp(-p*alpha) + r*exp(-p*(alpha + beta))")
    system = System(
        replace(case.settings.reference, where=escape), case.values, case.settings.start
    )
    found, changes = branches(system, SHARES)
    changes += cycles(system, SHARES, found, changes)[1]
    names = {"hopf": "a Hopf point", "collapse": "a collapse"}
    listed = " and ".join(f"{names[c.kind]} at r = {c.at:.3f}" for c in changes if c.kind in names)
    return (
        "These equations give every egg the average odor. If each has its own father's, the "
        f"unscented ones are a refuge, and the same values give {listed or 'no cycles at all'}."
    )


def rests_at_origin(case: Case) -> Finding:
    beyond = case.changed(r=0.4)
    empty = bool((beyond.solved(UNTIL).iloc[-1].abs() < 1e-6).all())
    text = f"At r = 0.4 the solution {'is' if empty else 'is not'} at the origin by t = {UNTIL}."
    if rest := beyond.equilibrium():
        text += f" The coexistence point is at {point(rest.state)}: {rest.kind}."
    return Finding(empty, text, beyond.chart(UNTIL))


def less_is_better(case: Case) -> Finding:
    """By the solution, for the coexistence point is unstable at most r."""
    shares = pd.Index([0, 0.1, 0.2, 0.3, 0.4], name="r")
    late = [case.changed(r=r).solved(UNTIL)["x"].loc[UNTIL / 2 :].mean() for r in shares]
    means = pd.Series(late, shares, name="x").round(4).abs()
    listed = ", ".join(f"{figure(x, 2)} at r = {r:g}" for r, x in means.items())
    text = f"From t = {UNTIL // 2} to {UNTIL}, x averages {listed}."
    falls = means.is_monotonic_decreasing and means.iloc[-1] < 0.99 * means.iloc[0]
    return Finding(falls, text, Chart(means.to_frame(), "mean butterflies"))


def _runs(case: Case) -> Trial:
    return trial(case, size=300, until=150)


def swings(case: Case) -> Observation:
    shares = pd.Index([0.05, 0.1, 0.15, 0.2, 0.25], name="r")
    trials = [_runs(case.changed(r=r)) for r in shares]
    spread = pd.DataFrame([t.late.groupby("replicate").std().median() for t in trials], shares)
    listed = ", ".join(f"{figure(sd, 2)} at r = {r:g}" for r, sd in spread["x"].items())
    text = f"In {trials[0].label}, x has a standard deviation over time of {listed}."
    return Observation(text, Chart(spread, "SD over time"))


def beyond_the_collapse(case: Case) -> Observation:
    return endings_at(case, "r", 0.4, size=300, until=150)


CLAIMS = (
    Claim(
        28,
        "brno",
        "At small r, both species settle at non-zero numbers after some oscillations.",
        "in words",
        damped,
        lambda case: _runs(case).hovering(),
        "The text gives no small r; ours is the model's default.",
    ),
    Claim(
        29,
        "brno",
        "As r grows, the oscillations take longer to die away.",
        "in words",
        slower_to_settle,
        swings,
        "The leading pair of eigenvalues moves steadily towards the imaginary axis.",
    ),
    Claim(
        30,
        "brno",
        "Coexistence loses its stability near r = 0.3.",
        "r ≈ 0.3",
        stability_lost,
        swings,
        "The change that they describe does happen, but sooner. They judged by numerical "
        "solutions, in which a slowly fading swing and a small cycle look alike. We would "
        "have accepted a point within 0.05 of theirs.",
    ),
    Claim(
        31,
        "brno",
        "Above r = 0.33, both species die out.",
        "r > 0.33",
        both_die_out,
        beyond_the_collapse,
        "The troughs deepen until females no longer find mates. We accept a point within 0.02 "
        "of theirs.",
        aside=own_fathers,
    ),
    Claim(
        32,
        "brno",
        "Above r = 0.33, their equilibrium is the origin.",
        "in words",
        rests_at_origin,
        beyond_the_collapse,
        "They studied solutions only, so we take their equilibrium to be where a solution comes to "
        "rest. Read as the coexistence point moving to the origin, it would not hold. That point "
        "remains, and what vanishes is the cycle that kept the populations from the origin.",
    ),
    Claim(
        33,
        "brno",
        "The butterfly population is better off when fewer males use the chemical.",
        "in words",
        less_is_better,
        lambda case: across(case, "r", [0, 0.05, 0.1], "x", size=300, until=150),
        "In these equations the chemical has a cost and no benefit.",
    ),
)
