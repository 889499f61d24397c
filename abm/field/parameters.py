"""Everything that can be set in the field, with its unit, meaning, source and range."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

START = "start_"  # the prefix of a starting number; the rest of its name is a census series
UNTIL = 120.0  # days in a season
WILLINGNESS = 0.5  # the share of suitors that a female without odor or preference accepts
TRACE = 1e-9  # less odor than this is rounding error

ASSUMED = "our assumption"
FITTED = "our assumption, calibrated to published patterns"
SETTLED = "the average once the field has settled"
INRA = "INRA HYPPZ"
DAVID = "David and Gardiner 1961"
JBC = "jbiocontrol.areeo.ac.ir/article_112890.html"
REARING = "doi:10.1017/s0007485300048227"
SWISS = "doi:10.1023/A:1023661420247"
STEADY = "a steady flock"


def _value(default: float, unit: str, meaning: str, source: str, low: float, high: float) -> Any:
    extra: dict[str, Any] = {"unit": unit, "source": source, "low": low, "high": high}
    return Field(default, ge=low, le=high, description=meaning, json_schema_extra=extra)


def _new(field: Any, before: float) -> Any:
    """A parameter that an earlier release lacked, with the value that gives that release's runs."""
    field.json_schema_extra["before"] = before
    return field


def _yearly(field: Any, before: float | None = None) -> Any:
    """One that acts only with weather, which no earlier release had."""
    field.json_schema_extra["needs_weather"] = True
    return _new(field, field.default if before is None else before)


def _chance(default: float, meaning: str, source: str = ASSUMED) -> Any:
    return _value(default, "probability", meaning, source, 0, 1)


def _rate(default: float, meaning: str, source: str = ASSUMED) -> Any:
    return _value(default, "per day", meaning, source, 0, 100)


def _days(default: float, meaning: str, source: str = ASSUMED, low: float = 0) -> Any:
    return _value(default, "days", meaning, source, low, 100_000)


def _founders(default: int, who: str, source: str = SETTLED) -> Any:
    return _value(default, "individuals", f"{who} at the start", source, 0, 10_000_000)


def _young(default: float, who: str, whose: str) -> Any:
    meaning = f"{who} at the start, for each {whose}"
    return _new(_value(default, "per adult", meaning, SETTLED, 0, 10_000), before=0)


def _date(default: int, meaning: str, source: str) -> Any:
    return _yearly(_value(default, "day of the year", meaning, source, 183, 365))


def _stock(default: float, who: str, whose: str) -> Any:
    meaning = f"dormant {who} on 1 January, for each {whose} of the start"
    return _yearly(_value(default, "per founder", meaning, SETTLED, 0, 10_000), before=1)


def _switch(meaning: str) -> Any:
    return _value(False, "0 or 1", meaning, "an option", 0, 1)


class Description(NamedTuple):
    name: str
    value: float
    unit: str
    meaning: str
    source: str
    low: float  # both ends are allowed
    high: float
    kind: type  # float, int or bool
    before: float | None = None  # in the records of a release that lacked it
    needs_weather: bool = False


class Young(NamedTuple):
    """How many eggs there are at the start."""

    healthy: int
    innate: int  # butterflies' eggs that hold a T. brassicae
    learning: int
    innate_hosts: int  # other hosts that hold one
    learning_hosts: int


class Stock(NamedTuple):
    """How many are dormant on 1 January, in a run with weather."""

    pupae: int
    innate: int
    learning: int


