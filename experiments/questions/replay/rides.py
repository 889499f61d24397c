"""The rides in a log: what belongs to each, and how it turned out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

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
    until: float = math.inf  # the end of the run
    well_mixed: bool = False  # so that there are no patches to name

    @property
    def outcome(self) -> str:
        if not self.dismount:
            return "still riding"
        if self.dismount.note != "clutch":
            return str(self.dismount.note)
        return OUTCOMES[0 if self.young else 1 if self.attacks else 2]


class RideLog:
    """Reads a log, all at once or as it grows. The run ends at `until`."""

    def __init__(self, until: float = math.inf, well_mixed: bool = False) -> None:
        self.rides: list[Ride] = []
        self._new = partial(Ride, until=until, well_mixed=well_mixed)
        self._landed: dict[int | None, Entry] = {}
        self._mated: dict[int | None, list[Entry]] = {}
        self._under_way: dict[int, Ride] = {}  # by wasp
        self._attacked: dict[int, Ride] = {}  # by egg
        self._eaten: dict[int, Ride] = {}  # by wasp

    def read(self, log: Iterable[Entry]) -> list[Ride]:
        """All rides so far. They are numbered from 1, in the order in which they began."""
        for line in log:
            match line.event:
                case "fly":
                    self._landed[line.who] = line
                case "mate":
                    self._mated[line.who] = [line]
                    for ride in self._under_way.values():
                        if ride.landing.who == line.who:
                            ride.matings.append(line)
                case "mount" if line.ride:
                    matings = self._mated.get(line.other, [])[:]
                    self.rides.append(self._new(line.ride, line, self._landed[line.other], matings))
                    self._under_way[line.who] = self.rides[-1]
                case "carried" if line.ride:
                    self.rides[line.ride - 1].flights.append(line)
                case "dismount":
                    ended = self._under_way.pop(line.who)
                    ended.dismount = line
                    if line.note == "eaten":
                        self._eaten[line.who] = ended
                case "parasitised" if line.ride:
                    self._attacked[line.who] = self.rides[line.ride - 1]
                    self.rides[line.ride - 1].attacks.append(line)
                case "learn" if line.ride:
                    self.rides[line.ride - 1].lesson = line
                case "emerge" if line.ride:
                    self.rides[line.ride - 1].young.append(line)
                case "die" if line.who in self._attacked:
                    self._attacked.pop(line.who).spent_eggs.append(line)
                case "die" if line.who in self._eaten:
                    self._eaten.pop(line.who).bird = line.other
        return self.rides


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
