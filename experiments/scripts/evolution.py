"""Which dose evolves? Rare mutants measure selection. About two minutes.

`espionage ask evolving-dose` runs this design, then again at several costs, and the long runs.
"""

from typing import Any

import pandas as pd

import experiments

RESIDENTS = (0.25, 0.5, 1, 2, 4, 8)  # their doses; 1 is natural
COSTS = (0, 1, 4, 16)  # days of recovery for each dose
# A tenth of the founders have the residents' dose times this factor, or else divided by it.
MUTANTS, FACTOR, GENERATIONS = 0.1, 1.5, 3
STARTS, LONG = (0.25, 6), 4400  # of the long runs: their first doses, and their days
# They have far more variation than a real trait, and a steady flock, as none was calibrated.
EVOLVING = {"dose_spread": 0.3, "mutation": 0.2, "bird_life": 100_000}
EVOLVING |= {"bird_breeding": 0, "chick_per_butterfly": 0}
MEADOWS = 100
REPLICATES = 5
SIZE = 1


def growth(trait: pd.Series) -> float:
    """The mutants' gain, in percent a generation, from the population's mean."""
    run = trait.attrs["parameters"]
    share = (trait - run["dose"]) / (run["mutant_dose"] - run["dose"])
    return float(100 * (share.iloc[-1] - share.iloc[0]) / (MUTANTS * (1 - MUTANTS)) / GENERATIONS)


def invasions(residents: dict[float, dict[str, float]]) -> dict[str, Any]:
    arms = {
        f"{name:g} {way}": {
            "parameters": own | {"mutants": MUTANTS, "mutant_dose": own["dose"] * x}
        }
        for name, own in residents.items()
        for way, x in (("up", FACTOR), ("down", 1 / FACTOR))
    }
    outcomes = {
        "dose": lambda census: growth(census.mean_dose),
        "marker": lambda census: growth(census.mean_marker),  # the control: it does nothing
        "hatched": lambda census: census.eggs_escaped.iloc[-1] - census.eggs_escaped.iloc[1],
    }
    return {"arms": arms, "outcomes": outcomes, "until": 44 * GENERATIONS, "interval": 44}


def long_runs() -> dict[str, Any]:
    outcomes = {
        "dose": lambda census: census.mean_dose.tail(41).mean(skipna=False),  # the last fifth
        "marker": lambda census: census.mean_marker.tail(41).mean(skipna=False),
        "T. brassicae": lambda census: 100 * census.innate_wasps.tail(3).any(),
        "T. evanescens": lambda census: 100 * census.learning_wasps.tail(3).any(),
    }
    arms = {f"from {dose:g}": {"parameters": EVOLVING | {"dose": dose}} for dose in STARTS}
    return {"arms": arms, "outcomes": outcomes, "until": LONG, "interval": LONG / 200}


if __name__ == "__main__":
    design = invasions({dose: {"dose": dose} for dose in RESIDENTS})
    result = experiments.trial(**design, meadows=MEADOWS, replicates=REPLICATES, size=SIZE, seed=1)
    result.save("results/evolution", force=True)
    # Selection for more odor: how much better the mutant above does than the one below.
    rows = {x: result.contrast({f"{x:g} up": 1, f"{x:g} down": -1}).iloc[0] for x in RESIDENTS}
    selection = pd.DataFrame(rows).T.rename_axis("residents' dose").infer_objects()
    print(selection[["change", "low", "high", "verdict"]].round(2))
    reach, label = selection["high"] - selection["change"], "selection for more (% a generation)"
    axes = selection["change"].plot.bar(yerr=reach, rot=0, ylabel=label)
    axes.figure.savefig("results/evolution/selection.png")
    print("The figure is results/evolution/selection.png.")
