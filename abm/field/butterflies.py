"""Adults of the large cabbage white, Pieris brassicae."""

import math
from typing import TYPE_CHECKING, NamedTuple

from abm.field.eggs import Clutch
from abm.field.genes import Genes
from abm.field.individual import Animal, Habits, Individual
from abm.field.meadow import Patch
from abm.field.parameters import TRACE, WILLINGNESS, FieldParameters

if TYPE_CHECKING:
    from abm.field.model import FieldModel
    from abm.field.wasps import Wasp


class Sire(NamedTuple):
    """What a female keeps of her last mate, who fathers all her eggs."""

    identity: int | None  # None: she mated before the run began
    genes: Genes


class Butterfly(Animal):
    def __init__(
        self, model: "FieldModel", patch: Patch, genes: Genes, identity: int | None = None
    ) -> None:
        super().__init__(model, patch, identity)
        self.genes = genes
        self.riders: list[Wasp] = []

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        return {cls.fly: parameters.flights, cls.die: 1 / parameters.butterfly_life}

    def appeal(self) -> float:
        """The chance that a wasp who is minded to mount goes through with it."""
        return 1.0

    def fly(self) -> None:
        """A habit: take off, choose a patch, and land among its wasps and butterflies."""
        if not self.alive:
            return
        for rider in self.riders[:]:
            if rider.would_fall():
                rider.dismount("fell")
        self.go_to_one_of(self.patch.within_flight)
        self.model.record("fly", self)
        for rider in self.riders:
            rider.be_carried(self)
        self.land()

    def land(self) -> None:
        wasps = self.patch.met(self.patch.wasps, self.parameters.meeting)
        keen = wasps and [
            w for w in wasps if w.egg_load >= 1 and not w.busy and w.would_mount(self)
        ]
        if keen:
            self.random.shuffle(keen)
            for wasp in keen[: self.parameters.seats - len(self.riders)]:
                wasp.mount(self)

    def die(self, cause: str = "age", by: Individual | None = None) -> None:
        for rider in self.riders[:]:
            if cause == "eaten":
                rider.die(cause, by)
            else:
                rider.dismount("carrier died")
        super().die(cause, by)


class Male(Butterfly):
    """He courts the females wherever he lands, and smells of the dose that he passes on.

    Override `is_deterred_by`, `choose_patch`, `fly` or `habits`.
    """

    stage = "males"

    def __init__(
        self, model: "FieldModel", patch: Patch, genes: Genes, identity: int | None = None
    ) -> None:
        super().__init__(model, patch, genes, identity)
        self.odor = genes.dose
        self.can_court_from = model.now + self.parameters.maturing * genes.dose

    def company(self) -> list["Male"]:
        return self.patch.males

    def appeal(self) -> float:
        return self.parameters.mounts_males

    def land(self) -> None:
        super().land()
        for female in self.patch.met(self.patch.females, self.parameters.courting):
            if self.model.now >= self.can_court_from and not self.is_deterred_by(female):
                female.be_courted(self)

    def recover(self) -> None:
        """The cost of his dose: having given it, he courts nobody until he has made another."""
        self.can_court_from = self.model.now + self.parameters.recovery * self.genes.dose

    def is_deterred_by(self, female: "Female") -> bool:
        """Whether he leaves alone a female whom he has found. Her odor makes that likelier."""
        return self.chance() >= math.exp(-self.parameters.deterrence * self.model.scent(female))


class Female(Butterfly):
    def company(self) -> list["Female"]:
        return self.patch.females

    def be_courted(self, male: Male) -> None:
        raise NotImplementedError

    def accepts(self, male: Male) -> bool:
        """Whether she mates with a suitor. A mated female is asked only while she is receptive."""
        return self.chance() < self.liking(male)

    def liking(self, male: Male) -> float:
        return self.genes.liking(male.genes.dose) if self.parameters.sensing else WILLINGNESS


class VirginFemale(Female):
    """She has no odor. When she mates, a `MatedFemale` takes her place.

    Override `accepts`, `choose_patch`, `fly` or `habits`.
    """

    stage = "virgins"

    def appeal(self) -> float:
        return self.parameters.mounts_virgins

    def be_courted(self, male: Male) -> None:
        if self.accepts(male):
            self.become_mated(Sire(male.unique_id, male.genes)).mate(male)

    def become_mated(self, sire: Sire) -> "MatedFemale":
        mated = self.model.kinds.mated(self.model, self.patch, self.genes, sire, self.unique_id)
        mated.can_lay_from += self.parameters.laying_delay
        mated.riders, self.riders = self.riders, []
        for rider in mated.riders:
            rider.carrier = mated
        self.give_way_to(mated)
        return mated


class MatedFemale(Female):
    """She carries her mate's anti-aphrodisiac, and lays.

    Override `clutch_size`, `accepts`, `choose_patch`, `lay`, `fly` or `habits`.
    """

    stage = "mated"

    def __init__(
        self,
        model: "FieldModel",
        patch: Patch,
        genes: Genes,
        sire: Sire,
        identity: int | None = None,
    ) -> None:
        super().__init__(model, patch, genes, identity)
        self.sire = sire
        self.odor = sire.genes.dose
        self.can_lay_from = model.now
        self.can_mate_from = model.now + self.parameters.unwilling_days
        self.has_remated = False

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        return super().habits(parameters) | {cls.lay: parameters.laying}

    def be_courted(self, male: Male) -> None:
        """Whatever her answer, it costs her time."""
        self.model.count["harassments"] += 1
        self.can_lay_from = max(self.can_lay_from, self.model.now + self.parameters.harassment_time)
        if self.is_receptive() and self.accepts(male):
            self.has_remated = True
            self.mate(male)
        else:
            self.refuse(male)

    def is_receptive(self) -> bool:
        if self.parameters.remating_by_odor:
            return not self.odor
        return self.model.now >= self.can_mate_from

    def liking(self, male: Male) -> float:
        """Once her unwilling days are over, she refuses only a dose that she dislikes."""
        return super().liking(male) / (1 if self.parameters.remating_by_odor else WILLINGNESS)

    def mate(self, male: Male) -> None:
        self.sire = Sire(male.unique_id, male.genes)
        self.odor = male.genes.dose
        self.can_mate_from = self.model.now + self.parameters.unwilling_days
        male.recover()
        self.model.count["matings"] += 1
        self.model.record("mate", self, male)

    def refuse(self, male: Male) -> None:
        left = self.odor - self.parameters.odor_per_refusal
        self.odor = left if left > TRACE else 0.0
        self.model.record("refuse", self, male)

    def lay(self) -> None:
        """A habit: lay a clutch, unless she was lately courted. Her riders get off at it."""
        if self.alive and self.model.now >= self.can_lay_from and (size := self.clutch_size()) > 0:
            clutch = Clutch.laid_by(self, size)
            for rider in self.riders[:]:
                rider.get_off_at(clutch)

    def clutch_size(self) -> int:
        """How many eggs she lays here and now. With 0 she lays none, and keeps her riders."""
        return int(
            self.parameters.clutch * (1 + self.parameters.remating_gain * self.has_remated) + 0.5
        )
