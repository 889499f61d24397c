"""Birds, which eat adult insects but do not depend on them."""

from abm.field.individual import Animal, Habits
from abm.field.parameters import FieldParameters


class Bird(Animal):
    """It visits any patch, and eats adult insects.

    Override `would_eat`, `choose_patch`, `hunt`, `breed` or `habits`.
    """

    stage = "birds"

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        return {
            cls.hunt: parameters.bird_visits,
            cls.breed: parameters.bird_breeding,
            cls.die: 1 / parameters.bird_life,
        }

    def company(self) -> list["Bird"]:
        return self.patch.birds

    def hunt(self) -> None:
        """A habit: visit a patch, and eat what it catches there."""
        if not self.alive:
            return
        self.go_to_one_of(self.model.patches)
        self.model.record("fly", self)
        patch, parameters = self.patch, self.parameters
        for wasp in patch.met(patch.wasps, parameters.catches_wasp):
            if self.would_eat(wasp):
                wasp.die("eaten", self)
        for sex in (patch.males, patch.females):
            for butterfly in patch.met(sex, parameters.catches_butterfly):
                if self.would_eat(butterfly):
                    butterfly.die("eaten", self)
                    if self.chance() < parameters.chick_per_butterfly:
                        self.breed()

    def would_eat(self, prey: Animal) -> bool:
        """Whether it eats a butterfly, or a wasp on foot, that it has caught. It always does."""
        return True

    def breed(self) -> None:
        """A habit, and now and then the result of a meal: raise one chick."""
        if self.alive:
            self.model.record("fledge", type(self)(self.model, self.patch), self)
