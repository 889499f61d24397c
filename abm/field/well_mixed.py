"""The setting in which the field's agents are held against its mean-field equations."""

from typing import NamedTuple

from abm.field.parameters import FieldParameters

# The equations lack these options. In the default field they are off.
OPTIONS_OFF: dict[str, float] = dict.fromkeys(
    ("remating_by_odor", "daily_swing", "dose_spread", "mutation", "mutants", "sensing"), 0
)


class Simplification(NamedTuple):
    meaning: str
    values: dict[str, float]


def simplifications(parameters: FieldParameters) -> tuple[Simplification, ...]:
    females = parameters.start_virgins + parameters.start_mated
    return (
        Simplification("The meadow is one patch, of the same area.", {"well_mixed": True}),
        Simplification("The options are off: genes, hours and remating by odor.", OPTIONS_OFF),
        # Not for the equations' sake: a settled meadow has too few virgins to judge quickly.
        Simplification(
            "Half of the females start as virgins.",
            {"start_virgins": females // 2, "start_mated": females - females // 2},
        ),
    )


def well_mixed(parameters: FieldParameters) -> FieldParameters:
    """The same parameters, with every simplification made."""
    made = simplifications(parameters)
    return parameters.changed(**{name: x for each in made for name, x in each.values.items()})


# Long enough for the first eggs to become adults, and for two generations of wasps.
CHECK_UNTIL = 45.0
# Ten meadows at a time are enough for chance not to shift the mean itself.
CHECK_SIZE = 10.0
CHECK_REPLICATES = 600
