"""A way round Mesa's own behaviour, for the twins and the field alike."""

import mesa


def allow_collection(model: mesa.Model) -> None:
    """Mesa 3.3 keeps each model that makes an agent in a class-level table. Leave it."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
