"""Which assumption breaks the equations: large numbers, or perfect mixing? About two minutes."""

from pathlib import Path

import experiments

MODEL = "brno"  # any submission, or a model file
SIZE = None  # of the small population and of each patch; None: about 300 individuals
PATCHES = 6
REPLICATES = None  # None: 200 to 2,000, by their cost
UNTIL = None
SEED = 1
OUT = Path("results/small_populations")

rungs = experiments.ladder(
    MODEL,
    size=SIZE,
    patches=PATCHES,
    replicates=REPLICATES,
    until=UNTIL,
    seed=SEED,
    out=OUT,
    force=True,
)

print(rungs.attrs["answer"], *rungs.attrs["notes"], sep="\n")
shown = rungs[["rung", "size", "verdict", "blamed", "species", "risk", "runaway"]]
print(f"\n{shown.fillna('').to_string(index=False)}\n")
print(f"The figure is {OUT / 'rungs.png'}, and the whole report {OUT / 'index.html'}.")
