"""`compare`, the main job: individuals held against equations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from experiments.catalog import ModelName
from experiments.checks.engines import EngineCheck, check_engines, small_settings
from experiments.checks.equivalence import TOLERANCE, Equivalence, Verdict, judge
from experiments.checks.leftover import Leftover, leftover
from experiments.ensembles.twins import expected_events, scenario
from experiments.ensembles.workers import on_cores
from experiments.errors import InputError
from experiments.inputs.numbers import number
from experiments.settings import Settings, configure
from experiments.simulation import Ensemble, Stopped, completed, mesa_seconds, simulated
from experiments.solution import Solved, solved

# A model file without --size gets the largest power of ten that keeps a run below this.
EVENTS_PER_RUN = 1e7
LONGEST_ENGINE_CHECK = 60  # seconds


@dataclass(frozen=True)
class Comparison:
    """One model's verdict, with the evidence."""

    model: str
    variant: str
    verdict: Verdict
    reason: str
    table: pd.DataFrame  # a row for each variable
    reference: pd.DataFrame
    ensemble: Ensemble
    leftover: dict[str, str]  # rules minus equations, where a term is left
    notes: tuple[str, ...]
    tolerance: float
    _equivalence: Equivalence = field(repr=False)
    _leftover: Leftover = field(repr=False)
    _engines: EngineCheck | None = field(repr=False)

    @property
    def _findings(self) -> list[str]:
        engines = [self._engines.reason] if self._engines else []
        return [self.reason, *self.notes, *engines, self._leftover.reason]

    def __repr__(self) -> str:
        return f"<{self.model} ({self.variant}) {self.verdict}. {self.reason}>"


def compare(
    model: ModelName,
    *,
    variant: str = "mended",
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    tolerance: float | None = None,
) -> Comparison:
    """Is an ensemble's mean within `tolerance` (a share of each peak) of the reference?

    Without `engine`, counts gives the verdict and a small Mesa ensemble is tested against it.
    """
    settings = configure(
        model,
        variant=variant,
        parameters=parameters,
        start=start,
        until=until,
        points=points,
        size=size,
        replicates=replicates,
        seed=seed,
        engine=engine,
    )
    with on_cores(workers):
        return compared(prepared(settings), checked_tolerance(tolerance), both_engines=not engine)


def checked_tolerance(tolerance: float | None) -> float:
    share = TOLERANCE if tolerance is None else number(tolerance, "tolerance")
    if not 0 < share < 1:
        raise InputError(
            f"tolerance is a share of the peak, between 0 and 1 (0.05 for 5%); got {share:g}."
        )
    return share


def prepared(settings: Settings) -> Settings:
    """Complete the settings, and refuse now whatever would be refused later."""
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    if settings.size is None and settings.model.size is None and settings.engine == "counts":
        budget = EVENTS_PER_RUN / (4 if settings.model.twin.timers else 1)
        affordable = budget / min(max(expected_events(settings), 1e-2), 1e300)
        least = max((1 / x for x in settings.start.values() if x), default=1.0)
        power = max(math.floor(math.log10(affordable)), math.ceil(math.log10(least)), 0)
        settings = replace(settings, size=10.0**power)
    settings = completed(settings)
    scenario(settings)
    settings.model.reference(settings.variant)
    return settings


def compared(settings: Settings, tolerance: float, both_engines: bool) -> Comparison:
    solution = solved(settings)
    try:
        ensemble = simulated(settings)
    except Stopped as stop:
        raise Stopped(" ".join([str(stop), *solution.notes])) from None
    equivalence, left = judge(solution, ensemble, tolerance), leftover(settings)
    notes = [*solution.notes, *ensemble.notes, *_mismatches(solution)]
    engines = None
    if both_engines:
        try:
            small = small_settings(settings)
            if mesa_seconds(small) > LONGEST_ENGINE_CHECK:
                raise InputError("it would take minutes even at the smallest size.")
            engines = check_engines(small)
        except InputError as error:
            notes.append(f"There is no Mesa ensemble: {error}")
    return Comparison(
        model=settings.model.name,
        variant=settings.variant,
        verdict=equivalence.verdict,
        reason=equivalence.reason,
        table=equivalence.table,
        reference=solution.values,
        ensemble=ensemble,
        leftover=left.written,
        notes=tuple(notes),
        tolerance=tolerance,
        _equivalence=equivalence,
        _leftover=left,
        _engines=engines,
    )


def _mismatches(solution: Solved) -> list[str]:
    """Ways in which the two sides were not given the same task."""
    settings, notes = solution.settings, []
    for name, value in settings.twin_parameters.items():
        if settings.parameters[name] != value:
            notes.append(
                f"The printed equations have {name} = {settings.parameters[name]:g}; "
                f"the individuals keep the mended {value:g}."
            )
    if unchecked := [name for name in settings.start if name not in solution.values]:
        notes.append(f"Not checked, for want of an equation: {', '.join(unchecked)}.")
    for timer in settings.model.twin.timers:
        if settings.start.get(timer.who) and not settings.model.derived:
            notes.append(
                f"The founders of {timer.who} are all of age 0, so '{timer.name}' happens to them "
                "at one moment. The equations have no such cohort."
            )
    return notes
