"""The `mesa` engine: Gillespie's direct method on agents with identity, age and history."""

import math
from bisect import bisect_right
from collections import Counter, deque
from itertools import accumulate
from random import Random
from typing import NamedTuple

import mesa
import numpy as np

from abm.engines.scenario import ROUNDING, Run, RunStopped, Scenario, python_seed
from abm.engines.watch import Watch
from abm.mesa_traps import allow_collection
from abm.rules import Rule, Timer

MOST_AGENTS = 5_000_000


class Entry(NamedTuple):
    """One line of the log: what an event did to one individual."""

    time: float
    event: str
    individual: int
    was: str | None  # None: it is born
    now: str | None  # None: it dies
    by: int | None
    by_kind: str | None


class Individual(mesa.Agent):
    """One member of a kind. What it does is in the twin's rules."""

    def __init__(self, model: "TwinModel", kind: str, parent: int | None = None) -> None:
        super().__init__(model)
        self.kind, self.parent = kind, parent
        self.born = self.stage_began = model.now
        self.alive = True

    def die(self) -> None:
        self.alive = False
        self.remove()

    def become(self, kind: str) -> "Individual":
        """Enter the next stage of life, keeping identity, parent and date of birth."""
        # A new object, so that the old stage's timers pass over it as they do over the dead.
        successor = Individual(self.model, kind, self.parent)
        successor.unique_id = self.unique_id
        successor.born = self.born
        self.die()
        return successor


class Roster:
    """The living members of one kind. Adding, removing and drawing one take constant time."""

    def __init__(self, kind: str, size: float) -> None:
        self.kind = kind
        self.density, self.each = 0.0, 1 / size
        self.members: list[Individual] = []
        self.places: dict[Individual, int] = {}
        # One for each timer. Everyone waits equally long, so order of arrival is order of firing.
        self.queues: list[deque[Individual]] = []

    def add(self, individual: Individual) -> None:
        self.places[individual] = len(self.members)
        self.members.append(individual)
        self.density = len(self.members) * self.each
        for queue in self.queues:
            queue.append(individual)

    def remove(self, individual: Individual) -> None:
        place, last = self.places.pop(individual), self.members.pop()
        self.density = len(self.members) * self.each
        if last is not individual:
            self.members[place] = last
            self.places[last] = place

    def draw(self, random: Random) -> Individual:
        return self.members[int(random.random() * len(self.members))]


class Script:
    """One rule or timer, with the rosters that it involves looked up once."""

    def __init__(self, event: Rule | Timer, living: dict[str, Roster]) -> None:
        effect = event.effect
        by = event.by if isinstance(event, Rule) else event.who
        self.name = event.name
        self.by = living[by] if by else None
        self.needs = [(living[kind].members, number) for kind, number in effect.takes.items()]
        # For each individual taken, its kind and what it becomes. None: it dies.
        self.fates: list[tuple[Roster, Roster | None]] = [
            *((living[old], living[new]) for old, new in effect.becomes.items()),
            *((living[kind], None) for kind in Counter(effect.dies).elements()),
        ]
        self.young = [living[kind] for kind in Counter(effect.born).elements()]
        self.growing = [living[kind] for kind in effect.gives]


