"""Which dose evolves? Rare mutants measure selection, and long runs from both sides check it."""

import math
from collections.abc import Callable

import numpy as np

from experiments.inputs.errors import InputError
from experiments.questions.ask.effects import Effect, Findings, effect, middle, percent
from experiments.questions.ask.survey import Sample, Survey
from experiments.scripts import evolution
from experiments.scripts.evolution import COSTS, RESIDENTS, STARTS, invasions
from experiments.statistics import RISK, Array
from experiments.statistics.intervals import Estimate, gain

TITLE = "Which dose evolves?"
REPLICATES = 5
VARIED = ("dose", "mutants", "mutant_dose", "mutation", "dose_spread")
RESAMPLES = 1000


def _upward(gains: Array) -> Array:
    """How much better the mutant above does than the one below."""
    return np.asarray(gains[::2] - gains[1::2])


def resting_point(levels: Array, selection: Array) -> float:
    """Where selection turns from up to down, with straight lines between the levels.

    Noise can make it turn twice, so this is the top of the hill that selection adds up to.
    """
    if not np.isfinite(selection).all():
        return math.nan
    fine = np.linspace(levels[0], levels[-1], 1001)
    return float(fine[np.cumsum(np.interp(fine, levels, selection)).argmax()])


def stable_dose(selection: Array) -> float:
    return float(2 ** resting_point(np.log2(RESIDENTS), selection))


def stabilising_cost(selection: Array) -> float:
    return resting_point(np.array(COSTS, float), selection)


def _located(find: Callable[[Array], float], columns: Array, seed: int) -> Estimate:
    """A point of the mean curve, with an interval from resampling its runs or its meadows."""
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    if (count := columns.shape[1]) < 2:
        return Estimate(math.nan, math.nan, math.nan)
    picks = np.random.default_rng(seed).integers(count, size=(RESAMPLES, count))
    again = [find(columns[:, pick].mean(axis=1)) for pick in picks]
    low, high = np.quantile(again, [RISK / 2, 1 - RISK / 2]).tolist()
    return Estimate(find(columns.mean(axis=1)), low, high)


def _where(
    find: Callable[[Array], float], selection: Sample, levels: tuple[float, ...], seed: int
) -> tuple[str, Array]:
    """In words, and in each meadow."""
    means = selection.meadows.mean(axis=-1)
    own = np.array([find(curve) for curve in means.T])
    average, central = (_located(find, columns, seed) for columns in (means, selection.central))
    if np.isnan(own).all():
        return "unknown size.", own
    low, high = middle(own[np.isfinite(own)])
    overall, there = (
        "a size that is undecided" if x.low <= levels[0] and x.high >= levels[-1] else text
        for x, text in ((average, average.spelled_out()), (central, str(central)))
    )
    words = (
        f"{overall} on average, and {there} in the central meadow. The middle 80% "
        f"of meadows give {low:.2g} to {high:.2g}."
    )
    if at_end := np.isin(own, (levels[0], levels[-1])).sum():
        words += (
            f" In {at_end} it is at or beyond the ends tried, {levels[0]:g} and {levels[-1]:g}."
        )
    return words, own


def findings(survey: Survey, replicates: int) -> Findings:
    if 1 not in RESIDENTS:
        raise InputError("evolving-dose needs 1 among the RESIDENTS of its script.")
    residents = survey.run("mutants", invasions({x: {"dose": x} for x in RESIDENTS}), replicates)
    costly = invasions({cost: {"dose": 1, "recovery": cost} for cost in COSTS})
    by_cost = survey.run("mutants at each cost", costly, replicates)["dose"].map(_upward)
    by_dose, control = residents["dose"].map(_upward), residents["marker"].map(_upward)
    hatched = residents["hatched"].map(lambda runs: runs[::2] + runs[1::2])
    hatched = hatched.map(gain, hatched.at(RESIDENTS.index(1)))
    ends = survey.run("long runs", evolution.long_runs(), max(2, replicates // 4))

    effects: dict[tuple[str, str, float], Effect] = {}
    for quantity, case, levels, sample in (
        ("selection", "dose", RESIDENTS, by_dose),
        ("selection", "marker", RESIDENTS, control),
        ("selection by cost", "dose", COSTS, by_cost),
        ("hatched", "dose", RESIDENTS, hatched),
        *(("long run", name, STARTS, sample) for name, sample in ends.items()),
    ):
        effects |= {(quantity, case, x): effect(sample.at(i)) for i, x in enumerate(levels)}

    stable, own = _where(stable_dose, by_dose, RESIDENTS, survey.seed)
    cost, _ = _where(stabilising_cost, by_cost, COSTS, survey.seed)
    at_cost = {days: effects["selection by cost", "dose", days].average for days in COSTS}
    if all(selection.value > 0 for selection in at_cost.values()):
        cost = f"No `recovery` up to {COSTS[-1]} days makes the natural dose stable on average."
    else:
        cost = f"The natural dose would be stable at a `recovery`, in days, of {cost}"
    each = "; ".join(f"{percent(selection)} at {days}" for days, selection in at_cost.items())
    natural = effects["selection", "dose", 1]
    lines = [
        natural.in_words(
            "At the natural dose, a stronger mutant's growth differs from a weaker one's"
        ),
        f"{cost} Selection for more is {each}.",
        *_long_run_lines(effects),
        _against_the_best(own, hatched.meadows.mean(axis=-1)),
        "The neutral marker is the control, and should show no selection: "
        f"{percent(effect(control.map(lambda runs: runs.mean(axis=0))).average)} on average.",
    ]
    meadows = {
        "recovery": survey.values["recovery"].tolist(),
        "stable dose": own,
        **{f"long run from {x:g}": effects["long run", "dose", x].values for x in STARTS},
    }
    return Findings(f"Selection stops at a dose of {stable}", lines, effects, meadows)


def _long_run_lines(effects: dict[tuple[str, str, float], Effect]) -> list[str]:
    lines = []
    for start in STARTS:
        dose, marker, innate, learning = (
            effects["long run", name, start]
            for name in ("dose", "marker", "T. brassicae", "T. evanescens")
        )
        lines.append(
            f"In {evolution.LONG:,} days from a dose of {start:g}, it goes to {dose.average} on "
            f"average, and {dose.central} in the central meadow; the marker goes to "
            f"{marker.average}. "
            f"T. brassicae is still there in {innate.average.value:.0f}% of the runs, and "
            f"T. evanescens in {learning.average.value:.0f}%."
        )
    return lines


def _against_the_best(stable: Array, hatched: Array) -> str:
    """`hatched` is residents × meadows, from the same runs."""
    known = np.isfinite(stable) & np.isfinite(hatched).all(axis=0)
    steps = np.log2(stable[known] / np.array(RESIDENTS)[hatched[:, known].argmax(axis=0)])
    return (
        f"In {(abs(steps) <= 1).sum()} of {known.sum()} meadows, the stable dose is within a "
        "factor of 2 of the one that hatches most eggs. "
        f"It is higher in {(steps > 1).sum()}, and lower in {(steps < -1).sum()}."
    )
