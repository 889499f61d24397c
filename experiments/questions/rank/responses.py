"""What emerges from the field's agents where the papers assume a formula.

Both measurements are cage trials: the field's own animals, held at chosen densities by replacing
the dead, with no young raised. In a free season hosts and wasps rise and fall together, so the
effect of one on the other could not be read off.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.field.butterflies import Male, MatedFemale, Sire, VirginFemale
from abm.field.genes import Genes
from abm.field.model import FieldModel
from abm.field.parameters import START, FieldParameters
from abm.field.wasps import InnateWasp, LearningWasp
from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import one_by_one, parallel_map
from experiments.statistics import Array
from experiments.statistics.intervals import jackknife_reach

SETTLING_DAYS, COUNTED_DAYS = 10, 15
RESTOCKING = 0.25  # days between replacing the dead
# In animals a patch. Whatever is not varied is as in a default season.
MALES, FEMALES, WASPS = 0.5, 0.5, 0.5
HOST_DENSITIES = (0.02, 0.06, 0.18, 0.5, 1.5, 4.5)
WASP_DENSITIES = (0.5, 1, 2, 4, 8, 16)
# A response that is this near to proportional, as a power of density, counts as proportional.
MARGIN = 0.15
SPECIES = {"innate": "T. brassicae", "learning": "T. evanescens"}

Curve = tuple[Array, Array, Array]  # density, the value drawn, and what has a power


class Cage(NamedTuple):
    females: float
    innate: float
    learning: float

    @property
    def area(self) -> int:
        """Larger where hosts are scarce, so that there are attacks to count."""
        return 100 * round(0.12 / self.females) or (100 if self.females + self.innate < 1.5 else 25)


class Count(NamedTuple):
    """Averages over the counted days, per patch and per day."""

    mated: float
    wasps: float
    laid: float
    parasitised: float


def trial(parameters: FieldParameters, cage: Cage, seed: int, replicate: int) -> Count:
    nobody = {name: 0 for name, _ in parameters if name.startswith(START)}
    barren = {"larval_survival": 0, "wasp_days": 10 * (SETTLING_DAYS + COUNTED_DAYS)}
    model = FieldModel(parameters.changed(area=cage.area, **nobody, **barren), seed, replicate)
    genes, count = Genes.typical(parameters), model.count

    def restock(new: Callable[..., object], density: float, present: int) -> None:
        for patch in model.random.choices(model.patches, k=round(density * cage.area) - present):
            new(model, patch)

    restock(partial(MatedFemale, genes=genes, sire=Sire(None, genes)), cage.females, 0)
    rows = []
    for _ in range(round((SETTLING_DAYS + COUNTED_DAYS) / RESTOCKING)):
        restock(partial(Male, genes=genes), MALES, count["males"])
        restock(partial(VirginFemale, genes=genes), cage.females, count["virgins"] + count["mated"])
        restock(InnateWasp, cage.innate, count["innate_wasps"])
        restock(LearningWasp, cage.learning, count["naive_wasps"] + count["experienced_wasps"])
        model.advance_to(model.now + RESTOCKING / 2)
        wasps = count["innate_wasps"] + count["naive_wasps"] + count["experienced_wasps"]
        attacks = count["parasitised_by_innate"] + count["parasitised_by_learning"]
        rows.append((count["mated"], wasps, count["eggs_laid"], attacks))
        model.advance_to(model.now + RESTOCKING / 2)
    counted = np.array(rows[round(SETTLING_DAYS / RESTOCKING) - 1 :]) / cage.area
    return Count(*counted[:, :2].mean(axis=0), *(counted[-1, 2:] - counted[0, 2:]) / COUNTED_DAYS)


class Power(NamedTuple):
    """How steeply something rises with density: 1 is in proportion."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"

    @property
    def is_one(self) -> bool:
        return self.low > 1 - MARGIN and self.high < 1 + MARGIN


@dataclass(frozen=True)
class Response:
    points: pd.DataFrame  # density, value, low, high
    first: Power  # over the three lowest densities
    last: Power  # over the three highest
    shape: str


