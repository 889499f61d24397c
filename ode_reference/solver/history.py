"""The solution so far, which delayed terms look into."""

from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from ode_reference.system import Vector

Prelude = Callable[[float], list[float]]  # the state at a time before 0


class History:
    """The solver's own interpolating polynomials, one for each step."""

    def __init__(self, start: Vector, prelude: Prelude | None = None) -> None:
        self.prelude = prelude
        self.end = 0.0
        self.starts = [0.0]
        self.pieces: list[Callable[[float], Vector]] = [lambda _: start]
        self._held: dict[float, Vector] = {}

    def extend(self, piece: Callable[[float], Vector], end: float) -> None:
        self.starts.append(self.end)
        self.pieces.append(piece)
        self.end = end

    def hold(self, state: Vector, end: float) -> None:
        """Stand still until `end`. The state there is then known to its last digit."""
        self.extend(lambda _: state, end)
        self._held[end] = state

    def at(self, time: float) -> Vector:
        if time in self._held:
            return self._held[time]
        return self.pieces[bisect_right(self.starts, time) - 1](time)

    def before(self, now: float, state: list[float], delay: float) -> Vector:
        """The state `delay` before `now`, while the solver tries `state` at `now`."""
        if now - delay <= self.end:
            return self.at(now - delay)
        # A delay shorter than the step ends inside it. Go back from the trial state along the
        # last polynomial: the error then vanishes with the delay.
        last = self.pieces[-1]
        earlier: Vector = np.array(state) + last(now - delay) - last(now)
        return earlier
