"""The field as a model in the catalog."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Self

from abm.field import well_mixed
from abm.field.log import COUNTS, SERIES, TALLIES, TRAITS
from abm.field.parameters import START, UNTIL, FieldParameters
from abm.field.presets import CALIBRATED, EARLIER, preset_parameters
from abm.field.stages import DORMANT
from abm.field.treatments import Treatment, in_order
from abm.field.weather import YEAR, weather_named
from abm.rules import Kind, Twin
from experiments.catalog.job import Job
from experiments.catalog.model import EVERYONE, Model, Summary
from experiments.catalog.settings import Plan, Settings
from experiments.inputs.call import command_line
from experiments.inputs.choices import quoted
from experiments.inputs.errors import InputError, unknown
from experiments.outputs.palette import COLOURS, GREY
from experiments.statistics import Array
from ode_reference.field import reference, with_the_mated
from ode_reference.reference import Value

if TYPE_CHECKING:
    from experiments.catalog.twins.leftover import Leftover

# The series that lead the results, then others that have a species' colour or a longer name.
KINDS = {
    "males": Kind("males", "Male"),
    "virgins": Kind("virgin females", "VirginFemale"),
    "mated": Kind("mated females", "MatedFemale"),
    "eggs": Kind("eggs", "Egg"),
    "innate_wasps": Kind("T. brassicae", "InnateWasp"),
    "learning_wasps": Kind("T. evanescens", "LearningWasp"),
    "birds": Kind("birds", "Bird"),
    "hitchhikes": Kind("rides so far"),
    "larvae": Kind("larvae and pupae", "Egg"),
    "experienced_wasps": Kind("experienced T. evanescens", "LearningWasp"),
    "riding_innate": Kind("riding T. brassicae", "InnateWasp"),
    "riding_learning": Kind("riding T. evanescens", "LearningWasp"),
    "riding_naive": Kind("riding naive T. evanescens", "LearningWasp"),
}
KINDS |= {name: Kind(name.replace("_", " ")) for name in COUNTS if name not in (*KINDS, *DORMANT)}
# With weather these lead, as nobody else is left in winter.
YEARLY_KINDS = {name: KINDS[name] for name in ("males", "mated", "eggs")} | {
    "dormant_pupae": Kind("dormant pupae", "Egg"),
    "innate_wasps": KINDS["innate_wasps"],
    "dormant_innate": Kind("dormant T. brassicae", "InnateWasp"),
    "learning_wasps": KINDS["learning_wasps"],
    "dormant_learning": Kind("dormant T. evanescens", "LearningWasp"),
}

SPECIES = {
    "butterflies": ("males", "virgins", "mated", "eggs", "larvae"),
    # Eggs hide wasps of either species, so these two are judged by their adults.
    "adult T. brassicae": ("innate_wasps",),
    "adult T. evanescens": ("learning_wasps",),
    "birds": ("birds",),
}
YEARLY_SPECIES = {
    "butterflies": (*SPECIES["butterflies"], "dormant_pupae"),
    "adult or dormant T. brassicae": ("innate_wasps", "dormant_innate"),
    "adult or dormant T. evanescens": ("learning_wasps", "dormant_learning"),
    "birds": ("birds",),
}
# The first is the balance that the odor has to strike: time to lay, against eggs lost to wasps.
OUTCOMES = {
    "escaped_per_female": "eggs that escape wasps, per female and day",
    "laid_per_female": "eggs laid, per female and day",
    "parasitised_share": "share of eggs parasitised",
    "butterflies": "adult butterflies",
    "innate_wasps": "T. brassicae",
    "learning_wasps": "T. evanescens",
    "males": "males",
    "virgins": "virgin females",
    "mated": "mated females",
    "eggs": "eggs",
    "birds": "birds",
    "rides_per_day": "rides a day",
}
COMMUNITIES = {
    EVERYONE: (),
    "no T. brassicae": ("innate_wasps",),
    "no T. evanescens": ("learning_wasps",),
    "no wasps": ("innate_wasps", "learning_wasps"),
    "no birds": ("birds",),
}
YOUNG = {  # the parameters that say how many come with each founder of a kind
    "mated": ("eggs_per_mated",),
    "innate_wasps": ("eggs_per_innate", "hosts_per_innate"),
    "learning_wasps": ("eggs_per_learning", "hosts_per_learning"),
}
WHOLE = {name for name, x in FieldParameters.model_fields.items() if x.annotation is not float}
YEARLY = [row.name for row in FieldParameters().described() if row.needs_weather]
GENERATION = 44  # days from egg to egg, roughly
# Beyond these, a browser is slow to open a replay or to draw it.
MOST_LINES = 1_000_000
MOST_PATCHES = 2_500
MOST_FOUNDERS = 25_000
LINES_AN_EVENT = 2  # of its log, roughly


@dataclass(frozen=True)
class Field(Model):
    series: tuple[tuple[str, str], ...] = ()  # of the census, to measure too, with its meaning

    communities = COMMUNITIES
    key_outcomes = ("butterflies", "parasitised_share")
    key_variables = 8
    can_be_watched = True
    spread = 0.5  # its assumed values are rougher guesses than a submission's
    small_size = 0.25  # 5 × 5 patches
    restless = (
        "its equations count the rides so far, so they never come to rest. "
        "`solve field` and `sweep field` show what it does."
    )

    @property
    def variables(self) -> list[str]:
        return list(self.twin.kinds)

    @property
    def species(self) -> Mapping[str, Sequence[str]]:
        return YEARLY_SPECIES if self.weather else SPECIES

    @property
    def outcomes(self) -> Mapping[str, str]:
        return OUTCOMES | dict(self.series)

    def with_outcome(self, name: str | None) -> tuple[Self, str]:
        if name is None or name in OUTCOMES:
            return super().with_outcome(name)
        if name in DORMANT and not self.weather:
            raise InputError(f"the outcome {name} needs --weather. Without it, nobody is dormant.")
        if name not in SERIES:
            raise unknown("outcome", str(name), dict.fromkeys([*OUTCOMES, *SERIES]), self.name)
        measure = "total of the run" if name in TALLIES else "second-half mean"
        return replace(self, series=((name, f"{name.replace('_', ' ')}, {measure}"),)), name

    def summary(self, size: float) -> Summary:
        return partial(_outcomes, list(self.outcomes), size)

    def label(self, variable: str) -> str:
        return self.twin.kinds[variable].label

    def colour(self, variable: str) -> str:
        return COLOURS.get(self.twin.kinds[variable].agent, GREY)

    def chosen_engine(self, engine: str | None, ceiling: float | None) -> str:
        if engine == "counts" or ceiling is not None:
            raise InputError(
                "the field has no counts engine and no ceiling. Its engines are compiled and mesa."
            )
        if engine == "compiled" and self.subclasses:
            raise InputError("your own species cannot be compiled. They run on the engine 'mesa'.")
        return engine or ("mesa" if self.subclasses else "compiled")

    def with_subclasses(self, species: Sequence[type]) -> Self:
        from abm.field.species import replacements

        try:
            return replace(self, subclasses=tuple(replacements(species).values()))
        except ValueError as error:
            raise InputError(str(error)) from None

    def notes_on_start(self, settings: Settings, kinds: Collection[str]) -> list[str]:
        notes, values = [], settings.twin_parameters
        for kind, young in () if self.weather else YOUNG.items():
            if kind in kinds and (names := [name for name in young if values[name]]):
                who = {n: self.parameters[n].meaning.partition(" at the start")[0] for n in names}
                brought = " and ".join(f"{values[name]:g} {who[name]}" for name in names)
                notes.append(
                    f"The start of {kind} also sets their young: each adult comes with {brought}. "
                    f"To have none, set {' and '.join(f'{name}=0' for name in names)}."
                )
        return notes

    def notes_on_pulses(self, settings: Settings) -> list[str]:
        from experiments.catalog.field_runs import field_pulses, notes_on_pulses

        return notes_on_pulses(field_pulses(settings), settings)

    def notes_on_weather(self, settings: Settings) -> list[str]:
        from experiments.catalog.field_runs import field_pulses, notes_on_weather

        return notes_on_weather(field_pulses(settings), settings)

    def forecast(self, settings: Settings) -> None:
        return None

    def job(self, plan: Plan) -> Job:
        from experiments.catalog.field_runs import field_job

        return field_job(plan)

    def replay_command(self, plan: Plan, replicate: int, events: float) -> str | None:
        from experiments.catalog.field_runs import field_parameters, field_pulses

        pulses = field_pulses(plan)
        events += sum(sum(pulse.add.values()) for pulse in in_order(pulses, plan.until))
        is_long = LINES_AN_EVENT * events > MOST_LINES
        if is_long or too_many_to_watch(field_parameters(plan), pulses):
            return None
        usual = spatial_field(self.preset).with_weather(self.weather)
        given: dict[str, Any] = {"seed": plan.seed, "replicate": replicate}
        if self.preset:
            given["preset"] = self.preset
        if self.weather:
            given["weather"] = self.weather.name
        for name, values, defaults in (
            ("parameters", plan.twin_parameters, usual.parameters),
            ("start", plan.start, usual.start),
        ):
            if changed := {n: _plain(x) for n, x in values.items() if x != defaults[n].default}:
                given[name] = changed
        points = usual.usual_points(plan.until)
        for name, default in (("until", usual.until), ("size", 1), ("points", points)):
            if getattr(plan, name) != default:
                given[name] = _plain(getattr(plan, name))
        if not (self.subclasses or pulses):  # no flag takes these
            flags = " ".join(quoted(x) for flag in command_line(given) for x in flag.split("=", 1))
            return f"espionage replay {flags} --out results/replay-{plan.seed}-{replicate}"
        keywords = [f"{name}={value!r}" for name, value in given.items()]
        if pulses:
            keywords.append(f"pulses={list(plan.pulses)!r}")
        if self.subclasses:
            keywords.append(f"species=[{', '.join(kind.__name__ for kind in self.subclasses)}]")
        return f"experiments.replay({', '.join(keywords)})"

    def with_preset(self, name: str) -> Model:
        try:
            preset_parameters(name)
        except ValueError as error:
            raise InputError(str(error)) from None
        return spatial_field(None if name == CALIBRATED else str(name))

    def with_weather(self, given: object) -> Model:
        """A run then lasts two years, so that its second half is a whole one."""
        try:
            weather = weather_named(given)
        except ValueError as error:
            raise InputError(str(error)) from None
        twin = Twin(YEARLY_KINDS | KINDS if weather else KINDS, rules=())
        until = float(min(2 * YEAR, weather.days)) if weather else UNTIL
        return replace(self, weather=weather, twin=twin, until=until)

    def check(self, settings: Settings) -> None:
        if settings.pulses:
            self.pulse_times(settings)

    def pulse_times(self, settings: Settings) -> list[float]:
        from experiments.catalog.field_runs import field_pulses

        return [pulse.time for pulse in in_order(field_pulses(settings), settings.until)]

    def is_whole(self, parameter: str) -> bool:
        return parameter in WHOLE

    def is_uncertain(self, parameter: str) -> bool:
        """Those that were assumed or tuned. The others are published, or options."""
        source = self.parameters[parameter].source
        fixed = ["area"] if self.weather else ["area", *YEARLY]
        return source.startswith(("our assumption", "tuned")) and parameter not in fixed

    def reached_by(self, parameter: str, zeros: Collection[str]) -> set[str]:
        return set(self.outcomes)

    def equations_start(self, settings: Settings) -> dict[str, float]:
        return {**settings.start, **with_the_mated(settings.parameters, settings.start["mated"])}

    def treated(self, settings: Settings) -> Self:
        from experiments.catalog.field_runs import field_jumps

        if not settings.pulses:
            return self
        values = {**self.parameters, **{START + kind: x for kind, x in self.start.items()}}
        equations = reference(values, self.until, field_jumps(settings), not self.simplifications)
        return replace(self, equations=lambda _printed: equations)

    def beyond_equations(self, settings: Settings) -> set[str]:
        on = {name for name in well_mixed.OPTIONS_OFF if settings.twin_parameters[name]}
        return on | super().beyond_equations(settings)

    def simplified(self) -> Model | None:
        return None if self.simplifications else well_mixed_field(self.preset)

    def leftover(self, settings: Settings) -> "Leftover":
        from experiments.catalog.twins.leftover import Leftover

        return Leftover("not applicable", "The field's agents have no rules to add up.")


def too_many_to_watch(parameters: FieldParameters, pulses: Sequence[Treatment] = ()) -> str | None:
    """What a replay cannot draw, if anything."""
    for what, number, most in (
        ("patches", parameters.area, MOST_PATCHES),
        ("founders", parameters.founders - sum(parameters.young), MOST_FOUNDERS),
        *(("animals in one release", sum(pulse.add.values()), MOST_FOUNDERS) for pulse in pulses),
    ):
        if number > most:
            return f"{number:,.0f} {what} are too many to watch; the limit is {most:,}."
    return None


def _plain(number: float) -> float:
    """2 and not 2.0, but with every digit."""
    return int(number) if number == int(number) else number


def _outcomes(names: list[str], size: float, times: Array, census: dict[str, Array]) -> list[float]:
    mean = {name: series.mean() for name, series in census.items()}
    gain = {name: series[-1] - series[0] for name, series in census.items()}
    days, laid = times[-1] - times[0], gain["eggs_laid"]
    parasitised = gain["parasitised_by_innate"] + gain["parasitised_by_learning"]
    female_days = (mean["virgins"] + mean["mated"]) * days or math.inf  # no females: none laid
    values = {name: number / size for name, number in mean.items()} | {
        "escaped_per_female": (laid - parasitised) / female_days,
        "laid_per_female": laid / female_days,
        "parasitised_share": parasitised / laid if laid else math.nan,
        "butterflies": (mean["males"] + mean["virgins"] + mean["mated"]) / size,
        "rides_per_day": gain["hitchhikes"] / days / size,
    }
    values |= {name: census[name][-1] / size for name in TALLIES}
    values |= {name: mean[name] for name in TRAITS if name in mean}  # whatever the size
    return [values[name] for name in names]


@cache
def spatial_field(preset: str | None = None) -> Model:
    title = "Odor, rides and learning in a meadow"
    return _model(
        preset, preset_parameters(preset), title, UNTIL, size=1, replicates=8, tolerance=0.05
    )


@cache
def well_mixed_field(preset: str | None = None) -> Model:
    """The setting that `compare field` checks. It leaves the rare states to the slow tests."""
    usual = preset_parameters(preset)
    return _model(
        preset,
        well_mixed.well_mixed(usual),
        "The field's agents, well mixed, against their mean-field equations",
        well_mixed.CHECK_UNTIL,
        size=well_mixed.CHECK_SIZE,
        replicates=well_mixed.CHECK_REPLICATES,
        simplifications=tuple(made.meaning for made in well_mixed.simplifications(usual)),
    )


def _model(
    preset: str | None, chosen: FieldParameters, title: str, until: float, **others: Any
) -> Model:
    usual = preset_parameters(preset)
    sources = {row.name: row.source for row in usual.described()}
    sources |= {name: source for name, (_, source) in EARLIER.get(preset or "", {}).items()}
    values = {
        row.name: Value(
            float(row.value),
            f"{row.meaning} [{row.unit}]",
            sources[row.name] if row.value == getattr(usual, row.name) else "a simplification",
            row.low,
            row.high,
        )
        for row in chosen.described()
    }
    equations = cache(lambda: reference(values, until, rare="simplifications" not in others))
    return Field(
        name="field",
        title=title,
        authors="",
        twin=Twin(KINDS, rules=()),
        equations=lambda _printed: equations(),
        parameters={name: v for name, v in values.items() if not name.startswith(START)},
        start={name.removeprefix(START): v for name, v in values.items() if name.startswith(START)},
        until=until,
        time_unit="days",
        unit="per meadow",
        preset=preset,
        **others,
    )
