"""The published patterns, and how each is measured in the field. docs/field.md has the sources."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import find_peaks

from abm.field.log import SERIES, Entry, FieldRun
from abm.field.parameters import SWISS, FieldParameters
from abm.field.weather import YEAR
from experiments.statistics import Array

TUNED, HELD_OUT = "tuned", "held out"
ADJUSTED = "adjusted"  # it was held out and missed, and then a fixed value was changed to meet it
WORST = 20  # a pattern that is missed by a larger factor counts as missed by this one
FATOUROS = "Fatouros et al. 2005"
PHORESY = "Fatouros and Huigens 2012"
DUTCH = "vlinderstichting.nl, groot koolwitje"
BRITISH = "UK Butterfly Monitoring Scheme, 1976-2017"
POPULATIONS = ("males", "virgins", "mated", "eggs", "larvae", "innate_wasps", "learning_wasps")


class Pattern(NamedTuple):
    meaning: str
    published: str
    source: str
    low: float
    high: float
    use: str = TUNED

    def fits(self, value: float) -> bool:
        """An unknown value never does."""
        return self.low <= value <= self.high


PATTERNS = {
    "mount_ratio": Pattern(
        "mounts of a mated female for each of a virgin", "about 3", FATOUROS, 1.5, 6
    ),
    # Of 40 wasps at most, 7% is 3. The range is that share's 95% interval.
    "ride_success": Pattern(
        "share of rides on mated females that reach eggs", "about 0.07", FATOUROS, 0.02, 0.2
    ),
    # The upper end is ours.
    "remating": Pattern("days between matings", "5 or more", "David and Gardiner 1961", 5, 10),
    # The lower end, half the laboratory's mean, is ours.
    "fecundity": Pattern(
        "eggs that a mated female lays",
        "141 in one laboratory, and up to 500",
        "Aslam and Suleman 1999; agpest.co.nz",
        70,
        500,
    ),
    # In another species, so the range reaches well below what was found.
    "parasitism": Pattern(
        "share of eggs parasitised", "0.24 to 0.46 in P. rapae", "Lundgren et al. 2002", 0.1, 0.46
    ),
    # Both figures are our reading of "rare".
    "wasps_riding": Pattern("share of wasps that are riding", "rare", PHORESY, 0, 0.05),
    "riders": Pattern("riders for each butterfly", "rare", PHORESY, 0, 0.1),
    "coexistence": Pattern(
        "share of runs in which butterflies and both wasps last 20 years",
        "all occur",
        PHORESY,
        0.9,
        1,
    ),
    "drift": Pattern(
        "largest change between a population's means over eight generations",
        "none",
        "ours",
        0,
        0.25,
    ),
    # The ranges of the rest are our reading of the published words and figures.
    "flights_a_year": Pattern("number of flights", "2, sometimes 3", DUTCH, 1.9, 2.5, ADJUSTED),
    "first_flight": Pattern(
        "day on which the first flight peaks", "late April to mid June", DUTCH, 111, 166, HELD_OUT
    ),
    "second_flight": Pattern(
        "day on which the second peaks", "early July to early September", DUTCH, 182, 253, HELD_OUT
    ),
    "wasps_emerge": Pattern(
        "day by which half of T. brassicae have emerged",
        "late April or early May",
        SWISS,
        111,
        130,
        HELD_OUT,
    ),
    # Within a factor of 1.5
    "variation": Pattern("SD of the yearly index, in log10", "0.19", BRITISH, 0.13, 0.29, HELD_OUT),
    # Within two standard errors of a correlation over 42 years
    "carry_over": Pattern(
        "correlation of successive years' indices", "-0.04", BRITISH, -0.35, 0.27, HELD_OUT
    ),
    # From half to twice as many survive.
    "larval_loss": Pattern(
        "share of larvae that die",
        "about 0.995",
        "doi:10.1111/j.1439-0418.1994.tb00712.x",
        0.99,
        0.9975,
        HELD_OUT,
    ),
    "airborne": Pattern(
        "share of mounts of mated females that last a flight",
        "almost half",
        FATOUROS,
        0.3,
        0.6,
        HELD_OUT,
    ),
}


def misfit(values: Mapping[str, float], slack: float = 1) -> float:
    """The sum of the logarithms of the factors by which the tuned patterns miss their ranges.

    Each range is widened by the factor `slack`. An unknown value counts as the worst.
    """
    total = 0.0
    for name, value in values.items():
        if (pattern := PATTERNS[name]).use == TUNED:
            factor = max(value / pattern.high, pattern.low / max(value, 1e-9)) / slack
            total += math.log(WORST if math.isnan(value) else min(max(factor, 1), WORST))
    return total


class Stretch:
    """The same days of several runs, pooled."""

    def __init__(self, runs: Sequence[FieldRun], times: Sequence[float]) -> None:
        census = np.array([run.census for run in runs])
        self.days = times[-1] - times[0]
        self.mean = dict(zip(SERIES, census.mean(axis=(0, 1)).tolist(), strict=True))
        gains = (census[:, -1] - census[:, 0]).mean(axis=0)
        self.gain = dict(zip(SERIES, gains.tolist(), strict=True))


def mount_ratio(p: FieldParameters) -> float:
    """For a T. brassicae beside a freshly mated female or a virgin. It needs no run."""
    odor = p.lure * p.dose
    return (1 + odor) / (1 + odor * p.mounting) / p.mounts_virgins


def from_census(p: FieldParameters, seen: Stretch) -> dict[str, float]:
    mean, gain = seen.mean, seen.gain
    deaths = 1 / p.butterfly_life + p.bird_visits * p.catches_butterfly * mean["birds"] / p.area
    # Every female who mated for the first time has since died, or is still there.
    first_matings = deaths * mean["mated"] * seen.days + gain["mated"]
    rematings = max(gain["matings"] - first_matings, 0)
    parasitised = gain["parasitised_by_innate"] + gain["parasitised_by_learning"]
    riding = mean["riding_wasps"]
    return {
        # The one interval that would leave her so many rematings. An average of the intervals
        # seen would miss the long ones, which death cuts short.
        "remating": math.log1p(max(_ratio(first_matings, rematings), 0)) / deaths,
        "fecundity": _ratio(gain["eggs_laid"], first_matings),
        "parasitism": _ratio(parasitised, gain["eggs_laid"]),
        "wasps_riding": _ratio(riding, mean["innate_wasps"] + mean["learning_wasps"]),
        "riders": _ratio(riding, mean["males"] + mean["virgins"] + mean["mated"]),
        "larval_loss": 1 - _ratio(mean["larvae"] / p.larva_days * seen.days, gain["eggs_escaped"]),
    }


def flight_tunnel(p: FieldParameters) -> FieldParameters:
    """The published wasps were offered mated females, so only those rides may count."""
    return p.changed(mounts_males=0, mounts_virgins=0)


def ride_success(tunnel: Stretch) -> float:
    return _ratio(tunnel.gain["rides_to_clutch"], tunnel.gain["hitchhikes"])


def airborne(log: Sequence[Entry]) -> float:
    stages: dict[int | None, str] = {}
    on_mated, flown = set(), set()
    for line in log:
        stages[line.who] = line.stage
        if line.event == "mount" and stages[line.other] == "mated":
            on_mated.add(line.ride)
        elif line.event == "carried":
            flown.add(line.ride)
    return _ratio(len(on_mated & flown), len(on_mated))


def drift(run: FieldRun, generations: int) -> float:
    """Its census is at even times, and as many fall in each generation."""
    means = np.array([run[name].reshape(generations, -1).mean(axis=1) for name in POPULATIONS])
    return float((means.max(axis=1) / np.maximum(means.min(axis=1), 1e-9)).max() - 1)


def flight_peaks(adults: Array) -> Array:
    """The days of the year on which flights peak, from a count on each.

    A peak of the weekly mean counts if it stands out by a fifth of the year's highest.
    """
    weekly = np.convolve(adults, np.ones(7) / 7, "same")
    peaks, _ = find_peaks(weekly, prominence=max(weekly.max() / 5, 1e-9), distance=28)
    return np.asarray(peaks + 1)


def from_years(runs: Sequence[FieldRun]) -> dict[str, float]:
    """Each census is of every day of whole Dutch years. The first two years are left out."""
    each = [_from_years(run) for run in runs]
    return {name: fmean(found[name] for found in each) for name in each[0]}


def _from_years(run: FieldRun) -> dict[str, float]:
    adults = (run["males"] + run["virgins"] + run["mated"]).reshape(-1, YEAR)[2:]
    peaks = [flight_peaks(year) for year in adults]
    dormant = run["dormant_innate"].reshape(-1, YEAR)[2:]
    index = np.log10(adults.sum(axis=1)) if adults.any(axis=1).all() else np.full(3, math.nan)
    return {
        "flights_a_year": fmean(map(len, peaks)),
        "first_flight": _median([days[0] for days in peaks if len(days) > 0]),
        "second_flight": _median([days[1] for days in peaks if len(days) > 1]),
        "wasps_emerge": _median([np.argmax(y <= y[0] / 2) + 1 for y in dormant if y[0]]),
        "variation": float(index.std(ddof=1)),
        "carry_over": float(np.corrcoef(index[:-1], index[1:])[0, 1]),
    }


def _median(days: Sequence[Any]) -> float:
    return float(np.median(days)) if days else math.nan


def _ratio(above: float, below: float) -> float:
    return above / below if below else math.nan
