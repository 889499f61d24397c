"""The animals, as Mesa agents. What they do in a twin is in that twin's rules."""

import mesa


class Individual(mesa.Agent):
    """Anything that is born and dies. The kinds in a model file are plain individuals."""

    def __init__(self, model: mesa.Model, now: float, parent: int | None = None) -> None:
        super().__init__(model)
        self.parent = parent
        self.born = now
        self.stage_began = now
        self.alive = True

    def die(self) -> None:
        self.alive = False
        self.remove()

    def become(self, stage: type["Individual"], now: float) -> "Individual":
        """Enter the next stage of life, keeping identity, parent and date of birth."""
        # Mesa files agents under their class, so a new stage has to be a new object.
        successor = stage(self.model, now, self.parent)
        successor.unique_id = self.unique_id
        successor.born = self.born
        self.die()
        return successor


class Butterfly(Individual):
    """An adult large cabbage white, Pieris brassicae."""


class Male(Butterfly):
    """He passes the anti-aphrodisiac to his mate."""


class VirginFemale(Butterfly):
    """She has no odor that interests a wasp."""


class MatedFemale(Butterfly):
    """She carries the anti-aphrodisiac, and lays."""


class Egg(Individual):
    """A butterfly before adulthood."""


class InnateWasp(Individual):
    """Trichogramma brassicae, drawn to the odor from birth. The wasp of every one-wasp twin."""


class ParasitisedEgg(Individual):
    """An egg in which a wasp is growing."""


class LearningWasp(Individual):
    """Trichogramma evanescens, drawn to the odor after one successful ride."""


class Bird(Individual):
    """It eats adult butterflies and wasps."""
