"""What do birds, choosy females and the time of day change? About four minutes.

These are the contest's three further questions. In each, the first arm is the control.
`espionage ask further` runs these designs too, with their checks.
"""

from typing import Any

import experiments
from experiments.scripts import evolution

QUESTIONS: dict[str, dict[str, Any]] = {
    "birds": {
        "no birds": {"start": {"birds": 0}},
        "birds eat both": {},
        "birds eat only butterflies": {"parameters": {"catches_wasp": 0}},
        "birds eat only wasps": {"parameters": {"catches_butterfly": 0}},
    },
    "sensing": {
        "females sense nothing": {},
        "females prefer a strong dose": {"parameters": {"sensing": 1, "preference": 1}},
        "females prefer a weak dose": {"parameters": {"sensing": 1, "preference": -1}},
    },
    "hours": {
        "the odor is steady": {},
        "the odor peaks at noon": {"parameters": {"daily_swing": 1}},
        "it peaks for wasps at midnight": {"parameters": {"daily_swing": 1, "wasp_lag": 12}},
        "the wasps sleep through it": {"parameters": {"daily_swing": 1, "lure": 0}},
    },
}
MEADOWS = 100
REPLICATES = 4
SIZE = 1


def design(question: str) -> dict[str, Any]:
    contest = evolution.contests((1,), change=QUESTIONS[question])
    contest["outcomes"] = {name: contest["outcomes"][name] for name in ("selection", "hatched")}
    contest["outcomes"]["wasps"] = lambda c: (c.innate_wasps + c.learning_wasps).mean()
    # The year's clock has no time of day, so that question gets one season at 20 °C.
    return contest | {"weather": None, "until": 120} if question == "hours" else contest


if __name__ == "__main__":
    results = {}
    for question in QUESTIONS:
        results[question] = result = experiments.trial(
            **design(question), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
        )
        print(f"\n{result.answer}")
        result.save(f"results/further/{question}", force=True)
    print("\nThe figure is results/further/birds/effects.png, and each question has its own.")
