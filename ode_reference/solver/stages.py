"""The head count of a stage, summed from its arrivals so that nothing cancels."""

import math
from bisect import bisect_right

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import quad

from ode_reference.solver.evaluator import Evaluator
from ode_reference.solver.history import History
from ode_reference.system import Mask, Vector
from ode_reference.system.form import FlatStage, Form

NODES, WEIGHTS = legendre.leggauss(8)
# Takes values at the nodes to their integrals from each node to the end of the interval.
TO_THE_END = -legendre.legvander(NODES, len(NODES)) @ legendre.legint(
    np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1)), lbnd=1
)
FATAL = 700.0  # a summed hazard that nobody survives
# A stage is counted anew once it has fallen to this share, before its error can show.
RECOUNT = 0.01


class Stages:
    """The solver carries each stage by its equation, and these counts keep it from drifting."""

    def __init__(self, form: Form, values: Vector, history: History, until: float) -> None:
        stages = form.stages
        self.censuses = [_Census(stage, form, values, history) for stage in stages]
        self.indices = np.array([stage.variable for stage in stages], int)
        self.until = until
        # The highest that each has been since its last count.
        self.most = history.at(0.0)[self.indices] + [c.from_before(0.0) for c in self.censuses]
        self.counted_at = np.full(len(stages), -np.inf)
        self.due = np.full(len(stages), np.inf)

    def have_fallen(self, state: Vector) -> bool:
        if not self.censuses:
            return False
        self.most = np.maximum(self.most, state[self.indices])
        return bool(np.count_nonzero(self._fallen(state)))

    def recount(self, now: float, state: Vector, margin: float) -> list[float]:
        """Correct `state` where that is needed, and say when to come back."""
        again = []
        for i in np.flatnonzero(self._fallen(state) | (self.due <= now)):
            count = self.censuses[i].count(margin)
            # After a steep fall, or counts in quick succession, the stage is about to be empty.
            # Steps cannot follow it to 0, so it is counted once more a little later.
            plunged = count < RECOUNT**3 * self.most[i]
            soon = now - self.counted_at[i] < 1e-6 * self.until
            emptying = (plunged or soon) and self.due[i] > now
            self.most[i] = state[self.indices[i]] = count
            self.counted_at[i], self.due[i] = now, np.inf
            if emptying and self.most[i]:
                self.due[i] = now + 1e-7 * self.until
                again.append(float(self.due[i]))
        self.most = np.maximum(self.most, state[self.indices])
        return again

    def have_run_out(self, gone: Mask) -> None:
        """A loss such as sqrt(x) takes the last member, which no count of survivors can show."""
        self.most[gone[self.indices]] = 0

    def _fallen(self, state: Vector) -> Mask:
        # Equations that have gone wrong can fill a stage with less than nothing.
        return np.asarray((state[self.indices] < RECOUNT * self.most) & (self.most >= 0))


class _Census:
    def __init__(self, stage: FlatStage, form: Form, values: Vector, history: History) -> None:
        self.age, self.history = values.item(form.place[stage.age]), history
        self.rates = Evaluator(form.delayed(stage.rates), values, history)
        self.cohorts = [
            (
                values.item(form.place[cohort.arrives]),
                math.inf if cohort.leaves is None else values.item(form.place[cohort.leaves]),
                Evaluator(form.delayed(form.flat([cohort.size])), values, history),
            )
            for cohort in stage.cohorts
        ]
        self._steps: dict[int, tuple[float, float]] = {}

    def from_before(self, now: float) -> float:
        """What a window still holds from before time 0."""
        prelude, since = self.history.prelude, now - self.age
        if prelude is None or since >= 0:
            return 0.0
        accuracy = {"epsabs": 0, "epsrel": 1e-12, "limit": 500, "full_output": True}
        return float(quad(lambda t: self.rates(t, prelude(t))[0], since, 0, **accuracy)[0])

    def count(self, margin: float) -> float:
        """Those who are in the stage now. `margin` is a moment, to get past a jump."""
        now = self.history.end
        total = self._since(max(now - self.age, 0.0))[0] + self.from_before(now)
        for arrives, leaves, size in self.cohorts:
            if arrives <= now < leaves:
                [joined] = size(arrives + margin, self.history.at(arrives).tolist())
                total += joined and joined * np.exp(-self._since(arrives)[1])
        return float(total)

    def _since(self, time: float) -> tuple[float, float]:
        """Those who have arrived since and are alive, and the hazard summed over that time."""
        starts = self.history.starts
        first = bisect_right(starts, time) - 1
        alive = hazard = 0.0
        for i in range(len(starts) - 1, first - 1, -1):
            end = starts[i + 1] if i + 1 < len(starts) else self.history.end
            if i > first and i not in self._steps:
                self._steps[i] = self._over(i, starts[i], end, hazard)
            arrived, toll = self._steps[i] if i > first else self._over(i, time, end, hazard)
            alive, hazard = alive + arrived * np.exp(-hazard), hazard + toll
            if hazard > FATAL:
                break
        return alive, hazard

    def _over(self, i: int, begin: float, end: float, later: float) -> tuple[float, float]:
        """The same within step i, by Gauss-Legendre quadrature. `later` is the hazard to come."""
        half, piece = (end - begin) / 2, self.history.pieces[i]
        if not half:
            return 0.0, 0.0
        times = (begin + half * (NODES + 1)).tolist()
        arrivals, hazards = half * np.array([self.rates(t, piece(t).tolist()) for t in times]).T
        alive, hazard = WEIGHTS @ (arrivals * np.exp(-TO_THE_END @ hazards)), WEIGHTS @ hazards
        if not (hazard > max(2, later / 4) and half > 1e-14 * end):
            return alive, hazard
        # Survival falls too fast for one polynomial.
        late, toll = self._over(i, begin + half, end, later)
        if later + toll > FATAL:
            return late, hazard
        early, first_toll = self._over(i, begin, begin + half, later + toll)
        return late + early * np.exp(-toll), first_toll + toll
