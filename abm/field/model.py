"""The field as a Mesa model, and a function that runs one replicate of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from random import Random
from statistics import fmean

import mesa
import numpy as np
from numpy.typing import NDArray

from abm.engines.scenario import RunStopped
from abm.field.agenda import Agenda, Routine
from abm.field.birds import Bird
from abm.field.butterflies import Butterfly, Male, MatedFemale, Sire, VirginFemale
from abm.field.eggs import Larva
from abm.field.genes import Genes
from abm.field.individual import Individual
from abm.field.log import COUNTS, SERIES, SUMS, TRAITS, Entry
from abm.field.meadow import Patch, meadow
from abm.field.parameters import START, FieldParameters
from abm.field.wasps import InnateWasp, LearningWasp
from abm.mesa_traps import allow_collection, mesa_seed

MOST_AGENTS = 2_000_000
MOST_PER_PATCH = 2_000  # some twenty times the default density
EVENTS_BETWEEN_CHECKS = 1000


class FieldModel(mesa.Model):
    """One replicate of the field. Each `step()` advances it by `interval` days."""

    def __init__(
        self,
        parameters: FieldParameters,
        seed: int,
        replicate: int = 0,
        interval: float = 1.0,
        log: bool = False,
    ) -> None:
        if not 0 < interval < math.inf:
            raise ValueError(f"the sampling interval must be a positive number, not {interval}")
        founders = sum(number for name, number in parameters if name.startswith(START))
        if founders > MOST_AGENTS:
            raise RunStopped(
                f"{founders:,} founders are more than the field's limit of {MOST_AGENTS:,} "
                "agents. Use a smaller size."
            )
        super().__init__(rng=mesa_seed(seed, replicate))
        self.parameters = parameters
        self.interval = interval
        self.agenda = Agenda(self.random)
        self.ids = count(1)
        self.count = dict.fromkeys(COUNTS, 0)
        self.log: list[Entry] | None = [] if log else None
        self.grid = meadow(parameters, self.random)
        self.patches: list[Patch] = list(self.grid.all_cells)
        self.habits = {
            kind: Routine(kind.habits(parameters))
            for kind in (Male, VirginFemale, MatedFemale, InnateWasp, LearningWasp, Bird)
        }
        for founder in self._founders():
            self.record("founder", founder)
        self.advance_to(0)

    @property
    def now(self) -> float:
        """Days since the first midnight. `time` is Mesa's own attribute."""
        return self.agenda.now

    def step(self) -> None:
        self.advance_to(self.now + self.interval)

    def advance_to(self, time: float) -> None:
        """Carry out everything that is due up to and including `time`."""
        if not self.now <= time < math.inf:
            raise ValueError(f"the field is at day {self.now:g} and cannot go to day {time:g}")
        agenda, gap = self.agenda, EVENTS_BETWEEN_CHECKS
        try:
            while not agenda.run(time, pause_at=(agenda.events // gap + 1) * gap):
                self._stop_if_exploded()
        finally:
            allow_collection(self)

    def census(self) -> dict[str, float]:
        """The present value of each of SERIES."""
        sums = {name: sum(self.count[part] for part in parts) for name, parts in SUMS.items()}
        return {**self.count, **sums, **dict(zip(TRAITS, self._mean_genes(), strict=True))}

    def _mean_genes(self) -> Genes:
        kinds = self.agents_by_type.items()
        bearers = [agents for kind, agents in kinds if issubclass(kind, Butterfly | Larva)]
        if not any(bearers):
            return Genes(math.nan, math.nan, math.nan)
        if not (self.parameters.dose_spread or self.parameters.mutation):
            return Genes.typical(self.parameters)
        pool = [agent.genes for agents in bearers for agent in agents]
        return Genes(*map(fmean, zip(*pool, strict=True)))

    def scent(self, butterfly: Butterfly) -> float:
        """How strongly its odor acts on males and wasps at this time of day."""
        if swing := self.parameters.daily_swing:
            return butterfly.odor * (1 - swing * math.cos(math.tau * self.now))
        return butterfly.odor

    def record(
        self,
        event: str,
        who: Individual,
        other: Individual | int | None = None,
        ride: int | None = None,
        clutch: int | None = None,
        note: str | None = None,
    ) -> None:
        if self.log is not None:
            x, y = who.patch.coordinate
            state = (who.unique_id, who.stage, x, y, who.odor)
            other_id = other.unique_id if isinstance(other, Individual) else other
            self.log.append(Entry(self.now, event, *state, other_id, ride, clutch, note))

    def _founders(self) -> Iterable[Individual]:
        parameters = self.parameters
        random: Random = self.random

        def scattered(number: int) -> list[Patch]:
            return random.choices(self.patches, k=number)

        def genes() -> Genes:
            return Genes.of_founder(parameters, random)

        for patch in scattered(parameters.start_males):
            yield Male(self, patch, genes())
        for patch in scattered(parameters.start_virgins):
            yield VirginFemale(self, patch, genes())
        for patch in scattered(parameters.start_mated):
            yield MatedFemale(self, patch, genes(), Sire(None, genes()))
        for patch in scattered(parameters.start_larvae):
            yield Larva(self, patch, genes(), random.uniform(0, parameters.larva_days))
        for patch in scattered(parameters.start_innate_wasps):
            yield InnateWasp(self, patch)
        for patch in scattered(parameters.start_learning_wasps):
            yield LearningWasp(self, patch)
        for patch in scattered(parameters.start_birds):
            yield Bird(self, patch)

    def _stop_if_exploded(self) -> None:
        most = min(MOST_AGENTS, round(MOST_PER_PATCH * max(self.parameters.area, 100)))
        if len(self.agents) > most:
            self.running = False
            kind = max(self.agents_by_type.items(), key=lambda item: len(item[1]))[0]
            raise RunStopped(
                f"the field passed {most:,} agents on day {self.now:.4g}, with '{kind.stage}' the "
                "most numerous. Use lower birth rates, a smaller size or an earlier end."
            )


@dataclass(frozen=True)
class FieldRun:
    """One replicate. `run["males"]` is a column of the census."""

    census: NDArray[np.float64]  # times × SERIES, including anything that happens at that very time
    events: int
    log: list[Entry] | None

    def __getitem__(self, series: str) -> NDArray[np.float64]:
        return self.census[:, SERIES.index(series)]


def run(
    parameters: FieldParameters,
    times: Iterable[float],
    seed: int,
    replicate: int = 0,
    log: bool = False,
) -> FieldRun:
    """Run one replicate, and take its census at each of `times`, which must not decrease."""
    model = FieldModel(parameters, seed, replicate, log=log)
    rows = []
    for time in times:
        model.advance_to(float(time))
        census = model.census()
        rows.append([census[name] for name in SERIES])
    return FieldRun(np.array(rows, float).reshape(-1, len(SERIES)), model.agenda.events, model.log)
