"""What can keep a solution from being a population's course, or from being known."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal["negative", "blow-up", "undefined", "unsolved", "uncertain", "imprecise"]


@dataclass(frozen=True)
class Problem:
    kind: Kind
    variable: str
    time: float

    @property
    def is_final(self) -> bool:
        """Whether there are no values after it."""
        return self.kind not in ("negative", "imprecise")

    @property
    def is_the_solvers(self) -> bool:
        """Whether it is a limit of the solver, and no fault of the equations."""
        return self.kind in ("unsolved", "uncertain", "imprecise")

    def __str__(self) -> str:
        name, t = self.variable, f"t = {self.time:.6g}"
        return {
            "negative": f"{name} goes negative at {t}",
            "blow-up": f"{name} blows up at {t}",
            "undefined": f"the equation for {name} is undefined (0/0, or the like) at {t}",
            "unsolved": f"the solver gives up on {name}, which needs too many steps, at {t}",
            "uncertain": f"the solver cannot vouch for {name} after {t}, where it comes to depend "
            "on the last digits of the arithmetic, as in chaos",
            "imprecise": f"{name} is lost in rounding at {t}, so where it is below a billionth of "
            "its peak, its digits mean nothing",
        }[self.kind]
