"""At which dose do most eggs hatch? All males have the same one, and nothing evolves."""

from functools import partial
from typing import Any

import numpy as np

from experiments.inputs.errors import InputError
from experiments.questions.ask import curves
from experiments.questions.ask.effects import Effects, Findings, effect
from experiments.questions.ask.survey import Survey
from experiments.scripts.best_dose import DOSES, PARTS, RIDES, YEARS, design
from experiments.statistics import Array
from experiments.statistics.intervals import gain

TITLE = "What does espionage cost the butterflies?"
REPLICATES = 2
VARIED = ("dose",)
CASES = BOTH, NO_RIDES, DIFFERENCE = "both wasps", "no rides", "what rides add"
COMMUNITIES: dict[str, Any] = {
    "T. brassicae alone": {"start": {"learning_wasps": 0}},
    "T. evanescens alone": {"start": {"innate_wasps": 0}},
    "no wasps": {"start": {"innate_wasps": 0, "learning_wasps": 0}},
}


def findings(survey: Survey, replicates: int) -> Findings:
    if DOSES[0] != 0 or not {1, 2} <= set(DOSES):
        raise InputError("best-dose needs 0 first among the DOSES of its script, and 1 and 2.")
    runs = survey.checked("doses", design(rides=RIDES, dose=DOSES), replicates)
    effects, checked = Effects(), {}
    for name, sample in runs.items():
        for i, dose in enumerate(DOSES):
            rides, none = (sample.at(k, i).map(gain, sample.at(k, 0)) for k in (0, 1))
            for case, gains in zip(CASES, (rides, none, rides.map(np.subtract, none)), strict=True):
                checked[name, case, dose] = effects.add(name, case, gains, dose)
    hatched = runs["hatched"]
    doubled = hatched.at(0, DOSES.index(2)).map(gain, hatched.at(0, DOSES.index(1)))
    effects.add("doubling", BOTH, doubled, 2)

    means = hatched.meadows.mean(axis=-1)
    find = partial(curves.best_dose, DOSES)
    best = curves.with_and_without(find, curves.relative(means), survey.seed)
    lines = [
        checked["hatched", BOTH, 1].in_words("Against none, the natural dose changes the hatch"),
        checked["hatched", NO_RIDES, 1].in_words("Without rides, it changes it"),
        checked["hatched", DIFFERENCE, 1].in_words("So rides change that effect", " points"),
        *curves.under_checks("the best dose", best),
    ]
    parts = survey.checked("parts", design(part=PARTS, dose=(0, 1)), replicates)["hatched"]
    for i, part in enumerate(PARTS):
        found = effects.add("hatched by part", part, parts.at(i, 1).map(gain, parts.at(i, 0)), 1)
        lines += [found.in_words(f"With {part}, the natural dose changes the hatch")] * bool(i)

    own = {BOTH: means[0, :, 0], f"{BOTH}, years later": means[0, :, 1], NO_RIDES: means[1, :, 0]}
    fewer = survey.run("fewer wasps", design(wasps=COMMUNITIES, dose=DOSES), replicates)["hatched"]
    for k, case in enumerate(COMMUNITIES):
        own[case] = fewer.meadows[k].mean(axis=-1)
        gains = fewer.at(k).map(gain, fewer.at(k, 0))
        effects |= {("hatched", case, dose): effect(gains.at(i)) for i, dose in enumerate(DOSES)}
    meadows = {f"best dose with {case}": _highest(values) for case, values in own.items()}
    answer = f"The dose at which most eggs hatch in {YEARS} years, where 1 is natural, is {best[0]}"
    return Findings(answer, lines, effects, meadows)


def _highest(means: Array) -> Array:
    return np.where(means.any(axis=0), np.array(DOSES)[means.argmax(axis=0)], np.nan)
