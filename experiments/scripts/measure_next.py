"""Which unmeasured value would change the answers most? About five minutes.

The meadows differ in all such values at once. So each answer is found in each meadow, and then
correlated with each value. `espionage ask measure-next` also tests which correlations are shown.
"""

from pathlib import Path

import pandas as pd

import experiments
from experiments.scripts import best_dose, evolution, hitchhiking

# Each design, and its share of the replicates.
TRIALS = {
    "doses": (best_dose.design(dose=(0, 1, 2)), 1),
    "cohorts": (hitchhiking.cohorts(loss=hitchhiking.LOSSES), 3),
    "long runs": (evolution.long_runs(), 1 / 4),
}
# Each answer is one arm's gain over another in percent, or else the mean of all arms.
ANSWERS: dict[str, tuple[str, str, tuple[str, str] | None]] = {
    "odor": ("doses", "hatched", ("dose=1", "dose=0")),
    "doubling": ("doses", "hatched", ("dose=2", "dose=1")),
    "evolved": ("long runs", "dose", None),
    "rides": ("cohorts", "daughters", ("T. brassicae, all", "T. brassicae, no rides")),
    "learning": ("cohorts", "daughters", ("T. evanescens, all", "T. evanescens, no odor")),
}
MEADOWS = 100  # settings that fit the published patterns
REPLICATES = 8  # in each of them
SIZE = 1

if __name__ == "__main__":
    results = {
        name: experiments.trial(
            **design, meadows=MEADOWS, replicates=max(2, int(share * REPLICATES)), size=SIZE, seed=1
        )
        for name, (design, share) in TRIALS.items()
    }
    # The founders and their young follow from the other values.
    values = results["doses"].meadows.filter(regex="^(?!start_|(eggs|hosts|pupae|dormant)_per_)")
    correlations = pd.DataFrame(index=values.columns)
    for answer, (trial, outcome, pair) in ANSWERS.items():
        means = results[trial].runs.pivot_table(outcome, "meadow", "arm", dropna=False)
        found = 100 * (means[pair[0]] / means[pair[1]] - 1) if pair else means.mean(axis=1)
        correlations[answer] = values.rank().corrwith(found.rank())

    explained = (correlations**2).mean(axis=1).nlargest(8)
    print("Rank correlations, for the values that explain most:")
    print(correlations.loc[explained.index].round(2))
    axes = correlations.loc[explained.index[::-1]].plot.barh(xlabel="rank correlation")
    Path("results/measure_next").mkdir(parents=True, exist_ok=True)
    axes.figure.savefig("results/measure_next/correlations.png", bbox_inches="tight")
    print("The figure is results/measure_next/correlations.png.")
