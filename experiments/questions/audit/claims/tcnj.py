"""The claims of Haus, Reznik and Crespo. The slides give no rates, so we try many."""

import numpy as np
import pandas as pd

from experiments.outputs.numerals import figure
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Claim, Finding, Observation, Ranges, around
from experiments.questions.audit.claims import hatching
from experiments.questions.audit.long_run import DAYS, LongRun, long_run
from experiments.questions.audit.trials import trial
from ode_reference import tcnj
from ode_reference.reference import ASSUMED

BIRD_DAYS = 50


def _ranges(birds: bool) -> Ranges:
    values = tcnj.reference(printed=False, birds=birds).parameters
    return around({name: v.default for name, v in values.items() if v.source == ASSUMED}, 3)


def _finding(run: LongRun, holds: bool) -> Finding:
    text = f"The solution {run.ending}."
    if run.ending != "settles" and run.settled:
        text += f" Only {' and '.join(run.settled)} come{'s' * (len(run.settled) == 1)} to rest."
    return Finding(holds if run.meaningful else None, text, Chart(run.values, scale="log"))


def cyclic(case: Case) -> Finding:
    run = long_run(case)
    return _finding(run, run.ending == "cycles")


def half_settles(case: Case) -> Finding:
    run = long_run(case, W=0)
    return _finding(run, run.settled == ["M", "Fm"])


def nothing_settles(case: Case) -> Finding:
    run = long_run(case)
    return _finding(run, run.ending != "settles")


def toll_follows_birds(case: Case) -> Finding:
    flocks = pd.Index(np.linspace(0, 200, 5), name="B")
    states = np.array([[*case.system.start[:-1], birds] for birds in flocks])
    unharmed = case.system.changed(rho=0).residual(states)
    toll = pd.DataFrame(unharmed - case.system.residual(states), flocks, case.names)
    males = toll["M"]
    few, many = figure(males[100], 3), figure(males[200], 3)
    text = f"Birds take {few} males a day at B = 100, and {many} at B = 200."
    chart = Chart(toll[["Fv", "M", "Fm", "W"]], "eaten a day, at the start")
    return Finding(males[200] > 1.5 * males[100], text, chart)


def birds_cost_eggs(case: Case) -> Finding:
    # Our rho is the toll of one bird, and the printed rho that of the whole flock.
    flock = case.settings.start["B"] if case.settings.is_printed else 1
    tolls = {"with birds": flock * case.values["rho"], "without": 0}
    eggs = pd.DataFrame()
    for label, rho in tolls.items():
        course = case.changed(rho=rho).course(BIRD_DAYS, 51)
        if course.fault:
            return Finding(None, course.fault)
        eggs[label] = course.values["E"]
    hunted, spared = eggs.iloc[-1]
    if not spared > 0:
        return Finding(None, "There are no eggs to lose.")
    loss = 1 - hunted / spared
    text = f"By day {BIRD_DAYS}, birds cost {loss:.1%} of the eggs."
    return Finding(loss > 0.1, text, Chart(eggs, "eggs"))


def wavering(case: Case, **start: float) -> Observation:
    runs = trial(case, size=0.2, until=200, **start)
    late = runs.late.loc[:, runs.late.mean() > 0]
    spread = (late.std() / late.mean()).max() if late.size else 0
    seen = runs.hovering()
    return Observation(
        f"{seen.text} No class's standard deviation is above {spread:.0%} of its mean.", seen.chart
    )


def eggs_and_birds(case: Case) -> Observation:
    hunted, spared = (trial(each, 0.2, BIRD_DAYS) for each in (case, case.changed(rho=0)))
    eggs = pd.DataFrame(
        {label: runs.mean("E") for label, runs in (("with birds", hunted), ("without", spared))}
    )
    few, many = (figure(value, 3) for value in eggs.iloc[-1])
    text = f"On day {BIRD_DAYS}, {hunted.label} average E = {few} with birds and {many} without."
    return Observation(text, Chart(eggs, "mean eggs"))


def males_and_flocks(case: Case) -> Observation:
    trials = {f"B = {birds}": trial(case, size=0.2, until=100, B=birds) for birds in (100, 200)}
    males = pd.DataFrame({label: t.mean("M") for label, t in trials.items()})
    listed = " and ".join(f"{figure(n, 3)} from {label}" for label, n in males.iloc[-1].items())
    return Observation(
        f"On day 100, {trials['B = 100'].label} average M = {listed}.", Chart(males, "mean males")
    )


CLAIMS = (
    Claim(
        11,
        "tcnj",
        "The populations cycle.",
        "an expectation",
        cyclic,
        wavering,
        "The slides tie the cycles to the seasons, which the equations do not have. Their results "
        "are figures that we lack, so we cannot say what the authors went on to find. We follow "
        "each solution until it settles, dies out, goes negative or grows a millionfold, or for "
        f"{DAYS[-1]} days.",
        _ranges(birds=False),
        kind="expectation",
    ),
    Claim(
        12,
        "tcnj",
        "Without wasps, males and mated females settle, while eggs and virgins do not.",
        "an expectation",
        half_settles,
        lambda case: wavering(case, W=0),
        "Mated females lay the eggs and eggs become virgins, so once the first settle, the others "
        "must.",
        _ranges(birds=False),
        kind="expectation",
    ),
    Claim(
        13,
        "tcnj",
        "With wasps, the populations approach no stable point.",
        "an expectation",
        nothing_settles,
        wavering,
        "As printed, both capacities limit the virgins, so males and mated females have no limit. "
        "The printed equations then mostly do what the authors expected. It is our mend, with the "
        "capacities as the slides define them, that brings the populations to rest.",
        _ranges(birds=False),
        kind="expectation",
    ),
    Claim(
        14,
        "tcnj-birds",
        "The birds' toll on the insects depends on the number of birds.",
        "in words",
        toll_follows_birds,
        males_and_flocks,
        "In the text we have, the toll is rho times the prey, and B does not appear in it. The "
        "authors may have meant rho itself to change with B. Our mend writes that in, so it "
        "would pass by construction, and so would the individuals.",
        kind="assumption",
        source_of_mend=True,
    ),
    Claim(
        15,
        "tcnj-birds",
        "Birds eat no eggs, but have a significant effect on them.",
        "in words",
        birds_cost_eggs,
        eggs_and_birds,
        f"We read 'significant' as a tenth of the eggs by day {BIRD_DAYS}. The printed toll has no "
        "B in it, so there we multiply rho by the starting flock, and both variants begin with the "
        "same toll.",
        _ranges(birds=True),
    ),
    Claim(
        34,
        "tcnj",
        "d_E is the eggs' death rate, and eggs that hatch become adults.",
        "in their list of parameters",
        hatching.subtracted,
        hatching.individuals_apart,
        "The adults gain lam E for each sex, but E does not lose them, so an egg can hatch and "
        "remain an egg. The equations are right if d_E counts hatching as well as death, which "
        "needs d_E ≥ 2 lam. The twin reads it so, and agrees with the equations only for that "
        "reason. The size of the gap depends on lam and d_E, which are ours. A small "
        "ensemble shows a slightly larger one, as its noise adds to the largest difference.",
        kind="assumption",
    ),
)
