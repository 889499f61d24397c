"""Approximate Bayesian computation by rejection: draw from the priors until a meadow fits."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from abm.engines.scenario import Overcrowded
from abm.field.compiled.machine.season import Season
from abm.field.log import FieldRun
from abm.field.parameters import START, UNTIL, FieldParameters
from abm.field.presets import CALIBRATES, UNCALIBRATED, preset_parameters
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
LOGGED_DAYS = 30
# A meadow with more events than this, for each patch and day, is given up: it teems.
MOST_EVENTS = 120


def found_meadow(seed: int, number: int) -> list[float]:
    """Each search has a stream of its own, so asking for more meadows only adds."""
    random, base = np.random.default_rng([seed, number]), preset_parameters(UNCALIBRATED)
    draws = 0
    while True:
        draws += 1
        own_seed = int(random.integers(2**62))
        if meadow := accepted(base.changed(**priors.draw(random)), own_seed):
            with suppress(Overcrowded):
                # Measured afresh, because the runs that let a meadow in flatter it.
                row = dict(meadow) | measured(meadow, own_seed + 3) | _logged(meadow, own_seed + 4)
                return [(row | {"draws": draws})[name] for name in COLUMNS]


def accepted(drawn: FieldParameters, seed: int) -> FieldParameters | None:
    """The meadow with a settled start, if it fits every tuned pattern. Cheap tests come first."""
    if not all_fit({"mount_ratio": patterns.mount_ratio(drawn)}):
        return None
    try:
        small = drawn.scaled(GLANCE_SIZE)
        for times, slacks in GLANCES:
            glance = patterns.from_census(small, _stretch(small, times, seed))
            if not all(PATTERNS[n].fits(glance[n], slack) for n, slack in slacks.items()):
                return None
        late = _stretch(drawn, SETTLING, seed + 1)
        if not all_fit(patterns.from_census(drawn, late), SETTLING_SLACK):
            return None
        meadow = settled(drawn, late)
        return meadow if all_fit(measured(meadow, seed + 2)) else None
    except Overcrowded:
        return None


def settled(drawn: FieldParameters, late: Stretch) -> FieldParameters:
    """With the averages of a settled run as its start. The birds' own pace is years."""
    mean, gain = late.mean, late.gain
    stages = [name.removeprefix(START) for name in CALIBRATES if name.startswith(START)]
    start = {stage: max(1, round(mean[stage])) for stage in stages}
    # A wasp's development has a fixed length, so the eggs in it are the attacks of so many days.
    waiting = drawn.wasp_days / late.days
    young = {
        "eggs_per_mated": mean["eggs"] / start["mated"],
        "eggs_per_innate": waiting * gain["parasitised_by_innate"] / start["innate_wasps"],
        "eggs_per_learning": waiting * gain["parasitised_by_learning"] / start["learning_wasps"],
        "hosts_per_learning": mean["other_hosts_parasitised"] / start["learning_wasps"],
    }
    return drawn.changed(
        **{START + stage: number for stage, number in start.items()},
        **{name: float(f"{ratio:.3g}") for name, ratio in young.items()},
    )


def measured(meadow: FieldParameters, seed: int) -> dict[str, float]:
    """Every pattern that needs no log, over several seasons."""
    tunnel = _stretch(patterns.flight_tunnel(meadow), SEASON, seed, 2)
    return patterns.from_census(meadow, _stretch(meadow, SEASON, seed, SEASONS)) | {
        "mount_ratio": patterns.mount_ratio(meadow),
        "ride_success": patterns.ride_success(tunnel),
    }


def _logged(meadow: FieldParameters, seed: int) -> dict[str, float]:
    from abm.field.model import run  # it loads Mesa

    return patterns.from_log(run(meadow, [LOGGED_DAYS], seed, 0, log=True).log or [])


def _stretch(meadow: FieldParameters, times: Sequence[float], seed: int, runs: int = 1) -> Stretch:
    season, made = Season(meadow, times), []
    for replicate in range(runs):
        season.begin(seed, replicate)
        if not season.advance(pause_at=round(MOST_EVENTS * meadow.area * times[-1])):
            raise Overcrowded("the meadow teems")
        made.append(FieldRun(season.census(), season.events, None))
    return Stretch(made, times)