def attack_response(counts: Array) -> Response:
    """Type III rises faster than in proportion where hosts are scarce, and type II does not."""

    def curve(count: Count) -> Curve:
        rate = np.divide(count.parasitised, count.wasps)
        return np.asarray(count.mated), rate, rate

    points, first, last = _measured(counts, curve)
    shape = "type I" if first.is_one and last.is_one else "undecided"
    if last.high < 1 - MARGIN and first.low > 1:
        shape = "type III"
    elif last.high < 1 - MARGIN and first.high < 1 + MARGIN:
        shape = "type II"
    return Response(points, first, last, shape)


def escape_response(counts: Array) -> Response:
    """The hazard, -log(escape), has a power of 1 if escape is exponential, and more if linear."""

    def curve(count: Count) -> Curve:
        share = 1 - np.divide(count.parasitised, count.laid)
        return np.asarray(count.wasps), share, -np.log(share)

    points, first, last = _measured(counts, curve)
    shape = "undecided"
    if first.is_one and last.is_one:
        shape = "exponential"
    elif last.high < 1:
        shape = "slower than exponential"
    elif last.low > 1:
        shape = "faster than exponential"
    return Response(points, first, last, shape)


def _measured(counts: Array, curve: Callable[[Count], Curve]) -> tuple[pd.DataFrame, Power, Power]:
    """`counts` is replicates × cages × Count. Runs are pooled, and left out in turn."""

    def statistics(sample: Array) -> Array:
        density, value, rising = curve(Count(*sample.mean(axis=0).T))
        x, y = np.log(density), np.log(rising)
        ends = (np.s_[:3], np.s_[-3:])
        powers = [np.cov(x[end], y[end])[0, 1] / x[end].var(ddof=1) for end in ends]
        return np.concatenate([powers, value, density])

    with np.errstate(all="ignore"):  # without attacks there is no power, and NaN says so
        whole = statistics(counts)
        left_out = [statistics(np.delete(counts, i, axis=0)) for i in range(len(counts))]
        reach = jackknife_reach(np.array(left_out))
    cages = counts.shape[1]
    first, last, *points = np.column_stack([whole, whole - reach, whole + reach])[:-cages].tolist()
    table = pd.DataFrame(points, columns=Power._fields)
    table.insert(0, "density", whole[-cages:])
    return table, Power(*first), Power(*last)


def findings(responses: Mapping[str, Response]) -> Iterator[str]:
    for name, expected in ("innate", "type II"), ("learning", "type III"):
        found = responses[name]
        yield (
            f"The response of {SPECIES[name]} is {found.shape}; Rutgers expects {expected}. Its "
            f"attacks rise as hosts to the power {found.first} where they are scarce, and "
            f"{found.last} where they abound."
        )
    escape = responses["escape"]
    yield (
        f"The fall in the share of eggs that escape is {escape.shape}. Their hazard rises as wasps "
        f"to the power {escape.first} where these are scarce, and {escape.last} where they "
        "abound; an exponential has 1, and a straight line more."
    )
    if any(response.shape == "undecided" for response in responses.values()):
        yield "More --replicates narrow the intervals of these powers."


def _in_turn(parameters: FieldParameters, cages: list[Cage], seed: int, number: int) -> Count:
    replicate, cage = divmod(number, len(cages))
    return trial(parameters, cages[cage], seed, replicate)


def measure(parameters: FieldParameters, replicates: int, seed: int) -> dict[str, Response]:
    """The attack rate of each of SPECIES against hosts, and "escape" against wasps."""
    cages = [
        *(Cage(females, WASPS, 0) for females in HOST_DENSITIES),
        *(Cage(females, 0, WASPS) for females in HOST_DENSITIES),
        *(Cage(FEMALES, wasps / 2, wasps / 2) for wasps in WASP_DENSITIES),
    ]
    task = one_by_one(partial(_in_turn, parameters, cages, seed))
    work = Work("cage trials", repr((parameters, cages, seed)), task)
    rows = parallel_map(work, replicates * len(cages), "field")
    counts, n = np.reshape(rows, (replicates, len(cages), -1)), len(HOST_DENSITIES)
    return {
        "innate": attack_response(counts[:, :n]),
        "learning": attack_response(counts[:, n : 2 * n]),
        "escape": escape_response(counts[:, 2 * n :]),
    }
