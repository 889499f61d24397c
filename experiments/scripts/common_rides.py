"""How common must rides be before they matter to the dose? About eight minutes.

`espionage ask common-rides` runs this design too, and finds where the doses are halved.
"""

from typing import Any

import experiments
from experiments.scripts import evolution

LEVELS: dict[str, Any] = {
    "no rides": {"parameters": {"meeting": 0}},
    "as calibrated": {},
    "meeting=0.1": {"parameters": {"meeting": 0.1}},
    "meeting=0.3": {"parameters": {"meeting": 0.3}},
    "meeting=1": {"parameters": {"meeting": 1}},
    "and none falls": {"parameters": {"meeting": 1, "falling": 0}},
}
MEADOWS = 100
REPLICATES = 2
SIZE = 1


def riders(census: Any) -> float:
    """For each butterfly. In nature they are rare, which we read as 0.1 at most."""
    adults = (census.males + census.virgins + census.mated).sum()
    return float(census.riding_wasps.sum() / adults) if adults else float("nan")


def design() -> dict[str, Any]:
    contests = evolution.contests(rides=LEVELS)
    return contests | {"outcomes": contests["outcomes"] | {"riders": riders}}


if __name__ == "__main__":
    result = experiments.trial(
        **design(), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
    )
    result.save("results/common_rides", force=True)
    runs = result.runs
    common = runs[runs["dose"] == "1"].groupby("rides", sort=False)["riders"].median()
    selection = runs.pivot_table("selection", "dose", "rides", sort=False)
    print(f"Riders for each butterfly, at the natural dose:\n{common.round(3).to_string()}")
    print(f"\nThe points that the stronger dose gains:\n{selection.round(1)}")

    selection.columns = [f"{riders:.2g} riders ({level})" for level, riders in common.items()]
    axes = selection.plot(marker="o", grid=True, ylabel="gain of the stronger dose (points)")
    axes.figure.savefig("results/common_rides/selection.png")
    print("The figure is results/common_rides/selection.png.")
