"""What a census of the field counts, and how each submission is laid over it.

These maps are ours. The authors wrote for no particular meadow.
"""

from collections.abc import Mapping
from typing import NamedTuple

# The names that an [observed] table can use, each with the field's stages that it sums.
SERIES = {
    "butterflies": ("males", "virgins", "mated"),
    "males": ("males",),
    "females": ("virgins", "mated"),
    "virgins": ("virgins",),
    "mated": ("mated",),
    "young": ("eggs", "larvae"),
    "eggs": ("eggs",),
    "larvae": ("larvae",),
    "wasps": ("innate_wasps", "learning_wasps"),
    "innate_wasps": ("innate_wasps",),
    "learning_wasps": ("learning_wasps",),
    "young_wasps": ("parasitised_eggs", "other_hosts_parasitised"),
    "birds": ("birds",),
}
STAGES = list(dict.fromkeys(stage for stages in SERIES.values() for stage in stages))
DOSE = "dose"
# The odor at dose 0, as a share of that at dose 1. Without it, an odor that multiplies the births
# would leave no butterflies at dose 0.
BASAL = "basal_odor"


class Map(NamedTuple):
    observed: Mapping[str, str]
    odor: str  # the parameter that the dose multiplies
    has_basal: bool
    redundant: tuple[str, ...] = ()  # parameters that do little but rescale others

    @property
    def factor(self) -> str:
        return f"({BASAL} + (1 - {BASAL})*{DOSE})" if self.has_basal else DOSE


_RUTGERS = Map(
    {"butterflies": "X + Y", "males": "X", "females": "Y", "wasps": "Z"}, "A", True, ("A",)
)
_TCNJ = Map(
    {"butterflies": "M + Fv + Fm", "males": "M", "virgins": "Fv", "mated": "Fm"}
    | {"young": "E", "wasps": "W"},
    "sigma",
    False,
)
# It has no odor, so the dose acts on its attack rate.
_ROBERTS = Map({"butterflies": "A", "young": "L", "wasps": "P"}, "alpha", True)
MAPS = {
    "rutgers": _RUTGERS,
    "rutgers-holling": _RUTGERS,
    "tcnj": _TCNJ,
    "tcnj-birds": _TCNJ._replace(observed={**_TCNJ.observed, "birds": "B"}),
    "roberts": _ROBERTS,
    "roberts-birds": _ROBERTS._replace(observed={**_ROBERTS.observed, "birds": "B"}),
    "abilene": Map(
        {"butterflies": "P", "wasps": "W1 + W2", "innate_wasps": "W1", "learning_wasps": "W2"},
        "kappa",
        True,
        ("kappa",),
    ),
    "brno": Map({"butterflies": "x", "young": "y", "wasps": "p"}, "r", False, ("r", "mu")),
}
