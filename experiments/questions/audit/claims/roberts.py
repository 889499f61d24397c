"""The claims of Roberts, Lamb and Yockey. They give every value but the birds'."""

import math
from functools import cache

import numpy as np
import pandas as pd
import sympy

from experiments.outputs.numerals import figure, point, roots_text
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Claim, Finding, Observation
from experiments.questions.audit.course import Course, course
from experiments.questions.audit.trials import Trial, trial
from ode_reference import roberts
from ode_reference.reference import Reference

DAYS = 300


def both_spike(case: Case) -> Finding:
    solution = case.solved(DAYS)
    adults, peaks = solution[["A", "P"]], solution.max()[["A", "P"]]
    spiked = (peaks > 1.5 * adults.iloc[0]) & (adults.loc[DAYS / 2 :].max() < peaks / 2)
    text = f"A peaks at {figure(peaks['A'], 3)}, and P " + (
        f"at {figure(peaks['P'])}."
        if adults["P"].idxmax() < adults["P"].last_valid_index()
        else "never stops growing."
    )
    return Finding(bool(spiked.all()), text, case.chart(DAYS, log=True))


def lasting_cycle(case: Case) -> Finding:
    rest = case.equilibrium()
    if not rest:
        wasps = case.solved(DAYS)["P"].dropna()
        text = "There is no coexistence point."
        if len(wasps) > 300 and wasps.iloc[-300:].min() > 0:
            growth = np.diff(np.log(wasps.iloc[[-300, -1]])) / np.diff(wasps.index[[-300, -1]])
            text += f" Wasps grow at {figure(growth[0])} a day."
        return Finding(False, text, case.chart(DAYS, log=True))
    root = rest.roots[0]
    text = f"The rightmost roots at {point(rest.state, 5)} are {root.real:.6f} ± {root.imag:.6f}i"
    if root.imag:
        change = "halves" if root.real < 0 else "doubles"
        text += f": a swing of period {2 * math.pi / root.imag:.1f} days that {change} every "
        text += f"{math.log(2) / max(abs(root.real), 1e-12):.0f} days"
    return Finding(
        bool(root.imag and root.real >= 0),
        text + ".",
        lambda: Chart(case.course(4 * DAYS).values.loc[DAYS / 3 :]),
    )


def butterflies_stay_low(case: Case) -> Finding:
    solution = case.solved(DAYS)
    late = solution.loc[DAYS / 2 :]
    turns = np.count_nonzero(np.diff(np.sign(np.diff(late["P"].dropna()))))
    low = late["A"].min() > 1e-6 and late["A"].max() < 0.1 * solution.max()["A"]
    swings = (late.max() - late.min()).to_dict()
    spans = [
        f"{name} between {_rough(late[name].min())} and {_rough(late[name].max())}" for name in "AP"
    ]
    text = f"From day {DAYS // 2} to {DAYS}: {'; '.join(spans)}."
    return Finding(bool(low and turns >= 2 and swings["P"] > 3 * swings["A"]), text, Chart(late))


def _rough(value: float) -> str:
    """Three digits even of a large number, whose last ones would be the solver's."""
    return figure(float(f"{round(value, 6):.3g}"), 3)


def neither_dies_out(case: Case) -> Finding:
    adults = case.solved(DAYS)[["A", "P"]]
    troughs, late = adults.min(), adults.loc[DAYS / 2 :]
    # A density never quite reaches 0. Dying out is a steady fall, with no level at which to stop.
    rest = case.equilibrium()
    dying = [name for name in "AP" if not rest and late[name].is_monotonic_decreasing]
    holds = bool(not dying and troughs.min() > 0 and adults.notna().all(axis=None))
    lowest = {name: figure(value, 2) for name, value in troughs.items()}
    text = f"In {DAYS} days, A falls to {lowest['A']} and P to {lowest['P']}."
    if dying:
        text += f" There is no coexistence point, and the fall of {' and '.join(dying)} goes on."
    elif rest and rest.stable:
        text += " There is a stable coexistence point."
    return Finding(holds, text, case.chart(DAYS, log=True))


def birds_damp(case: Case) -> Finding:
    """The decay of the swing in one period, with birds and without."""
    spared = case.changed(alpha_B=0).equilibrium()
    if not (spared and spared.roots[0].imag):
        return Finding(False, "Without birds there is no swing about a coexistence point to damp.")
    hunted = case.equilibrium()
    if not (hunted and hunted.roots[0].imag):
        return Finding(True, "With birds there is no swing about a coexistence point.")
    after, before = (
        math.exp(2 * math.pi * r.roots[0].real / r.roots[0].imag) for r in (hunted, spared)
    )
    text = (
        f"Each swing is {before:.2f} times the last without birds, and {after:.2f} times with "
        f"them (roots {roots_text(hunted.roots[:1], 3)})."
    )
    swings = pd.Index(range(6), name="swing")
    sizes = pd.DataFrame({"with birds": after**swings, "without": before**swings}, swings)
    return Finding(after < before, text, Chart(sizes, "size of a small swing", "log"))


