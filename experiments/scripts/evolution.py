"""Where does the dose go when it is inherited? Under a minute."""

from pathlib import Path

import pandas as pd

import experiments

LOW, HIGH = 0.25, 3  # the founders' doses; 1 is the natural one
PARAMETERS = {"dose_spread": 0.3, "mutation": 0.2}  # far more variation than a real trait has
UNTIL = 1400  # days: about 30 generations
REPLICATES = 6
SEED = 1
OUT = Path("results/evolution")

runs = experiments.evolve(
    low=LOW,
    high=HIGH,
    parameters=PARAMETERS,
    until=UNTIL,
    replicates=REPLICATES,
    seed=SEED,
    out=OUT,
    force=True,
)

print(runs.attrs["answer"], *runs.attrs["findings"], *runs.attrs["notes"], sep="\n")
arms = pd.DataFrame(runs.attrs["results"])
shown = arms[["wasps", "choice", "start", "dose", "marker", "verdict"]]
print(f"\n{shown.round(2).to_string(index=False)}\n")
print(f"The figure is {OUT / 'evolution.png'}, and the whole report {OUT / 'index.html'}.")
