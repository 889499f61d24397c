"""Which dose evolves? Contests of two doses measure selection, and long runs check it."""

from functools import partial

import numpy as np

from experiments.inputs.errors import InputError
from experiments.questions.ask import curves
from experiments.questions.ask.effects import Effects, Findings, effect, signed
from experiments.questions.ask.survey import Survey
from experiments.scripts import evolution
from experiments.scripts.best_dose import PARTS, RIDES
from experiments.scripts.evolution import DOSES, STARTS, contests

TITLE = "Which dose evolves?"
REPLICATES = 2
VARIED = ("dose", "mutants", "mutant_dose", "mutation", "dose_spread")
CASES = RIDING, NO_RIDES, DIFFERENCE = "dose", "no rides", "what rides add"
POINTS = " points"


def findings(survey: Survey, replicates: int) -> Findings:
    if 1 not in DOSES:
        raise InputError("evolving-dose needs 1 among the DOSES of its script.")
    runs = survey.checked("contests", contests(rides=RIDES), replicates)
    effects, checked, selection = Effects(), {}, runs["selection"]
    for i, dose in enumerate(DOSES):
        rides, none = selection.at(0, i), selection.at(1, i)
        for case, gains in zip(CASES, (rides, none, rides.map(np.subtract, none)), strict=True):
            checked[case, dose] = effects.add("selection", case, gains, dose)
        effects.add("selection", "marker", runs["marker"].at(0, i), dose)
    marker = effect(runs["marker"].map(lambda gains: gains[:, :, 0].mean(axis=(0, 1))))

    means, find = selection.meadows.mean(axis=-1), partial(curves.stable_dose, DOSES)
    stable, share = curves.with_and_without(find, means, survey.seed), "the stronger dose's share"
    lines = [
        checked[RIDING, 1].in_words(f"Around the natural dose, {share} changes", POINTS),
        checked[DIFFERENCE, 1].in_words("Rides change that", POINTS),
        *curves.under_checks("the stable dose", stable),
        f"The neutral marker should show no selection: {signed(marker.average, POINTS)}.",
    ]
    parts = survey.checked("parts", contests((1,), part=PARTS), replicates)["selection"]
    for i, part in enumerate(PARTS):
        found = effects.add("selection by part", part, parts.at(i, 0), 1)
        lines += [found.in_words(f"With {part}, {share} changes", POINTS)] * bool(i)

    meadows = {
        "recovery": survey.values["recovery"].tolist(),
        "stable dose": [find(curve) for curve in means[0, :, 0].T],
    }
    ends = survey.run("long runs", evolution.long_runs(rides=RIDES), max(2, replicates // 4))
    for i, start in enumerate(STARTS):
        each = ends["dose"].at(0, i), ends["dose"].at(1, i), ends["marker"].at(0, i)
        riding, no_rides, marker = map(effect, each)
        for case, end in (RIDING, riding), (NO_RIDES, no_rides), ("marker", marker):
            effects["long run", case, start] = end
        meadows[f"long run from {start:g}"] = riding.values
        lines.append(
            f"In {evolution.LONG} years from {start:g}, the median meadow's dose goes to "
            f"{riding.median} with rides, and {no_rides.median} without. The marker goes to "
            f"{marker.median}."
        )
    return Findings(f"The dose at which selection stops is {stable[0]}", lines, effects, meadows)
