"""The claims of Kiša, Kunz and Kyjovský. They give every value but r and the start."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.claims.case import Case
from experiments.claims.claim import Chart, Claim, Finding, Observation
from experiments.claims.trials import Trial, across, endings_at, trial
from experiments.numerals import figure, point, roots_text
from ode_reference.reference import written
from ode_reference.stability.branches import Bifurcation, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.cycles import Cycles, cycles
from ode_reference.stability.fate import fate
from ode_reference.stability.system import System

SHARES = Range("r", 0, 1)


def _hopf(case: Case) -> float | None:
    return next((change.at for change in case.along(SHARES)[1] if change.kind == "hopf"), None)


def _cycles(case: Case) -> tuple[list[Cycles], list[Bifurcation]]:
    return case.once("cycles", lambda: cycles(case.system, SHARES, *case.along(SHARES)))


def damped(case: Case) -> Finding:
    rest, chart = case.equilibrium(), Chart(case.solved(150))
    if not rest:
        return Finding(False, "There is no coexistence point.", chart)
    end = fate(case.system, case.system.start, 2 * np.pi / abs(rest.roots[0]))
    arrives = np.allclose(end.state, rest.state, rtol=0.1, atol=0)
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


def point_moves_to_origin(case: Case) -> Finding:
    rest = case.changed(r=0.4).equilibrium()
    chart = Chart(case.coexistence_along(SHARES)[case.names], "density at coexistence")
    if not rest:
        existed = bool(case.changed(r=0).equilibrium())
        return Finding(existed, "At r = 0.4 there is no coexistence point.", chart)
    return Finding(False, f"At r = 0.4 it is still at {point(rest.state)}: {rest.kind}.", chart)


def less_is_better(case: Case) -> Finding:
    butterflies = case.coexistence_along(SHARES)["x"]
    if butterflies.empty:
        return Finding(False, "There is no coexistence point.")
    ends = [f"{figure(x, 3)} at r = {r:.2g}" for r, x in butterflies.iloc[[0, -1]].items()]
    falls = (
        butterflies.is_monotonic_decreasing and butterflies.iloc[-1] < 0.999 * butterflies.iloc[0]
    )
    chart = Chart(butterflies.to_frame(), "butterflies at coexistence")
    return Finding(falls, f"At coexistence, x goes from {ends[0]} to {ends[1]}.", chart)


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
        "brno",
        "At small r, both species settle at non-zero numbers after some oscillations.",
        "in words",
        damped,
        lambda case: _runs(case).hovering(),
        "The text gives no small r; ours is the model's default.",
    ),
    Claim(
        "brno",
        "As r grows, the oscillations take longer to die away.",
        "in words",
        slower_to_settle,
        swings,
        "The leading pair of eigenvalues moves steadily towards the imaginary axis.",
    ),
    Claim(
        "brno",
        "Coexistence loses its stability near r = 0.3.",
        "r ≈ 0.3",
        stability_lost,
        swings,
        "The change that they describe does happen, but sooner. On a graph, a slowly fading "
        "swing and a small cycle look alike. We would have accepted a point within 0.05 of theirs.",
    ),
    Claim(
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
        "brno",
        "They die out because the equilibrium moves to the origin.",
        "in words",
        point_moves_to_origin,
        beyond_the_collapse,
        "The origin is a stable equilibrium at every r. What vanishes is the cycle that kept "
        "the populations away from it.",
    ),
    Claim(
        "brno",
        "The butterfly population is better off when fewer males use the chemical.",
        "in words",
        less_is_better,
        lambda case: across(case, "r", [0, 0.05, 0.1], "x", size=300, until=150),
        "In these equations the chemical has a cost and no benefit.",
    ),
)
