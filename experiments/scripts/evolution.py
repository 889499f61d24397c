"""Which dose evolves? A stronger and a weaker dose compete, with rides and without.

About three minutes. `espionage ask evolving-dose` runs this design too, with its checks.
"""

from typing import Any

import pandas as pd

import experiments
from experiments.scripts import best_dose

DOSES = (0.125, 0.25, 0.5, 1, 2, 4, 8)  # 1 is natural
FACTOR = 1.5  # half of the founders have the dose times this, and half divided by it
STARTS, LONG = (0.25, 6), 30  # of the long runs: their first doses, and their years
EVOLVING = {"dose_spread": 0.3, "mutation": 0.2}  # far more variation than a real trait has
MEADOWS = 100
REPLICATES = 2
SIZE = 1


def selection(trait: pd.Series) -> float:
    """The percentage points that the stronger dose gains, up to the end or to extinction."""
    run, known = trait.attrs["parameters"], trait.dropna()
    gained = known.iloc[-1] - known.iloc[0] if len(known) else float("nan")
    return float(100 * gained / (run["mutant_dose"] - run["dose"]))


def contests(doses: tuple[float, ...] = DOSES, **factors: Any) -> dict[str, Any]:
    pairs = {
        f"{x:g}": {"parameters": {"mutants": 0.5, "dose": x / FACTOR, "mutant_dose": x * FACTOR}}
        for x in doses
    }
    outcomes = {
        "selection": lambda census: selection(census.mean_dose),
        "marker": lambda census: selection(census.mean_marker),  # a control: it does nothing
        "hatched": best_dose.OUTCOMES["hatched"],
    }
    return best_dose.design(**factors, dose=pairs) | {"outcomes": outcomes}


def long_runs(**factors: Any) -> dict[str, Any]:
    starts = {f"from {dose:g}": {"parameters": EVOLVING | {"dose": dose}} for dose in STARTS}
    outcomes = {"dose": "mean_dose", "marker": "mean_marker"}  # their last values
    return best_dose.design(**factors, start=starts) | {"outcomes": outcomes, "until": 365 * LONG}


if __name__ == "__main__":
    result = experiments.trial(
        **contests(rides=best_dose.RIDES), meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1
    )
    result.save("results/evolution", force=True)
    rows = {arm: result.contrast({arm: 1}).iloc[0] for arm in result.runs["arm"].unique()}
    table = pd.DataFrame(rows).T[["change", "low", "high", "median", "verdict"]].infer_objects()
    print(f"The points that the stronger dose gains:\n{table.round(1)}")

    means = result.runs.pivot_table("selection", "dose", "rides", sort=False)
    axes = means.plot(marker="o", grid=True, ylabel="gain of the stronger dose (points)")
    axes.figure.savefig("results/evolution/selection.png")
    print("The figure is results/evolution/selection.png.")
