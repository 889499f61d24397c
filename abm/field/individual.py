"""What all living things in the field share: a stage of life, a place, and an end."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import mesa

from abm.field.agenda import Action, Routine
from abm.field.answers import check_answers
from abm.field.meadow import Patch
from abm.field.parameters import FieldParameters
from abm.field.year import after_diapause

if TYPE_CHECKING:
    from abm.field.model import FieldModel

Habits = dict[Callable[[Any], None], float]

# The attributes that Mesa and the field set on agents. Any other is a user's own.
STATE = frozenset(
    {"model", "pos", "unique_id", "patch", "alive", "stage", "parameters", "chance", "place"}
    | {"genes", "odor", "riders", "sire", "can_lay_from", "can_court_from"}
    | {"can_mate_from", "has_remated", "has_smelled"}
    | {"clutch", "parasite", "ride", "_seniority"}
    | {"egg_load", "busy", "carrier", "eggs_to_try", "knows_odor"}
)


class Individual(mesa.Agent):
    """Anything that is born and dies. One that enters a new stage passes on its `identity`.

    An override may read `patch`, `stage`, `alive`, `parameters` and `model.now`, and should draw
    its random numbers from `random`, so that a seed repeats the run.
    """

    model: "FieldModel"
    stage: str  # the census series that counts it
    odor = 0.0

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        check_answers(cls)

    def __init__(self, model: "FieldModel", patch: Patch, identity: int | None = None) -> None:
        """The field makes its agents. Each kind takes those of these that its signature names.

        Args:
            model: The field that it lives in.
            patch: Where it is.
            identity: The `unique_id` of its earlier stage, if it had one.
            genes: A butterfly's inherited traits.
            sire: A mated female's mate.
            clutch: The one in which an egg lies.
        """
        super().__init__(model)
        self.unique_id: int = identity or next(model.ids)
        self.patch = patch
        self.parameters = model.parameters
        self.alive = True
        self._seniority = next(model.arrivals)  # in its stage
        model.count[self.stage] += 1

    @property
    def cell(self) -> Patch:
        """Mesa's name for its patch."""
        return self.patch

    def enter(self, stage: str) -> None:
        self.model.count[self.stage] -= 1
        self.model.count[stage] += 1
        self.stage, self._seniority = stage, next(self.model.arrivals)

    def lie_dormant(self, stage: str, spring: float, days: float, wake: Action) -> None:
        """Diapause: its last `days` of development, more or less, wait until `spring`."""
        self.enter(stage)
        self.model.record("rest", self)
        wait = max(spring - self.model.now, 0) + after_diapause(days, self.random.random())
        self.model.agenda.after(wait, self, wake)

    def die(self, cause: str = "age", by: "Individual | None" = None) -> None:
        """Leave the field for good. The log notes the `cause`."""
        if self.alive:
            self.model.record("die", self, by, note=cause)
            self._leave()

    def remove(self) -> None:
        """Mesa's name for dying."""
        self.die("removed")

    def give_way_to(self, successor: "Individual") -> None:
        """Mesa files agents under their class, so a new stage has to be a new object."""
        if self.model.species:
            successor.__dict__.update({k: v for k, v in vars(self).items() if k not in STATE})
        self._leave()

    def _leave(self) -> None:
        self.alive = False
        self.model.count[self.stage] -= 1
        super().remove()


class Animal(Individual):
    """An adult: it moves about the grid, and does things at random moments.

    Each habit first asks whether it is `alive`, as an override may have let it die.
    """

    def __init__(self, model: "FieldModel", patch: Patch, identity: int | None = None) -> None:
        super().__init__(model, patch, identity)
        self.chance: Callable[[], float] = model.random.random
        self.join_company()
        model.agenda.start_habits(self, model.routine(type(self)))

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        """What it does of its own accord: methods without arguments, and how many times a day.

        To add one, return `super().habits(parameters) | {cls.rest: 2}`.
        """
        raise NotImplementedError

    @classmethod
    def routine(cls, parameters: FieldParameters) -> Routine:
        habits = cls.habits(parameters)
        for action, rate in habits.items():
            where, name = f"{cls.__name__}.habits", getattr(action, "__name__", repr(action))
            if not callable(action):
                raise ValueError(f"{where} has the key {action!r}. Use a method, such as cls.die.")
            inherited = any(vars(base).get(name) is action for base in cls.__mro__)
            if inherited and getattr(cls, name) is not action:
                raise ValueError(f"{where} bypasses its own {name}(). Write cls.{name}.")
            if not 0 <= rate < math.inf:
                raise ValueError(f"{where} gives {name} the rate {rate}. It must be 0 or more.")
        return Routine(habits)

    def choose_patch(self, patches: Sequence[Patch]) -> Patch:
        """Where it goes next, of the `patches` within its reach. Any is as likely as another."""
        return patches[int(self.chance() * len(patches))]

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

    def go_to_one_of(self, patches: Sequence[Patch]) -> None:
        patch = self.choose_patch(patches)
        if patch is not self.patch:
            self.leave_company()
            self.patch = patch
            self.join_company()

    def _leave(self) -> None:
        self.leave_company()
        super()._leave()
