"""The `mesa` engine: Gillespie's direct method on agents with identity, age and history."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import mesa
import numpy as np

from abm.engines.rosters import Individual, Roster, Script
from abm.engines.scenario import ROUNDING, Run, RunStopped, Scenario, python_seed
from abm.engines.thinning import Thinning, Unbounded
from abm.engines.watch import Watch
from abm.mesa_traps import allow_collection

MOST_AGENTS = 5_000_000
PULSE = -1  # in place of the number of a rule or timer


class Entry(NamedTuple):
    """One line of the log: what an event did to one individual."""

    time: float
    event: str
    individual: int
    was: str | None  # None: it is born
    now: str | None  # None: it dies
    by: int | None
    by_kind: str | None


class TwinModel(mesa.Model):
    """One replicate of a twin. Each `step()` advances to the next sampling time."""

    def __init__(self, scenario: Scenario, seed: int, replicate: int, log: bool = False) -> None:
        super().__init__(rng=(state := python_seed(seed, replicate)))
        self.random.seed(state)  # Mesa's versions differ in how they do that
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
        self.pulses = deque(scenario.pulses)
        self.thinning = None
        if twin.is_seasonal:
            bounds, random = scenario.bounds(), self.random.random
            self.thinning = Thinning(self._rates, bounds, scenario.size, random)
        self.watch = Watch(scenario, MOST_AGENTS)
        self.events = 0

        for roster, number in zip(self.living.values(), scenario.founders, strict=True):
            self._add("founder", roster, number)
        self._plan()
        self._run_to_next_sample()

    def step(self) -> None:
        if self.running:
            self._run_to_next_sample()

    def counts(self) -> list[int]:
        return [len(roster.members) for roster in self.living.values()]

    def _run_to_next_sample(self) -> None:
        sample, ceiling = float(self.setting.samples[len(self.census)]), self.setting.ceiling
        while self.next_time <= sample:
            self.now = self.next_time
            if self.next_event == PULSE:
                growing = self._pulse()
            else:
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
        self.next_time, self.next_event = math.inf, 0
        self.next_queue: deque[Individual] | None = None
        for event, age, queue in self.timers:
            while queue and not queue[0].alive:
                queue.popleft()
            if queue and (due := queue[0].stage_began + age) < self.next_time:
                self.next_time, self.next_event, self.next_queue = due, event, queue
        if self.pulses and self.pulses[0].time < self.next_time:
            self.next_time, self.next_event, self.next_queue = self.pulses[0].time, PULSE, None

        # A timer or pulse that comes first voids this draw, which is exact: the wait has no memory.
        time, rule = self._by_chance([roster.density for roster in self.living.values()])
        if time <= self.next_time:
            self.next_time, self.next_event, self.next_queue = time, rule, None

    def _by_chance(self, densities: list[float]) -> tuple[float, int]:
        """When the next rule fires, and which."""
        if self.thinning:
            limit = min(self.next_time, float(self.setting.samples[-1]))
            try:
                return self.thinning.next_event(densities, self.now, limit)
            except Unbounded as since:
                raise self.setting.undefined_rate(since.args[0], self.counts()) from None
        size, random = self.setting.size, self.random.random
        cumulative = list(accumulate(self._rates(densities)))
        total = cumulative[-1] if cumulative else 0.0
        if not total * size < math.inf:
            raise self.setting.undefined_rate(self.now, self.counts())
        rule = bisect_right(cumulative, random() * total)
        return self.now - math.log(1 - random()) / total / size if total else math.inf, rule

    def _rates(self, densities: Sequence[float], t: float = 0.0, _: float = 0.0) -> list[float]:
        """With none below 0."""
        rates = self.rates(densities, t)
        if not (self.may_be_negative and min(rates) < 0):
            return rates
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

    def _pulse(self) -> list[Roster]:
        """Carry out the next pulse, and say which kinds it has added to."""
        pulse = self.pulses.popleft()
        for kind, chance in pulse.keep.items():
            roster = self.living[kind]
            for victim in [each for each in roster.members if self.random.random() >= chance]:
                roster.remove(victim)
                victim.die()
                if self.log is not None:
                    self.log.append(self._entry(pulse.name, victim, kind, None, None))
        for kind, number in pulse.add.items():
            self._add(pulse.name, self.living[kind], number)
        return [self.living[kind] for kind in pulse.add]

    def _add(self, event: str, roster: Roster, number: int) -> None:
        """Individuals from outside, of age 0."""
        if len(roster.members) + number > MOST_AGENTS:
            raise self._too_many(roster.kind)
        for _ in range(number):
            newcomer = Individual(self, roster.kind)
            roster.add(newcomer)
            if self.log is not None:
                self.log.append(self._entry(event, newcomer, None, roster.kind, None))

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
