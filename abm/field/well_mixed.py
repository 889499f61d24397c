"""The setting in which the field's agents should follow its mean-field equations."""

from typing import NamedTuple

from abm.field.parameters import FieldParameters


class Simplification(NamedTuple):
    meaning: str
    values: dict[str, float]


SIMPLIFICATIONS = (
    Simplification("The meadow is one patch, of the same area.", {"well_mixed": True}),
    Simplification(
        "Odor is never used up, so a female with odor never remates.", {"odor_per_refusal": 0}
    ),
    Simplification("Odor acts alike at all hours.", {"daily_swing": 0}),
    Simplification("A female can lay as soon as she has mated.", {"laying_delay": 0}),
    Simplification("Wasps mount only mated females.", {"mounts_males": 0, "mounts_virgins": 0}),
    Simplification("A butterfly carries one rider at most.", {"seats": 1}),
    Simplification("An attack takes no time.", {"handling_time": 0}),
    Simplification("A wasp never runs out of eggs.", {"egg_load": 1_000_000}),
    Simplification(
        "All butterflies have the same genes, and females do not choose.",
        {"dose_spread": 0, "mutation": 0, "sensing": False},
    ),
)


def well_mixed(parameters: FieldParameters) -> FieldParameters:
    """The same parameters, with every simplification made."""
    return parameters.changed(
        **{name: value for made in SIMPLIFICATIONS for name, value in made.values.items()}
    )


# The equations hold at any values, but a 5% verdict needs some 30,000 individuals in the rarest
# state, far more than the defaults give in a few minutes. These values make every state common,
# with few eggs and flights for each adult, and a life cycle that closes within the run.
CHECK = well_mixed(FieldParameters()).changed(
    area=25,
    butterfly_life=8,
    flights=1,
    courting=0.3,
    deterrence=0.5,
    harassment_time=0.2,
    laying=0.5,
    clutch=2,
    open_days=2,
    egg_days=3,
    larva_days=4,
    larval_survival=0.35,
    crowding=0.05,
    wasp_life=12,
    wasp_days=4,
    wasp_yield=0.3,
    hops=0,
    searches=0.15,
    finding=0.04,
    acceptance=0.5,
    meeting=1,
    mounting=0.15,
    lure=8,
    memory=15,
    other_hosts=0.5,
    rivalry=0.15,
    bird_visits=0.2,
    catches_butterfly=0.15,
    catches_wasp=0.1,
    bird_breeding=0.005,
    chick_per_butterfly=0.01,
    start_males=80,
    start_virgins=70,
    start_mated=170,
    start_larvae=50,
    start_innate_wasps=70,
    start_learning_wasps=220,
    start_birds=20,
)
CHECK_UNTIL = 10.0
CHECK_SIZE = 4.0
CHECK_REPLICATES = 200
CHECK_TOLERANCE = 0.05
