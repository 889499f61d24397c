"""The claims of Haus, Reznik and Crespo. The slides give no rates, so we try many."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.claims.case import Case
from experiments.claims.claim import Chart, Claim, Finding, Observation, Ranges, around
from experiments.claims.trials import trial
from experiments.numerals import figure
from ode_reference import tcnj
from ode_reference.history import Vector
from ode_reference.reference import ASSUMED
from ode_reference.stability.fate import stretch

DAYS = 200
STRETCHES = 15
BROKEN = "goes negative, or cannot be continued"


def _ranges(birds: bool) -> Ranges:
    values = tcnj.reference(printed=False, birds=birds).parameters
    return around({name: v.default for name, v in values.items() if v.source == ASSUMED}, 3)


@dataclass(frozen=True)
class LongRun:
    values: pd.DataFrame
    settled: list[str]  # the variables that have stopped changing, or have died out
    ending: str

    def finding(self, holds: bool) -> Finding:
        text = f"The solution {self.ending}."
        if self.ending not in ("settles", "dies out") and self.settled:
            text += (
                f" Only {' and '.join(self.settled)} come{'s' * (len(self.settled) == 1)} to rest."
            )
        chart = Chart(self.values, scale="log")
        return Finding(None if self.ending == BROKEN else holds, text, chart)


def long_run(case: Case, **start: float) -> LongRun:
    """Solve until nothing changes by 1% in a hundred days, or the numbers lose their meaning."""

    def solve() -> LongRun:
        state = np.array(list({**case.settings.start, **start}.values()))
        scale, pieces = state.max(), [state[None]]
        for _ in range(STRETCHES):
            pieces.append(stretch(case.system, pieces[-1][-1], DAYS, DAYS + 1)[1:])
            late = pieces[-1][DAYS // 2 :]
            gone = np.abs(late).max(axis=0) < 1e-9 * scale
            still = gone | (np.ptp(late, axis=0) < 0.01 * np.abs(late[-1]))
            if still.all() or not -1e-6 * scale < late.min() <= late.max() < 1e6 * scale:
                break
        values = pd.DataFrame(np.vstack(pieces), columns=case.names).rename_axis("time")
        if not late.min() > -1e-6 * scale:
            return LongRun(values, [], BROKEN)
        if still.all():
            ending = "dies out" if gone.all() else "settles"
        else:
            ending = _unrest(np.vstack(pieces[-3:])[:, ~still])
        return LongRun(values, list(values.columns[still & (state > 0)]), ending)

    return case.once(("long run", *start.items()), solve)


def _unrest(values: Vector) -> str:
    turns = np.count_nonzero(np.diff(np.sign(np.diff(values, axis=0)), axis=0), axis=0)
    if turns.max() >= 6:
        return "cycles"
    return "keeps growing" if values[-1].sum() > values[0].sum() else "keeps falling"


def cyclic(case: Case) -> Finding:
    run = long_run(case)
    return run.finding(run.ending == "cycles")


def half_settles(case: Case) -> Finding:
    run = long_run(case, W=0)
    return run.finding(run.settled == ["M", "Fm"])


def nothing_settles(case: Case) -> Finding:
    run = long_run(case)
    return run.finding(run.ending not in ("settles", "dies out"))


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
    eggs = pd.DataFrame(
        {
            label: stretch(system, system.start, 100, 101)[:, 0]
            for label, system in (
                ("with birds", case.system),
                ("without", case.system.changed(rho=0)),
            )
        }
    ).rename_axis("time")
    hunted, spared = eggs.iloc[-1]
    if not spared > 0:
        return Finding(None, "There are no eggs to lose.")
    loss = 1 - hunted / spared
    return Finding(
        loss > 0.1, f"By day 100, birds cost {loss:.1%} of the eggs.", Chart(eggs, "eggs")
    )


def wavering(case: Case, **start: float) -> Observation:
    runs = trial(case, size=0.2, until=200, **start)
    late = runs.late.loc[:, runs.late.mean() > 0]
    spread = (late.std() / late.mean()).max() if late.size else 0
    seen = runs.hovering()
    return Observation(
        f"{seen.text} No class's standard deviation is above {spread:.0%} of its mean.", seen.chart
    )


def eggs_and_birds(case: Case) -> Observation:
    hunted, spared = (trial(each, size=0.2, until=100) for each in (case, case.changed(rho=0)))
    eggs = pd.DataFrame(
        {label: runs.mean("E") for label, runs in (("with birds", hunted), ("without", spared))}
    )
    few, many = (figure(value, 3) for value in eggs.iloc[-1])
    text = f"On day 100, {hunted.label} average {few} eggs with birds and {many} without."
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
        "tcnj",
        "The populations cycle.",
        "an expectation",
        cyclic,
        wavering,
        "The slides expect cycles because of the seasons, which the equations do not have.",
        _ranges(birds=False),
    ),
    Claim(
        "tcnj",
        "Without wasps, males and mated females settle, while eggs and virgins do not.",
        "an expectation",
        half_settles,
        lambda case: wavering(case, W=0),
        "Mated females lay the eggs and eggs become virgins, so once the first settle, the others "
        "must.",
        _ranges(birds=False),
    ),
    Claim(
        "tcnj",
        "With wasps, the populations approach no stable point.",
        "an expectation",
        nothing_settles,
        wavering,
        "As printed, both capacities limit the virgins, so males and mated females have no limit. "
        "With the capacities as the slides define them, the populations come to rest.",
        _ranges(birds=False),
    ),
    Claim(
        "tcnj-birds",
        "The birds' toll on the insects depends on the number of birds.",
        "in words",
        toll_follows_birds,
        males_and_flocks,
        "In the text we have, the toll is rho times the prey, and B does not appear in it.",
    ),
    Claim(
        "tcnj-birds",
        "Birds eat no eggs, but have a significant effect on them.",
        "in words",
        birds_cost_eggs,
        eggs_and_birds,
        "We read 'significant' as a tenth of the eggs by day 100.",
        _ranges(birds=True),
    ),
)
