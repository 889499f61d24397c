"""Where to draw everyone, at any time of a run.

The model knows only an animal's patch, and its moves take no time. So the spot within a patch is
made up here, and an animal is shown gliding there just before the log says that it arrived.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from abm.field.log import Entry
from abm.field.parameters import FieldParameters
from abm.field.stages import with_body
from abm.field.weather import Weather

GLIDE = 0.1  # days
GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
BUTTERFLIES = ("males", "virgins", "mated")
UNSEEN = with_body("larva", "host")
SEATS = ((0.075, -0.045), (-0.075, -0.045), (0.07, 0.1), (-0.07, 0.1))  # on the four wings

Point = tuple[float, float]


class Pose(NamedTuple):
    time: float
    stage: str
    x: float  # in patches; a rider's x and y are from the middle of her carrier
    y: float
    odor: float
    carrier: int  # 0: none


@dataclass
class Track:
    """One adult's life."""

    poses: list[Pose]
    end: float = math.inf


class Attack(NamedTuple):
    time: float
    stage: str  # the wasp's. Empty: a pulse took the egg, which ends at once
    end: float


@dataclass
class Batch:
    """One clutch."""

    x: float
    y: float
    laid: float
    hatches: float
    size: int = 0
    attacks: dict[int, Attack] = field(default_factory=dict)  # by the egg's place in the clutch


class Layout:
    """The meadow as it is drawn. The one patch of a well-mixed meadow fills its whole area."""

    def __init__(self, parameters: FieldParameters) -> None:
        self.side = round(math.sqrt(parameters.area)) if parameters.well_mixed else 1
        self.width, self.height = (length * self.side for length in parameters.shape)
        eggs = math.ceil(parameters.clutch * (1 + parameters.remating_gain))  # the largest clutch
        self.egg_size = min(1, math.sqrt(25 / eggs))
        self.eggs = [_polar(0.021 * self.egg_size * math.sqrt(i + 0.5), i) for i in range(eggs)]

    def spot(self, patch: tuple[int, int], stage: str, number: int) -> Point:
        """A place in the patch. Different numbers give places that are well spread."""
        across, down = (number * 0.7548776662) % 1, (number * 0.5698402910) % 1
        # A butterfly needs room for her wings, and for a clutch below her.
        edge, foot = (0.2, 0.44) if stage in BUTTERFLIES else (0.08, 0.08)
        return (
            patch[0] * self.side + edge + across * (self.side - 2 * edge),
            patch[1] * self.side + edge + down * (self.side - edge - foot),
        )


def seat(number: int) -> Point:
    return SEATS[number] if number < len(SEATS) else _polar(0.17, number)


