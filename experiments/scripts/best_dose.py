"""At which dose of the odor do most eggs escape the wasps? Under a minute."""

from pathlib import Path

import experiments

DOSES = (0, 3)  # 1 is the natural dose
STEPS = 7
OUTCOME = "escaped_per_female"
SIZE = 0.25  # a quarter of the usual meadow
REPLICATES = 12
UNTIL = 120  # days
SEED = 1
OUT = Path("results/best_dose")

sweep = experiments.sweep(
    "field",
    {"dose": DOSES},
    steps=STEPS,
    outcome=OUTCOME,
    size=SIZE,
    replicates=REPLICATES,
    until=UNTIL,
    seed=SEED,
    out=OUT,
    force=True,
)

print(sweep.attrs["answer"], *sweep.attrs["notes"], sep="\n")
means = sweep[sweep["variable"] == OUTCOME].pivot(index="dose", columns="community", values="mean")
print(f"\nThe mean of {OUTCOME}:\n{means.round(2).to_string()}\n")
print(f"The figure is {OUT / 'sweep.png'}, and the whole report {OUT / 'index.html'}.")
