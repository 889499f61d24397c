"""Profile intervals: how far one value can be moved, while all the others make up for it."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from experiments.fitting.problem import Problem
from experiments.fitting.search import Found
from experiments.statistics import Array

FIRST_STEP, LONGEST_STEP, SHORTEST_STEP = 0.1, 2.0, 1e-8  # in a point's coordinates
MOST_STEPS = 80
NEAR = 2e-3  # in standard errors, to an interval's end
BETTER = 0.01  # by so much misfit, a point on the way replaces the best
FAR = 0.2  # by so much, an end is no end
ASTRAY = 0.03  # by so much, the tangent cannot stand in for the other groups


class Ending(IntEnum):
    BOUNDED = 0  # by the data
    AT_BOUND = 1  # by what is possible
    OPEN = 2  # as far as the search goes
    LOST = 3  # there is no solution beyond, or the profile could not be followed
    BETTER = 4  # the best was not the best


@dataclass(frozen=True)
class Profiles:
    """Of the valley in which `origin` lies. The `least` misfit may be another valley's."""

    problem: Problem
    origin: Found
    least: float

    @property
    def allowance(self) -> float:
        return self.problem.errors.allowance(len(self.origin.point))

    def end(self, _seed: int, number: int) -> Found:
        """Each value's low end, then its high one. The `Ending` stands in for the cost.

        A group's own value hardly moves the other groups, so their tangent is tried first.
        That keeps the work in proportion to the number of groups, and not to its square.
        """
        index, way, problem = number // 2, (-1, 1)[number % 2], self.problem
        if problem.owner.max() > 1 and (group := problem.owner[index]) >= 0:
            tangent = problem.tangent_at(self.origin.point, group)
            ending, point = replace(self, problem=tangent).walk(index, way)
            if abs(problem.misfit(point) - tangent.misfit(point)) < ASTRAY:
                return Found(float(ending), point)
        ending, point = self.walk(index, way)
        return Found(float(ending), point)

    def _distance(self, found: Found) -> float:
        """In standard errors, more or less. Along a profile it grows about evenly."""
        return float(np.sqrt(max(found.cost - self.least, 0)))

    def walk(self, index: int, way: int) -> tuple[Ending, Array]:
        """Each trial starts from the last point within, so that it stays in that valley.

        The others may go much further than the value that is moved, to make up for it.
        """
        near, inner, goal = self.problem.coordinates, self.origin, np.sqrt(self.allowance)
        edge, wide = (near.high if way > 0 else near.low)[index], near.widened()
        problem, longest = (
            self.problem.on(wide),
            max(LONGEST_STEP, (near.high - near.low)[index] / 40),
        )
        step, heading = FIRST_STEP, way * np.eye(len(inner.point))[index]
        for _ in range(MOST_STEPS):
            if (step := min(step, way * (edge - inner.point[index]))) < SHORTEST_STEP:
                return self._at_the_edge(inner.point, index, way)
            guess = (inner.point + step * heading).clip(wide.low, wide.high)
            trial = problem.best_near(guess, held=index, steps=30)
            if trial.cost < self.least - BETTER:
                return Ending.BETTER, trial.point
            was, now = self._distance(inner), self._distance(trial)
            # A search that was cut short would end the interval too soon.
            if (
                abs(now - goal) < NEAR
                and problem.best_near(trial.point, index).cost > trial.cost - BETTER
            ):
                return _ending(problem, trial, index), trial.point
            if now < goal:
                heading = np.where(problem.is_pulse, 0, trial.point - inner.point) / step
                heading[index], inner = way, trial
                growth = (goal - now) / (now - was) if now > was else np.inf
                step = min(step * min(growth, 3), longest)
            elif (step := step * np.clip((goal - was) / (now - was), 0.1, 0.9)) < SHORTEST_STEP:
                return _ending(
                    problem, trial, index
                ), inner.point  # as where a pulse passes a count
            step = max(step, SHORTEST_STEP)
        return Ending.LOST, inner.point

    def _at_the_edge(self, point: Array, index: int, way: int) -> tuple[Ending, Array]:
        """Is it a bound? A logarithm never reaches 0, so that is tried apart."""
        coordinates, bound = self.problem.coordinates, point.copy()
        bound[index] = coordinates.limits[int(way > 0), index]
        is_finite = np.isfinite(coordinates.values(bound)[index])
        if is_finite and self.problem.misfit(bound) < self.least + self.allowance:
            return Ending.AT_BOUND, bound
        return Ending.OPEN, point


def _ending(problem: Problem, found: Found, index: int) -> Ending:
    """The data are not the bound where the solutions are about to run out of steps, or where
    another value could make up for this one but for the edge of the search."""
    point, wide = found.point, problem.coordinates
    if not np.isfinite([found.cost, *problem.expected(point, patience=0.7)]).all():
        return Ending.LOST
    at_edge = (np.minimum(point - wide.low, wide.high - point) < FIRST_STEP).any()
    if at_edge and problem.on(wide.widened()).best_near(point, index).cost < found.cost - FAR:
        return Ending.OPEN
    return Ending.BOUNDED
