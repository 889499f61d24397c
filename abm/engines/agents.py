"""The `mesa` engine: Gillespie's direct method on agents with identity, age and history."""

import math
from bisect import bisect_right
from collections import deque
from itertools import accumulate
from random import Random
from typing import NamedTuple

import mesa
import numpy as np

from abm.engines.scenario import Run, RunStopped, Scenario, stream
from abm.rules import Effect, Rule, Timer
from abm.species import Individual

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


class Roster:
    """The living members of one kind. Adding, removing and drawing one take constant time."""

    def __init__(self) -> None:
        self.members: list[Individual] = []
        self.places: dict[Individual, int] = {}

    def add(self, individual: Individual) -> None:
        self.places[individual] = len(self.members)
        self.members.append(individual)

    def remove(self, individual: Individual) -> None:
        place, last = self.places.pop(individual), self.members.pop()
        if last is not individual:
            self.members[place] = last
            self.places[last] = place

    def draw(self, random: Random) -> Individual:
        return self.members[int(random.random() * len(self.members))]


class TwinModel(mesa.Model):
    """One replicate of a twin. Each `step()` advances to the next sampling time."""

    def __init__(self, scenario: Scenario, seed: int, replicate: int, log: bool = False) -> None:
        # From anything but a Python int, Mesa would seed its generator with only 31 bits.
        words = stream(seed, replicate).generate_state(4)
        super().__init__(rng=sum(int(word) << 32 * i for i, word in enumerate(words)))
        self.setting = scenario  # `scenario` and `time` are Mesa's own attributes
        self.twin = scenario.twin
        self.now = 0.0
        self.rates = scenario.rates()
        self.living = {kind: Roster() for kind in self.twin.kinds}
        # Everyone waits equally long for a timer, so order of arrival is order of firing.
        self.waiting: list[deque[Individual]] = [deque() for _ in self.twin.timers]
        self.log: list[Entry] | None = [] if log else None
        self.census: list[list[int]] = []
        self.fired, self.blocked, self.negative = ([0] * len(self.twin.events) for _ in range(3))

        for kind, number in zip(self.twin.kinds, scenario.founders, strict=True):
            for _ in range(number):
                founder = self.twin.kinds[kind].agent(self, self.now)
                self._enter(founder, kind)
                self._record("founder", founder, None, kind, None, None)
        self._plan()
        self._run_to_next_sample()

    def step(self) -> None:
        if self.running:
            self._run_to_next_sample()

    def counts(self) -> list[int]:
        return [len(roster.members) for roster in self.living.values()]

    def _run_to_next_sample(self) -> None:
        sample = float(self.setting.times[len(self.census)])
        while self.next_time <= sample:
            self.now = self.next_time
            if self.next_timer is None:
                self._fire_rule()
            else:
                self._fire_timer(self.next_timer)
            self._plan()
        self.census.append(self.counts())
        self.running = len(self.census) < len(self.setting.times)

    def _plan(self) -> None:
        """Find the next event. The plan outlasts a sample, so sampling changes nothing."""
        size = self.setting.size
        rates = self.rates([len(roster.members) / size for roster in self.living.values()])
        for i, rate in enumerate(rates):
            if rate < 0:
                rates[i] = 0.0
                self.negative[i] += 1
        self.cumulative = list(accumulate(rates))
        total = self.cumulative[-1] * size if rates else 0.0
        if not total < math.inf:
            raise self.setting.undefined_rate(self.now, self.counts())

        # A timer that comes first voids this draw, which is exact: the wait has no memory.
        self.next_time = self.now + self.random.expovariate(total) if total else math.inf
        self.next_timer: int | None = None
        for i, queue in enumerate(self.waiting):
            while queue and not queue[0].alive:
                queue.popleft()
            if queue and (due := queue[0].stage_began + self.setting.ages[i]) < self.next_time:
                self.next_time, self.next_timer = due, i

    def _fire_rule(self) -> None:
        i = bisect_right(self.cumulative, self.random.random() * self.cumulative[-1])
        rule = self.twin.rules[i]
        if self._possible(i, rule.effect):
            taken = self._take(rule.effect, {})
            # Drawn after those taken, so that nobody is its own rival.
            roster = self.living[rule.by] if rule.by else None
            actor = roster.draw(self.random) if roster and roster.members else None
            self._happen(rule, taken, actor, rule.by if actor else None)

    def _fire_timer(self, i: int) -> None:
        timer, individual = self.twin.timers[i], self.waiting[i].popleft()
        if self._possible(len(self.twin.rules) + i, timer.effect):
            taken = self._take(timer.effect, {timer.who: individual})
            self._happen(timer, taken, individual, timer.who)

    def _possible(self, event: int, effect: Effect) -> bool:
        for kind, number in effect.takes.items():
            if len(self.living[kind].members) < number:
                self.blocked[event] += 1
                return False
        self.fired[event] += 1
        return True

    def _take(self, effect: Effect, first: dict[str, Individual]) -> list[tuple[str, Individual]]:
        taken = []
        for kind, number in effect.takes.items():
            roster = self.living[kind]
            for _ in range(number):
                individual = first.pop(kind, None) or roster.draw(self.random)
                roster.remove(individual)
                taken.append((kind, individual))
        return taken

    def _happen(
        self,
        event: Rule | Timer,
        taken: list[tuple[str, Individual]],
        actor: Individual | None,
        actor_kind: str | None,
    ) -> None:
        for kind, individual in taken:
            stage = event.effect.becomes.get(kind)
            if stage is None:
                individual.die()
            else:
                self._enter(individual.become(self.twin.kinds[stage].agent, self.now), stage)
            self._record(event.name, individual, kind, stage, actor, actor_kind)
        for kind, number in event.effect.born.items():
            for _ in range(number):
                parent = actor.unique_id if actor else None
                young = self.twin.kinds[kind].agent(self, self.now, parent)
                self._enter(young, kind)
                self._record(event.name, young, None, kind, actor, actor_kind)

    def _enter(self, individual: Individual, kind: str) -> None:
        roster = self.living[kind]
        if len(roster.members) >= MOST_AGENTS:
            raise RunStopped(
                f"'{kind}' passed {MOST_AGENTS:,} Mesa agents at t = {self.now:.6g}. "
                "Use the counts engine, a smaller size or an earlier end."
            )
        roster.add(individual)
        for timer, queue in zip(self.twin.timers, self.waiting, strict=True):
            if timer.who == kind:
                queue.append(individual)

    def _record(
        self,
        event: str,
        individual: Individual,
        was: str | None,
        now: str | None,
        actor: Individual | None,
        actor_kind: str | None,
    ) -> None:
        if self.log is not None:
            by = actor.unique_id if actor else None
            self.log.append(Entry(self.now, event, individual.unique_id, was, now, by, actor_kind))

    def finish(self) -> Run:
        try:
            self.run_model()
        finally:
            # Mesa 3.3 keeps every model that ever had an agent in this class-level table.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)
        tallies = (self.census, self.fired, self.blocked, self.negative)
        return Run(*(np.array(tally, dtype=np.int64) for tally in tallies))


def run(scenario: Scenario, seed: int, replicates: range) -> list[Run]:
    return [TwinModel(scenario, seed, replicate).finish() for replicate in replicates]
