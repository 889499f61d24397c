"""What does espionage cost? The eggs that hatch at each dose, with rides and without.

About three minutes. `espionage ask best-dose` runs this design too, under both rules of remating
and for twice as long, and takes the odor's effects away one at a time.
"""

from typing import Any

import pandas as pd

import experiments

DOSES = (0, 0.25, 0.5, 1, 2, 4, 8)  # 1 is natural
RIDES: dict[str, Any] = {"rides": {}, "no rides": {"parameters": {"meeting": 0}}}
PARTS: dict[str, Any] = {  # each takes one of the odor's effects away
    "all its effects": {},
    "no peace to gain": {"parameters": {"harassment_time": 0}},
    "no paternity to guard": {"parameters": {"unwilling_days": 100_000, "remating_by_odor": 0}},
    "no lure": {"parameters": {"lure": 0}},
    "no cost to males": {"parameters": {"maturing": 0, "recovery": 0}},
}
OUTCOMES = {
    "hatched": lambda census: census.eggs_escaped.iloc[-1],
    "adults": lambda census: (census.males + census.virgins + census.mated).mean(),
}
YEARS = 2
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 2  # in each of them
SIZE = 1


def design(**factors: Any) -> dict[str, Any]:
    arms = experiments.factors(**factors)
    days = 365 * YEARS
    return {"arms": arms, "outcomes": OUTCOMES, "weather": "dutch", "until": days, "interval": 5}


def summary(gains: pd.Series) -> pd.Series:
    """Over the meadows. The median's 95% interval lies between two of them."""
    outside = max(round(len(gains) / 2 - 0.98 * len(gains) ** 0.5), 1)
    low, high = gains.sort_values().iloc[[outside - 1, -outside]]
    return pd.Series({"median": gains.median(), "low": low, "high": high, "mean": gains.mean()})


if __name__ == "__main__":
    result = experiments.trial(
        **design(rides=RIDES, dose=DOSES), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
    )
    result.save("results/best_dose", force=True)

    # The meadows differ tenfold in their butterflies, so each is held against its own dose 0.
    hatched = result.runs.pivot_table("hatched", ["rides", "meadow"], "dose")
    each = 100 * hatched.div(hatched[0], axis=0) - 100
    gains = each.groupby("rides").median().T
    print(f"Eggs hatched against no odor, in percent, in the median meadow:\n{gains.round(1)}")
    table = each.stack().groupby(["rides", "dose"]).apply(summary).unstack()
    table.to_csv("results/best_dose/gains.csv", float_format="%.3f")

    weights = {"rides, dose=1": 1, "rides, dose=0": -1}
    weights |= {f"no {arm}": -weight for arm, weight in weights.items()}
    cost = result.contrast(weights).set_index("outcome")[["change", "low", "high", "verdict"]]
    print(f"\nWhat rides add to the natural dose's effect:\n{cost.round(1)}")

    axes = gains.rename(index=str).plot(marker="o", ylabel="eggs hatched, against no odor (%)")
    axes.figure.savefig("results/best_dose/gains.png")
    print("The figure is results/best_dose/gains.png.")
