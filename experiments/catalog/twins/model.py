"""A twin behind the interface of a model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

from abm.influence import reached_by
from experiments.catalog.job import Job
from experiments.catalog.model import Model, Summary
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.twins.forecast import Forecast, forecast
from experiments.catalog.twins.scenario import twin_job
from experiments.inputs.errors import InputError
from experiments.outputs.palette import COLOURS, PALETTE
from experiments.statistics import Array

if TYPE_CHECKING:
    from experiments.catalog.twins.leftover import Leftover

PROPOSED = (
    "The file has no [[rules]], so they were read off its equations. Rules made so test the "
    "population's size, and not your algebra. To test that, write them from the biology."
)


@dataclass(frozen=True)
class RuleModel(Model):
    @property
    def variables(self) -> list[str]:
        return list(self.start)  # a twin may have more kinds than its paper has variables

    @property
    def species(self) -> Mapping[str, Sequence[str]]:
        return self.twin.species()

    @property
    def outcomes(self) -> Mapping[str, str]:
        return {variable: self.label(variable) for variable in self.variables}

    def summary(self, size: float) -> Summary:
        return partial(_densities, self.variables, size)

    def label(self, variable: str) -> str:
        kind = self.twin.kinds[variable].label if variable in self.twin.kinds else variable
        return kind if kind == variable else f"{kind}, {variable}"

    def colour(self, variable: str) -> str:
        in_turn = PALETTE[[*self.variables, *self.observed].index(variable) % len(PALETTE)]
        kind = self.twin.kinds.get(variable)
        return COLOURS.get(kind.agent, in_turn) if kind else in_turn

    def chosen_engine(self, engine: str | None, ceiling: float | None) -> str:
        if engine == "compiled":
            raise InputError(
                f"the engine 'compiled' is the field's. For {self.name}, the fast one is 'counts'."
            )
        return engine or "counts"

    def with_subclasses(self, species: Sequence[type]) -> Self:
        if species:
            raise InputError(f"species is for the field. {self.name} has rules, not behaviour.")
        return self

    @property
    def notes_on_agents(self) -> list[str]:
        return [PROPOSED] if self.proposed else []

    def forecast(self, settings: Settings) -> Forecast:
        return forecast(settings)

    def job(self, plan: Plan) -> Job:
        return twin_job(plan)

    def reached_by(self, parameter: str, zeros: Collection[str]) -> set[str]:
        return reached_by(self.twin, [parameter], zeros)

    def leftover(self, settings: Settings) -> "Leftover":
        from experiments.catalog.twins.leftover import leftover  # it loads the solver

        return leftover(settings)


def _densities(names: list[str], size: float, _: Array, census: dict[str, Array]) -> list[float]:
    return [census[name].mean() / size for name in names]
