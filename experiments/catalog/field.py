"""The field as a model in the catalog."""

from functools import cache

from abm.field import well_mixed
from abm.field.log import COUNTS
from abm.field.parameters import START, UNTIL, FieldParameters
from abm.rules import Kind, Twin
from experiments.catalog.model import Model
from ode_reference.field import reference
from ode_reference.reference import Value

TITLE = "Odor, rides and learning in a meadow"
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


@cache
def spatial_field() -> Model:
    return _model(FieldParameters(), TITLE, UNTIL, size=1, replicates=8, tolerance=0.05)


@cache
def well_mixed_field() -> Model:
    """The setting that `compare field` checks."""
    return _model(
        well_mixed.CHECK,
        "The field's agents, well mixed, against their mean-field equations",
        well_mixed.CHECK_UNTIL,
        well_mixed.CHECK_SIZE,
        well_mixed.CHECK_REPLICATES,
        well_mixed.CHECK_TOLERANCE,
    )


def _model(
    chosen: FieldParameters,
    title: str,
    until: float,
    size: float,
    replicates: int,
    tolerance: float,
) -> Model:
    usual = FieldParameters()
    values = {
        row.name: Value(
            float(row.value),
            f"{row.meaning} [{row.unit}]",
            row.source if row.value == getattr(usual, row.name) else "chosen for this check",
            row.low,
            row.high,
        )
        for row in chosen.described()
    }
    equations = cache(lambda: reference(values, until))
    kinds = KINDS | {name: Kind(name.replace("_", " ")) for name in COUNTS if name not in KINDS}
    return Model(
        name="field",
        title=title,
        authors="",
        twin=Twin(kinds, rules=()),
        equations=lambda _printed: equations(),
        parameters={name: v for name, v in values.items() if not name.startswith(START)},
        start={name.removeprefix(START): v for name, v in values.items() if name.startswith(START)},
        until=until,
        size=size,
        replicates=replicates,
        tolerance=tolerance,
        time_unit="days",
        unit="per meadow",
        is_field=True,
    )
