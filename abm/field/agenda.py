"""The list of things to come, in continuous time."""

from bisect import bisect_right
from collections.abc import Callable, Mapping
from heapq import heappop, heappush
from itertools import accumulate, count
from math import log
from random import Random
from typing import Any, Protocol

Action = Callable[[Any], None]


class Actor(Protocol):
    alive: bool


class Routine:
    """Several habits as one Poisson process, so that an animal needs one line in the agenda."""

    def __init__(self, habits: Mapping[Action, float]) -> None:
        self.actions = list(habits)
        # Not by `sum`, which rounds differently from Python 3.12 on.
        *parts, self.rate = accumulate(habits.values(), initial=0.0)
        self.shares = [part / self.rate for part in parts[1:] if self.rate]


class Agenda:
    def __init__(self, random: Random) -> None:
        self.now = 0.0
        self.events = 0  # actions carried out; those of the dead are dropped uncounted
        self._random = random.random
        self._order = count()  # of two things due at once, the one planned first comes first
        self._due: list[tuple[float, int, Actor, Action | Routine]] = []

    def after(self, delay: float, actor: Actor, action: Action) -> None:
        heappush(self._due, (self.now + delay, next(self._order), actor, action))

    def start_habits(self, actor: Actor, routine: Routine) -> None:
        if routine.rate:
            time = self.now - log(1 - self._random()) / routine.rate
            heappush(self._due, (time, next(self._order), actor, routine))

    def run(self, until: float, pause_at: int, last: float = 0.0) -> bool:
        """Act until that time (True), or until the count of events reaches `pause_at` (False)."""
        last = max(last, until)  # what is due by `last` counts as due at that time
        due, random, order = self._due, self._random, self._order
        while due and due[0][0] <= last:
            now, _, actor, action = heappop(due)
            if not actor.alive:
                continue
            self.now = now
            if isinstance(action, Routine):
                action.actions[bisect_right(action.shares, random())](actor)
                if actor.alive:
                    time = now - log(1 - random()) / action.rate
                    heappush(due, (time, next(order), actor, action))
            else:
                action(actor)
            self.events += 1
            if self.events == pause_at:
                return False
        self.now = max(self.now, until)
        return True
