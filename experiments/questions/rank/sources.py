"""Where a census comes from: the field, or a twin in its place, to check the method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from experiments.catalog import SUBMISSIONS
from experiments.catalog.census import MAPS, SERIES, STAGES
from experiments.catalog.configure import check_values
from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.ensembles.ensemble import ensemble_for
from experiments.fitting.integrator import MOST_STEPS_WITH_DELAY
from experiments.inputs.errors import InputError
from experiments.questions.rank.census import Census
from experiments.questions.rank.design import ADULTS, PULSE, TREATMENTS, Treatment, by_stage
from experiments.questions.rank.entrant import Entrant, tables_of
from experiments.statistics import Array
from experiments.trials.arms import Arm
from experiments.trials.runs import run_arms

RUNAWAY = 30  # times the control's peak. A twin without crowding would grow too large to be run.


@dataclass(frozen=True)
class Source:
    """The field."""

    settings: Settings

    is_field: ClassVar[bool] = True
    size: ClassVar[float | None] = 5
    replicates: ClassVar[int] = 8
    steps: ClassVar[int] = 600  # the most that a solution may take. It sets the shortest delay.

    @property
    def name(self) -> str:
        return "the field"

    def census(self) -> Census:
        settings, arms = self.settings, self.arms()
        rows = run_arms(settings, arms, [None], _stages, "treatments", alike=False)[0]
        counts = rows.reshape(*rows.shape[:2], len(STAGES), -1).swapaxes(0, 1)
        stages = dict(zip(STAGES, np.moveaxis(counts, 2, 0), strict=True))
        starts = [dict(zip(STAGES, arm[:, 0].tolist(), strict=True)) for arm in counts[0]]
        runs = {name: np.sum([stages[x] for x in parts], axis=0) for name, parts in SERIES.items()}
        return self._checked(Census(settings.times, list(TREATMENTS), starts, runs))

    def arms(self) -> list[Arm]:
        return [Arm(name, self._written(x), self.settings) for name, x in TREATMENTS.items()]

    def _written(self, treatment: Treatment) -> dict[str, Any]:
        start, factors = self.settings.start, by_stage(treatment.start)
        wasps = sum(start[kind] for kind in SERIES["wasps"])
        pulse = {"at": float(self.settings.times[PULSE]), "keep": by_stage(treatment.keep)}
        pulse["add"] = {kind: x * wasps for kind, x in treatment.add.items()}
        return {
            "parameters": {"dose": treatment.dose},
            # The wasps' young go by the adults.
            "start": {kind: start[kind] * x for kind, x in factors.items() if kind in start},
            "pulses": [pulse] if treatment.keep or treatment.add else [],
        }

    def _checked(self, census: Census) -> Census:
        for series in ADULTS:
            if not census.level[series]:
                name = self.settings.model.name
                raise InputError(f"{name} has no {series}, so there is nothing to predict.")
        return replace(census, runs={s: x for s, x in census.runs.items() if census.level[s]})


class TwinSource(Source):
    is_field = False
    size = None  # the twin's own
    replicates = 16
    steps = MOST_STEPS_WITH_DELAY

    @property
    def name(self) -> str:
        return f"the twin of {self.settings.model.name}"

    def census(self) -> Census:
        settings, replicates = self.settings, self.settings.replicates or 0
        odor, most = MAPS[settings.model.name].odor, max(x.dose for x in TREATMENTS.values())
        strongest = {odor: most * settings.parameters[odor]}
        check_values(strongest, settings.model.parameters, "parameter", settings.model)
        twin = Entrant(settings.model.name, tables_of(settings), settings, SERIES, settled=False)
        usual = twin.own_start()
        wasps = sum(usual[stage] for stage in SERIES["wasps"])
        starts: dict[str, Mapping[str, float]] = {}
        runs, most = [], np.inf
        for name, treatment in TREATMENTS.items():
            start = {
                stage: x * by_stage(treatment.start).get(stage, 1) for stage, x in usual.items()
            }
            treated = twin.settings(twin.given(treatment, start, wasps))
            solution = solution_for(treated, rtol=1e-4, checked=False)
            if not starts:
                most = RUNAWAY * solution.peaks.sum()
            elif solution.ended or solution.peaks.sum() > most:
                continue
            table = ensemble_for(treated, keep=replicates).runs
            if table.isna().any(axis=None):
                raise InputError(f"{settings.model.name}: some runs ran away. Use a larger size.")
            observer = treated.model.observer(treated.variant, twin.series)
            paths = table[observer.kinds].to_numpy().reshape(replicates, settings.points, -1)
            runs.append(observer.of_runs(paths, treated.parameters, settings.times))
            starts[name] = start
        counts = dict(zip(twin.series, np.moveaxis(np.stack(runs, axis=1), -1, 0), strict=True))
        return self._checked(Census(settings.times, list(starts), list(starts.values()), counts))


def _stages(census: pd.DataFrame) -> Array:
    return np.asarray(census[STAGES].to_numpy().T.ravel())


SOURCES = {"field": Source} | dict.fromkeys(SUBMISSIONS, TwinSource)
