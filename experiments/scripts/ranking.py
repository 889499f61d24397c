"""Whose equations predict the field best? About two minutes."""

from pathlib import Path

import experiments

MODELS: list[str] = []  # files of your own, to rank beside the five
STARTS = 24  # searches for each fit
RESPONSES = True  # the cage trials, which measure each wasp's attack rate
REPLICATES = 8  # of each treatment
SIZE = 5
UNTIL = 120  # days
SEED = 1
OUT = Path("results/ranking")

ranking = experiments.rank(
    *MODELS,
    starts=STARTS,
    responses=RESPONSES,
    replicates=REPLICATES,
    size=SIZE,
    until=UNTIL,
    seed=SEED,
    out=OUT,
    force=True,
)
print(ranking.attrs["answer"], *ranking.attrs["notes"], sep="\n")
shown = ranking[["model", "error", "low", "high", "vs_next"]]
print(f"\n{shown.round(3).to_string(index=False)}\n", flush=True)
print(f"The figure is {OUT / 'errors.png'}, and the whole report {OUT / 'index.html'}.")
