"""The arms of a trial, as a user writes them, and as the field takes them in each meadow."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from abm.field.parameters import START, FieldParameters, with_values
from abm.field.presets import preset_parameters
from abm.field.treatments import Treatment, treatments
from abm.field.weather import Weather
from experiments.catalog import field_runs
from experiments.catalog.configure import check_values
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.objects import pulse_tables

KEYS = ("parameters", "start", "pulses", "species", "weather", "levels")
PLACE = ("arm", "meadow", "replicate")  # of a run
Written = Mapping[str, Any]  # an arm, with some of those keys


def factors(**levels: Iterable[float] | Mapping[str, Written]) -> dict[str, dict[str, Any]]:
    """An arm for each combination of the factors' levels. Their first levels make the control.

    `factors(dose=[1, 2], rides={"rides": {}, "no rides": {"parameters": {"meeting": 0}}})` has
    four arms, such as "dose=2, no rides". The trial's `runs` get a column for each factor.

    Args:
        **levels: For a parameter or a starting number, its values. For any other factor, a
            dictionary with the name of each level, and what it adds to an arm.
    """
    arms = {}
    for combination in product(*(_levels(factor, given) for factor, given in levels.items())):
        arm: dict[str, Any] = {"parameters": {}, "start": {}, "pulses": [], "species": []}
        for name, part in combination:
            for key, value in _with_known_keys(name, part).items():
                if key == "weather":
                    if arm.setdefault(key, value) != value:
                        raise InputError("two factors both set the weather.")
                elif key not in ("parameters", "start"):
                    arm[key] = arm.get(key, {}) | value if key == "levels" else [*arm[key], *value]
                elif twice := arm[key].keys() & value.keys():
                    raise InputError(f"two factors both set {min(twice)}.")
                else:
                    arm[key] |= value
        arms[", ".join(name for name, _ in combination)] = arm
    return arms


def _levels(factor: str, given: Any) -> list[tuple[str, Written]]:
    if factor in PLACE:
        raise InputError(f"a factor cannot be called {factor}, which is a column of the runs.")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"the factor {factor} needs a list of values, or a dictionary of levels.")
    if isinstance(given, Mapping):
        parts = {str(name): _with_known_keys(name, part) for name, part in given.items()}
        return [(name, {**part, "levels": {factor: name}}) for name, part in parts.items()]
    if factor == "weather":
        return [(f"weather={x}", {factor: x, "levels": {factor: str(x)}}) for x in given]
    key = "start" if START + factor in FieldParameters.model_fields else "parameters"
    return [
        (
            f"{factor}={x:.12g}" if isinstance(x, float) else f"{factor}={x}",
            {key: {factor: x}, "levels": {factor: x}},
        )
        for x in given
    ]


def _with_known_keys(name: object, arm: Any) -> dict[str, Any]:
    if not isinstance(arm, Mapping):
        raise InputError(f"the arm '{name}' must be a dictionary. An empty one changes nothing.")
    for key in arm.keys() - KEYS:
        if key in FieldParameters.model_fields:
            raise InputError(f"the arm '{name}': write {{'parameters': {{'{key}': {arm[key]}}}}}.")
        raise unknown("key", str(key), KEYS[:-1], f"the arm '{name}'")
    arm = {key: value for key, value in arm.items() if value is not None or key == "weather"}
    for key in arm.keys() & {"parameters", "start"}:
        if not hasattr(arm[key], "items"):
            raise InputError(f"the arm '{name}': {key} must be a dictionary of name: value.")
        arm[key] = dict(arm[key].items())
    for key in arm.keys() & {"pulses", "species"}:
        arm[key] = list(arm[key]) if isinstance(arm[key], list | tuple) else [arm[key]]
    return dict(arm)


@dataclass(frozen=True)
class Plot:
    """One arm in one meadow: all that a worker needs to run it."""

    arm: str
    meadow: str
    parameters: FieldParameters
    pulses: tuple[Treatment, ...]
    species: tuple[type, ...]
    weather: Weather | None


class Arm:
    """Its values, species and weather replace the whole trial's. Its pulses come as well."""

    def __init__(self, name: str, written: Written, trial: Settings) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"an arm's name must be some text, not {name!r}.")
        self.name, self.written = name, _with_known_keys(name, written)
        self.levels: dict[str, Any] = self.written.get("levels", {})
        model, own = trial.model, self.written.get("species", [])
        try:
            values = self.written.get("parameters", {})
            if starts := [kind for kind in values if kind.removeprefix(START) in model.start]:
                raise InputError(f"{starts[0]} is a starting number. Give it under 'start'.")
            values = {name: float(x) if isinstance(x, bool) else x for name, x in values.items()}
            self.changes = check_values(values, model.parameters, "parameter", model)
            self.start = check_values(
                self.written.get("start", {}), model.start, "population", model
            )
            self.pulses = pulse_tables(self.written.get("pulses"))
            self.species = _species(trial, own) if own else tuple(model.subclasses)
            if "weather" in self.written:
                model = model.with_weather(self.written["weather"])
        except InputError as error:
            raise InputError(f"the arm '{name}': {error}") from None
        self.settings = replace(trial, model=model).changed(self.changes | self.start)

    def record(self) -> dict[str, Any]:
        """As it stands in run.json."""
        record = {"parameters": self.changes, "start": self.start, "pulses": self.pulses}
        record["species"] = [kind.__name__ for kind in self.species]
        record["weather"] = weather.name if (weather := self.settings.model.weather) else ""
        return {key: value for key, value in record.items() if value}

    def notes(self, meadow: str | None) -> list[str]:
        """Where its runs in that meadow are not quite what was written."""
        settings, size, plot = self.settings, self.settings.size or 1.0, self.plot(meadow)
        notes = [
            f"At size {size:g}, {kind} = {x:g} is rounded to {number / size:g}."
            for kind in dict.fromkeys(settings.started)
            if not math.isclose(
                number := settings.founders(kind), (x := settings.start[kind]) * size
            )
        ]
        notes += field_runs.notes_on_weather(plot.pulses, settings)
        if meadow:  # each has its own proportions of young
            values = {name: getattr(plot.parameters, name) for name in settings.model.parameters}
            settings = settings.changed(values)
        young = settings.model.notes_on_start(settings, settings.started)
        notes += [
            f"{note} Those are the numbers of {meadow}." if meadow else note for note in young
        ]
        return notes + field_runs.notes_on_pulses(plot.pulses, settings)

    def plot(self, meadow: str | None) -> Plot:
        """In a meadow by name, or else in the trial's own."""
        settings, size = self.settings, self.settings.size or 1.0
        try:
            if meadow is None:
                parameters = field_runs.field_parameters(settings)
            else:
                scaled = with_values(preset_parameters(meadow), settings.changes).scaled(size)
                founders = {START + kind: settings.founders(kind) for kind in settings.started}
                parameters = with_values(scaled, founders)
            written = [*settings.pulses, *self.pulses]
            pulses = treatments(written, parameters, size) if written else ()
            weather = field_runs.field_weather(settings, parameters)
        except ValueError as error:
            raise InputError(f"the arm '{self.name}': {str(error).rstrip('.')}.") from None
        name = meadow or settings.model.preset or "calibrated"
        return Plot(self.name, name, parameters, pulses, self.species, weather)


def _species(trial: Settings, own: list[type]) -> tuple[type, ...]:
    from abm.field.species import replacements  # it loads Mesa

    try:
        return tuple(
            {**replacements(trial.model.subclasses, warn=False), **replacements(own)}.values()
        )
    except ValueError as error:
        raise InputError(str(error)) from None
