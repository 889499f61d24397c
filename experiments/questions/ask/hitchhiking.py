"""What are rides, the odor and learning worth to a wasp?"""

from typing import Any

from experiments.questions.ask.effects import Effects, Findings, effect, signed
from experiments.questions.ask.survey import Survey
from experiments.scripts import best_dose
from experiments.scripts.hitchhiking import LOSSES, WASPS, cohorts
from experiments.statistics.intervals import gain

TITLE = "What are hitchhiking and learning worth to a wasp?"
REPLICATES = 20
VARIED = ("wasp_days",)
INNATE, LEARNING = WASPS
# For each wasp, what the LOSSES after the first take from her
WORTH = {INNATE: ("rides", "odor"), LEARNING: ("rides", "learning")}
# How easily eggs are found on foot. Without other hosts, the wasps differ in their minds alone.
FINDING = (0.01, 0.05, 0.2, 1)
RIDES: dict[str, Any] = {
    "as calibrated": {},
    "common, long and often on males": {  # this does not fit the patterns
        "parameters": {"meeting": 0.5, "falling": 0.1, "mounts_males": 1}
    },
}
NUMBERS = {
    INNATE: lambda census: census["innate_wasps"].mean(),
    LEARNING: lambda census: census["learning_wasps"].mean(),
}


def findings(survey: Survey, replicates: int) -> Findings:
    runs = survey.checked("cohorts", cohorts(loss=LOSSES), replicates)["daughters"]
    effects, lines, meadows = Effects(), [], {}
    for k, (wasp, losses) in enumerate(WORTH.items()):
        for i, what in enumerate(losses, 1):
            case = f"{what} to {wasp}"
            found = effects.add("daughters", case, runs.at(k, 0).map(gain, runs.at(k, i)))
            lines.append(found.in_words(f"With {what}, the daughters of {wasp} change"))
            meadows[case] = found[0].values

    years = best_dose.design(rides=best_dose.RIDES) | {"outcomes": NUMBERS}
    for wasp, sample in survey.checked("numbers", years, max(2, replicates // 4)).items():
        found = effects.add("numbers without rides", wasp, sample.at(1).map(gain, sample.at(0)))
        lines.append(found.in_words(f"If no wasp rides, the numbers of {wasp} change"))

    contest = cohorts(rides=RIDES, finding=FINDING, other_hosts=[0])
    minds = survey.run("two minds", contest, max(2, replicates // 2))["daughters"]
    for k, case in enumerate(RIDES):
        edge = minds.at(1, k).map(gain, minds.at(0, k))
        edges = {chance: effect(edge.at(i, 0)) for i, chance in enumerate(FINDING)}
        effects |= {("learning over instinct", case, x): each for x, each in edges.items()}
        levels = "; ".join(f"{signed(each.median)} at {x:g}" for x, each in edges.items())
        lines.append(
            f"With rides {case}, the median learner's daughters against those of a wasp with the "
            f"instinct are, by `finding`: {levels}."
        )
    return Findings(lines[0], lines[1:], effects, meadows)
