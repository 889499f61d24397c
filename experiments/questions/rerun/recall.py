"""The values in a run.json, put in place of today's defaults for `rerun`.

They are not passed as options, because a value that the user gives changes notes and verdicts.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, WrapValidator

from abm.field.parameters import BEFORE
from abm.field.presets import RELEASE_0_2, UNCALIBRATED
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.configure import MOST_POINTS, MOST_REPLICATES, check_values
from experiments.catalog.defaults import defaults_of, with_defaults
from experiments.catalog.model import Model
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError

# Commands' own options with a default, which the first release left out of `arguments`.
OPTIONS = {
    "sweep": ("steps",),
    "sensitivity": ("spread", "trajectories"),
    "ladder": ("patches", "tolerance"),
    "evolve": ("low", "high"),
}

# The field of each earlier release, with a parameter that the next release added.
ADDED_AFTER = {UNCALIBRATED: "recovery", RELEASE_0_2: "innate_hosts"}


def _as_written(value: Any, check: Callable[[Any], Any]) -> Any:
    """A size of 7000 must not come back as 7000.0, which a table would show."""
    check(value)
    return value


Positive = Annotated[float, Field(gt=1e-100, lt=1e100), WrapValidator(_as_written)]


class _Values(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    parameters: dict[str, float]
    start: dict[str, float]
    until: Positive
    size: Positive | None = None
    replicates: Annotated[int, Field(ge=1, le=MOST_REPLICATES)] | None = None
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if value is not None}


class _Defaults(_Values):
    printed: dict[str, float] | None = None


class Used(_Values):
    """An entry of `settings`."""

    model: str
    preset: str | None = None
    variant: Literal["mended", "printed"]
    points: Annotated[int, Field(ge=2, le=MOST_POINTS)]
    engine: Literal["counts", "compiled", "mesa"] | None = None


class _Record(BaseModel):
    settings: Annotated[list[Used], Field(min_length=1)]
    defaults: dict[str, _Defaults] = {}


@dataclass(frozen=True)
class Recall:
    command: str
    entries: Sequence[Used]
    used: Mapping[str, Used]  # the one that a model is configured by
    defaults: dict[str, dict[str, Any]]  # empty in a folder of the first release
    preset: str | None  # the field of an earlier release, to take the place of the recorded preset

    def __call__(self, settings: Settings) -> Settings:
        """The settings, with every recorded value in place of the one that they have."""
        model = settings.model
        if not (used := self.used.get(model.name)):
            return settings
        if self.command == "compare" and model.simplified():
            return replace(settings, points=used.points)  # the entry is the well-mixed field's
        # What was given stays a change, and what was a default stays a default.
        own = {name: x for name, x in used.parameters.items() if name not in settings.changes}
        apart = _apart(model)
        shared = {name: x for name, x in own.items() if name not in apart}
        mended, printed = (shared, own) if used.variant == "printed" else (own, shared)
        start = {n: x for n, x in used.start.items() if settings.start[n] == model.start[n].default}
        return replace(
            settings,
            model=with_defaults(
                model,
                mended,
                printed,
                start,
                until=used.until,
                size=model.size if self.defaults else used.size or model.size,
                tolerance=used.tolerance or model.tolerance,
            ),
            changes={name: used.parameters.get(name, x) for name, x in settings.changes.items()},
            start={**settings.start, **used.start},
            until=used.until,
            points=used.points,
            size=used.size or settings.size,
            size_is_recalled=bool(used.size and not settings.size),
            replicates=used.replicates or settings.replicates,
            engine=used.engine or settings.engine,
        )

    @property
    def small_rung(self) -> Used:
        """A ladder with patches has four rungs or more, and a medium one before the small."""
        return self.entries[2 if len(self.entries) > 3 else 1]

    def gaps(self, options: Mapping[str, Any], models: Sequence[str]) -> Iterator[str]:
        """What the run needs and the first release did not record."""
        if self.defaults:
            return
        for name in models:
            model = find(name)
            if all(entry.model != model.name for entry in self.entries):
                yield f"the values of {name}"
            elif model.simplified() and self.command == "compare" and not self.preset:
                yield "the values of the spatial field"
        for used in self.used.values():
            other = "printed" if self.command == "audit" else "individuals'"
            both = self.command == "audit" or (used.variant == "printed" and used.replicates)
            if both and used.model in SUBMISSIONS and (apart := _apart(find(used.model))):
                yield f"the {other} {', '.join(apart)} of {used.model}"
        unset = [name for name in OPTIONS.get(self.command, ()) if options[name] is None]
        yield from (f"--{name}" for name in unset if not (name == "spread" and options["vary"]))
        if self.command == "sweep":
            yield "the tolerance"
        sized = self.command in ("sweep", "sensitivity") and models != ["field"]
        if sized and options["size"] is None:
            yield "each point's own size (all now have the largest, which is recorded)"

    def departures(self, now: Sequence[Mapping[str, Any]]) -> Iterator[str]:
        """Each recorded value that the repeat, whose `settings` these are, did not use."""
        for entry in self.entries:
            then = _flat(entry.given)
            repeats = [_flat(each) for each in now if each["model"] == entry.model]
            for line in min((_differences(then, each) for each in repeats), key=len, default=[]):
                yield f"{entry.model}: {line}"


def recall(record: Mapping[str, Any], models: Sequence[str]) -> Recall:
    """`models` are the names that the command was given. Raises `InputError` if it is damaged."""
    try:
        read = _Record.model_validate(record)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, first['loc']))}: {first['msg'].lower()}.") from None
    if species := [entry["species"] for entry in record["settings"] if "species" in entry]:
        raise InputError(f"it ran with classes of your own, {species[0]}, and holds no code.")
    if record["command"] == "ladder" and len(read.settings) < 2:
        raise InputError("'settings' has lost entries.")
    found = {model.name: model for model in map(find, models)}
    for entry in read.settings:
        if entry.model not in found:
            raise InputError(f"'settings' names {entry.model}, which the command does not run.")
        if len(found) == len(models):  # or else two files share a name, and either may be meant
            _check(entry, found[entry.model])
    for name, values in read.defaults.items():
        _check(values, find(name))
    fields = [entry for entry in read.settings if entry.model == "field" and "field" in models]
    preset = _earlier_field(fields[0]) if fields else None
    for each in filter(None, [*fields, read.defaults.get("field")]):
        each.parameters = {name: float(x) for name, x in BEFORE.items()} | each.parameters

    if record["command"] in ("compare", "audit"):
        names = Counter(find(name).name for name in models)
        used = [entry for entry in read.settings if names[entry.model] == 1]
    else:
        used = read.settings[:1]  # the others, such as a ladder's rungs, are made from the first
    return Recall(
        record["command"],
        read.settings,
        {entry.model: entry for entry in used},
        {name: values.given for name, values in read.defaults.items()},
        preset,
    )


def _earlier_field(entry: Used) -> str | None:
    """`calibrated` and `meadow-N` now name other values, and those come from the record."""
    lacking = (preset for preset, name in ADDED_AFTER.items() if name not in entry.parameters)
    return UNCALIBRATED if entry.preset == UNCALIBRATED else next(lacking, None)


def _check(values: _Values, model: Model) -> None:
    check_values(values.parameters, model.parameters, "parameter", model)
    check_values(values.start, model.start, "population", model)
    check_values(getattr(values, "printed", None) or {}, model.parameters, "parameter", model)


def _apart(model: Model) -> list[str]:
    """The parameters whose printed value is not the mended one."""
    values = defaults_of(model)
    return [
        name for name, x in values.get("printed", {}).items() if x != values["parameters"][name]
    ]


def _flat(entry: Mapping[str, Any]) -> dict[str, Any]:
    apart = ("preset", "parameters", "start")
    simple = {key: entry.get(key) for key in Used.model_fields if key not in apart}
    simple |= {f"parameter {name}": x for name, x in entry["parameters"].items()}
    return simple | {f"the start of {name}": x for name, x in entry["start"].items()}


def _differences(then: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [
        f"{key} is {x}, and was {'not recorded' if then.get(key) is None else then[key]}"
        for key, x in now.items()
        if x != then.get(key)
    ]
