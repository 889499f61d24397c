"""The best fit, each value's interval, and any other answers that fit as well."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from experiments.catalog.settings import Settings
from experiments.fitting.coordinates import EXP, LINEAR
from experiments.fitting.problem import Problem
from experiments.fitting.roles import Roles
from experiments.fitting.search import Found, each_of
from experiments.inputs.errors import InputError
from experiments.questions.fit.answer import Answer
from experiments.questions.fit.profile import BETTER, Ending, Profiles

EQUALLY_GOOD = 0.1  # a difference in misfit
AGREEING = 3  # so many searches have to end at the best fit
MOST_SEARCHES = 8  # times the number asked for
POLISHED = 6  # of the best searches
MOST_ROUNDS = 6  # of profiles, each after the last has come upon a better fit
MOST_WIDENINGS = 16
MOST_ANSWERS = 5


@dataclass(frozen=True)
class Estimate:
    problem: Problem  # in the coordinates of the answers
    answers: list[Answer]  # the best one first
    has_more: bool  # answers than those
    searches: int
    agreeing: int  # searches that ended as well as the best


def estimate(settings: Settings, problem: Problem, starts: int) -> Estimate:
    """Each value first keeps its sign. If its interval then ends at 0, it may be let across."""
    fitter = _Fitter(settings, problem, starts)
    answer = fitter.best_answer()
    while point := fitter.across_zero(answer):
        answer = fitter.best_answer(point)
    return fitter.with_other_answers(answer)


def in_parallel(
    problem: Problem,
    seed: int,
    label: str,
    task: Callable[[int, int], Found],
    count: int,
    *given: object,
    first: int = 0,
) -> list[Found]:
    """It resumes only for the same problem, and if the task was `given` the same."""
    predictor, errors = problem.predictor, problem.errors
    model = predictor.observer.reference, predictor.observer.formulas, predictor.cases.tolist()
    unknowns = [x.tolist() for x in (problem.names, *vars(problem.coordinates).values())]
    key = repr((label, errors.rows.to_csv(), errors.name, model, unknowns, given))
    key = hashlib.sha256(key.encode()).hexdigest()
    return each_of(task, count, seed=seed, label=label, key=key, first=first)


class _Fitter:
    def __init__(self, settings: Settings, problem: Problem, starts: int) -> None:
        self.settings, self.problem, self.starts = settings, problem, starts
        self.name, self.found = settings.model.name, list[Found]()

    def _each(
        self,
        doing: str,
        task: Callable[[int, int], Found],
        count: int,
        *given: object,
        first: int = 0,
    ) -> list[Found]:
        label = f"{doing} {self.name}"
        return in_parallel(
            self.problem, self.settings.seed, label, task, count, *given, first=first
        )

    def best_answer(self, known: Found | None = None) -> Answer:
        """The searches are doubled until enough of them agree."""
        self.found = []
        while True:
            self._search_more()
            is_last = len(self.found) >= MOST_SEARCHES * self.starts
            best = self._nearest_of_the_best([*self.found, *filter(None, [known])])
            if np.isfinite(best.cost) and (is_last or self._agreeing(best) >= AGREEING):
                answer = self._profiled(self._beyond_the_edge(best))
                if is_last or self._agreeing(known := answer.best) >= AGREEING:
                    return answer
            elif is_last:
                raise InputError(
                    f"{self.name}: no values were found at which the equations can be solved until "
                    f"t = {self.problem.times[-1]:g}. They blow up, or are undefined or very "
                    "stiff. Try `espionage solve` with values of your own, and give those with "
                    "--set."
                )

    def _search_more(self) -> None:
        """The best are then refined further, so that none disagrees for want of steps."""
        made = len(self.found)
        found = self._each("fitting", self.problem.search, made or self.starts, first=made)
        found.sort(key=lambda f: f.cost)
        points = [f.point.tolist() for f in found[:POLISHED]]
        polished = partial(_polished, self.problem, points)
        self.found += [*self._each("refining", polished, len(points), points), *found[POLISHED:]]

    def _agreeing(self, best: Found) -> int:
        return sum(f.cost < best.cost + EQUALLY_GOOD for f in self.found)

    def _nearest_of_the_best(self, found: list[Found]) -> Found:
        """To the user's guesses. A time within the span of the counts comes first."""
        coordinates, guesses = self.problem.coordinates, self.problem.guesses
        least, is_time = min(f.cost for f in found), coordinates.scale == LINEAR

        def distance(found: Found) -> tuple[int, float]:
            values = coordinates.values(found.point)
            outside = is_time & ((values < 0) | (values > guesses.span))
            return outside.sum(), np.abs(found.point - guesses.point(coordinates)).sum()

        return min((f for f in found if f.cost <= least + BETTER / 10), key=distance)

    def _beyond_the_edge(self, best: Found) -> Found:
        """A start can be tiny, as when the first count comes long after t = 0."""
        for _ in range(MOST_WIDENINGS):
            self.problem = self.problem.on(self.problem.coordinates.around(best.point))
            further = self.problem.best_near(best.point, steps=400)
            if further.cost > best.cost - EQUALLY_GOOD:
                return further
            best = further
        raise InputError(
            f"{self.name}: the fit goes on improving as its values become absurdly small or large. "
            "If the counts begin long after t = 0, start the model later with --origin."
        )

    def _valley(self, origin: Found, least: float) -> Answer:
        end, count = Profiles(self.problem, origin, least).end, 2 * len(origin.point)
        return Answer.of(
            origin, self._each("intervals of", end, count, origin.point.tolist(), least)
        )

    def _profiled(self, best: Found) -> Answer:
        for _ in range(MOST_ROUNDS):
            answer = self._valley(best, best.cost)
            if not len(better := answer.ends[answer.endings == Ending.BETTER]):
                return answer
            polished = (self.problem.best_near(point, steps=400) for point in better)
            best = min(polished, key=lambda f: f.cost)
        # None of these ends was measured from the best.
        return Answer(best, answer.ends, np.full_like(answer.endings, Ending.LOST))

    def across_zero(self, answer: Answer) -> Found | None:
        """Let a value whose interval ends at 0 go beyond, if the counts bound it there too.

        Gives the answer's point in the new coordinates. Were births and deaths both let across,
        where only their difference counts, neither would have any bound.
        """
        problem, old = self.problem, self.problem.coordinates
        values, ends = old.values(answer.best.point), abs(old.values(answer.box))
        at_zero = (answer.endings[:, 0] == Ending.AT_BOUND) & (old.scale == EXP)
        roles = Roles(self.settings, problem.predictor.observer, problem.names)
        usual = self.settings.parameters | dict(zip(problem.names, values, strict=True))
        usual |= problem.guesses.levels
        new = old
        for i in np.flatnonzero(at_zero & (old.least < 0) & (old.most > 0)).tolist():
            name, sign = problem.names[i], int(np.sign(old.unit[i]))
            size = min(ends[1, i], problem.guesses.magnitudes()[i])
            may = roles.may_change_sign(name, usual | {name: sign * size}, problem.times[-1])
            if may and new.scale[i] == EXP:
                signed = problem.on(old.signed(problem.names == name, size))
                zero = signed.coordinates.point(old.values(answer.ends[i, 0]))
                profiles = Profiles(signed, Found(signed.misfit(zero), zero), answer.best.cost)
                if profiles.walk(i, -sign)[0] not in (Ending.OPEN, Ending.LOST):
                    new = new.signed(problem.names == name, size)
        self.problem = problem.on(new)
        return None if new is old else Found(answer.best.cost, new.point(values))

    def with_other_answers(self, first: Answer) -> Estimate:
        """A search that fits as well, and ended outside the intervals, is in another valley."""
        answers, least, has_more = [first], first.best.cost, False
        allowance = self.problem.errors.allowance(len(first.best.point))
        others = [f for f in self.found if f.cost < least + allowance]
        while others := [
            f for f in others if not any(a.overlaps(f.point, f.point) for a in answers)
        ]:
            nearest = self._nearest_of_the_best(others)
            others = [f for f in others if f is not nearest]
            found = self.problem.best_near(nearest.point, steps=400)
            if any(answer.overlaps(found.point, found.point) for answer in answers):
                continue
            if has_more := len(answers) == MOST_ANSWERS:
                break
            valley = self._valley(found, least)
            if (valley.endings == Ending.BETTER).any():
                better = valley.ends[valley.endings == Ending.BETTER][0]
                return self.with_other_answers(self._profiled(self.problem.best_near(better)))
            if same := [i for i, answer in enumerate(answers) if answer.overlaps(*valley.box)]:
                answers[same[0]] = answers[same[0]].joined(valley)
            else:
                answers.append(valley)
        return Estimate(
            self.problem, answers, has_more, len(self.found), self._agreeing(first.best)
        )


def _polished(problem: Problem, points: list[list[float]], _seed: int, i: int) -> Found:
    return problem.best_near(np.array(points[i]), steps=400)
