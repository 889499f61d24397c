"""The rides in a log: what belongs to each, and how it turned out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from abm.field.log import Entry

SPECIES = {
    "innate_wasps": "T. brassicae",
    "naive_wasps": "T. evanescens",
    "experienced_wasps": "T. evanescens",
}
# The first three end at a clutch. The next four are the log's own notes.
OUTCOMES = (
    "wasps emerged",
    "eggs attacked",
    "no egg attacked",
    "fell",
    "carrier died",
    "rider died",
    "eaten",
    "still riding",
)
COLUMNS = {
    "ride": "int64",
    "wasp": "int64",
    "species": "str",
    "knew_odor": "bool",
    "carrier": "int64",
    "carrier_stage": "str",
    "odor": "float64",
    "start": "float64",
    "end": "float64",
    "flights": "int64",
    "outcome": "str",
    "clutch": "Int64",
    "eggs_attacked": "int64",
    "wasps_emerged": "int64",
    "learned": "bool",
}


@dataclass
class Ride:
    """The lines of the log that bear on one ride."""

    number: int
    mount: Entry
    landing: Entry  # the carrier's, at which the wasp got on
    matings: list[Entry]  # the carrier's last before the ride, and any during it
    flights: list[Entry] = field(default_factory=list)
    dismount: Entry | None = None
    bird: int | None = None  # that ate them
    attacks: list[Entry] = field(default_factory=list)
    lesson: Entry | None = None
    young: list[Entry] = field(default_factory=list)
    spent_eggs: list[Entry] = field(default_factory=list)  # the ends of those attacked

    @property
    def outcome(self) -> str:
        if not self.dismount:
            return "still riding"
        if self.dismount.note != "clutch":
            return str(self.dismount.note)
        return OUTCOMES[0 if self.young else 1 if self.attacks else 2]


def rides_in(log: Iterable[Entry]) -> list[Ride]:
    rides: dict[int | None, Ride] = {}
    landed: dict[int | None, Entry] = {}
    mated: dict[int | None, list[Entry]] = {}
    under_way: dict[int, Ride] = {}  # by wasp
    attacked: dict[int, Ride] = {}  # by egg
    eaten: dict[int, Ride] = {}  # by wasp
    for line in log:
        match line.event:
            case "fly":
                landed[line.who] = line
            case "mate":
                mated[line.who] = [line]
                for ride in under_way.values():
                    if ride.landing.who == line.who:
                        ride.matings.append(line)
            case "mount" if line.ride:
                ride = Ride(line.ride, line, landed[line.other], mated.get(line.other, [])[:])
                rides[line.ride] = under_way[line.who] = ride
            case "carried":
                rides[line.ride].flights.append(line)
            case "dismount":
                ended = under_way.pop(line.who)
                ended.dismount = line
                if line.note == "eaten":
                    eaten[line.who] = ended
            case "parasitised" if line.ride:
                attacked[line.who] = rides[line.ride]
                rides[line.ride].attacks.append(line)
            case "learn" if line.ride:
                rides[line.ride].lesson = line
            case "emerge" if line.ride:
                rides[line.ride].young.append(line)
            case "die" if line.who in attacked:
                attacked.pop(line.who).spent_eggs.append(line)
            case "die" if line.who in eaten:
                eaten.pop(line.who).bird = line.other
    return list(rides.values())


def rides_table(rides: Iterable[Ride]) -> pd.DataFrame:
    rows = [
        (
            ride.number,
            ride.mount.who,
            SPECIES[ride.mount.stage],
            ride.mount.stage != "naive_wasps",
            ride.landing.who,
            ride.landing.stage,
            ride.landing.odor,
            ride.mount.time,
            ride.dismount.time if ride.dismount else None,
            len(ride.flights),
            ride.outcome,
            ride.dismount.clutch if ride.dismount else None,
            len(ride.attacks),
            len(ride.young),
            ride.lesson is not None,
        )
        for ride in rides
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS).set_index("ride")


def best_ride(rides: Sequence[Ride]) -> Ride | None:
    """The ride with the fullest story that is short enough to follow. It is no typical ride."""

    def merit(ride: Ride) -> tuple[float, ...]:
        return (
            bool(ride.young),
            bool(ride.attacks),
            bool(ride.flights),
            bool(ride.lesson),
            ride.landing.stage == "mated" and len(ride.matings) == 1,
            2 <= len(ride.flights) <= 3,
            min(ride.landing.odor, 0.75),
            len(ride.young),
        )

    return max(rides, key=merit, default=None)
