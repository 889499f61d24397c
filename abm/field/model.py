"""The field as a Mesa model, and a function that runs one replicate of it."""

import math
import os
import secrets
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from statistics import fmean
from typing import Any

import mesa
import numpy as np

from abm.engines.pulses import Due
from abm.engines.scenario import python_seed
from abm.field import limits
from abm.field.agenda import Agenda, Routine
from abm.field.butterflies import Butterfly
from abm.field.eggs import Larva
from abm.field.founders import found, release
from abm.field.genes import Genes
from abm.field.individual import Animal, Individual
from abm.field.log import COUNTS, SERIES, SUMS, TALLIES, TRAITS, Entry, FieldRun
from abm.field.meadow import Patch, meadow
from abm.field.parameters import FieldParameters, with_values
from abm.field.presets import preset_parameters
from abm.field.species import Species, replacements
from abm.field.treatments import Treatment, in_order, treatments
from abm.field.weather import Weather, weather_named
from abm.field.year import WINTER, Calendar
from abm.mesa_traps import allow_collection
from abm.moments import end_of_moment

NUMBERS = (int, float, np.integer, np.floating)


class FieldModel(mesa.Model):
    """One run of the field, as in `FieldModel(dose=2, seed=1)`.

    Args:
        parameters: All the field's values, in place of the defaults or a `preset`.
        rng: Mesa's name for `seed`. Without either, one is drawn, and kept as `seed`.
        replicate: With the seed, it fixes the run.
        interval: The days by which `step()` advances, before it adds a row to `datacollector`.
        log: Whether to keep every event, in `log`.
        species: Your own classes. Each takes the place of its base.
        preset: calibrated, meadow-N, or an earlier release's field: 0.2 or uncalibrated.
        pulses: Removals and releases, as in `[{"at": 10, "add": {"innate_wasps": 300}}]`.
        weather: "dutch", or a file of daily mean temperatures. Without it, it is always 20 °C.
        **kwargs: The `seed`, and single parameters, which win over all other values.
    """

    # `seed` is not in the signature, or else Mesa 3.5's batch_run would overwrite a user's seeds
    # with None. Mesa 3.3's viewer needs the name `kwargs`.
    def __init__(
        self,
        parameters: FieldParameters | None = None,
        rng: int | None = None,
        replicate: int = 0,
        interval: float = 1.0,
        log: bool = False,
        species: Species = (),
        preset: str | None = None,
        pulses: Sequence[Mapping[str, Any] | Treatment] | None = None,
        weather: str | os.PathLike[str] | Weather | None = None,
        **kwargs: Any,
    ) -> None:
        values = dict(kwargs.pop("scenario", None) or ()) | kwargs  # from Mesa 3.5's viewer
        self.seed = _one_seed(rng, values.pop("seed", None), values.pop("rng", None))
        if parameters is not None and preset is not None:
            raise ValueError("give parameters or a preset, not both")
        parameters = preset_parameters(preset) if parameters is None else parameters
        if not isinstance(parameters, FieldParameters):
            raise ValueError(
                f"parameters must be a FieldParameters, not {parameters!r}. "
                "Give single values as keywords, as in FieldModel(dose=2)."
            )
        parameters = with_values(parameters, values) if values else parameters
        if not isinstance(interval, NUMBERS) or not 0 < interval < math.inf:
            raise ValueError(f"the sampling interval must be a positive number, not {interval!r}")
        is_unread, weather = not isinstance(weather, Weather), weather_named(weather)
        if is_unread and weather and weather.notes:
            warnings.warn("\n".join(weather.notes), stacklevel=2)
        limits.check_founders(parameters, are_dormant=weather is not None)
        self.pulses, self.pulsed = treatments(pulses, parameters), 0
        super().__init__(rng=(state := python_seed(self.seed, _whole("replicate", replicate))))
        self.random.seed(state)  # Mesa's versions differ in how they do that
        self.parameters: FieldParameters = parameters
        self.species = replacements(species)
        self.kinds = self.species.kinds()
        self.interval = interval
        self.calendar = Calendar(weather, parameters, state, weather.days if weather else math.inf)
        self._reached = self.calendar.day(0)  # the last pulse's or census' day
        self.agenda = Agenda(self.random)
        self.ids, self.arrivals = count(1), count()
        self.count = dict.fromkeys(COUNTS, 0)
        self.log: list[Entry] | None = [] if log else None
        self.grid = meadow(parameters, self.random)
        self.patches: tuple[Patch, ...] = tuple(self.grid.all_cells)
        self._routines: dict[type[Animal], Routine] = {}
        self._before_day_0 = dict.fromkeys(TALLIES, 0)  # a user's founder may take a census
        found(self)
        self.advance_to(0)
        self._before_day_0 = {name: self.count[name] for name in TALLIES}
        self.datacollector = _CensusCollector()
        self.datacollector.collect(self)

    @property
    def now(self) -> float:
        """The agents' time: days at 20 °C. `time` is Mesa's own attribute."""
        return self.agenda.now

    @property
    def day(self) -> float:
        """Calendar days since the first midnight. Without weather, that is `now`."""
        calendar = self.calendar
        # In the cold, a rounding error of the thermal clock would be months.
        if calendar.weather and self.now <= end_of_moment(calendar.clock(self._reached)):
            return self._reached
        return calendar.day(self.now)

    def step(self) -> None:
        self.advance_to(self.day + self.interval)
        self.datacollector.collect(self)

    def advance_to(self, time: float) -> None:
        """Carry out everything that is due up to and including this day."""
        limits.check_time(self.day, time)
        agenda, gap, due = self.agenda, limits.EVENTS_BETWEEN_CHECKS, self._due(time)
        try:
            while not self._run(time, due, pause_at=(agenda.events // gap + 1) * gap):
                self._stop_if_exploded()
        finally:
            allow_collection(self)

    def _due(self, until: float) -> list[Due]:
        if self.calendar.weather:
            self.calendar.weather.check_end(until)
        return self.calendar.with_winters(in_order(self.pulses, until), until)

    def _run(self, until: float, due: Sequence[Due], pause_at: int) -> bool:
        """As the agenda's `run`, with the pulses. Each follows all else of its moment."""
        for pulse in due[self.pulsed :]:
            time = self.calendar.clock(pulse.time)
            if not self.agenda.run(time, pause_at, end_of_moment(time)):
                return False
            self.pulsed, self._reached = self.pulsed + 1, pulse.time
            self._thin(pulse.keep, WINTER if pulse in self.calendar.winters else "removed")
            release(self, pulse.add, pulse.name)
            self._stop_if_exploded()
        if is_done := self.agenda.run(self.calendar.clock(until), pause_at):
            self._reached = max(self._reached, until)
        return is_done

    def _thin(self, keep: Mapping[str, float], cause: str) -> None:
        """Each survives by its own luck, drawn in the order in which they entered their stages."""
        exposed = [one for one in self.agents if one.stage in keep]
        for one in sorted(exposed, key=lambda one: one._seniority):
            if self.random.random() >= keep[one.stage]:
                one.die(cause)

    def census(self) -> dict[str, float]:
        """The present value of each of SERIES."""
        sums = {name: sum(self.count[part] for part in parts) for name, parts in SUMS.items()}
        tallies = {name: self.count[name] - self._before_day_0[name] for name in TALLIES}
        return self.count | sums | tallies | dict(zip(TRAITS, self._mean_genes(), strict=True))

    def _mean_genes(self) -> Genes:
        kinds = self.agents_by_type.items()
        bearers = [agents for kind, agents in kinds if issubclass(kind, Butterfly | Larva)]
        if not any(bearers):
            return Genes(math.nan, math.nan, math.nan)
        pool = (agent.genes for agents in bearers for agent in agents)
        if not self.parameters.genes_differ:
            typical = Genes.typical(self.parameters)
            # Only a user's class could have made any differ.
            if not self.species or all(a.genes == typical for agents in bearers for a in agents):
                return typical
        return Genes(*map(fmean, zip(*pool, strict=True)))

    def routine(self, kind: type[Animal]) -> Routine:
        if kind not in self._routines:
            self._routines[kind] = kind.routine(self.parameters)
        return self._routines[kind]

    def scent(self, butterfly: Butterfly, hours_late: float = 0) -> float:
        """How strongly its odor acts at this time of day, on one whose day runs so late."""
        if swing := self.parameters.daily_swing:
            return butterfly.odor * (1 - swing * math.cos(math.tau * (self.now - hours_late / 24)))
        return butterfly.odor

    def record(
        self,
        event: str,
        who: Individual,
        other: Individual | int | None = None,
        ride: int | None = None,
        clutch: int | None = None,
        note: str | None = None,
    ) -> None:
        if self.log is not None:
            x, y = who.patch.coordinate
            state = (who.unique_id, who.stage, x, y, who.odor)
            other_id = other.unique_id if isinstance(other, Individual) else other
            self.log.append(Entry(self.day, event, *state, other_id, ride, clutch, note))

    def _stop_if_exploded(self) -> None:
        if len(self.agents) > limits.most_agents(self.parameters):
            self.running = False
            raise limits.overcrowded(self.parameters, self.count, self.day)


class _CensusCollector(mesa.DataCollector):
    """Mesa asks for one column at a time. This takes the census once for them all."""

    def __init__(self) -> None:
        columns = {name: lambda _, name=name: self.census[name] for name in SERIES}
        super().__init__({"seed": "seed", "time": "day", **columns})

    def collect(self, model: FieldModel) -> None:
        self.census: dict[str, float] = model.census()
        super().collect(model)


def _one_seed(*seeds: int | None) -> int:
    given = {_whole("seed", seed) for seed in seeds if seed is not None}
    if len(given) > 1:
        raise ValueError("give the field either a seed or an rng, not both")
    # Few enough bits to pass through a table of floats unharmed.
    return given.pop() if given else secrets.randbits(48)


def _whole(name: str, value: Any) -> int:
    if not isinstance(value, NUMBERS) or value < 0 or value % 1:
        raise ValueError(f"the {name} must be a whole number, 0 or more, not {value!r}")
    return int(value)


def run(
    parameters: FieldParameters,
    times: Iterable[float],
    seed: int,
    replicate: int = 0,
    log: bool = False,
    species: Species = (),
    pulses: Sequence[Treatment] = (),
    weather: Weather | None = None,
) -> FieldRun:
    """Run one replicate, and take its census at each of `times`, which must not decrease.

    It gives no warnings about `species`: whoever runs many replicates calls `replacements` once.
    """
    species = replacements(species, warn=False)
    model = FieldModel(
        parameters, seed, replicate, log=log, species=species, pulses=pulses, weather=weather
    )
    rows = []
    for time in times:
        model.advance_to(float(time))
        census = model.census()
        rows.append([census[name] for name in SERIES])
    return FieldRun(np.array(rows, float).reshape(-1, len(SERIES)), model.agenda.events, model.log)
