"""One variant of a model at one set of values: what a claim is checked against."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Self, TypeVar

import pandas as pd

from experiments.settings import VARIANTS, Settings
from experiments.solution import Solved, solved
from ode_reference.stability.branches import Bifurcation, Branch, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.equilibria import Equilibrium, equilibria
from ode_reference.stability.system import System

T = TypeVar("T")


class Case:
    """Several claims ask the same questions, so each answer is kept."""

    def __init__(self, settings: Settings, system: System, answers: dict[Hashable, Any]) -> None:
        self.settings, self.system = settings, system
        self.values, self.names = system.parameters, system.names
        self._answers = answers

    @classmethod
    def variants(cls, settings: Settings) -> dict[str, Self]:
        """One case serves both variants, where there was nothing to mend."""
        cases: dict[str, Self] = {}
        for variant in VARIANTS:
            own = replace(settings, variant=variant)
            same = [case for case in cases.values() if case.settings.reference == own.reference]
            cases[variant] = (
                same[0] if same else cls(own, System(own.reference, own.parameters, own.start), {})
            )
        return cases

    def once(self, question: Hashable, answer: Callable[[], T]) -> T:
        key = question, *self.values.values()
        if key not in self._answers:
            self._answers[key] = answer()
        kept: T = self._answers[key]
        return kept

    def changed(self, **values: float) -> Self:
        settings = replace(self.settings, changes={**self.settings.changes, **values})
        return type(self)(settings, self.system.changed(**values), self._answers)

    @property
    def equilibria(self) -> list[Equilibrium]:
        return self.once("equilibria", lambda: equilibria(self.system))

    def equilibrium(self, *present: str) -> Equilibrium | None:
        """The one with just these present, or with all; the most stable, if there are several."""
        face = [name in (present or self.names) for name in self.names]
        # These systems are small, and are asked at hundreds of sets of values.
        found = self.once(("face", *face), lambda: equilibria(self.system, 0.1, face))
        return min(found, key=lambda rest: rest.unstable_directions, default=None)

    def along(self, span: Range) -> tuple[list[Branch], list[Bifurcation]]:
        return self.once(span, lambda: branches(self.system, span))

    def coexistence_along(self, span: Range) -> pd.DataFrame:
        """Each variable where all are present, and the real part of the rightmost root there."""
        rows = [
            (value, *rest.state, rest.roots[0].real)
            for branch in self.along(span)[0]
            for value, rest in zip(branch.values, branch.points, strict=True)
            if rest.state.all() and len(rest.roots)
        ]
        table = pd.DataFrame(rows, columns=[span.name, *self.names, "growth"], dtype=float)
        return table.drop_duplicates(span.name).set_index(span.name).sort_index()

    def solved(self, until: float) -> Solved:
        settings = replace(self.settings, until=until, points=1001)
        return self.once(("solved", until), lambda: solved(settings))