class FieldParameters(BaseModel):
    """Time is in days at 20 °C, area in patches, and odor in natural doses."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    # The meadow
    area: float = _value(100, "patches", "area of the meadow", ASSUMED, 1, 100_000)
    well_mixed: bool = _switch("the whole meadow is one patch")

    # Butterflies
    butterfly_life: float = _days(11, "mean adult life", FITTED, low=0.01)
    flights: float = _rate(3.4, "a butterfly's flights between patches", FITTED)
    flight_range: int = _value(2, "patches", "longest flight along each axis", ASSUMED, 1, 10)
    courting: float = _chance(0.55, "a landing male finds a given female in the patch", FITTED)
    harassment_time: float = _days(0.012, "time for which a courted female cannot lay", FITTED)
    laying_delay: float = _days(2.5, "from first mating to laying", f"2-3 in {DAVID}")
    laying: float = _rate(0.41, "clutches of an undisturbed female", FITTED)
    clutch: int = _value(49, "eggs", "eggs in a clutch", FITTED, 1, 200)
    unwilling_days: float = _new(_days(7.3, "after a mating, a female refuses all", FITTED), 0)
    remating_by_odor: bool = _new(
        _switch("instead, she refuses all while she has odor, and then half"), True
    )
    remating_gain: float = _new(
        _value(0.32, "share", "rise in her clutches once she has remated", FITTED, 0, 10), 0
    )

    # The anti-aphrodisiac
    dose: float = _value(1, "doses", "males' mean dose: 1 natural, 0 none", "by definition", 0, 100)
    deterrence: float = _value(
        1.4, "per dose", "a male courts with probability exp(-deterrence × odor)", FITTED, 0, 100
    )
    odor_per_refusal: float = _value(
        0.25, "doses", "odor used up in refusing a male", FITTED, 0, 100
    )
    maturing: float = _new(
        _value(0.19, "days per dose", "time for which a new male cannot court", FITTED, 0, 1000), 0
    )
    recovery: float = _new(
        _value(0.31, "days per dose", "time after mating for which he cannot", FITTED, 0, 1000), 0
    )
    daily_swing: float = _value(
        0, "share", "odor acts this much more at noon, and less at midnight", "an option", 0, 1
    )
    wasp_lag: float = _new(
        _value(0, "hours", "that swing comes so much later for wasps", "an option", 0, 24), 0
    )

    # Eggs and larvae
    open_days: float = _days(
        3, "age up to which an egg can be attacked", "doi:10.1111/j.1570-7458.2005.00245.x", 0.01
    )
    egg_days: float = _days(7, "from laying to hatching", f"6-10 in {INRA}", low=0.01)
    larva_days: float = _days(
        33, "from hatching to adult", f"larva 19 and pupa 14 at 20 °C, from {REARING}", low=0.01
    )
    larval_survival: float = _chance(0.3, "a hatchling alone on its plant survives", FITTED)
    crowding: float = _value(
        0.46, "per larva", "survival falls as exp(-crowding × larvae in the patch)", FITTED, 0, 100
    )

    # Wasps
    wasp_life: float = _days(5.6, "mean adult life", FITTED, low=0.01)
    wasp_days: float = _days(
        16.7,
        "from attack to adult wasp",
        f"10.4 at 25 °C in {JBC}, with T. principium's threshold of 11.8 °C",
        low=0.01,
    )
    wasp_yield: float = _chance(0.19, "a parasitised egg yields an adult female wasp", FITTED)
    hops: float = _rate(0.24, "a wasp's own moves to a neighbouring patch", FITTED)
    searches: float = _rate(1.8, "a wasp's searches of her patch for eggs", FITTED)
    finding: float = _chance(0.038, "a search finds a given clutch in the patch", FITTED)
    acceptance: float = _chance(0.22, "a wasp at a clutch tries a given egg", FITTED)
    handling_time: float = _days(0.02, "time taken to parasitise an egg")
    egg_load: int = _value(
        40,
        "eggs",
        "hosts that a wasp can parasitise in her life",
        "between 18 unfed and 70 fed in jesi.areeo.ac.ir/article_105259.html",
        0,
        1_000_000,
    )

    # Rides
    meeting: float = _chance(0.026, "a given wasp in the patch reaches a landing butterfly", FITTED)
    mounting: float = _value(
        0.16, "probability", "she mounts it without the help of odor", FITTED, 0, 0.99
    )
    lure: float = _value(1.9, "per dose", "rise in her odds of mounting", FITTED, 0, 100)
    mounts_males: float = _chance(0.79, "she goes through with mounting a male", FITTED)
    mounts_virgins: float = _chance(1, "she goes through with mounting a virgin")
    seats: int = _value(4, "wasps", "most riders on one butterfly", ASSUMED, 0, 1000)
    falling: float = _chance(0.88, "a rider falls off at take-off", FITTED)

    # Learning, in Trichogramma evanescens
    memory: float = _days(1.1, "mean duration of memory; 0 for no learning", FITTED)
    any_ride_teaches: bool = _new(_switch("she learns even from a carrier without odor"), True)

    # Other hosts
    other_hosts: float = _chance(
        0.45, "a search by T. evanescens finds another host that will yield a wasp", FITTED
    )
    innate_hosts: float = _new(
        _value(0.48, "share", "T. brassicae's chance, as a share of that", FITTED, 0, 1), 0
    )
    rivalry: float = _chance(0.32, "a given wasp of her species in the patch has taken it", FITTED)

    # Birds
    bird_life: float = _value(1e9, "days", "a bird's mean life", STEADY, 0.01, 1e9)
    bird_visits: float = _rate(5, "patches that a bird visits")
    catches_butterfly: float = _chance(
        0.099, "a visiting bird eats a given butterfly in the patch", FITTED
    )
    catches_wasp: float = _chance(0.028, "a visiting bird eats a given wasp in the patch", FITTED)
    bird_breeding: float = _rate(0, "chicks that a bird raises on other food", STEADY)
    chick_per_butterfly: float = _chance(0, "eating a butterfly yields a chick", STEADY)

    # The year
    threshold: float = _yearly(
        _value(8.5, "°C", "insects stand still below it", f"the pupa's, from {REARING}", 0, 19)
    )
    larvae_rest_from: int = _date(
        222,
        "a larva that moults for the third time from now on winters as a pupa",
        "10 August, when days at 52° N fall below 15 h. We chose it to give two flights: the 14 h "
        "of scilit.net/publications/9bc4ccab77404b69b1b7d71feb66d547 gives three in most years",
    )
    wasps_rest_from: int = _date(
        260, "a wasp laid from now on winters in her host", f"17 September in {SWISS}"
    )
    winter_from: int = _date(
        311, "all insects die that are not dormant", f"7 November, too late for any host in {SWISS}"
    )
    pupa_wintering: float = _yearly(_chance(0.58, "a dormant pupa survives winter", FITTED), 0.5)
    wasp_wintering: float = _yearly(_chance(0.85, "a dormant wasp does", f"0.75-1 in {SWISS}"))

    # Inheritance
    dose_spread: float = _value(
        0, "doses", "founders' standard deviation in each inherited trait", "an option", 0, 10
    )
    mutation: float = _value(
        0, "doses", "standard deviation of a trait's change in a generation", "an option", 0, 10
    )
    mutants: float = _new(_chance(0, "a founder has mutant_dose in place of dose", "an option"), 0)
    mutant_dose: float = _new(_value(1, "doses", "the mutants' dose", "an option", 0, 100), 1)
    sensing: bool = _switch("females sense a male's dose and act on their preference")
    preference: float = _value(
        0, "per dose", "founders' mean liking for a high dose", "an option", -100, 100
    )

    # The founders' young are of all ages. They go by the adults, so an absent species has none.
    eggs_per_mated: float = _young(89.4, "healthy eggs", "mated female")
    eggs_per_innate: float = _young(6.54, "parasitised eggs", "T. brassicae")
    eggs_per_learning: float = _young(6.33, "parasitised eggs", "T. evanescens")
    hosts_per_learning: float = _young(1.87, "parasitised other hosts", "T. evanescens")
    hosts_per_innate: float = _young(1.83, "parasitised other hosts", "T. brassicae")
    # With weather, the founders are dormant, and go by the same numbers.
    pupae_per_founder: float = _stock(0.473, "pupae", "butterfly or larva")
    dormant_per_innate: float = _stock(1.88, "wasps", "T. brassicae")
    dormant_per_learning: float = _stock(1.97, "wasps", "T. evanescens")

    start_males: int = _founders(78, "males")
    start_virgins: int = _founders(11, "virgin females")
    start_mated: int = _founders(65, "mated females")
    start_larvae: int = _founders(572, "larvae and pupae, of all ages,")
    start_innate_wasps: int = _founders(378, "Trichogramma brassicae")
    start_learning_wasps: int = _founders(624, "Trichogramma evanescens")
    start_birds: int = _founders(4, "birds", ASSUMED)

    @model_validator(mode="after")
    def _eggs_close_before_they_hatch(self) -> Self:
        if self.open_days > self.egg_days:
            raise ValueError(
                f"open_days ({self.open_days:g}) cannot exceed egg_days ({self.egg_days:g}): "
                "an egg that has hatched cannot be attacked"
            )
        return self

    @property
    def starting_numbers(self) -> dict[str, int]:
        return {name.removeprefix(START): x for name, x in self if name.startswith(START)}

    @property
    def founders(self) -> int:
        return sum(self.starting_numbers.values()) + sum(self.young)

    @property
    def young(self) -> Young:
        return Young(
            round(self.eggs_per_mated * self.start_mated),
            round(self.eggs_per_innate * self.start_innate_wasps),
            round(self.eggs_per_learning * self.start_learning_wasps),
            round(self.hosts_per_innate * self.start_innate_wasps),
            round(self.hosts_per_learning * self.start_learning_wasps),
        )

    @property
    def start_butterflies(self) -> int:
        return self.start_males + self.start_virgins + self.start_mated + self.start_larvae

    @property
    def stock(self) -> Stock:
        return Stock(
            round(self.pupae_per_founder * self.start_butterflies),
            round(self.dormant_per_innate * self.start_innate_wasps),
            round(self.dormant_per_learning * self.start_learning_wasps),
        )

    @property
    def brood(self) -> int:
        """How many eggs of a clutch one wasp usually takes."""
        return max(1, round(self.clutch * self.acceptance))

    @property
    def genes_differ(self) -> bool:
        return bool(self.dose_spread or self.mutation or self.mutants)

    @property
    def shape(self) -> tuple[int, int]:
        """The grid's width and height: as nearly square as its area allows."""
        if self.well_mixed:
            return 1, 1
        height = round(math.sqrt(self.area))
        return round(self.area / height), height

    def changed(self, **values: float) -> Self:
        """A copy with other values, validated."""
        return self.model_validate(self.model_dump() | values)

    def scaled(self, size: float) -> Self:
        """A meadow of `size` times the area, with founders in proportion to the nearest one."""
        larger = self.changed(area=self.area * size)
        return larger.changed(
            **{name: round(number * size) for name, number in self if name.startswith(START)}
        )

    def described(self) -> list[Description]:
        """Every parameter with its present value, the starting numbers last."""
        rows = []
        for name, field in type(self).model_fields.items():
            facts: Any = field.json_schema_extra
            facts = facts | {"meaning": field.description, "kind": field.annotation}
            rows.append(Description(name, getattr(self, name), **facts))
        return rows


BEFORE = {row.name: row.before for row in FieldParameters().described() if row.before is not None}

FieldParameters.__doc__ = f"{FieldParameters.__doc__}\n\nArgs:" + "".join(
    f"\n    {row.name}: {row.meaning} [{row.unit}]" for row in FieldParameters().described()
)


def with_values(parameters: FieldParameters, values: Mapping[str, Any]) -> FieldParameters:
    """As `changed`, but a refusal is a ValueError of one sentence."""
    known = {row.name: row for row in parameters.described()}
    for name in values:
        if name not in known:
            near = get_close_matches(name, known, 1)
            hint = f"Did you mean '{near[0]}'?" if near else "`espionage models field` lists them."
            raise ValueError(f"the field has no parameter '{name}'. {hint}")
    try:
        return parameters.changed(**values)
    except ValidationError as error:
        first = error.errors()[0]
    if not first["loc"]:
        raise ValueError(first["msg"].removeprefix("Value error, "))
    row = known[str(first["loc"][0])]
    number = "a number" if row.kind is float else "a whole number"
    raise ValueError(
        f"{row.name} must be {number} from {row.low:,} to {row.high:,}, not {first['input']!r}"
    )
