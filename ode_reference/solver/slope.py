"""The right-hand sides as the stepper sees them, with logarithms for the `logged` variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ode_reference.solver.evaluator import Evaluator
from ode_reference.system import Mask, Vector

HIGHEST_LOG = 240  # no trial may overflow


@dataclass(frozen=True)
class Perturbation:
    """A change to the equations that is about as small as the errors of the arithmetic.

    Two solutions can share an error: both may round 1 - y to 0, or let a population underflow.
    A result that hangs on such digits does not survive this.
    """

    decay: Vector  # an added death rate for each variable
    # For each variable that became too small to follow: from when, and the inflow that it gains.
    inflows: Mapping[int, tuple[float, float]]


class Slope:
    def __init__(
        self, sides: Evaluator, logged: Mask, margin: float, perturbation: Perturbation | None
    ) -> None:
        self.sides, self.logged, self.margin = sides, logged, margin
        self.perturbation = perturbation
        self.logs: list[int] = np.flatnonzero(logged).tolist()
        # The formulas see no deeper trough than this, so that their ratios stay defined.
        self.lowest_log = -650.0 if perturbation else -690.0

    def between(self, begin: float, end: float) -> None:
        """The slope may jump at either time. It is taken from just inside."""
        self.earliest, self.latest = begin + self.margin, end - self.margin
        if self.perturbation:
            decay = self.perturbation.decay
            self.gain, self.loss = -decay * self.logged, decay * ~self.logged
            for i, (time, inflow) in self.perturbation.inflows.items():
                self.gain[i] += inflow * (time <= begin)

    def __call__(self, time: float, state: Vector) -> Vector:
        if not self.earliest <= time <= self.latest:
            time = min(max(time, self.earliest), self.latest)
        slope = np.array(self.sides(time, self.densities(state, self.lowest_log)), float)
        if self.perturbation:
            slope += self.gain - self.loss * state
        return slope

    def noise(self, time: float, state: Vector, rtol: float) -> Vector:
        return self.sides.noise(time + self.margin, self.densities(state, self.lowest_log), rtol)

    def densities(self, state: Vector, lowest_log: float = -math.inf) -> list[float]:
        densities: list[float] = state.tolist()
        for i in self.logs:
            log = densities[i]
            if not lowest_log <= log <= HIGHEST_LOG:
                log = min(max(log, lowest_log), HIGHEST_LOG)
            densities[i] = math.exp(log)
        return densities
