"""What are rides, the odor and learning worth to a wasp? About a minute.

Where numbers have settled, every wasp leaves one daughter, whatever she does. So a cohort of newly
emerged wasps is followed to its end, and none of its young emerge. `espionage ask hitchhiking`
runs this design, and then sets learning against instinct.
"""

import math
from typing import Any

import pandas as pd

import experiments

# What each arm takes away.
LOSSES: dict[str, dict[str, float]] = {
    "all": {},
    "no rides": {"meeting": 0},
    "no odor": {"lure": 0},
    "no learning": {"memory": 0},
}
COHORT = {"wasp_days": 1000, "eggs_per_innate": 0, "eggs_per_learning": 0, "hosts_per_learning": 0}
LIVES = 60  # days; fewer than 2% of the longest-lived wasps outlast them
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 40  # in each of them
SIZE = 1


def daughters(census: pd.DataFrame, kind: str) -> float:
    """Those that each wasp of the cohort can expect."""
    young = census.attrs["parameters"]["wasp_yield"] * census[f"parasitised_by_{kind}"].iloc[-1]
    if kind == "learning":
        young += census["other_hosts_parasitised"].iloc[-1]
    return float(young / (census[f"{kind}_wasps"].iloc[0] or math.nan))


def cohorts(arms: dict[str, dict[str, float]]) -> dict[str, Any]:
    return {
        "arms": {name: {"parameters": COHORT | values} for name, values in arms.items()},
        "outcomes": {
            "T. brassicae": lambda census: daughters(census, "innate"),
            "T. evanescens": lambda census: daughters(census, "learning"),
        },
        "until": LIVES,
        "interval": LIVES,
    }


if __name__ == "__main__":
    design = cohorts(LOSSES)
    result = experiments.trial(**design, meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1)
    means = result.runs.drop(columns="replicate").groupby(["arm", "meadow"]).mean()
    for loss in list(LOSSES)[1:]:
        worth = result.contrast({"all": 1, loss: -1}).set_index("outcome")
        print(f"\nThe gain in daughters against {loss}, in percent:")
        # `percent` is of all meadows together. `ask` reports the mean of each one's own.
        worth["mean of meadows"] = (100 * (means.loc["all"] / means.loc[loss] - 1)).mean()
        print(
            worth[["percent", "percent_low", "percent_high", "verdict", "mean of meadows"]].round(1)
        )
    result.save("results/hitchhiking", force=True)
    print("\nThe figure is results/hitchhiking/effects.png.")
