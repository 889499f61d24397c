"""The setting in which the field's agents should follow its mean-field equations."""

from typing import NamedTuple

from abm.field.parameters import FieldParameters


class Simplification(NamedTuple):
    meaning: str
    values: dict[str, float]


SIMPLIFICATIONS = (
    Simplification("The meadow is one patch, of the same area.", {"well_mixed": True}),
    Simplification(
        "Odor is never used up, and a female with odor never remates.",
        {"odor_per_refusal": 0, "remating_by_odor": True},
    ),
    Simplification("A female without odor gains nothing by remating.", {"remating_gain": 0}),
    Simplification("A male can always court.", {"maturing": 0, "recovery": 0}),
    Simplification("A wasp learns even from a carrier without odor.", {"any_ride_teaches": True}),
    Simplification("Odor acts alike at all hours.", {"daily_swing": 0}),
    Simplification("A female can lay as soon as she has mated.", {"laying_delay": 0}),
    Simplification("Wasps mount only mated females.", {"mounts_males": 0, "mounts_virgins": 0}),
    # Not for the equations' sake: at the calibrated value, three riders are too few to judge.
    Simplification(
        "Wasps often meet butterflies, so that riders can be counted.", {"meeting": 0.5}
    ),
    Simplification("A butterfly carries one rider at most.", {"seats": 1}),
    Simplification("An attack takes no time.", {"handling_time": 0}),
    Simplification("A wasp never runs out of eggs.", {"egg_load": 1_000_000}),
    Simplification(
        "All butterflies have the same genes, and females do not choose.",
        {"dose_spread": 0, "mutation": 0, "mutants": 0, "sensing": False},
    ),
)


def well_mixed(parameters: FieldParameters) -> FieldParameters:
    """The same parameters, with every simplification made."""
    return parameters.changed(
        **{name: value for made in SIMPLIFICATIONS for name, value in made.values.items()}
    )


# Long enough for the first eggs to become adults, and for four generations of wasps.
CHECK_UNTIL = 45.0
# A meadow has about eight individuals in its rarest state. To place their mean within 2% at every
# time takes some 60,000 meadows. Ten at a time are enough for chance not to shift the mean itself.
CHECK_SIZE = 10.0
CHECK_REPLICATES = 6000