@cache
def _with_their_toll() -> Reference:
    """Wasps need hosts, as mended, but birds take a fixed number, as printed.

    Only the first fall to 0 matters. What follows can take minutes to solve, so a negative number
    of adults acts as none.
    """
    birds = roberts.reference(printed=False, birds=True)
    living = {adults: sympy.Max(adults, 0) for adults in sympy.symbols("A P")}
    plain = roberts.reference(printed=False).expanded()
    sides = {name: side.xreplace(living) for name, side in plain.items()}
    for adults in "AP":
        sides[adults] -= sympy.Symbol("alpha_B") * sympy.Symbol("B")
    return Reference(sides, birds.parameters, birds.start, DAYS)


def their_toll_ends_the_swing(case: Case) -> Finding:
    def solved(values: dict[str, float]) -> Course:
        return course(_with_their_toll(), values, case.settings.start, DAYS, 301, rough=True)

    hunted, no_birds = solved(case.values), case.changed(alpha_B=0)
    intro = "With the recruits mended and the birds' toll as printed,"
    if hunted.negative:
        return Finding(True, f"{intro} {hunted.negative.variable} falls through 0.")
    spared = no_birds.once("their toll", lambda: solved(no_birds.values))
    after, before = (np.ptp(each.trusted["P"].loc[DAYS / 2 :]) for each in (hunted, spared))
    smaller = bool(after < 0.9 * before)
    text = f"{intro} P's swing from day {DAYS // 2} to {DAYS} is {'' if smaller else 'no '}smaller."
    return Finding(smaller, text)


def _runs(case: Case, size: float) -> Trial:
    return trial(case, size, DAYS)


def peaks(case: Case) -> Observation:
    runs = _runs(case, 1)
    early = runs.runs[runs.runs.index.get_level_values("time") < 50]
    typical = early.groupby("replicate").max().median()
    listed = " and ".join(f"{name} = {figure(typical[name], 3)}" for name in "AP")
    text = f"In {runs.label}, the median peaks are {listed}."
    return Observation(text, runs.first_run)


def swinging(case: Case) -> Observation:
    runs = _runs(case, 20)
    late = runs.late.groupby("replicate")
    low, high = late.min().median(), late.max().median()
    spans = [f"{name} between {figure(low[name], 2)} and {figure(high[name], 2)}" for name in "AP"]
    text = f"From day {DAYS // 2} on, the median of {runs.label} has {'; '.join(spans)}."
    return Observation(text, runs.first_run)


CLAIMS = (
    Claim(
        16,
        "roberts",
        "Both populations spike at first.",
        "a graph",
        both_spike,
        peaks,
        "In the text we have, wasps multiply without hosts, so they never fall. Their graph "
        "presumably comes from recruits that depend on the young. That is our mend, and we lack "
        "the graph to confirm it.",
    ),
    Claim(
        17,
        "roberts",
        "Then butterflies stay low, while wasps fluctuate.",
        "a graph",
        butterflies_stay_low,
        swinging,
        "We ask that A stay below a tenth of its peak, and that P swing three times as widely.",
    ),
    Claim(
        18,
        "roberts",
        "The fluctuation lasts: it is a periodic equilibrium.",
        "a graph",
        lasting_cycle,
        swinging,
        "The swing fades, but so slowly that a graph of a few periods looks like a cycle, as they "
        "describe theirs. A slightly longer tau_P would make it one. This verdict is about our "
        "mend: their program may have had other recruits.",
    ),
    Claim(
        19,
        "roberts",
        "Neither population dies out.",
        "in words",
        neither_dies_out,
        lambda case: _runs(case, 1).endings(),
        "A density can recover from any trough. At the authors' own numbers, though, only a few "
        "adult butterflies are left, and real individuals often die out.",
    ),
    Claim(
        20,
        "roberts-birds",
        "Birds make the populations less periodic.",
        "a graph",
        birds_damp,
        swinging,
        "Birds that take a share shorten the adults' lives, which weakens the damping. But the "
        "share is our mend. The authors' birds take a fixed number, and enough of them end the "
        "swing by driving a population through 0. Their graph may show that, so we count it in "
        "their favour, as we would a swing that is a tenth smaller.",
        {"alpha_B": (1e-5, 1e-2)},
        partly_mended=their_toll_ends_the_swing,
    ),
)
