"""Eggs, which end as butterflies or as wasps, and the larvae in between."""

import math
from typing import TYPE_CHECKING

from abm.field import butterflies
from abm.field.genes import Genes
from abm.field.individual import Individual
from abm.field.meadow import Patch

if TYPE_CHECKING:
    from abm.field.model import FieldModel
    from abm.field.wasps import Wasp


class Clutch:
    """Eggs laid together. They age together, so the agenda holds the clutch and not each egg."""

    alive = True

    def __init__(self, mother: "butterflies.MatedFemale") -> None:
        model = self.model = mother.model
        self.unique_id = next(model.ids)
        self.patch = mother.patch
        self.mother, self.genes, self.sire = mother.unique_id, mother.genes, mother.sire
        self.open = True
        self.eggs = [Egg(self) for _ in range(model.parameters.clutch)]
        self.patch.clutches.append(self)
        model.count["eggs_laid"] += len(self.eggs)
        model.agenda.after(model.parameters.open_days, self, Clutch.close)
        model.agenda.after(model.parameters.egg_days, self, Clutch.hatch)

        model.record("lay", mother, self.sire.identity, clutch=self.unique_id)
        if model.log is not None:
            for egg in self.eggs:
                model.record("laid", egg, mother, clutch=self.unique_id)

    def close(self) -> None:
        """The eggs are now too old for a wasp."""
        self.open = False
        self.patch.clutches.remove(self)

    def hatch(self) -> None:
        for egg in self.eggs:
            if egg.parasite is None:
                egg.hatch()
        self.eggs = []


class Host(Individual):
    """An egg in which a wasp can grow."""

    parasite: "type[Wasp] | None" = None
    ride: int | None = None  # the ride that brought the wasp's mother

    def release_wasp(self) -> None:
        assert self.parasite is not None
        wasp = self.parasite(self.model, self.patch)
        self.model.record("emerge", wasp, self, ride=self.ride)
        self.die("wasp emerged", wasp)


class Egg(Host):
    """Its parents are its clutch's `mother` and `sire`."""

    stage = "eggs"

    def __init__(self, clutch: Clutch) -> None:
        super().__init__(clutch.model, clutch.patch)
        self.clutch = clutch

    def be_parasitised(self, wasp: "Wasp") -> None:
        model = self.model
        self.parasite, self.ride = type(wasp), wasp.ride
        self.enter("parasitised_eggs")
        model.record("parasitised", self, wasp, ride=self.ride, clutch=self.clutch.unique_id)
        model.agenda.after(model.parameters.wasp_days, self, Egg.ripen)

    def ripen(self) -> None:
        if self.random.random() < self.model.parameters.wasp_yield:
            self.release_wasp()
        else:
            self.die("wasp failed")

    def hatch(self) -> None:
        """All the deaths of larvae and pupae are settled now: only survivors become larvae."""
        model, patch, clutch = self.model, self.patch, self.clutch
        parameters, random = model.parameters, model.random
        model.count["eggs_escaped"] += 1
        room = math.exp(-parameters.crowding * patch.larvae / patch.area)
        if random.random() < parameters.larval_survival * room:
            genes = clutch.genes.crossed(clutch.sire.genes, parameters.mutation, random)
            larva = Larva(model, patch, genes, parameters.larva_days, self.unique_id)
            self.remove()
            model.record("hatch", larva, clutch=clutch.unique_id)
        else:
            self.die("lost as a larva")


class OtherHost(Host):
    """Another insect's egg, which enters the model when T. evanescens parasitises it."""

    stage = "other_hosts_parasitised"

    def __init__(self, wasp: "Wasp") -> None:
        super().__init__(wasp.model, wasp.patch)
        self.parasite = type(wasp)
        self.model.record("other host", self, wasp)
        self.model.agenda.after(self.model.parameters.wasp_days, self, OtherHost.release_wasp)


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
        model.agenda.after(days_left, self, Larva.eclose)

    def eclose(self) -> None:
        sex = butterflies.Male if self.random.random() < 0.5 else butterflies.VirginFemale
        self.patch.larvae -= 1
        self.remove()
        self.model.record("eclose", sex(self.model, self.patch, self.genes, self.unique_id))
