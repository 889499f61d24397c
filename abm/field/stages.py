"""The stages of life. Every individual is in exactly one, and the census counts each."""

from typing import NamedTuple


class Stage(NamedTuple):
    body: str  # butterfly, egg, larva, host, wasp or bird. It says how one dies, and is drawn.
    wintering: str | None = None  # if it is in diapause: the parameter with its chance to survive


STAGES = {
    "males": Stage("butterfly"),
    "virgins": Stage("butterfly"),
    "mated": Stage("butterfly"),
    "eggs": Stage("egg"),
    "larvae": Stage("larva"),
    "parasitised_eggs": Stage("host"),
    "other_hosts_parasitised": Stage("host"),
    "innate_wasps": Stage("wasp"),
    "naive_wasps": Stage("wasp"),
    "experienced_wasps": Stage("wasp"),
    "birds": Stage("bird"),
    "dormant_pupae": Stage("larva", "pupa_wintering"),
    "dormant_innate": Stage("host", "wasp_wintering"),
    "dormant_learning": Stage("host", "wasp_wintering"),
}


def with_body(*bodies: str) -> tuple[str, ...]:
    return tuple(name for name, stage in STAGES.items() if stage.body in bodies)


ADULTS = with_body("butterfly", "wasp", "bird")
DORMANT = tuple(name for name, stage in STAGES.items() if stage.wintering)
