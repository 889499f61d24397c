"""Eggs, which end as butterflies or as wasps, and the larvae in between."""

import math
from typing import TYPE_CHECKING

from abm.field.genes import Genes
from abm.field.individual import Individual
from abm.field.meadow import Patch
from abm.field.year import AFTER_PREPUPA, AFTER_THIRD_MOULT, PUPA, waking

if TYPE_CHECKING:
    from abm.field.butterflies import MatedFemale, Sire
    from abm.field.model import FieldModel
    from abm.field.wasps import Wasp


class Clutch:
    """Eggs laid together. They age together, so the agenda holds the clutch and not each egg."""

    alive = True

    def __init__(
        self, model: "FieldModel", patch: Patch, genes: Genes, sire: "Sire", mother: int | None
    ) -> None:
        self.model, self.patch = model, patch
        self.unique_id = next(model.ids)
        self.mother = mother  # None: it was laid before the run began
        self.genes, self.sire = genes, sire
        self.open = False
        self.eggs: list[Egg] = []

    @classmethod
    def laid_by(cls, mother: "MatedFemale", size: int) -> "Clutch":
        model = mother.model
        clutch = cls(model, mother.patch, mother.genes, mother.sire, mother.unique_id)
        clutch.fill(size)
        clutch.develop(age=0)
        model.count["eggs_laid"] += size
        model.record("lay", mother, clutch.sire.identity, clutch=clutch.unique_id)
        if model.log is not None:
            for egg in clutch.eggs:
                model.record("laid", egg, mother, clutch=clutch.unique_id)
        return clutch

    def fill(self, size: int) -> None:
        self.eggs = [self.model.kinds.egg(self) for _ in range(size)]

    def develop(self, age: float) -> None:
        agenda, parameters = self.model.agenda, self.model.parameters
        if age < parameters.open_days:
            self.open = True
            self.patch.clutches.append(self)
            agenda.after(parameters.open_days - age, self, Clutch.close)
        agenda.after(parameters.egg_days - age, self, Clutch.hatch)

    def close(self) -> None:
        """The eggs are now too old for a wasp."""
        self.open = False
        self.patch.clutches.remove(self)

    def hatch(self) -> None:
        for egg in self.eggs:
            if egg.parasite is None and egg.alive:
                egg.hatch()
        self.eggs = []


class Host(Individual):
    """An egg in which a wasp can grow."""

    parasite: "type[Wasp] | None" = None
    ride: int | None = None  # the ride that brought the wasp's mother

    def harbour(self, parasite: "type[Wasp]", days_left: float) -> None:
        """In short days the wasp will winter. Her growth to a prepupa is left out."""
        self.parasite, model = parasite, self.model
        if waking(model.calendar.short_for_wasps, model.now):
            model.agenda.after(0, self, Host.rest)
        else:
            model.agenda.after(days_left, self, type(self).ripen)

    def ripen(self) -> None:
        if self.yields_wasp():
            self.release_wasp()
        else:
            self.die("wasp failed")

    def rest(self) -> None:
        assert self.parasite is not None
        if self.yields_wasp():
            spring = waking(self.model.calendar.short_for_wasps, self.model.now)
            days = AFTER_PREPUPA * self.parameters.wasp_days
            self.lie_dormant(self.parasite.dormant_stage, spring, days, Host.release_wasp)
        else:
            self.die("wasp failed")

    def yields_wasp(self) -> bool:
        return True

    def release_wasp(self) -> None:
        assert self.parasite is not None
        wasp = self.parasite(self.model, self.patch)
        self.model.record("emerge", wasp, self, ride=self.ride)
        self.die("wasp emerged", wasp)


class Egg(Host):
    """A butterfly's egg. Its parents are its clutch's `mother` and `sire`.

    Override `survives` or `yields_wasp`.
    """

    stage = "eggs"

    def __init__(self, clutch: Clutch) -> None:
        super().__init__(clutch.model, clutch.patch)
        self.clutch = clutch

    def be_parasitised(self, wasp: "Wasp") -> None:
        model = self.model
        self.ride = wasp.ride
        self.harbour(type(wasp), model.parameters.wasp_days)
        model.record("parasitised", self, wasp, ride=self.ride, clutch=self.clutch.unique_id)

    def harbour(self, parasite: "type[Wasp]", days_left: float) -> None:
        self.enter("parasitised_eggs")
        super().harbour(parasite, days_left)

    def yields_wasp(self) -> bool:
        """Whether the wasp that has grown in it emerges. The egg is lost either way."""
        return bool(self.random.random() < self.parameters.wasp_yield)

    def survives(self) -> bool:
        """Whether its hatchling will live to be a butterfly. Crowding makes that less likely."""
        room = math.exp(-self.parameters.crowding * self.patch.larvae / self.patch.area)
        return bool(self.model.random.random() < self.parameters.larval_survival * room)

    def hatch(self) -> None:
        """All the deaths of larvae and pupae are settled now: only survivors become larvae."""
        model, parameters, clutch = self.model, self.parameters, self.clutch
        model.count["eggs_escaped"] += 1
        if self.survives():
            genes = clutch.genes.crossed(clutch.sire.genes, parameters.mutation, model.random)
            larva = Larva(model, self.patch, genes, parameters.larva_days, self.unique_id)
            self.give_way_to(larva)
            model.record("hatch", larva, clutch=clutch.unique_id)
        else:
            self.die("lost as a larva")


class OtherHost(Host):
    """Another insect's egg, which enters the model when a wasp parasitises it."""

    stage = "other_hosts_parasitised"

    def __init__(
        self, model: "FieldModel", patch: Patch, parasite: "type[Wasp]", days_left: float
    ) -> None:
        super().__init__(model, patch)
        self.harbour(parasite, days_left)


class Larva(Individual):
    """A caterpillar or pupa that will live to be a butterfly."""

    stage = "larvae"

    def __init__(
        self,
        model: "FieldModel",
        patch: Patch,
        genes: Genes,
        days_left: float,
        identity: int | None = None,
    ) -> None:
        super().__init__(model, patch, identity)
        self.genes = genes
        patch.larvae += 1
        whole = self.parameters.larva_days
        third_moult = model.now + days_left - AFTER_THIRD_MOULT * whole
        if waking(model.calendar.short_for_larvae, third_moult):
            model.agenda.after(days_left - PUPA * whole, self, Larva.rest)
        else:
            model.agenda.after(days_left, self, Larva.eclose)

    def rest(self) -> None:
        """It has seen short days, so it winters as a pupa."""
        spring = waking(self.model.calendar.short_for_larvae, self.model.now)
        self.lie_dormant("dormant_pupae", spring, PUPA * self.parameters.larva_days, Larva.eclose)

    def eclose(self) -> None:
        sex = self.model.kinds.male if self.random.random() < 0.5 else self.model.kinds.virgin
        adult = sex(self.model, self.patch, self.genes, self.unique_id)
        self.give_way_to(adult)
        self.model.record("eclose", adult)

    def _leave(self) -> None:
        self.patch.larvae -= 1
        super()._leave()
