"""A model: individuals, and the equations to hold them against. This is all that questions know."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Self

import sympy

from abm.engines.pulses import series
from abm.field.weather import Weather
from abm.rules import Twin
from experiments.catalog.job import Job
from experiments.catalog.settings import POINTS, Plan, Settings
from experiments.inputs.errors import InputError, unknown
from experiments.outputs.numerals import short
from experiments.outputs.palette import COMMUNITY_COLOURS
from experiments.statistics import Array
from ode_reference.reference import Reference, Value
from ode_reference.system.observer import Observer

if TYPE_CHECKING:
    from experiments.catalog.twins.forecast import Forecast
    from experiments.catalog.twins.leftover import Leftover

EVERYONE = "all species"
MOST_DAILY = 3650  # days. With weather, a run is sampled daily unless it is longer.
Summary = Callable[[Array, dict[str, Array]], list[float]]  # times and head counts to outcomes


@dataclass(frozen=True)
class Model(ABC):
    name: str
    title: str
    authors: str
    twin: Twin  # where agents have behaviour in place of rules, it only names the kinds
    equations: Callable[[bool], Reference]  # given True, as printed
    parameters: Mapping[str, Value]
    start: Mapping[str, Value]
    until: float
    # At these, the verdict does not depend on the seed. None: `compare` picks a size.
    size: float | None = None
    replicates: int = 128
    tolerance: float = 0.02
    time_unit: str | None = None
    unit: str = "density"  # of the variables
    # The equations were summed from the rules, so they are no independent check of them.
    derived: bool = False
    proposed: bool = False  # likewise, the rules were read off the equations
    obstacle: str = ""  # why its individuals cannot be run, if that is so
    # The equations are meant as an approximation, so a leftover term is no fault.
    approximate: bool = False
    # The parameters and starts that follow others, each after those that it uses.
    formulas: Mapping[str, str] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)  # all that its file names
    observed: Mapping[str, str] = field(default_factory=dict)  # what else can be counted
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # of fitted values
    subclasses: tuple[type, ...] = ()  # a user's own agents
    preset: str | None = None  # the name of its values, unless they are the usual ones
    simplifications: tuple[str, ...] = ()  # what was done to it, to make its equations hold
    weather: Weather | None = None  # with it, its times are calendar days

    communities: ClassVar[Mapping[str, tuple[str, ...]]] = {EVERYONE: ()}  # and who is absent
    key_outcomes: ClassVar[tuple[str, ...]] = ()  # worth a look, whichever one is asked about
    restless: ClassVar[str] = ""  # why its equations never come to rest, if that is so
    key_variables: ClassVar[int | None] = None  # so many of the first are enough for a terminal
    can_be_watched: ClassVar[bool] = False
    spread: ClassVar[float] = 0.2  # how uncertain its values are, as a share of each
    small_size: ClassVar[float] = 1.0  # for experiments of many runs, if they cannot be forecast

    # What there is to report

    @property
    @abstractmethod
    def variables(self) -> list[str]:
        """The columns of an ensemble."""

    @property
    @abstractmethod
    def species(self) -> Mapping[str, Sequence[str]]:
        """Each species, with the kinds that are its stages."""

    @property
    @abstractmethod
    def outcomes(self) -> Mapping[str, str]:
        """What an experiment takes from a run, each with its meaning."""

    @abstractmethod
    def summary(self, size: float) -> Summary:
        """Gives a stretch of a run's `outcomes`. It goes to workers, so it is picklable."""

    @abstractmethod
    def label(self, variable: str) -> str: ...

    @abstractmethod
    def colour(self, variable: str) -> str: ...

    def community_colour(self, community: str) -> str:
        return COMMUNITY_COLOURS[list(self.communities).index(community)]

    def short_name(self, variable: str) -> str:
        return short(self.label(variable), 32)

    def axis_label(self, variable: str) -> str:
        unit = "" if variable in self.observed else f"\n({self.unit})"  # a formula has its own
        return self.short_name(variable) + unit

    @property
    def time_label(self) -> str:
        return "date" if self.weather else f"time ({self.time_unit or 'model units'})"

    def usual_points(self, until: float) -> int:
        return min(math.ceil(until), MOST_DAILY) + 1 if self.weather else POINTS

    def leading(self, outcome: str) -> list[str]:
        """The outcomes that a figure has room for, this one first."""
        return list(dict.fromkeys([outcome, *self.outcomes]))[:6]

    def with_outcome(self, name: str | None) -> tuple[Self, str]:
        """The model with this among its `outcomes`, and the name. None chooses the first."""
        if name is not None and name not in self.outcomes:
            raise unknown("outcome", str(name), self.outcomes, self.name)
        return self, name or next(iter(self.outcomes))

    # Its individuals

    @abstractmethod
    def chosen_engine(self, engine: str | None, ceiling: float | None) -> str: ...

    @abstractmethod
    def with_subclasses(self, species: Sequence[type]) -> Self: ...

    @property
    def notes_on_agents(self) -> list[str]:
        """No result of a user's own agents may pass for one of the usual field."""
        names = ", ".join(kind.__name__ for kind in self.subclasses)
        return [f"The field has your own {names}."] if names else []

    def notes_on_pulses(self, settings: Settings) -> list[str]:
        return []

    def notes_on_weather(self, settings: Settings) -> list[str]:
        return []

    def notes_on_start(self, settings: Settings, kinds: Collection[str]) -> list[str]:
        """What else changes with the start of these kinds."""
        return []

    @abstractmethod
    def forecast(self, settings: Settings) -> "Forecast | None":
        """What a run will cost, if that can be known before it is made."""

    @abstractmethod
    def job(self, plan: Plan) -> Job: ...

    def replay_command(self, plan: Plan, replicate: int, events: float) -> str | None:
        """What plays that one run, of about so many `events`. None if it is too large."""
        return None

    @property
    def proposed_rules(self) -> str | None:
        """Ready to paste into its file."""
        return None

    def require_individuals(self) -> None:
        if self.obstacle:
            raise InputError(self.obstacle)

    def require_rules(self, to: str, advice: str = "") -> None:
        """Refuse, if it has no rules with which `to` be exported, say."""
        self.require_individuals()
        if not self.twin.events:
            cause = f"the {self.name} cannot {to}: it has space and behaviour, not rules."
            raise InputError(f"{cause} {advice}".strip())

    # Its parameters

    def with_preset(self, name: str) -> "Model":
        raise InputError(f"{self.name} has no presets. Only the field does.")

    def with_weather(self, given: object) -> "Model":
        raise InputError(f"{self.name} takes no weather. Only the field has a year.")

    def at(self, values: Mapping[str, float], pinned: Collection[str] = ()) -> Self:
        """With all that follows these values worked out anew. The `pinned` cease to follow."""
        return self

    @property
    def expanded_formulas(self) -> dict[str, sympy.Expr]:
        """In terms of the parameters that follow no others, and of the starts before them."""
        return {}

    @property
    def start_formulas(self) -> dict[str, sympy.Expr]:
        return {name: x for name, x in self.expanded_formulas.items() if name in self.start}

    def check(self, settings: Settings) -> None:
        """Refuse values that have a meaning each, but not together."""
        if settings.pulses:
            raise InputError(f"{self.name} takes [[pulses]] only from a model file of its own.")

    def pulse_times(self, settings: Settings) -> list[float]:
        each = (series(self.twin, pulse, settings.twin_parameters) for pulse in self.twin.pulses)
        return [time for pulse in each for time in pulse.times(settings.until)]

    def is_whole(self, parameter: str) -> bool:
        return False

    def is_held(self, name: str) -> bool:
        """A fit leaves it alone, unless it is asked not to."""
        low, high = self.bounds.get(name, (0, 1))
        return low == high or name in self.formulas or self.is_whole(name)

    def is_uncertain(self, parameter: str) -> bool:
        return True

    @abstractmethod
    def reached_by(self, parameter: str, zeros: Collection[str]) -> set[str]:
        """The outcomes that a parameter could change, while the `zeros` are 0."""

    # Its equations

    def reference(self, variant: str = "mended") -> Reference:
        return self.equations(variant == "printed")

    def observer(self, variant: str, names: Iterable[str]) -> Observer:
        """Of these kinds and `observed` names."""
        observed = {name: self.twin.formula(text) for name, text in self.observed.items()}
        formulas = {name: observed.get(name, sympy.Symbol(name)) for name in names}
        return Observer(self.reference(variant), formulas)

    def beyond_equations(self, settings: Settings) -> set[str]:
        """The parameters that are in use, and that the equations do not have."""
        return settings.changes.keys() - settings.reference.parameters.keys()

    def treated(self, settings: Settings) -> Self:
        """With the settings' own pulses in its equations."""
        return self

    def equations_start(self, settings: Settings) -> dict[str, float]:
        return dict(settings.start)

    def simplified(self) -> "Model | None":
        """The version for which the equations are meant, if it is not this one."""
        return None

    @abstractmethod
    def leftover(self, settings: Settings) -> "Leftover":
        """The rules minus the equations."""
