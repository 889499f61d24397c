"""Do the individuals of each submission follow its equations? About two minutes."""

from pathlib import Path

import pandas as pd

import experiments

MODELS = [name for name in experiments.models().index if name != "field"]
VARIANT = "mended"  # or "printed": the equations as the text has them
SIZE = None  # None: each model's own, at which chance is small
REPLICATES = None
UNTIL = None
SEED = 1
OUT = Path("results/cross_check")

OUT.mkdir(parents=True, exist_ok=True)
rows = []
for model in MODELS:
    result = experiments.compare(
        model, variant=VARIANT, size=SIZE, replicates=REPLICATES, until=UNTIL, seed=SEED
    )
    result.plot().savefig(OUT / f"{model}.png", dpi=150)
    print(f"{model} {result.verdict}. {result.reason}", flush=True)
    rows.append(
        {
            "model": model,
            "verdict": result.verdict,
            "largest gap, % of peak": round(100 * result.table["largest_gap"].max(), 2),
            "terms left over": len(result.leftover),
            "p, Mesa against counts": result.mesa_p_value,
        }
    )

table = pd.DataFrame(rows)
print(f"\n{table.to_string(index=False)}\n")
print(
    f"{(table['verdict'] == 'agrees').sum()} of {len(table)} models agree with their individuals."
)
print(f"The figures are in {OUT}.")
