"""Two ways round Mesa's own behaviour, for the twins and the field alike."""

import mesa

from abm.engines.scenario import stream


def mesa_seed(seed: int, replicate: int) -> int:
    """From anything but a Python int, Mesa would seed its generator with only 31 bits."""
    words = stream(seed, replicate).generate_state(4).astype("<u4")
    return int.from_bytes(words.tobytes(), "little")


def allow_collection(model: mesa.Model) -> None:
    """Mesa 3.3 keeps each model that makes an agent in a class-level table. Leave it."""
    getattr(mesa.Agent, "_ids", {}).pop(model, None)
