"""At what share of scented males do Brno's butterflies and wasps die out? Under a minute."""

from pathlib import Path

import experiments

MODEL = "brno"
VARY = ("r", 0, 0.5)
OUT = Path("results/bifurcations")

analysis = experiments.analyse(MODEL, vary=VARY)
OUT.mkdir(parents=True, exist_ok=True)
analysis.plot().savefig(OUT / "bifurcations.png", dpi=150)

print(f"Bifurcations of {MODEL} along {VARY[0]}: {len(analysis.bifurcations)}.")
for change in analysis.bifurcations.itertuples():
    print(f"  {change.kind} at {VARY[0]} = {change.at:.4g}")
print(*analysis.notes, f"The figure is {OUT / 'bifurcations.png'}.", sep="\n")
