"""At which dose do most eggs hatch? All males have the same one, and nothing evolves."""

import numpy as np

from experiments.inputs.errors import InputError
from experiments.questions.ask.effects import Effect, Findings, effect
from experiments.questions.ask.survey import Sample, Survey
from experiments.scripts.best_dose import COMMUNITIES, DOSES, WINDOW, YEARS_LATER, design
from experiments.statistics import Array
from experiments.statistics.intervals import gain
from experiments.statistics.significance import could_be_highest

TITLE = "Which dose is best for the butterflies?"
REPLICATES = 5
VARIED = ("dose",)
# Over years, a strong dose can set generations cycling, and a weak one can starve T. brassicae.
LATER = "both wasps, years later"
UNDECIDED = "undecided"


def findings(survey: Survey, replicates: int) -> Findings:
    effects: dict[tuple[str, str, float], Effect] = {}
    meadows, lines, best = {}, [], {}
    if not {0, 1, 2} <= set(DOSES):
        raise InputError("best-dose needs 0, 1 and 2 among the DOSES of its script.")
    none, natural, double = map(DOSES.index, (0, 1, 2))
    cases = {c: survey.run(f"doses with {c}", design(DOSES, c), replicates) for c in COMMUNITIES}
    later = design(DOSES, "both wasps", YEARS_LATER)
    cases[LATER] = survey.run(f"doses with {LATER}", later, max(2, replicates // 2))
    for community, runs in cases.items():
        gains = {name: runs[name].map(gain, runs[name].at(none)) for name in ("hatched", "adults")}
        for name, sample in gains.items():
            effects |= {(name, community, d): effect(sample.at(i)) for i, d in enumerate(DOSES)}
        hatched = runs["hatched"]
        effects["doubling", community, 2] = effect(
            hatched.at(double).map(gain, hatched.at(natural))
        )
        own = meadows[f"best dose with {community}"] = _highest(hatched.meadows.mean(axis=-1))
        best[community] = _could_be_best(_meadow_means(gains["hatched"]))
        lines.append(
            f"With {community}, the best dose is {best[community]} on average, and "
            f"{_could_be_best(hatched.central)} in the central meadow. It is above the natural "
            f"one in {(own > 1).sum()} of {len(own)} meadows, and 0 in {(own == 0).sum()}. "
            f"Judged by adults, it is {_could_be_best(_meadow_means(gains['adults']))} on average."
        )
    lead = f"most eggs hatch at a dose of {best['both wasps']}, where 1 is natural"
    if best["both wasps"] == UNDECIDED:
        lead = "the best dose is undecided: any that was tried could be"
    answer = (
        f"With both wasps, {lead}. "
        + effects["hatched", "both wasps", 1].in_words(
            "Against none, the natural dose changes the hatch"
        )
        + f" That is up to day {WINDOW[1]}. From day {YEARS_LATER[0]} to "
        f"{YEARS_LATER[1]:,} the best dose is {best[LATER]}."
    )
    doubling = effects["doubling", "both wasps", 2]
    lines.append(doubling.in_words("With both wasps, doubling the natural dose changes the hatch"))
    there = cases[LATER]["T. brassicae"].meadows.mean(axis=(1, 2))
    shares = ", ".join(f"{share:.0f}% at {d:g}" for d, share in zip(DOSES, there, strict=True))
    lines.append(f"The runs that keep T. brassicae for those years are, by dose: {shares}.")
    return Findings(answer, lines, effects, meadows)


def _meadow_means(sample: Sample) -> Array:
    means = sample.meadows.mean(axis=-1)
    return np.asarray(means[:, np.isfinite(means).all(axis=0)])


def _highest(means: Array) -> Array:
    return np.where(means.any(axis=0), np.array(DOSES)[means.argmax(axis=0)], np.nan)


def _could_be_best(samples: Array) -> str:
    """The best of the doses tried, and the range of those that no other is shown to beat."""
    if samples.shape[1] < 2 or not samples.any():
        return "unknown"
    left = np.array(DOSES)[could_be_highest(samples)]
    if len(left) and (left[0], left[-1]) == (DOSES[0], DOSES[-1]):
        return UNDECIDED
    top, more = DOSES[int(samples.mean(axis=1).argmax())], " or more" * int(left[-1] == DOSES[-1])
    if len(left) == 1:
        return f"{top:g}{more}"
    return f"{top:g} (95% interval {left[0]:g} to {left[-1]:g}{more})"