class Film:
    def __init__(
        self, log: Iterable[Entry], parameters: FieldParameters, weather: Weather | None = None
    ) -> None:
        self.layout, self.weather = Layout(parameters), weather
        self.tracks: dict[int, Track] = {}
        self.clutches: dict[int, Batch] = {}
        self._eggs: dict[int, tuple[Batch, int]] = {}
        self._seated: dict[int, dict[int, int]] = {}  # by carrier, each rider's seat
        for number, line in enumerate(log):
            self._follow(line, number)

    def when(self, time: float) -> str:
        return self.weather.date(time) if self.weather else f"day {time:.2f}"

    def pose(self, who: int, time: float) -> Pose:
        """At that time, with x and y in the meadow. assets/film.js does the same for the page."""
        poses = self.tracks[who].poses
        index = max(bisect_right(poses, time, key=lambda pose: pose.time) - 1, 0)
        pose, coming = poses[index], poses[min(index + 1, len(poses) - 1)]
        leaves = max(pose.time, coming.time - GLIDE)
        if not leaves < time < coming.time or (pose.carrier and pose.carrier == coming.carrier):
            x, y = self._place(pose, time)
        else:
            share = (time - leaves) / (coming.time - leaves)
            share *= share * (3 - 2 * share)
            ends = zip(self._place(pose, leaves), self._place(coming, coming.time), strict=True)
            x, y = (here + share * (there - here) for here, there in ends)
        return pose._replace(x=x, y=y)

    def _place(self, pose: Pose, time: float) -> Point:
        if not pose.carrier:
            return pose.x, pose.y
        carrier = self.pose(pose.carrier, time)
        return carrier.x + pose.x, carrier.y + pose.y

    def _follow(self, line: Entry, number: int) -> None:
        who, other = line.who, line.other or 0
        match line.event:
            case "founder" if line.clutch:
                self._found_egg(line, line.clutch)
            case "founder" | "release" | "eclose" | "fledge" | "emerge" if line.stage not in UNSEEN:
                x, y = self.layout.spot((line.x, line.y), line.stage, number)
                if other in self._eggs:
                    clutch, place = self._eggs[other]  # she steps out from her own egg
                    across, down = self.layout.eggs[place]
                    x, y = _within(clutch.x, 2.5 * across), _within(clutch.y, 2.5 * down)
                self.tracks[who] = Track([Pose(line.time, line.stage, x, y, line.odor, 0)])
            case "fly" | "hop":
                self._move(line, self.layout.spot((line.x, line.y), line.stage, number))
            case "refuse" | "learn" | "forget" | "carried":
                self._stay(line)
            case "mate":
                self._stay(line)
                self._side_by_side(who, other)
            case "mount":
                seated = self._seated.setdefault(other, {})
                seated[who] = next(free for free in count() if free not in seated.values())
                self._move(line, seat(seated[who]), other)
            case "dismount":
                del self._seated[other][who]
                if line.clutch:
                    self._move(line, self._beside(self.clutches[line.clutch], who))
                elif line.note in ("fell", "carrier died"):
                    carrier = self._last(other)
                    self._move(line, (carrier.x + _polar(0.15, who)[0], carrier.y + 0.25))
            case "lay" if line.clutch:
                self._stay(line)
                mother = self._last(who)
                self.clutches[line.clutch] = Batch(mother.x, mother.y + 0.3, line.time, math.inf)
            case "laid" if line.clutch:
                self._add_egg(who, self.clutches[line.clutch])
            case "parasitised":
                (clutch, place), wasp = self._eggs[who], self._last(other)
                clutch.attacks[place] = Attack(line.time, wasp.stage, math.inf)
                if (wasp.x, wasp.y) != (spot := self._beside(clutch, other)):
                    self.tracks[other].poses.append(Pose(line.time, wasp.stage, *spot, 0, 0))
            case "hatch" | "die" if who in self._eggs and who not in self.tracks:
                self._end_egg(line)
            case "die" if who in self.tracks:
                self.tracks[who].end = line.time
                if line.note == "eaten" and line.stage in BUTTERFLIES:
                    self._side_by_side(who, other)

    def _found_egg(self, line: Entry, clutch: int) -> None:
        x, y = self.layout.spot((line.x, line.y), "mated", clutch)
        batch = self.clutches.setdefault(clutch, Batch(x, y + 0.3, 0, 0 if line.note else math.inf))
        place = self._add_egg(line.who, batch)
        if line.note:
            batch.attacks[place] = Attack(0, line.note, math.inf)

    def _add_egg(self, egg: int, clutch: Batch) -> int:
        """A user's female may lay more eggs than there are places to draw."""
        place = clutch.size % len(self.layout.eggs)
        self._eggs[egg] = clutch, place
        clutch.size += 1
        return place

    def _end_egg(self, line: Entry) -> None:
        """Its age at the start and the weather decide when, so only this line tells."""
        clutch, place = self._eggs[line.who]
        if line.stage in with_body("host"):
            clutch.attacks[place] = clutch.attacks[place]._replace(end=line.time)
        elif line.note == "removed":
            clutch.attacks[place] = Attack(line.time, "", line.time)
        else:
            clutch.hatches = min(clutch.hatches, line.time)

    def _last(self, who: int) -> Pose:
        return self.tracks[who].poses[-1]

    def _move(self, line: Entry, spot: Point, carrier: int = 0) -> None:
        self.tracks[line.who].poses.append(Pose(line.time, line.stage, *spot, line.odor, carrier))

    def _stay(self, line: Entry) -> None:
        last = self._last(line.who)
        self._move(line, (last.x, last.y), last.carrier)

    def _side_by_side(self, butterfly: int, visitor: int) -> None:
        """A male mates, and a bird eats, on landing. So let that landing be next to the other."""
        host = self._last(butterfly)
        x = host.x + (0.42 if host.x % 1 < 0.5 else -0.42)
        self.tracks[visitor].poses[-1] = self._last(visitor)._replace(x=x, y=host.y)

    def _beside(self, clutch: Batch, wasp: int) -> Point:
        """At its side, where she neither hides the eggs nor is hidden by their mother."""
        return clutch.x + (0.19 if wasp % 2 else -0.19), clutch.y + _polar(0.06, wasp)[1]


def _within(position: float, step: float) -> float:
    """A step that stops short of the next patch."""
    return position // 1 + min(max(position % 1 + step, 0.02), 0.98)


def _polar(radius: float, number: int) -> Point:
    return radius * math.cos(number * GOLDEN_ANGLE), radius * math.sin(number * GOLDEN_ANGLE)