class TwinModel(mesa.Model):
    """One replicate of a twin. Each `step()` advances to the next sampling time."""

    def __init__(self, scenario: Scenario, seed: int, replicate: int, log: bool = False) -> None:
        super().__init__(rng=python_seed(seed, replicate))
        self.setting = scenario  # `scenario` and `time` are Mesa's own attributes
        self.twin = twin = scenario.twin
        self.now = 0.0
        self.next_time = math.inf
        self.log: list[Entry] | None = [] if log else None
        self.census: list[list[int]] = []
        self.fired, self.blocked, self.negative = ([0] * len(twin.events) for _ in range(3))
        for kind, number in zip(twin.kinds, scenario.founders, strict=True):
            brood = max((event.effect.gives[kind] for event in twin.events), default=0)
            if max(number, brood) > MOST_AGENTS:
                raise self._too_many(kind)

        self.living = {kind: Roster(kind, scenario.size) for kind in twin.kinds}
        self.scripts = [Script(event, self.living) for event in twin.events]
        self.rates, self.may_be_negative = scenario.rates(), any(scenario.may_be_negative)
        self.timers: list[tuple[int, float, deque[Individual]]] = []
        for i, (timer, age) in enumerate(zip(twin.timers, scenario.ages, strict=True)):
            queue: deque[Individual] = deque()
            self.living[timer.who].queues.append(queue)
            self.timers.append((len(twin.rules) + i, age, queue))
        self.watch = Watch(scenario, MOST_AGENTS)
        self.events = 0

        for roster, number in zip(self.living.values(), scenario.founders, strict=True):
            for _ in range(number):
                founder = Individual(self, roster.kind)
                roster.add(founder)
                if self.log is not None:
                    self.log.append(self._entry("founder", founder, None, roster.kind, None))
        self._plan()
        self._run_to_next_sample()

    def step(self) -> None:
        if self.running:
            self._run_to_next_sample()

    def counts(self) -> list[int]:
        return [len(roster.members) for roster in self.living.values()]

    def _run_to_next_sample(self) -> None:
        sample, ceiling = float(self.setting.times[len(self.census)]), self.setting.ceiling
        while self.next_time <= sample:
            self.now = self.next_time
            growing = self.scripts[self.next_event].growing
            self._fire(self.next_event, self.next_queue.popleft() if self.next_queue else None)
            self._plan()
            self.events += 1
            for roster in growing:
                if len(roster.members) > ceiling:
                    self.next_time = math.inf
            if self.events >= self.watch.next_look:
                self.watch.look(self.events, self.now, self.counts())
        self.census.append(self.counts())
        self.running = len(self.census) < len(self.setting.times)

    def _plan(self) -> None:
        """Find the next event. The plan outlasts a sample, so sampling changes nothing."""
        size, random = self.setting.size, self.random.random
        rates = self.rates([roster.density for roster in self.living.values()])
        if self.may_be_negative and min(rates) < 0:
            rates = self._without_negatives(rates)
        cumulative = list(accumulate(rates))
        total = cumulative[-1] if rates else 0.0
        if not total * size < math.inf:
            raise self.setting.undefined_rate(self.now, self.counts())
        self.next_event = bisect_right(cumulative, random() * total)
        self.next_time = self.now - math.log(1 - random()) / total / size if total else math.inf

        # A timer that comes first voids this draw, which is exact: the wait has no memory.
        self.next_queue: deque[Individual] | None = None
        for event, age, queue in self.timers:
            while queue and not queue[0].alive:
                queue.popleft()
            if queue and (due := queue[0].stage_began + age) < self.next_time:
                self.next_time, self.next_event, self.next_queue = due, event, queue

    def _without_negatives(self, rates: list[float]) -> list[float]:
        kept = [0.0 if rate < 0 else rate for rate in rates]
        for i, rate in enumerate(rates):
            self.negative[i] += rate < -ROUNDING * sum(kept)
        return kept

    def _fire(self, event: int, due: Individual | None) -> None:
        """Carry out a rule, or a timer for the individual who is `due`."""
        script = self.scripts[event]
        for members, number in script.needs:
            if len(members) < number:
                self.blocked[event] += 1
                return
        self.fired[event] += 1

        actor, taken = due, []
        for roster, stage in script.fates:
            if due and roster is script.by:
                individual, due = due, None
            else:
                individual = roster.draw(self.random)
            roster.remove(individual)
            taken.append((individual, roster, stage))
        # Drawn after those taken, so that nobody is its own rival.
        if not actor and script.by and script.by.members:
            actor = script.by.draw(self.random)

        for individual, roster, stage in taken:
            if stage:
                stage.add(individual.become(stage.kind))
            else:
                individual.die()
            if self.log is not None:
                now = stage.kind if stage else None
                self.log.append(self._entry(script.name, individual, roster.kind, now, actor))
        for roster in script.young:
            young = Individual(self, roster.kind, actor.unique_id if actor else None)
            roster.add(young)
            if self.log is not None:
                self.log.append(self._entry(script.name, young, None, roster.kind, actor))
            if len(roster.members) > MOST_AGENTS:
                raise self._too_many(roster.kind)

    def _too_many(self, kind: str) -> RunStopped:
        return RunStopped(
            f"'{kind}' needs more than {MOST_AGENTS:,} Mesa agents at t = {self.now:.6g}. "
            "Use the counts engine, a smaller size or an earlier end."
        )

    def _entry(
        self, event: str, who: Individual, was: str | None, now: str | None, by: Individual | None
    ) -> Entry:
        doer = (by.unique_id, by.kind) if by else (None, None)
        return Entry(self.now, event, who.unique_id, was, now, *doer)

    def finish(self) -> Run:
        try:
            self.run_model()
        finally:
            allow_collection(self)
        tallies = (self.census, self.fired, self.blocked, self.negative)
        return Run(*(np.array(tally, dtype=np.int64) for tally in tallies))


def run(scenario: Scenario, seed: int, replicates: range) -> list[Run]:
    return [TwinModel(scenario, seed, replicate).finish() for replicate in replicates]
