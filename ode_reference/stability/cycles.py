"""Attracting cycles along a parameter: their range, and where they end."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ode_reference.stability.branches import Bifurcation, Branch, Progress
from ode_reference.stability.continuation import STEP, Range
from ode_reference.stability.equilibria import Equilibrium
from ode_reference.stability.fate import Fate, fate
from ode_reference.stability.system import System
from ode_reference.system import Vector

# Just past its end, a cycle lingers. These shares of the range further on, it is sooner left.
LOOKS_BEYOND = (0, 1e-4, 1e-3)
MOST_GAPS = 5
SHOWN_GONE = ("rest", "escape")

Path = list[tuple[float, Fate]]  # shares of the range, each with its cycle


@dataclass(frozen=True)
class End:
    """Why a family goes no further. `not found` makes no claim about what lies beyond."""

    kind: Literal["range", "hopf", "collapse", "not found"]
    beyond: Fate | None = None  # what the next solution did


@dataclass(frozen=True)
class Cycles:
    """One family, in the order of the parameter. At a Hopf point its cycle is a single state."""

    values: Vector
    low: Vector  # values × variables
    high: Vector
    periods: Vector
    ends: tuple[End, End]


@dataclass
class Survey:
    families: list[Cycles] = field(default_factory=list)
    collapses: list[Bifurcation] = field(default_factory=list)
    # Values of the parameter at which a solve failed, with the cause.
    failures: list[tuple[float, str]] = field(default_factory=list)
    # Values outside every family at which a solution neither rested nor repeated.
    unsettled: list[float] = field(default_factory=list)

    def covers(self, value: float) -> bool:
        return any(family.values[0] <= value <= family.values[-1] for family in self.families)


def cycles(
    system: System, span: Range, branches: list[Branch], changes: list[Bifurcation]
) -> tuple[list[Cycles], list[Bifurcation]]:
    """The families and the collapses of a `survey`."""
    found = survey(system, span, branches, changes)
    return found.families, found.collapses


def survey(
    system: System,
    span: Range,
    branches: list[Branch],
    changes: list[Bifurcation],
    progress: Progress = lambda _: None,
) -> Survey:
    """Start beside equilibria that repel in a spiral, and follow any cycle in both directions."""
    search = _Search(system, span, [c for c in changes if c.kind == "hopf"], progress)
    found = search.found
    for branch in branches:
        for value, rest in _promising(branch, closely=not system.has_delay):
            if found.covers(value):
                continue
            share, period = span.share(value), 2 * np.pi / abs(rest.roots[0])
            first = search.solved(share, _beside(rest.state, system.start), period)
            if first.kind in ("fading", "swelling") and not system.has_delay:
                first = search.solved(share, first.state, first.period, patience=3)
            if first.kind == "cycle":
                found.families.append(search.family(share, first))
            elif first.kind in ("fading", "swelling", "lost"):
                found.unsettled.append(value)
    found.unsettled = sorted(value for value in found.unsettled if not found.covers(value))
    return found


def _promising(branch: Branch, closely: bool) -> Iterator[tuple[float, Equilibrium]]:
    """A few points of each stretch of the branch that has two or more unstable directions."""
    index = np.flatnonzero([_repels(rest) for rest in branch.points])
    for stretch in np.split(index, np.flatnonzero(np.diff(index) > 1) + 1) if len(index) else []:
        picks = [int(s * len(stretch)) for s in (0.5, 0.15, 0.85, 0, 0.999)]
        if closely:
            # A narrow window of cycles lies close to a Hopf point, at either end.
            picks += [k % len(stretch) for step in (1, 2, 4, 8) for k in (step, -1 - step)]
        for i in dict.fromkeys(stretch[picks]):
            yield branch.values[i], branch.points[i]
        # Cycles may be born and gone within the first step from a Hopf point.
        for inner, outer in ((stretch[0], stretch[0] - 1), (stretch[-1], stretch[-1] + 1)):
            if 0 <= outer < len(branch.points) and branch.points[outer].unstable_directions >= 2:
                gap = branch.values[inner] - branch.values[outer]
                for part in (1 / 2, 1 / 8, 1 / 32) if closely else (1 / 2,):
                    yield branch.values[outer] + part * gap, branch.points[outer]


def _repels(rest: Equilibrium) -> bool:
    if rest.unstable_directions < 2 or not rest.state.any():
        return False
    # From one that is barely unstable, a solution would not get away in the time allowed.
    return bool(rest.roots[1].real > 1e-3 * abs(rest.roots[1]))


def _beside(state: Vector, start: Vector) -> Vector:
    """A little way towards the start, and askew in case that is no way at all."""
    distance = np.max(np.abs(start - state)[state > 0] / state[state > 0], initial=1)
    askew = 1 + 1e-3 * np.cos(np.arange(len(state)))
    return np.asarray((state + (start - state) * 0.05 / distance) * askew)


class _Search:
    def __init__(
        self, system: System, span: Range, hopfs: list[Bifurcation], progress: Progress
    ) -> None:
        self.system, self.span, self.progress = system, span, progress
        self.hopfs = {span.share(hopf.at): hopf for hopf in hopfs}
        self.step = 1 / 7 if system.has_delay else 1 / 40  # solving with delays is slow
        self.found = Survey()
        self.solves = 0

    def solved(self, share: float, state: Vector, period: float, patience: int = 1) -> Fate:
        name, value = self.span.name, self.span.value(share)
        self.solves += 1
        self.progress(f"looking for a cycle at {name} = {value:.4g} (solution {self.solves})")
        outcome = fate(self.system.changed(**{name: value}), state, period, patience)
        if outcome.kind == "failed":
            self.found.failures.append((value, outcome.cause))
        return outcome

    def family(self, share: float, first: Fate) -> Cycles:
        below, above = [(share, first)], [(share, first)]
        ends = self._onward(below, -1), self._onward(above, 1)
        shares, found = zip(*below[::-1], *above[1:], strict=True)
        return Cycles(
            np.array([self.span.value(share) for share in shares]),
            np.array([cycle.low for cycle in found]),
            np.array([cycle.high for cycle in found]),
            np.array([cycle.period for cycle in found]),
            ends,
        )

    def _onward(self, path: Path, direction: int) -> End:
        """Extend the path from each cycle to the next. Halve the step wherever there is none."""
        step, streak, gaps = self.step, 0, 0
        untried = set(self.hopfs)
        while path[-1][0] != float(direction > 0):
            share, cycle = path[-1]
            hopf = self._hopf_ahead(share, direction)
            if hopf is not None and hopf in untried:
                untried.remove(hopf)
                if self._dwindles(path, hopf) and self._closes(path, hopf, direction):
                    return End("hopf")
                continue
            target = _within(share + direction * step)
            outcome = self.solved(target, cycle.state, cycle.period)
            if outcome.kind != "cycle" and step > self._precision(share):
                step, streak = step / 2, 0
                continue
            if outcome.kind != "cycle":
                gaps += 1
                end = self._end(path, target, outcome, look_beyond=gaps <= MOST_GAPS)
                if end:
                    return end
                continue
            path.append((target, outcome))
            if (streak := streak + 1) > 2:
                step = min(2 * step, self.step)
        return End("range")

    def _end(self, path: Path, target: float, outcome: Fate, look_beyond: bool) -> End | None:
        """Why the shortest step found no cycle. None if a longer look finds one after all."""
        share, cycle = path[-1]
        direction = 1 if target > share else -1
        hopf = self._hopf_ahead(share, direction)
        if hopf is not None:
            gone = outcome.kind in SHOWN_GONE and not _surrounds(outcome, self.hopfs[hopf].state)
            if not gone and self._closes(path, hopf, direction):
                return End("hopf")
        # With delays, each solution has the model's start, which may merely miss the cycle.
        if self.system.has_delay or not look_beyond:
            return End("not found", outcome)
        for further in LOOKS_BEYOND:
            beyond = _within(target + direction * further)
            outcome = self.solved(beyond, cycle.state, cycle.period, patience=5)
            if outcome.kind == "cycle":
                path.append((beyond, outcome))
                return None
            if outcome.kind in SHOWN_GONE:
                at = self.span.value((share + target) / 2)
                self.found.collapses.append(
                    Bifurcation("collapse", at, outcome.state, cycle.period)
                )
                return End("collapse", outcome)
        return End("not found", outcome)

    def _precision(self, share: float) -> float:
        """The shortest step: small beside the range, and beside the value itself."""
        if self.system.has_delay:
            return 1e-2
        fourth_digit = abs(self.span.share(self.span.value(share) * 1.0001) - share)
        return min(max(fourth_digit, 1e-6), 1e-4)

    def _hopf_ahead(self, share: float, direction: int) -> float | None:
        near = [h for h in self.hopfs if 0 <= (h - share) * direction < 1.3 * self.step]
        return min(near, key=lambda h: h * direction, default=None)

    def _dwindles(self, path: Path, hopf: float) -> bool:
        """Whether the cycle shrinks on the way to a Hopf point, as one that was born there does."""
        if self.system.has_delay:
            return True
        share, cycle = path[-1]
        target = hopf + (share - hopf) / 4
        nearer = self.solved(target, cycle.state, cycle.period)
        if nearer.kind == "cycle":
            path.append((target, nearer))
        smaller = (nearer.high - nearer.low <= 0.7 * (cycle.high - cycle.low)).all()
        return bool(smaller) and _surrounds(nearer, self.hopfs[hopf].state)

    def _closes(self, path: Path, hopf: float, direction: int) -> bool:
        """End the path at a Hopf point, if just beyond it the cycle shrinks to its equilibrium."""
        cycle, state = path[-1][1], self.hopfs[hopf].state
        outcome = self.solved(_within(hopf + direction * STEP / 10), cycle.state, cycle.period)
        if outcome.kind not in ("fading", "rest") or not _surrounds(outcome, state):
            return False
        path.append((hopf, Fate("cycle", state, state, state, self.hopfs[hopf].period or np.nan)))
        return True


def _within(share: float) -> float:
    return min(max(share, 0), 1)


def _surrounds(outcome: Fate, state: Vector) -> bool:
    margin = 0.05 * state + 1e-6 * state.max()
    return bool(((outcome.low - margin <= state) & (state <= outcome.high + margin)).all())
