"""The search for one meadow: a Metropolis walk over the priors, towards the patterns."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache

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

COLUMNS = (*CALIBRATES, *PATTERNS, "draws")
REDRAWN = 1 / 6  # the chance that a step draws a value afresh
TEMPERATURE = 0.15  # a step that adds this much misfit is taken 1 time in e
FIRST_DRAWS = 60  # the walk begins at about the best of so many
# Looks at a small meadow: its size, the days, and by what factor their noise may miss a range
GLANCES = ((0.25, range(40, 81, 4), 2.5), (0.5, range(138, 231, 4), 1))
SETTLING = range(92, 277, 4)
SEASON, SEASONS = np.arange(0.0, UNTIL + 1, 2).tolist(), 8
GENERATION, GENERATIONS = 46, 8  # days from egg to egg, and how many show that a start is settled
YEARS, RUNS_OF_YEARS = 20, 10
NEW_YEARS = range(2 * YEAR, 8 * YEAR, YEAR)
FEW = 6  # a species with fewer than this in a meadow may well be lost
MEDIUM, LARGE = 3, 10  # sizes. At the second, chance does not decide.
LOGGED_DAYS = 30
# A meadow with more events than this, for each patch and day at 20 °C, is given up: it teems.
MOST_EVENTS = 120


def found_meadow(seed: int, number: int) -> list[float]:
    """Each walk has a stream of its own. So meadows are independent, and more of them only add."""
    random = np.random.default_rng([seed, number])
    values: dict[str, float] = {}
    here, draws = math.inf, 0
    while True:
        draws += 1
        redrawn = 1 if draws <= FIRST_DRAWS else REDRAWN
        step = priors.draw(random) | {n: x for n, x in values.items() if random.random() >= redrawn}
        allowed, own_seed = here + random.exponential(TEMPERATURE), int(random.integers(2**62))
        with suppress(Overcrowded):
            there, meadow = judged(_unsettled().changed(**step), own_seed, allowed)
            if there < allowed:
                values, here = step, there
            if not there:
                # Measured afresh, because the runs that let a meadow in flatter it.
                row = dict(meadow) | measured(meadow, own_seed + 6) | {"draws": draws}
                return [row[name] for name in COLUMNS]


@cache
def _unsettled() -> FieldParameters:
    """The field with a guessed start, so that no earlier calibration has a say."""
    guessed = preset_parameters(UNCALIBRATED)
    return FieldParameters(**{name: getattr(guessed, name) for name in CALIBRATES})


def judged(drawn: FieldParameters, seed: int, allowed: float) -> tuple[float, FieldParameters]:
    """Its misfit, and the meadow with a settled start. The runs stop once it is not `allowed`.

    Small runs come first, and dearer ones are made only while all fits.
    """
    off = misfit({"mount_ratio": patterns.mount_ratio(drawn)})
    for size, days, slack in GLANCES:
        if off >= allowed:
            return off, drawn
        seen = _stretch(drawn.scaled(size), days, seed)
        off += misfit(patterns.from_census(drawn.scaled(size), seen), slack)
    off += _scarcity([seen.mean[name] / size for name in ("innate_wasps", "learning_wasps")])
    if off >= allowed:
        return off, drawn
    meadow = settled(drawn, seen, size)
    [years] = _runs(meadow, NEW_YEARS, seed + 1, range(1), DUTCH)
    if off := off + sum(_scarcity(years[stage]) for stage in DORMANT):
        return off, meadow
    late = _stretch(meadow.scaled(MEDIUM), SETTLING, seed + 2)
    meadow = with_winter_stock(settled(drawn, late, MEDIUM), seed + 2)
    off = (
        misfit(in_seasons(meadow, seed + 3))
        or misfit({"drift": drift(meadow, seed + 4)})
        or misfit({"coexistence": coexistence(meadow, seed + 5, MEDIUM)})
    )
    return off, meadow


def _scarcity(numbers: Iterable[float]) -> float:
    """It leads a walk towards species that last, long before they do."""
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


def with_winter_stock(meadow: FieldParameters, seed: int) -> FieldParameters:
    """With the averages of 1 January in settled runs."""
    mean = Stretch(_runs(meadow, NEW_YEARS, seed, range(6), DUTCH), NEW_YEARS).mean
    pupae, innate, learning = (mean[stage] for stage in DORMANT)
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


def coexistence(meadow: FieldParameters, seed: int, size: float = LARGE) -> float:
    """A run that loses a species is repeated at that size, under the same weather."""
    lost = 0
    for i in range(RUNS_OF_YEARS):
        runs = (_runs(meadow.scaled(s), [YEARS * YEAR], seed, [i], DUTCH)[0] for s in (1, size))
        lost += not any(all(run[stage][-1] for stage in DORMANT) for run in runs)
    return (RUNS_OF_YEARS - lost) / RUNS_OF_YEARS


def measured(meadow: FieldParameters, seed: int) -> dict[str, float]:
    """Every pattern."""
    from abm.field.model import run  # it loads Mesa

    [years] = _runs(meadow.scaled(LARGE / 2), range(YEARS * YEAR), seed, range(1), DUTCH)
    return {
        **in_seasons(meadow, seed),
        **patterns.from_years(years),
        "drift": drift(meadow, seed + 1),
        "coexistence": coexistence(meadow, seed + 2),
        "airborne": patterns.airborne(run(meadow, [LOGGED_DAYS], seed + 3, log=True).log or []),
    }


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
