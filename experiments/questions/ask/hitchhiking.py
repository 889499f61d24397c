"""What are rides, the odor and learning worth to a wasp?"""

import math

from experiments.questions.ask.effects import Effect, Findings, effect, percent
from experiments.questions.ask.survey import Survey
from experiments.scripts.best_dose import WINDOW
from experiments.scripts.hitchhiking import LOSSES, cohorts
from experiments.statistics.intervals import gain

TITLE = "What are hitchhiking and learning worth to a wasp?"
REPLICATES = 40
VARIED = ("wasp_days",)
INNATE, LEARNING = "T. brassicae", "T. evanescens"
WORTH = (("rides", INNATE), ("odor", INNATE), ("rides", LEARNING), ("learning", LEARNING))
# How easily eggs are found on foot. Without other hosts, the wasps differ in their minds alone.
FINDING = (0.01, 0.05, 0.2, 1)
# The second does not fit the patterns. We added it on finding that learning never led in the first.
RIDES: dict[str, dict[str, float]] = {
    "as calibrated": {},
    "common, long and often on males": {"meeting": 0.5, "falling": 0.1, "mounts_males": 1},
}
# How many wasps there are, with rides and without, once the meadow has adjusted.
NUMBERS = {
    "arms": {name: {"parameters": LOSSES[name]} for name in ("all", "no rides")},
    "outcomes": {
        INNATE: lambda census: census["innate_wasps"].loc[WINDOW[0] :].mean(),
        LEARNING: lambda census: census["learning_wasps"].loc[WINDOW[0] :].mean(),
    },
    "until": WINDOW[1],
    "interval": 4,
}


def findings(survey: Survey, replicates: int) -> Findings:
    runs, arms = survey.run("cohorts", cohorts(LOSSES), replicates), list(LOSSES)
    effects = {
        ("daughters", f"{what} to {wasp}", math.nan): effect(
            runs[wasp].at(arms.index("all")).map(gain, runs[wasp].at(arms.index(f"no {what}")))
        )
        for what, wasp in WORTH
    }
    rides, odor, own_rides, learning = effects.values()

    contests = []
    for case, arm in RIDES.items():
        levels = {f"finding={x:g}": arm | {"other_hosts": 0, "finding": x} for x in FINDING}
        minds = survey.run(f"two minds, with rides {case}", cohorts(levels), replicates)
        edge = minds[LEARNING].map(gain, minds[INNATE])
        edges = {chance: effect(edge.at(i)) for i, chance in enumerate(FINDING)}
        effects |= {("learning over instinct", case, x): found for x, found in edges.items()}
        contests.append(f"With rides {case}, {_learning_or_instinct(edges)}")

    numbers = survey.run("numbers", NUMBERS, max(2, replicates // 5))
    lines = [
        odor.in_words(f"Following the odor changes the daughters of {INNATE}"),
        own_rides.in_words(f"Rides change the daughters of {LEARNING}"),
        learning.in_words("Learning changes them"),
        *contests,
    ]
    for wasp, sample in numbers.items():
        found = effects["numbers without rides", wasp, math.nan] = effect(
            sample.at(1).map(gain, sample.at(0))
        )
        lines.append(found.in_words(f"If no wasp rides, the numbers of {wasp} change"))
    meadows = {
        case: found.values for (name, case, _), found in effects.items() if name == "daughters"
    }
    return Findings(
        rides.in_words(f"Rides change the daughters of {INNATE}"), lines, effects, meadows
    )


def _learning_or_instinct(edges: dict[float, Effect]) -> str:
    ahead = [chance for chance, edge in edges.items() if edge.average.low > 0]
    verdict = (
        f"learning beats instinct where `finding` is {' or '.join(f'{x:g}' for x in ahead)}"
        if ahead
        else "learning is not shown to beat instinct, however easily eggs are found on foot"
    )
    levels = "; ".join(
        f"{percent(edge.average)} at {chance:g}, ahead in {edge.above} meadows"
        for chance, edge in edges.items()
    )
    return f"{verdict}. The learner's daughters differ on average by {levels}."
