"""What all living things in the field share: a stage of life, a place, and an end."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import mesa

from abm.field.meadow import Patch
from abm.field.parameters import FieldParameters

if TYPE_CHECKING:
    from abm.field.model import FieldModel

Habits = dict[Callable[[Any], None], float]


class Individual(mesa.Agent):
    """Anything that is born and dies. One that enters a new stage passes on its `identity`."""

    model: "FieldModel"
    stage: str  # the census series that counts it
    odor = 0.0

    def __init__(self, model: "FieldModel", patch: Patch, identity: int | None = None) -> None:
        super().__init__(model)
        self.unique_id: int = identity or next(model.ids)
        self.patch = patch
        self.alive = True
        model.count[self.stage] += 1

    @property
    def cell(self) -> Patch:
        """Mesa's name for its patch."""
        return self.patch

    def enter(self, stage: str) -> None:
        self.model.count[self.stage] -= 1
        self.model.count[stage] += 1
        self.stage = stage

    def die(self, cause: str = "age", by: "Individual | None" = None) -> None:
        self.model.record("die", self, by, note=cause)
        self.remove()

    def remove(self) -> None:
        self.alive = False
        self.model.count[self.stage] -= 1
        super().remove()


class Animal(Individual):
    """An adult: it moves about the grid, and does things at random moments."""

    def __init__(self, model: "FieldModel", patch: Patch, identity: int | None = None) -> None:
        super().__init__(model, patch, identity)
        self.parameters = model.parameters
        self.chance: Callable[[], float] = model.random.random
        self.join_company()
        model.agenda.start_habits(self, model.habits[type(self)])

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        """What it does of its own accord, and how many times a day."""
        raise NotImplementedError

    def company(self) -> list[Any]:
        """The list in its patch in which others can find it."""
        raise NotImplementedError

    def join_company(self) -> None:
        company = self.company()
        self.place: int | None = len(company)
        company.append(self)

    def leave_company(self) -> None:
        if self.place is not None:
            company = self.company()
            last = company.pop()
            if last is not self:
                company[self.place], last.place = last, self.place
            self.place = None

    def go_to_one_of(self, patches: list[Patch]) -> None:
        patch = patches[int(self.chance() * len(patches))]
        if patch is not self.patch:
            self.leave_company()
            self.patch = patch
            self.join_company()

    def remove(self) -> None:
        self.leave_company()
        super().remove()
