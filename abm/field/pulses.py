"""What a pulse does to the field: some are removed, and then adults are released."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from abm.engines.pulses import Due
from abm.field import limits
from abm.field.founders import scatter
from abm.field.wasps import LearningWasp

if TYPE_CHECKING:
    from abm.field.model import FieldModel


def carry_out(model: "FieldModel", pulse: Due) -> None:
    if pulse.keep:
        thin(model, pulse.keep)
    released = sum(pulse.add.values())
    if released and len(model.agents) + released > limits.most_agents(model.parameters):
        model.running = False
        raise limits.no_room(model.parameters, model.now)
    for stage, number in pulse.add.items():
        for adult in scatter(model, stage, number):
            model.record("release", adult, note=pulse.name)
            if stage == "experienced_wasps" and isinstance(adult, LearningWasp):
                adult.learn()


def thin(model: "FieldModel", keep: Mapping[str, float]) -> None:
    """Each survives by its own luck. They draw in the order in which they entered their stages."""
    exposed = [one for one in model.agents if one.stage in keep]
    for one in sorted(exposed, key=lambda one: one._seniority):
        if model.random.random() >= keep[one.stage]:
            one.remove()
