"""Which of the submissions' claims hold, and do the twins converge? About three minutes."""

from pathlib import Path

import experiments

MODELS: list[str] = []  # none: all eight
SEED = 1
OUT = Path("results/claims")

audit = experiments.audit(*MODELS, seed=SEED)
audit.save(OUT, force=True)

print(audit.tally.to_string(index=False))
print("\nDistance from the equations against size, where theory gives a slope of -0.5:")
print(audit.convergence[["model", "slope", "low", "high"]].round(2).to_string(index=False))
print(*audit.notes, sep="\n")
print(f"The figure is {OUT / 'convergence.png'}, and the whole report {OUT / 'index.html'}.")
