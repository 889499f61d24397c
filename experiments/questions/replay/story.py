"""A ride in words. The page, the storyboard, the GIF and the terminal all tell it from here."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from abm.field.log import Entry
from experiments.outputs.numerals import counted, percent
from experiments.questions.replay.rides import SPECIES, Ride

CARRIERS = {"males": "a male", "virgins": "a virgin female", "mated": "a mated female"}
MINDS = {
    "innate_wasps": "She knows the odor from birth, and it draws her.",
    "naive_wasps": "She has yet to learn the odor, so she mounts by chance.",
    "experienced_wasps": "She knows the odor from an earlier ride, and it draws her.",
}
MISHAPS = {
    "fell": ("The fall", "The wasp falls off as the butterfly takes off, and is left behind."),
    "carrier died": ("Stranded", "The butterfly dies, and the wasp goes on alone."),
    "rider died": ("The end", "The wasp dies while she is riding."),
    "eaten": ("Eaten", "A bird eats the butterfly, and the wasp with it."),
}
MOST_IDS = 12


class Moment(NamedTuple):
    time: float
    title: str
    text: str
    cast: tuple[int, ...]  # the animals to point out
    ids: str = ""  # who they are in the log


def story(ride: Ride) -> list[Moment]:
    """In order of time."""
    return sorted([*_journey(ride), *_aftermath(ride)], key=lambda moment: moment.time)


def opening(moments: Sequence[Moment]) -> int:
    """Which moment best shows who rides on whom: the first flight, or else the mount."""
    titles = [moment.title for moment in moments]
    return titles.index("Flight 1" if "Flight 1" in titles else "The mount")


def _journey(ride: Ride) -> Iterator[Moment]:
    mount, landing = ride.mount, ride.landing
    wasp, carrier = pair = mount.who, landing.who
    both = f"wasp {wasp}, butterfly {carrier}"
    for mating in ride.matings:
        assert mating.other is not None
        gift = "He leaves his odor on her, to repel rivals." if mating.odor else "He has no odor."
        text, ids = f"A male mates with a female. {gift}", f"male {mating.other}, female {carrier}"
        yield Moment(mating.time, "The mating", text, (mating.other, carrier), ids)
    odor = f"{percent(landing.odor)} of a natural dose of odor" if landing.odor else "no odor"
    text = f"A {SPECIES[mount.stage]} wasp climbs onto {CARRIERS[landing.stage]} with {odor}. " + (
        MINDS[mount.stage] if landing.odor else "So she mounts by chance."
    )
    yield Moment(mount.time, "The mount", text, pair, both)
    for number, flight in enumerate(ride.flights, 1):
        where = "on" if ride.well_mixed else f"to patch ({flight.x}, {flight.y})"
        text = f"The butterfly flies {where}, with the wasp on board."
        yield Moment(flight.time, f"Flight {number}", text, pair, both)
    if not (end := ride.dismount):
        if ride.until < math.inf:
            yield Moment(ride.until, "Still riding", "The run ends before the ride does.", pair)
        return
    if end.note == "clutch":
        text = "The butterfly lays a clutch, and the wasp gets off"
        text += " at the fresh eggs." if ride.attacks else ", but attacks no egg."
        yield Moment(end.time, "The clutch", text, pair, f"{both}, clutch {end.clutch}")
    elif ride.bird:
        yield Moment(end.time, *MISHAPS["eaten"], (ride.bird, *pair), f"{both}, bird {ride.bird}")
    else:
        yield Moment(end.time, *MISHAPS[str(end.note)], pair, both)


def _aftermath(ride: Ride) -> Iterator[Moment]:
    wasp, attacks, young = ride.mount.who, ride.attacks, ride.young
    if ride.lesson:
        text = "The ride has paid off, and the wasp learns that the odor leads to eggs."
        if not (ride.landing.odor or any(mating.odor for mating in ride.matings)):
            text = (
                "The ride has paid off. There was no odor to learn, but she counts as experienced."
            )
        yield Moment(ride.lesson.time, "The lesson", text, (wasp,), f"wasp {wasp}")
    if attacks:
        text = f"The wasp has laid her own eggs in {counted(len(attacks), 'butterfly egg')}."
        yield Moment(attacks[-1].time, "The attack", text, (wasp,), f"eggs {_ids(attacks)}")
    if young:
        new = counted(len(young), "new wasp")
        text = f"Out of the attacked eggs, in place of caterpillars: {new}."
        cast = tuple(line.who for line in young)
        yield Moment(young[-1].time, "New wasps", text, cast, f"wasps {_ids(young)}")
    elif attacks and len(ride.spent_eggs) == len(attacks):
        text = "The attacked eggs are dead, and no wasp has come of them."
        yield Moment(ride.spent_eggs[-1].time, "No young", text, ())
    elif attacks and ride.until < math.inf:
        yield Moment(ride.until, "Not yet", "The run ends before any new wasp has emerged.", ())


def _ids(lines: Sequence[Entry]) -> str:
    ids = ", ".join(map(str, sorted(line.who for line in lines)[:MOST_IDS]))
    return ids + (", …" if len(lines) > MOST_IDS else "")
