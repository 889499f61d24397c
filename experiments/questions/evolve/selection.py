"""What evolving populations show: selection or drift, and whether the dose has settled."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from experiments.statistics import RISK
from experiments.statistics.intervals import Estimate, contrast, mean_of

ARM = ["wasps", "choice", "start"]
LAST = 0.2  # a run's end is its average over this share of the time
SAME = 0.5  # doses; two starts have met if they are shown to end closer than this
WASPS = {True: "with wasps", False: "without wasps"}


@dataclass(frozen=True)
class Findings:
    arms: pd.DataFrame  # where each arm ends, and the test of selection
    effects: pd.DataFrame  # of wasps and of choice
    answer: str
    others: tuple[str, ...]
    notes: tuple[str, ...]

    def readable(self) -> pd.DataFrame:
        """The arms, with each estimate beside its interval."""
        table = self.arms[[*ARM, "survived"]].copy()
        for cause in ("wasps", "choice"):
            table[cause] = table[cause].map({True: "yes", False: "no"})
        for name in ("dose", "marker", "preference", "selection"):
            table[name] = [str(estimate(arm, name)) for _, arm in self.arms.iterrows()]
        return table.assign(verdict=self.arms["verdict"])


def findings(runs: pd.DataFrame, best: Mapping[bool, pd.DataFrame]) -> Findings:
    """`best` holds a sweep of fixed doses, with wasps and without."""
    ends = endings(runs)
    arms, effects = arms_table(ends), effects_table(ends)
    stories = [_story(ends, arms, best[wasps], wasps) for wasps in (True, False)]
    others = (stories[1], *_effect_sentences(effects))
    return Findings(arms, effects, stories[0], others, tuple(_notes(ends)))


def endings(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each run. Its traits are NaN if its butterflies died out."""
    late = runs[runs["time"] >= (1 - LAST) * runs["time"].max()].drop(columns="time")
    by_run = late.groupby([*ARM, "replicate"])
    ends = by_run.mean()
    ends.loc[by_run["dose"].count() < by_run.size(), ["dose", "marker", "preference"]] = None
    return ends.reset_index()


def arms_table(ends: pd.DataFrame) -> pd.DataFrame:
    """Selection is the dose less the marker, which shares its pedigree, mutation and floor at 0.

    Without selection the two are interchangeable. Its intervals hold for all arms together.
    """
    rows, arms = [], ends.groupby(ARM)
    for arm, runs in arms:
        alive = runs.dropna(subset="dose")
        selection = mean_of(alive["dose"] - alive["marker"], RISK / arms.ngroups)
        rows.append(
            dict(zip(ARM, arm, strict=True))
            | {"survived": len(alive)}
            | _columns("dose", mean_of(alive["dose"]))
            | _columns("marker", mean_of(alive["marker"]))
            | _columns("preference", mean_of(alive["preference"]))
            | _columns("selection", selection)
            | {"verdict": selection.sign("selected up", "selected down")}
        )
    return pd.DataFrame(rows).sort_values(ARM, ascending=[False, True, True], ignore_index=True)


def effects_table(ends: pd.DataFrame) -> pd.DataFrame:
    """Arms with a cause, less those without. The intervals hold for all three together.

    A preference that cannot be acted on is neutral, so it is the control for one that can.
    """
    questions = [("wasps", "dose"), ("choice", "dose"), ("choice", "preference")]
    arms, rows = ends.groupby(ARM), []
    for cause, trait in questions:
        samples = [runs[trait].dropna() for _, runs in arms]
        weights = [(2 if runs[cause].all() else -2) / arms.ngroups for _, runs in arms]
        effect = contrast(samples, weights, RISK / len(questions))
        rows.append((cause, trait, *effect, effect.sign("raises", "lowers")))
    return pd.DataFrame(rows, columns=["cause", "trait", "effect", "low", "high", "verdict"])


def estimate(row: pd.Series, name: str) -> Estimate:
    return Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])


def _columns(name: str, value: Estimate) -> dict[str, float]:
    return {name: value.value, f"{name}_low": value.low, f"{name}_high": value.high}


def _story(ends: pd.DataFrame, arms: pd.DataFrame, fixed: pd.DataFrame, wasps: bool) -> str:
    """What became of the dose where females cannot choose."""
    low, high = (row for _, row in arms[(arms["wasps"] == wasps) & ~arms["choice"]].iterrows())
    opening = WASPS[wasps].capitalize()
    if min(low["survived"], high["survived"]) < 2:
        return f"{opening}, it is undecided: too few populations of butterflies survived."
    runs = ends[(ends["wasps"] == wasps) & ~ends["choice"]].dropna(subset="dose")
    gap = contrast([doses for _, doses in runs.groupby("start")["dose"]], [-1, 1])
    selected = {low["verdict"], high["verdict"]} != {"undecided"}
    if selected and gap.low > -SAME and gap.high < SAME:
        settling = f"The two starts have met, at about {runs['dose'].mean():.2g}"
    elif gap.low > 0:
        settling = f"It has not settled: the two starts are still {gap} apart"
    else:
        settling = f"Whether it has settled is undecided: the two starts end {gap} apart"
    return (
        f"{opening}, the dose goes from {low['start']:g} to {estimate(low, 'dose').spelled_out()}, "
        f"{_cause(low)}, and from {high['start']:g} to {estimate(high, 'dose')}, {_cause(high)}. "
        f"{settling}. {_against_best(low, high, fixed)}"
    )


def _cause(arm: pd.Series) -> str:
    return {
        "selected up": "pushed up by selection",
        "selected down": "pushed down by selection",
        "undecided": "where selection is undecided",
    }[arm["verdict"]]


def _against_best(low: pd.Series, high: pd.Series, fixed: pd.DataFrame) -> str:
    best = fixed.loc[fixed["could_be_highest"], "dose"]
    if len(best) == len(fixed):
        return "The dose that is best for the population is undecided."
    span = (
        f"between {best.min():.3g} and {best.max():.3g}" if len(best) > 1 else f"{best.min():.3g}"
    )
    if min(low["dose_low"], high["dose_low"]) > best.max():
        return f"Both end above the dose that is best for the population, {span}."
    if max(low["dose_high"], high["dose_high"]) < best.min():
        return f"Both end below the dose that is best for the population, {span}."
    return f"The best dose for the population is {span}; whether evolution misses it is undecided."


def _effect_sentences(effects: pd.DataFrame) -> Iterator[str]:
    causes = {"wasps": "the presence of wasps", "choice": "female choice"}
    traits = {"dose": "the final dose", "preference": "the preference for a high dose"}
    for cause, trait, *effect, verdict in effects.itertuples(index=False):
        what, change = causes[cause], f"the difference is {Estimate(*effect)}"
        if verdict == "undecided":
            yield f"Whether {what} changes {traits[trait]} is undecided: {change}."
        else:
            yield f"{what.capitalize()} {verdict} {traits[trait]}: {change}."


def _notes(ends: pd.DataFrame) -> Iterator[str]:
    if extinct := ends["dose"].isna().sum():
        yield (
            f"The butterflies died out in {extinct} of {len(ends)} runs. The figures are for the "
            "others, which are not a fair sample."
        )
    hunted = ends[ends["wasps"]]
    for series, name in ("innate_wasps", "T. brassicae"), ("learning_wasps", "T. evanescens"):
        if gone := (hunted[series] == 0).sum():
            yield f"{name} was absent at the end of {gone} of the {len(hunted)} runs with wasps."
