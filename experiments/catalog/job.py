"""What a model hands to the runner."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.engines.scenario import Run


@dataclass(frozen=True)
class Job:
    """One ensemble's work, whatever the model and engine."""

    label: str
    key: str  # everything but the seed that decides what a replicate does
    run: Callable[..., list[Run]]  # (seed, replicates); picklable
    times: int
    columns: Sequence[str]
    events: Sequence[str] = ("all events",)
    species: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ceiling: float = math.inf  # the engine holds a run still once a column passes this
    # Compiled code runs this many replicates side by side, releases the GIL and takes `stop`.
    lanes: int | None = None
    # Work that all the runs on this machine share. It is given a way to tell the user of it.
    # False means that the compiled code is not to be had, and that `run` does without.
    prepare: Callable[[Callable[[str], None]], object] | None = None


def untallied(values: Any, events: int) -> Run:
    """A run of a model that has no rules to tally. Its `values` need not be whole."""
    none = np.zeros(1, dtype=np.int64)
    return Run(values, none + events, none, none)
