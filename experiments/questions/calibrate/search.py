"""Approximate Bayesian computation by rejection: draw from the priors until a meadow fits."""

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
from experiments.questions.calibrate.patterns import PATTERNS, Stretch, all_fit

COLUMNS = (*CALIBRATES, *PATTERNS, "draws")
# Two looks at a small meadow save time. They are noisy, so they may miss a range by these factors.
GLANCE_SIZE = 0.25
GLANCES = (
    (
        np.arange(40.0, 81, 4).tolist(),
        {"fecundity": 1.5, "remating": 2, "parasitism": 3, "riders": 4},
    ),
    (np.arange(60.0, 181, 4).tolist(), {"fecundity": 1.2, "remating": 1.4, "riders": 2.5}),
)
SETTLING, SETTLING_SLACK = np.arange(120.0, 361, 4).tolist(), 1.25
SEASON, SEASONS = np.arange(0.0, UNTIL + 1, 2).tolist(), 8
GENERATION, GENERATIONS = 46, 8  # days from egg to egg, and how many show that a start is settled
YEARS, RUNS_OF_YEARS = 20, 10
SETTLING_YEARS = range(4, 13)
LARGE = 10  # a size at which chance does not decide
LOGGED_DAYS = 30
# A meadow with more events than this, for each patch and day at 20 °C, is given up: it teems.
MOST_EVENTS = 120


def found_meadow(seed: int, number: int) -> list[float]:
    """Each search has a stream of its own, so asking for more meadows only adds."""
    random, draws = np.random.default_rng([seed, number]), 0
    while True:
        draws += 1
        own_seed = int(random.integers(2**62))
        with suppress(Overcrowded):
            if meadow := accepted(_unsettled().changed(**priors.draw(random)), own_seed):
                # Measured afresh, because the runs that let a meadow in flatter it.
                row = dict(meadow) | measured(meadow, own_seed + 6) | {"draws": draws}
                return [row[name] for name in COLUMNS]


@cache
def _unsettled() -> FieldParameters:
    """The field with a guessed start, so that no earlier calibration has a say."""
    guessed = preset_parameters(UNCALIBRATED)
    return FieldParameters(**{name: getattr(guessed, name) for name in CALIBRATES})


def accepted(drawn: FieldParameters, seed: int) -> FieldParameters | None:
    """The meadow with a settled start, if it fits every tuned pattern. Cheap tests come first."""
    if not all_fit({"mount_ratio": patterns.mount_ratio(drawn)}):
        return None
    small = drawn.scaled(GLANCE_SIZE)
    for times, slacks in GLANCES:
        glance = patterns.from_census(small, _stretch(small, times, seed))
        if not all(PATTERNS[n].fits(glance[n], slack) for n, slack in slacks.items()):
            return None
    late = _stretch(drawn, SETTLING, seed + 1)
    if not all_fit(patterns.from_census(drawn, late), SETTLING_SLACK):
        return None
    meadow = with_winter_stock(settled(drawn, late), seed + 2)
    if not (meadow and all_fit(in_seasons(meadow, seed + 3))):
        return None
    if not all_fit({"drift": drift(meadow, seed + 4)}):
        return None
    return meadow if all_fit({"coexistence": coexistence(meadow, seed + 5, True)}) else None


def settled(drawn: FieldParameters, late: Stretch) -> FieldParameters:
    """With the averages of a settled run as its start."""
    mean, days = late.mean, drawn.wasp_days
    stages = [name.removeprefix(START) for name in CALIBRATES if name.startswith(START)]
    start = {stage: max(1, round(mean[stage])) for stage in stages}
    young, hosts = {"eggs_per_mated": mean["eggs"] / start["mated"]}, {}
    deaths = (
        1 / drawn.wasp_life + drawn.bird_visits * drawn.catches_wasp * mean["birds"] / drawn.area
    )
    for wasp in "innate", "learning":
        # A wasp's development has a fixed length, so the eggs in it are the attacks of so many days.
        eggs = days * late.gain[f"parasitised_by_{wasp}"] / late.days
        young[f"eggs_per_{wasp}"] = eggs / start[f"{wasp}_wasps"]
        # The census has the other hosts of both species together. They make up the rest of each.
        hosts[wasp] = max(days * deaths * mean[f"{wasp}_wasps"] - drawn.wasp_yield * eggs, 1e-9)
    for wasp, own in hosts.items():
        share = own / sum(hosts.values()) * mean["other_hosts_parasitised"]
        young[f"hosts_per_{wasp}"] = share / start[f"{wasp}_wasps"]
    return drawn.changed(**{START + s: number for s, number in start.items()}, **_rounded(young))


def with_winter_stock(meadow: FieldParameters, seed: int) -> FieldParameters | None:
    """With the averages of 1 January in a settled run. None if a species is lost in that run."""
    [run] = _runs(meadow.scaled(2), [YEAR * y for y in SETTLING_YEARS], seed, range(1), DUTCH)
    if not _all_are_there(run):
        return None
    pupae, innate, learning = (run[stage].mean() / 2 for stage in DORMANT)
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


def coexistence(meadow: FieldParameters, seed: int, may_give_up: bool = False) -> float:
    """A run that loses a species is repeated in a large meadow, under the same weather."""
    lost = 0
    for i in range(RUNS_OF_YEARS):
        runs = (_runs(meadow.scaled(s), [YEARS * YEAR], seed, [i], DUTCH)[0] for s in (1, LARGE))
        lost += not any(map(_all_are_there, runs))
        share = (RUNS_OF_YEARS - lost) / RUNS_OF_YEARS
        if may_give_up and not PATTERNS["coexistence"].fits(share):
            break
    return share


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


def _all_are_there(run: FieldRun) -> bool:
    return all(run[stage][-1] for stage in DORMANT)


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
