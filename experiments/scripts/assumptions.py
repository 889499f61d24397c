"""Which of the field's assumed values matter most? Under a minute.

It needs the extra 'sensitivity'.
"""

from pathlib import Path

import experiments

MODEL = "field"
VARY = None  # or {name: (low, high)}; None: every assumed value
TRAJECTORIES = 12  # how often each value is moved
UNTIL = None
SEED = 1
OUT = Path("results/assumptions")

effects = experiments.sensitivity(
    MODEL, VARY, trajectories=TRAJECTORIES, until=UNTIL, seed=SEED, out=OUT, force=True
)

print(effects.attrs["answer"], *effects.attrs["notes"], sep="\n")
rows = effects[effects["variable"] == effects.attrs["outcome"]]
shown = rows[["parameter", "mu_star", "noise_floor", "verdict", "direction"]].head(10)
print(f"\n{shown.round(2).to_string(index=False)}\n")
print(f"The figure is {OUT / 'sensitivity.png'}, and the whole report {OUT / 'index.html'}.")
