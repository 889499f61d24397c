"""The search for meadows: approximate Bayesian computation by rejection, in waves."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import count
from statistics import fmean

import numpy as np

from abm.engines.scenario import Overcrowded
from abm.field.compiled.machine.season import Season
from abm.field.log import FieldRun
from abm.field.parameters import START, UNTIL, FieldParameters
from abm.field.presets import CALIBRATES, UNCALIBRATED, preset_parameters
from abm.field.stages import DORMANT
from abm.field.weather import DUTCH, YEAR, Weather
from experiments.questions.calibrate import patterns, priors
from experiments.questions.calibrate.patterns import PATTERNS, Stretch, misfit
from experiments.questions.calibrate.screen import Screen
from experiments.statistics import Array

COLUMNS = (*CALIBRATES, *PATTERNS, "draws")
# Each wave finds so many draws whose misfit in small runs is below its tolerance.
CLOSE_DRAWS, TOLERANCES = 300, (1.5, 0.6, 0.2)
# Looks at a small meadow: its size, the days, and by what factor their noise may miss a range
GLANCES = ((0.25, range(40, 81, 4), 2.5), (0.5, range(138, 231, 4), 1.05))
SETTLING = range(92, 277, 4)
SEASON, SEASONS = np.arange(0.0, UNTIL + 1, 2).tolist(), 8
GENERATION, GENERATIONS = 46, 8  # days from egg to egg, and how many show that a start is settled
YEARS, RUNS_OF_YEARS = 20, 10
NEW_YEARS = range(2 * YEAR, 8 * YEAR, YEAR)
FEW = 6  # a species with fewer than this in a meadow may well be lost
MEDIUM, LARGE = 3, 10  # sizes
LOGGED_DAYS = 30
# A meadow with more events than this, for each patch and day at 20 °C, is given up: it teems.
MOST_EVENTS = 60


def close_draw(seed: int, wave: int, screen: Screen | None, number: int) -> Array:
    draws, tolerance = _draws([seed, wave, number], screen), TOLERANCES[wave]
    return next(scores for scores, own, _ in draws if glimpsed(scores, own, tolerance))


def found_meadow(seed: int, screen: Screen | None, number: int) -> list[float]:
    """Each has a stream of its own. So meadows are independent, and more of them only add."""
    for scores, own_seed, draws in _draws([seed, len(TOLERANCES), number], screen):
        if rough := glimpsed(scores, own_seed, TOLERANCES[-1]):
            with suppress(Overcrowded):
                if row := accepted(rough, own_seed + 2):
                    return [(row | {"draws": draws})[name] for name in COLUMNS]
    raise AssertionError("the draws never end")


def _draws(stream: list[int], screen: Screen | None) -> Iterator[tuple[Array, int, int]]:
    """Those that pass the screen, each with a seed for its runs, and its number."""
    random, numbers = np.random.default_rng(stream), count(1)
    while True:
        batch = random.normal(size=(1000, len(priors.PRIORS)))
        for scores in screen.passing(batch) if screen else batch:
            yield scores, int(random.integers(2**62)), next(numbers)


@cache
def _unsettled() -> FieldParameters:
    """The field with a guessed start, so that no earlier calibration has a say."""
    guessed = preset_parameters(UNCALIBRATED)
    return FieldParameters(**{name: getattr(guessed, name) for name in CALIBRATES})


def glimpsed(scores: Array, seed: int, tolerance: float) -> FieldParameters | None:
    """The meadow with a rough start, if its misfit in small runs is below the tolerance."""
    drawn = _unsettled().changed(**priors.values(scores))
    off = misfit({"mount_ratio": patterns.mount_ratio(drawn)})
    try:
        for size, days, slack in GLANCES:
            if off >= tolerance:
                return None
            seen = _stretch(drawn.scaled(size), days, seed)
            off += misfit(patterns.from_census(drawn.scaled(size), seen), slack)
        off += _scarcity([seen.mean[name] / size for name in ("innate_wasps", "learning_wasps")])
        if off >= tolerance:
            return None
        [years] = _runs(meadow := settled(drawn, seen, size), NEW_YEARS, seed + 1, [0], DUTCH)
    except Overcrowded:
        return None
    return meadow if off + sum(_scarcity(years[s]) for s in DORMANT) < tolerance else None


def accepted(rough: FieldParameters, seed: int) -> dict[str, float] | None:
    """Its values and all patterns, if it fits every tuned one. Cheap tests come first."""
    from abm.field.model import run  # it loads Mesa

    meadow = settled(rough, _stretch(rough.scaled(MEDIUM), SETTLING, seed), MEDIUM)
    if misfit(in_seasons(meadow, seed + 1)) or misfit(
        {"drift": (moved := drift(meadow, seed + 2))}
    ):
        return None
    if not (years := lasting(meadow, seed + 3)):
        return None
    return {
        **dict(with_winter_stock(meadow, years)),
        **in_seasons(meadow, seed + 4),  # afresh, because the runs that let a meadow in flatter it
        **patterns.from_years([run for run, _ in years]),
        "drift": moved,
        "coexistence": len(years) / RUNS_OF_YEARS,
        "airborne": patterns.airborne(run(meadow, [LOGGED_DAYS], seed + 5, log=True).log or []),
    }


def _scarcity(numbers: Iterable[float]) -> float:
    """It leads the waves towards species that last, long before they do."""
    return float(np.mean([max(math.log(FEW / (number + 1)), 0) for number in numbers]))


def settled(drawn: FieldParameters, late: Stretch, size: float) -> FieldParameters:
    """With the averages of a settled run, of that size, as its start."""
    mean, days = {name: x / size for name, x in late.mean.items()}, drawn.wasp_days
    stages = [name.removeprefix(START) for name in CALIBRATES if name.startswith(START)]
    start = {stage: max(1, round(mean[stage])) for stage in stages}
    young, hosts = {"eggs_per_mated": mean["eggs"] / start["mated"]}, {}
    deaths = (
        1 / drawn.wasp_life + drawn.bird_visits * drawn.catches_wasp * mean["birds"] / drawn.area
    )
    for wasp in "innate", "learning":
        # A wasp's development has a fixed length, so its eggs are the attacks of so many days.
        eggs = days * late.gain[f"parasitised_by_{wasp}"] / late.days / size
        young[f"eggs_per_{wasp}"] = eggs / start[f"{wasp}_wasps"]
        # The census has the other hosts of both species together. They make up the rest of each.
        hosts[wasp] = max(days * deaths * mean[f"{wasp}_wasps"] - drawn.wasp_yield * eggs, 1e-9)
    for wasp, own in hosts.items():
        share = own / sum(hosts.values()) * mean["other_hosts_parasitised"]
        young[f"hosts_per_{wasp}"] = share / start[f"{wasp}_wasps"]
    return drawn.changed(**{START + s: number for s, number in start.items()}, **_rounded(young))


def with_winter_stock(
    meadow: FieldParameters, years: Sequence[tuple[FieldRun, float]]
) -> FieldParameters:
    """With the averages of 1 January in settled runs."""
    pupae, innate, learning = (
        fmean(run[stage][NEW_YEARS[0] :: YEAR].mean() / size for run, size in years)
        for stage in DORMANT
    )
    stock = {
        "pupae_per_founder": pupae / meadow.start_butterflies,
        "dormant_per_innate": innate / meadow.start_innate_wasps,
        "dormant_per_learning": learning / meadow.start_learning_wasps,
    }
    return meadow.changed(**_rounded(stock))


def in_seasons(meadow: FieldParameters, seed: int) -> dict[str, float]:
    """The patterns that several seasons at 20 °C show."""
    tunnel = _stretch(patterns.flight_tunnel(meadow), SEASON, seed, 2)
    return patterns.from_census(meadow, _stretch(meadow, SEASON, seed, SEASONS)) | {
        "mount_ratio": patterns.mount_ratio(meadow),
        "ride_success": patterns.ride_success(tunnel),
    }


def drift(meadow: FieldParameters, seed: int) -> float:
    [run] = _runs(meadow.scaled(LARGE), range(GENERATION * GENERATIONS), seed, range(1))
    return patterns.drift(run, GENERATIONS)


def lasting(meadow: FieldParameters, seed: int) -> list[tuple[FieldRun, float]]:
    """The runs that keep all three species, with their sizes. None of them if they are too few.

    A run that loses one is repeated in a larger meadow, under the same weather.
    """
    kept: list[tuple[FieldRun, float]] = []
    for i in range(RUNS_OF_YEARS):
        for size in 1, MEDIUM:
            [run] = _runs(meadow.scaled(size), range(YEARS * YEAR), seed, [i], DUTCH)
            if all(run[stage][-1] for stage in DORMANT):
                kept.append((run, size))
                break
        if misfit({"coexistence": (RUNS_OF_YEARS - (i + 1 - len(kept))) / RUNS_OF_YEARS}):
            return []
    return kept


def _rounded(ratios: Mapping[str, float]) -> dict[str, float]:
    return {name: float(f"{round(ratio, 6):.3g}") for name, ratio in ratios.items()}


def _stretch(meadow: FieldParameters, times: Sequence[float], seed: int, runs: int = 1) -> Stretch:
    return Stretch(_runs(meadow, times, seed, range(runs)), times)


def _runs(
    meadow: FieldParameters,
    times: Sequence[float],
    seed: int,
    replicates: Iterable[int],
    weather: Weather | None = None,
) -> list[FieldRun]:
    season, made = Season(meadow, times, weather=weather), []
    days = times[-1] / 3 if weather else times[-1]  # a Dutch year has 116 days at 20 °C
    for replicate in replicates:
        season.begin(seed, replicate)
        if not season.advance(pause_at=round(MOST_EVENTS * meadow.area * days)):
            raise Overcrowded("the meadow teems")
        made.append(FieldRun(season.census(), season.events, None))
    return made
