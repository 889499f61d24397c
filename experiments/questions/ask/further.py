"""The contest's three further questions: birds, females who sense a dose, and the time of day."""

from collections.abc import Callable

import numpy as np

from experiments.questions.ask import evolving_dose
from experiments.questions.ask.effects import Effects, Findings
from experiments.questions.ask.survey import Survey
from experiments.scripts.further import QUESTIONS, design
from experiments.statistics import Array
from experiments.statistics.intervals import gain

TITLE = "What do birds, choosy females and the time of day change?"
REPLICATES = 4
VARIED = evolving_dose.VARIED
OUTCOMES: dict[str, tuple[str, Callable[..., Array], str]] = {
    "hatched": ("the hatch", gain, "%"),
    "wasps": ("the number of wasps", gain, "%"),
    "selection": ("the stronger dose's share", np.subtract, evolving_dose.POINTS),
}


def findings(survey: Survey, replicates: int) -> Findings:
    effects, lines, meadows, firm = Effects(), [], {}, []
    for question, arms in QUESTIONS.items():
        runs = survey.checked(question, design(question), replicates)
        for i, arm in list(enumerate(arms))[1:]:
            for name, (what, against, unit) in OUTCOMES.items():
                found = effects.add(
                    name, arm, runs[name].at(i, 0).map(against, runs[name].at(0, 0))
                )
                lines.append(found.in_words(f"If {arm}, {what} changes", unit))
                meadows[f"{name} if {arm}"] = found[0].values
                if (signs := {each.median.sign("up", "down") for each in found}) in (
                    {"up"},
                    {"down"},
                ):
                    firm.append(f"if {arm}, {what} goes {signs.pop()}")
    answer = f"In every check, {'; '.join(firm)}." if firm else "No effect is shown in every check."
    return Findings(answer, lines, effects, meadows)
