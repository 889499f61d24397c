"""Which settings of the field fit the published patterns? About an hour.

As it stands, it makes abm/field/meadows.csv. After a kill, it resumes.
"""

from pathlib import Path

import pandas as pd

import experiments

MEADOWS = 100
SEED = 1
OUT = Path("results/calibration")

meadows = experiments.calibrate(MEADOWS, seed=SEED, out=OUT, force=True)

print(meadows.attrs["answer"], *meadows.attrs["notes"], sep="\n")
patterns = pd.DataFrame(meadows.attrs["patterns"])
shown = patterns[["pattern", "use", "published", "low", "high", "central", "p10", "p90"]]
print(f"\n{shown.round(3).to_string(index=False)}\n")
print(f"The figure is {OUT / 'patterns.png'}, and the whole report {OUT / 'index.html'}.")
