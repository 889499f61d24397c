"""Attracting cycles along a parameter: their range, and where they end."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ode_reference.history import Vector
from ode_reference.stability.branches import Bifurcation, Branch
from ode_reference.stability.continuation import STEP, Range
from ode_reference.stability.equilibria import Equilibrium
from ode_reference.stability.fate import Fate, fate
from ode_reference.stability.system import System


@dataclass(frozen=True)
class Cycles:
    """One family, in the order of the parameter. At a Hopf point its cycle is a single state."""

    values: Vector
    low: Vector  # values × variables
    high: Vector
    periods: Vector


def cycles(
    system: System, span: Range, branches: list[Branch], changes: list[Bifurcation]
) -> tuple[list[Cycles], list[Bifurcation]]:
    """Start beside equilibria that repel in a spiral, and follow any cycle in both directions."""
    search = _Search(system, span, [change for change in changes if change.kind == "hopf"])
    families: list[Cycles] = []
    for branch in branches:
        for value, rest in _promising(branch):
            if any(family.values[0] <= value <= family.values[-1] for family in families):
                continue
            share = span.share(value)
            period = 2 * np.pi / abs(rest.roots[0])
            first = fate(search.system_at(share), _beside(rest.state, system.start), period)
            if first.kind == "cycle":
                below, above = search.onward(share, first, -1), search.onward(share, first, 1)
                shares, found = zip(*below[::-1], (share, first), *above, strict=True)
                families.append(
                    Cycles(
                        np.array([span.value(share) for share in shares]),
                        np.array([cycle.low for cycle in found]),
                        np.array([cycle.high for cycle in found]),
                        np.array([cycle.period for cycle in found]),
                    )
                )
    return families, search.collapses


def _promising(branch: Branch) -> Iterator[tuple[float, Equilibrium]]:
    """A few points of each stretch of the branch that has two or more unstable directions."""
    index = np.flatnonzero([_repels(rest) for rest in branch.points])
    for stretch in np.split(index, np.flatnonzero(np.diff(index) > 1) + 1) if len(index) else []:
        for i in dict.fromkeys(stretch[int(s * len(stretch))] for s in (0.5, 0.15, 0.85, 0, 0.999)):
            yield branch.values[i], branch.points[i]
        # Cycles may be born and gone within the first step from a Hopf point.
        for inner, outer in ((stretch[0], stretch[0] - 1), (stretch[-1], stretch[-1] + 1)):
            if 0 <= outer < len(branch.points) and branch.points[outer].unstable_directions >= 2:
                value = (branch.values[outer] + branch.values[inner]) / 2
                yield value, branch.points[outer]


def _repels(rest: Equilibrium) -> bool:
    if rest.unstable_directions < 2 or not rest.state.any():
        return False
    # From one that is barely unstable, a solution would not get away in the time allowed.
    return bool(rest.roots[1].real > 1e-3 * abs(rest.roots[1]))


def _beside(state: Vector, start: Vector) -> Vector:
    """A little way towards the start, which keeps any conserved total as it is."""
    distance = np.max(np.abs(start - state)[state > 0] / state[state > 0], initial=1)
    return np.asarray(state + (start - state) * 0.05 / distance)


class _Search:
    def __init__(self, system: System, span: Range, hopfs: list[Bifurcation]) -> None:
        self.system, self.span = system, span
        self.hopfs = {span.share(hopf.at): hopf for hopf in hopfs}
        # Solving with delays is slow.
        self.step, self.precision = (1 / 7, 1e-2) if system.has_delay else (1 / 40, 3e-5)
        self.collapses: list[Bifurcation] = []

    def system_at(self, share: float) -> System:
        return self.system.changed(**{self.span.name: self.span.value(share)})

    def onward(self, share: float, cycle: Fate, direction: int) -> list[tuple[float, Fate]]:
        """Step on from each cycle to the next. Halve the step wherever there is none."""
        found: list[tuple[float, Fate]] = []
        step, end = self.step, float(direction > 0)
        passed: set[float] = set()
        while share != end:
            target = min(max(share + direction * step, 0), 1)
            # Close to a Hopf point nothing settles, so look just beyond it instead.
            ahead = [h for h in self.hopfs if 0 < (h - share) * direction < 1.3 * step]
            hopf = min(set(ahead) - passed, key=lambda h: h * direction, default=None)
            if hopf is not None:
                target = min(max(hopf + direction * STEP / 10, 0), 1)
                passed.add(hopf)
            outcome = fate(self.system_at(target), cycle.state, cycle.period)
            if outcome.kind == "cycle":
                share, cycle = target, outcome
                found.append((share, cycle))
            elif hopf is not None and _shrinks_to(outcome, self.hopfs[hopf].state):
                state, period = self.hopfs[hopf].state, self.hopfs[hopf].period or np.nan
                return [*found, (hopf, Fate("cycle", state, state, state, period))]
            elif step > self.precision:
                step /= 2
            else:
                self._collapse((share + target) / 2, cycle, direction)
                break
        return found

    def _collapse(self, share: float, cycle: Fate, direction: int) -> None:
        # Just past the end, the old cycle lingers. A little further on, it is soon left.
        beyond = self.system_at(min(max(share + direction * STEP, 0), 1))
        after = fate(beyond, cycle.state, cycle.period)
        state = after.state if after.kind == "rest" else after.state * np.nan
        self.collapses.append(Bifurcation("collapse", self.span.value(share), state, cycle.period))


def _shrinks_to(outcome: Fate, state: Vector) -> bool:
    if outcome.kind not in ("fading", "rest"):
        return False
    margin = 0.05 * state + 1e-6 * state.max()
    return bool(((outcome.low - margin <= state) & (state <= outcome.high + margin)).all())
