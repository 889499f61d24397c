from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import pandas as pd

from abm.engines.scenario import RunStopped
from abm.field.log import COUNTS, Entry
from abm.field.model import FieldModel
from abm.field.parameters import FieldParameters
from experiments.catalog.configure import configure
from experiments.catalog.field import MOST_LINES, too_many_to_watch
from experiments.catalog.field_runs import field_parameters, field_pulses, field_weather
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Shown
from experiments.questions.replay import OPTIONS
from experiments.questions.replay.rides import Ride, RideLog, best_ride, rides_table
from experiments.questions.replay.story import story


@dataclass(frozen=True)
class Replay(Shown):
    """One run of the field. Populations are head counts."""

    _question = "replay"

    events: pd.DataFrame  # the log (docs/field.md)
    rides: pd.DataFrame  # indexed by ride (docs/watching.md)
    census: pd.DataFrame  # times × series
    seed: int
    replicate: int
    _settings: Settings = field(repr=False)
    _log: list[Entry] = field(repr=False)
    _rides: list[Ride] = field(repr=False)

    @property
    def notes(self) -> list[str]:
        settings, model = self._settings, self._settings.model
        notes = model.notes_on_weather(settings) + model.notes_on_start(settings, settings.started)
        return [*model.notes_on_agents, *notes]

    @property
    def opening_ride(self) -> int | None:
        """The number of the ride that shows the most, on which the page opens."""
        best = best_ride(self._rides)
        return best.number if best else None

    def story(self, ride: int) -> pd.Series:
        """What happened on the ride with this number, in words, by the day."""
        if not self._rides:
            raise InputError("no wasp hitched a ride in this run.")
        moments = story(self._rides[whole(ride, "ride", 1, len(self._rides)) - 1])
        return pd.Series(
            [m.text for m in moments], pd.Index([m.time for m in moments], name="time")
        )

    def save(self, folder: Folder, *, force: bool = False, gif: bool = False) -> None:
        """Write the page that plays the run, with its tables. `gif` adds the opening ride."""
        self._write(folder, force, gif=gif)


@public(OPTIONS)
def replay(*, replicate: int = 0, **options: Unpack[Options]) -> Replay:
    """Run the field once, and keep its log.

    Args:
        replicate: Which run of `simulate("field")` it is, counted from 0.
    """
    settings = configure("field", **options | {"engine": "mesa"})
    return record_run(settings, whole(replicate, "replicate", 0))


def record_run(settings: Settings, replicate: int = 0) -> Replay:
    settings = replace(settings, size=settings.size or 1.0, replicates=1)
    parameters, pulses = watchable(settings), field_pulses(settings)
    given: dict[str, Any] = {"species": settings.model.subclasses, "pulses": pulses}
    weather, census = field_weather(settings, parameters), []
    try:
        model = FieldModel(parameters, settings.seed, replicate, log=True, weather=weather, **given)
        log = model.log = _BoundedLog(model.log or ())
        for time in settings.times.tolist():
            model.advance_to(time)
            census.append(model.census())
    except RunStopped as stop:
        raise InputError(f"field: {stop}") from None
    rides = RideLog(settings.until, parameters.well_mixed).read(log)
    shown = [name for name in COUNTS if name in settings.model.variables]
    ids = dict.fromkeys(("other", "ride", "clutch"), "Int64")
    return Replay(
        events=pd.DataFrame(log, columns=Entry._fields).astype(ids),
        rides=rides_table(rides),
        census=pd.DataFrame(census, pd.Index(settings.times, name="time"))[shown],
        seed=settings.seed,
        replicate=replicate,
        _settings=settings,
        _log=log,
        _rides=rides,
    )


def watchable(settings: Settings) -> FieldParameters:
    """The field's parameters, if its meadow is small enough to draw."""
    parameters = field_parameters(settings)
    if cause := too_many_to_watch(parameters, field_pulses(settings)):
        raise InputError(f"{cause} Use a smaller meadow, or `espionage simulate field`.")
    return parameters


class _BoundedLog(list[Entry]):
    def append(self, line: Entry) -> None:
        if len(self) >= MOST_LINES:
            raise RunStopped(
                f"the log passed a replay's limit of {MOST_LINES:,} lines on day {line.time:.4g}. "
                "Use an earlier end or a smaller size, or `espionage simulate field`."
            )
        super().append(line)
