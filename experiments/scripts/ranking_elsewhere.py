"""Does the ranking of the submissions hold in other plausible meadows? About ten minutes."""

from pathlib import Path

import pandas as pd

import experiments

MEADOWS = 10  # the first so many, which were found at random
STARTS = 16  # searches for each fit
REPLICATES = 3  # of each treatment
SIZE = 5
UNTIL = 120  # days
SEED = 1
OUT = Path("results/ranking_elsewhere")

errors = {}
for number in range(1, MEADOWS + 1):
    ranking = experiments.rank(
        preset=f"meadow-{number}",
        starts=STARTS,
        responses=False,
        replicates=REPLICATES,
        size=SIZE,
        until=UNTIL,
        seed=SEED,
    )
    rows = [*ranking.to_dict("records"), *ranking.attrs["yardsticks"]]
    errors[f"meadow-{number}"] = {row["model"]: row["error"] for row in rows}
    print(f"meadow-{number}: {ranking.attrs['answer']}", flush=True)

table = pd.DataFrame(errors).T.rename_axis("meadow")
teams = table[["rutgers", "tcnj", "roberts", "abilene", "brno"]]
orders = teams.apply(lambda row: ", ".join(row.sort_values().index), axis=1)
print(f"\nThe errors:\n{table.round(3).to_string()}\n")
print(f"The teams' order, and in how many meadows:\n{orders.value_counts().to_string()}\n")
print(f"The sixth model beats all five in {(table['sixth'] < teams.min(axis=1)).sum()}.")

OUT.mkdir(parents=True, exist_ok=True)
table.to_csv(OUT / "errors.csv")
axes = table.T.plot(style=".", logy=True, color="grey", legend=False, rot=30)
axes.set(ylabel="error in the withheld treatments", title="Each dot is one meadow")
axes.figure.savefig(OUT / "errors.png", bbox_inches="tight")
print(f"The figure is {OUT / 'errors.png'}.")
