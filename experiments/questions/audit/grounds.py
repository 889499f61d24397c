"""The start on which each model's claims are judged, and the horizon of its convergence.

A model's defaults are chosen to suit `compare`, and may change. No finding should change with them.
"""

from collections.abc import Mapping

from experiments.catalog import find
from experiments.catalog.defaults import with_defaults
from experiments.catalog.model import Model

# The authors give 750 butterflies and 200 wasps. The eggs and the butterflies' shares are ours.
_TCNJ = {"E": 3000, "Fv": 187.5, "M": 375, "Fm": 187.5, "W": 200}
_ROBERTS = {"L": 0, "A": 100, "P": 40}  # the adults are the authors'
_RUTGERS = {"X": 45, "Y": 45, "Z": 230}  # ours, like Abilene's and Brno's

GROUNDS: dict[str, tuple[Mapping[str, float], float]] = {
    "rutgers": (_RUTGERS, 0.5),
    "rutgers-holling": (_RUTGERS, 0.05),
    "tcnj": (_TCNJ, 100),
    "tcnj-birds": ({**_TCNJ, "B": 95}, 100),  # the birds are the authors' too
    "roberts": (_ROBERTS, 300),
    "roberts-birds": (_ROBERTS, 300),
    "abilene": ({"P": 1.2, "W1": 0.6, "W2": 0.4}, 20),
    "brno": ({"x": 3, "y": 10, "p": 5}, 30),
}


def as_audited(name: str) -> Model:
    start, until = GROUNDS[name]
    return with_defaults(find(name), start=start, until=until)
