"""What are rides, the odor and learning worth to a wasp? About three minutes.

Where numbers have settled, every wasp leaves one daughter, whatever she does. So a cohort of newly
emerged wasps is followed to its end, and none of its young emerge. `espionage ask hitchhiking`
runs this design, and then sets learning against instinct.
"""

import math
from typing import Any

import pandas as pd

import experiments

# The census counts the other hosts of both species together, so each wasp is followed alone.
WASPS: dict[str, Any] = {
    "T. brassicae": {"start": {"learning_wasps": 0}},
    "T. evanescens": {"start": {"innate_wasps": 0}},
}
LOSSES: dict[str, Any] = {
    "all": {},
    "no rides": {"parameters": {"meeting": 0}},
    "no odor": {"parameters": {"lure": 0}},  # to T. evanescens, that is no learning
}
YOUNG = ("eggs_per_innate", "eggs_per_learning", "hosts_per_innate", "hosts_per_learning")
COHORT = {"wasp_days": 1000} | dict.fromkeys(YOUNG, 0)
LIVES = 60  # days; fewer than 2% of the longest-lived wasps outlast them
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 20  # in each of them
SIZE = 1


def daughters(census: pd.DataFrame) -> float:
    """Those that each wasp of the cohort can expect."""
    first, last = census.iloc[0], census.iloc[-1]
    eggs = last.parasitised_by_innate + last.parasitised_by_learning
    young = census.attrs["parameters"]["wasp_yield"] * eggs + last.other_hosts_parasitised
    return float(young / (first.innate_wasps + first.learning_wasps or math.nan))


def cohorts(**factors: Any) -> dict[str, Any]:
    arms = experiments.factors(wasp=WASPS, **factors)
    for arm in arms.values():
        arm["parameters"] |= COHORT
    return {"arms": arms, "outcomes": {"daughters": daughters}, "until": LIVES, "interval": LIVES}


if __name__ == "__main__":
    result = experiments.trial(
        **cohorts(loss=LOSSES), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
    )
    rows = {
        f"{wasp}, against {loss}": result.contrast({f"{wasp}, all": 1, f"{wasp}, {loss}": -1})
        for wasp in WASPS
        for loss in list(LOSSES)[1:]
    }
    worth = pd.concat(rows).droplevel(1)[["percent", "percent_low", "percent_high", "verdict"]]
    print(f"The gain in daughters, of all meadows together:\n{worth.round(1)}")
    result.save("results/hitchhiking", force=True)
    print("The figure is results/hitchhiking/effects.png.")
