"""Female Trichogramma wasps. The males, who neither ride nor lay, are left out."""

from typing import TYPE_CHECKING

from abm.field.butterflies import Butterfly
from abm.field.eggs import Clutch, Egg, OtherHost
from abm.field.individual import Animal, Habits, Individual
from abm.field.log import RIDING
from abm.field.meadow import Patch
from abm.field.parameters import FieldParameters

if TYPE_CHECKING:
    from abm.field.model import FieldModel


class Wasp(Animal):
    knows_odor: bool
    tally: str  # the census series that counts her attacks
    dormant_stage: str  # of a host in which her daughter winters

    def __init__(self, model: "FieldModel", patch: Patch) -> None:
        super().__init__(model, patch)
        self.egg_load: float = self.parameters.egg_load  # an override may ripen them by fractions
        self.busy = False  # riding, or at work on a clutch
        self.carrier: Butterfly | None = None
        self.ride: int | None = None  # its number, until she is done with the clutch it led to
        self.has_smelled = False  # odor, on the last carrier to bring her to a clutch
        self.eggs_to_try: list[Egg] = []

    @classmethod
    def habits(cls, parameters: FieldParameters) -> Habits:
        return {
            cls.search: parameters.searches,
            cls.hop: parameters.hops,
            cls.die: 1 / parameters.wasp_life,
        }

    def company(self) -> list["Wasp"]:
        return self.patch.wasps

    # On her own

    def hop(self) -> None:
        """A habit: move to a neighbouring patch, unless she is `busy`."""
        if self.alive and not self.busy:
            self.go_to_one_of(self.patch.within_hop)
            self.model.record("hop", self)

    def search(self) -> None:
        """A habit: look for eggs in her patch and attack them, unless she is `busy`."""
        if not self.alive or self.busy:
            return
        if self.egg_load >= 1 and self.finds_other_host():
            self.egg_load -= 1
            host = OtherHost(self.model, self.patch, type(self), self.parameters.wasp_days)
            self.model.record("other host", host, self)
        if self.egg_load >= 1:
            clutches = self.patch.met(self.patch.clutches, self.parameters.finding)
            if clutches:
                self.examine(clutches)

    def finds_other_host(self) -> bool:
        """Each species has other hosts of its own, and competes for them only with itself."""
        raise NotImplementedError

    def has_rival(self) -> bool:
        others = self.patch.met(self.patch.wasps, self.parameters.rivalry)
        return any(wasp.tally == self.tally and wasp is not self for wasp in others)

    # Riding

    def would_mount(self, butterfly: Butterfly) -> bool:
        """Whether she climbs on to a butterfly that has landed by her, if it has room.

        She is asked only while she has eggs left and is not `busy`.
        """
        odds = self.parameters.mounting / (1 - self.parameters.mounting)
        if self.knows_odor:
            scent = self.model.scent(butterfly, hours_late=self.parameters.wasp_lag)
            odds *= 1 + self.parameters.lure * scent
        return self.chance() < butterfly.appeal() * odds / (1 + odds)

    def mount(self, butterfly: Butterfly) -> None:
        count = self.model.count
        count["hitchhikes"] += 1
        count[RIDING[self.stage]] += 1
        self.leave_company()
        self.busy, self.carrier, self.ride = True, butterfly, count["hitchhikes"]
        butterfly.riders.append(self)
        self.model.record("mount", self, butterfly, ride=self.ride)

    def would_fall(self) -> bool:
        """Whether she is left behind as her `carrier` takes off."""
        return self.chance() < self.parameters.falling

    def be_carried(self, carrier: Butterfly) -> None:
        self.patch = carrier.patch
        self.model.record("carried", self, carrier, ride=self.ride)

    def dismount(self, why: str, clutch: int | None = None) -> None:
        assert self.carrier is not None
        self.model.count[RIDING[self.stage]] -= 1
        self.model.record("dismount", self, self.carrier, self.ride, clutch, why)
        self.carrier.riders.remove(self)
        self.busy, self.carrier, self.ride = False, None, None
        self.join_company()

    def get_off_at(self, clutch: Clutch) -> None:
        assert self.carrier is not None
        ride, self.has_smelled = self.ride, self.carrier.odor > 0
        self.dismount("clutch", clutch.unique_id)
        self.model.count["rides_to_clutch"] += 1
        self.ride = ride
        self.examine([clutch])

    # At a clutch

    def examine(self, clutches: list[Clutch]) -> None:
        self.eggs_to_try = [egg for c in clutches for egg in c.eggs if self.would_attack(egg)]
        self.busy = True
        self.attack_next_egg()

    def would_attack(self, egg: Egg) -> bool:
        """Whether she tries this egg. She is asked of each in a clutch, as she comes to it."""
        return self.chance() < self.parameters.acceptance

    def attack_next_egg(self) -> None:
        while self.eggs_to_try and self.egg_load >= 1:
            egg = self.eggs_to_try.pop()
            if egg.parasite is None and egg.clutch.open and egg.alive:
                self.parasitise(egg)
                pause = self.parameters.handling_time
                self.model.agenda.after(pause, self, type(self).attack_next_egg)
                return
        self.busy, self.ride = False, None

    def parasitise(self, egg: Egg) -> None:
        self.egg_load -= 1
        self.model.count[self.tally] += 1
        egg.be_parasitised(self)

    def die(self, cause: str = "age", by: Individual | None = None) -> None:
        if self.carrier is not None:
            self.dismount("eaten" if cause == "eaten" else "rider died")
        super().die(cause, by)


class InnateWasp(Wasp):
    """Trichogramma brassicae, drawn to the odor from birth.

    Override `would_mount`, `would_fall`, `would_attack`, `choose_patch`, `hop`, `search` or
    `habits`.
    """

    stage = "innate_wasps"
    tally = "parasitised_by_innate"
    dormant_stage = "dormant_innate"
    knows_odor = True

    def finds_other_host(self) -> bool:
        chance = self.parameters.other_hosts * self.parameters.innate_hosts
        return chance > 0 and self.chance() < chance and not self.has_rival()


class LearningWasp(Wasp):
    """Trichogramma evanescens, drawn to the odor once a ride has led her to eggs.

    Override `would_learn`, or any of the methods that `InnateWasp` names.
    """

    stage = "naive_wasps"
    tally = "parasitised_by_learning"
    dormant_stage = "dormant_learning"
    knows_odor = False

    def finds_other_host(self) -> bool:
        return self.chance() < self.parameters.other_hosts and not self.has_rival()

    def parasitise(self, egg: Egg) -> None:
        super().parasitise(egg)
        if self.parameters.memory and not self.knows_odor and self.would_learn():
            self.learn()

    def would_learn(self) -> bool:
        """Whether the attack that she has just made teaches her the odor.

        It does if she came on a carrier that had some.
        """
        return self.ride is not None and (self.has_smelled or self.parameters.any_ride_teaches)

    def learn(self) -> None:
        self.knows_odor = True
        self.enter("experienced_wasps")
        self.model.record("learn", self, ride=self.ride)
        lasts = self.parameters.memory * self.random.expovariate(1)
        self.model.agenda.after(lasts, self, type(self).forget)

    def forget(self) -> None:
        self.knows_odor = False
        self.enter("naive_wasps")
        if self.carrier is not None:
            self.model.count["riding_experienced"] -= 1
            self.model.count["riding_naive"] += 1
        self.model.record("forget", self)
