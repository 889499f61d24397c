"""What we believed of each unmeasured value before the field was held against any pattern."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from experiments.statistics import Array

OURS = "our assumption"


class Prior(NamedTuple):
    low: float
    high: float
    basis: str = OURS
    logarithmic: bool = True  # every doubling is as likely as any other; or else it is uniform

    def value(self, share: float) -> float:
        """The value that so large a share of the prior lies below."""
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + (self.high - self.low) * share

    def share(self, values: Array) -> Array:
        if self.logarithmic:
            return np.asarray(np.log(values / self.low) / math.log(self.high / self.low))
        return (values - self.low) / (self.high - self.low)


PRIORS = {
    "butterfly_life": Prior(3, 12, "3-12 days in the TCNJ submission"),
    "flights": Prior(2, 12),
    "courting": Prior(0.25, 1),
    "harassment_time": Prior(0.0007, 0.5, "our assumption: a minute to half a day"),
    "laying": Prior(0.2, 2),
    "clutch": Prior(20, 100, "20-50 in INRA HYPPZ; 40-100 in doi:10.1007/BF00384299"),
    "unwilling_days": Prior(
        2, 10, "2 to 6 days in P. napi, doi:10.1007/BF01989364; 5 or more here"
    ),
    "remating_gain": Prior(0, 0.6, "1.61 times the eggs in P. napi, doi:10.1007/BF00164343", False),
    "deterrence": Prior(0.5, 5),
    "odor_per_refusal": Prior(0.05, 1),
    "maturing": Prior(0, 1, logarithmic=False),
    "recovery": Prior(0, 1, "males can mate several times a day; David and Gardiner 1961", False),
    "larval_survival": Prior(0.05, 0.5),
    "crowding": Prior(0.1, 0.8),
    "wasp_life": Prior(2, 14, "2 days in the laboratory; 7-14 in the Roberts submission"),
    "wasp_yield": Prior(0.1, 1),
    "hops": Prior(0.05, 2),
    "searches": Prior(0.25, 4),
    "finding": Prior(0.02, 0.5),
    "acceptance": Prior(0.1, 0.9),
    "meeting": Prior(0.005, 0.5),
    "mounting": Prior(0.05, 0.5),
    "lure": Prior(1, 30),
    "mounts_males": Prior(0.1, 1),
    "falling": Prior(0.05, 0.95, logarithmic=False),
    "memory": Prior(1, 10, "over 1 day in Huigens et al. 2009"),
    "other_hosts": Prior(0.02, 0.5),
    "innate_hosts": Prior(0, 1, "fewer hosts than T. evanescens", False),
    "rivalry": Prior(0.1, 1),
    "catches_butterfly": Prior(0.02, 0.2),
    "catches_wasp": Prior(0.01, 0.1),
    "pupa_wintering": Prior(0.1, 0.9, logarithmic=False),
}


def values(scores: Array) -> dict[str, float]:
    """From a standard normal score for each. They are rounded, so a table holds what ran."""
    shares = ndtr(scores).tolist()
    return {
        name: float(f"{prior.value(share):.2g}")
        for (name, prior), share in zip(PRIORS.items(), shares, strict=True)
    }
