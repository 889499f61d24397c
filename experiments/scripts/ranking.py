"""Which submission's equations predict the field best? About seven minutes."""

from pathlib import Path

import experiments

STARTS = 24  # searches for each fit
RESPONSES = True  # the cage trials, which measure each wasp's attack rate
REPLICATES = 48  # at each of five doses
SIZE = 30
UNTIL = 120  # days
SEED = 1
OUT = Path("results/ranking")

ranking = experiments.rank(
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
shown = ranking[["model", "error", "low", "high", "vs_best", "vs_baseline"]]
print(f"\n{shown.round(3).to_string(index=False)}\n", flush=True)
print(f"The figure is {OUT / 'overlays.png'}, and the whole report {OUT / 'index.html'}.")
