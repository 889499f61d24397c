"""At which dose of the odor do most eggs hatch? About two minutes.

`espionage ask best-dose` runs this design in each community, and for the later years too.
"""

from collections.abc import Sequence
from typing import Any

import experiments

DOSES = (0, 0.25, 0.5, 1, 2, 4, 8)  # 1 is natural. The first is the control.
COMMUNITIES: dict[str, dict[str, float]] = {
    "both wasps": {},
    "T. brassicae alone": {"learning_wasps": 0},
    "T. evanescens alone": {"innate_wasps": 0},
    "no wasps": {"innate_wasps": 0, "learning_wasps": 0},
}
COMMUNITY = "both wasps"
# The first day, the last, and the days between counts. A generation takes about 44 days. One
# adjusts to the dose, and then come four whole ones, so that their phase has no say.
WINDOW = (44, 220, 2)
YEARS_LATER = (660, 1100, 4)
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 5  # in each of them
SIZE = 1


def design(
    doses: Sequence[float] = DOSES, community: str = COMMUNITY, window: Sequence[int] = WINDOW
) -> dict[str, Any]:
    first, last, step = window
    arms = experiments.factors(dose=doses)
    for arm in arms.values():
        arm["start"] |= COMMUNITIES[community]
    return {
        "arms": arms,
        "outcomes": {
            "hatched": lambda census: census.eggs_escaped[last] - census.eggs_escaped[first],
            "adults": lambda c: (c.males + c.virgins + c.mated).loc[first::step].mean(),
            # In percent of runs. Her young are hidden, so adults are looked for over a generation.
            "T. brassicae": lambda c: 100 * c.innate_wasps.loc[first::step].tail(20).any(),
        },
        "until": last,
    }


if __name__ == "__main__":
    result = experiments.trial(
        **design(), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
    )
    print(result)

    # The best dose is among those that the highest mean is not shown to beat.
    hatched = result.runs.groupby("arm", sort=False)["hatched"].mean()
    top, others = hatched.idxmax(), hatched.index.drop(hatched.idxmax())
    beaten = [arm for arm in others if result.contrast({top: 1, arm: -1})["verdict"][0] == "more"]
    print(
        "\nMost eggs hatch at:", " or ".join(hatched.index.drop(beaten)) if beaten else "undecided"
    )

    result.save("results/best_dose", force=True)
    print("The figure is results/best_dose/effects.png.")
