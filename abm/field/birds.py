"""Birds, which eat adult insects but do not depend on them."""

from abm.field.individual import Animal, Habits
from abm.field.parameters import FieldParameters


class Bird(Animal):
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
        self.go_to_one_of(self.model.patches)
        self.model.record("fly", self)
        patch, parameters = self.patch, self.parameters
        for wasp in patch.met(patch.wasps, parameters.catches_wasp):
            wasp.die("eaten", self)
        for sex in (patch.males, patch.females):
            for butterfly in patch.met(sex, parameters.catches_butterfly):
                butterfly.die("eaten", self)
                if self.chance() < parameters.chick_per_butterfly:
                    self.breed()

    def breed(self) -> None:
        self.model.record("fledge", Bird(self.model, self.patch), self)
