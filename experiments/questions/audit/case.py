"""One variant of a model at one set of values: what a claim is checked against."""

import copy
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, Self, TypeVar

import pandas as pd

from experiments.catalog.settings import Settings
from experiments.questions.audit.claim import Chart
from experiments.questions.audit.course import Course, course
from ode_reference.stability.branches import Bifurcation, Branch, branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.equilibria import Equilibrium, equilibria
from ode_reference.stability.system import System

T = TypeVar("T")


class Case:
    """Several claims ask the same questions, so each answer is kept."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.system = System(settings.reference, settings.parameters, settings.start)
        self.names = self.system.names
        self.altered = bool(changed_values(settings))  # by the user, and not by a claim
        self.rough = False  # one of a range's many sets, of which no figure is quoted
        self._answers: dict[Hashable, Any] = {}

    @property
    def values(self) -> dict[str, float]:
        return self.system.parameters

    @classmethod
    def variants(cls, settings: Settings) -> dict[str, Self]:
        """One case serves both variants, where there was nothing to mend."""
        mended, printed = (replace(settings, variant=variant) for variant in ("mended", "printed"))
        case = cls(mended)
        same = printed.reference == mended.reference
        return {"mended": case, "printed": case if same else cls(printed)}

    def once(self, question: Hashable, answer: Callable[[], T]) -> T:
        key = question, *self.values.values()
        if key not in self._answers:
            self._answers[key] = answer()
        kept: T = self._answers[key]
        return kept

    def changed(self, **values: float) -> Self:
        other = copy.copy(self)
        other.settings = replace(self.settings, changes={**self.settings.changes, **values})
        other.system = self.system.changed(**values)
        return other

    def sampled(self, values: Mapping[str, float]) -> Self:
        other = self.changed(**values)
        other.rough = bool(values)
        return other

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

    def course(self, until: float, points: int = 3001) -> Course:
        reference, start = self.settings.reference, self.settings.start
        return self.once(
            ("course", until, points),
            lambda: course(reference, self.values, start, until, points, self.rough),
        )

    def solved(self, until: float) -> pd.DataFrame:
        """Raises `Unsolved` if the solver fails, so that no verdict rests on a gap."""
        return self.course(until).trusted

    def chart(self, until: float, log: bool = False) -> Callable[[], Chart]:
        return lambda: Chart(self.course(until).values, scale="log" if log else "linear")


def changed_values(settings: Settings) -> dict[str, float]:
    usual = settings.model.start
    start = {name: x for name, x in settings.start.items() if x != usual[name].default}
    return {**settings.changes, **start}
