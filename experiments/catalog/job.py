"""What a model hands to the runner."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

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
    # For compiled code; see `ensembles.batches.Work`.
    lanes: int | None = None
    prepare: Callable[[Callable[[str], None]], object] | None = None
