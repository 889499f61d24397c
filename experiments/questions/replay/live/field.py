"""The field as the live view drives it, and its two pictures."""

import io
import math
from functools import cache
from typing import Any

from matplotlib.figure import Figure
from PIL import Image, ImageDraw

from abm.field.eggs import Egg
from abm.field.individual import Animal
from abm.field.model import FieldModel
from abm.field.parameters import UNTIL, FieldParameters
from experiments.catalog.field import spatial_field
from experiments.questions.replay import scene
from experiments.questions.replay.film import Layout, Pose, seat
from experiments.questions.replay.rides import Ride, RideLog
from experiments.questions.replay.scene import CURVES, Placed, View
from experiments.questions.replay.sprites import EGG_OF, GROUND, REACH, UNITS
from experiments.questions.replay.story import Moment, story

STEP = 0.25  # days
FINE_STEP = 1 / 256  # by which the next moment of a followed ride is looked for
PIXELS = 90  # across a patch
CLOSE_UP = 2.5  # patches across, when following a ride
RING = "#c1121f"


class LiveField(FieldModel):
    def __init__(self, seed: int = 1, **values: Any) -> None:
        super().__init__(FieldParameters().changed(**values), seed, log=True)
        self.layout, self.ride_log = Layout(self.parameters), RideLog()
        self.history: list[dict[str, float]] = []
        self.followed: Ride | None = None
        self.awaits_ride = False  # to follow the next that begins
        self.advance(0)

    def advance(self, steps: int = 1) -> None:
        """So many steps, but no further than the next moment of the ride that is followed."""
        rides, last, told = self.ride_log.rides, self.now, self.story
        known, end = len(rides), min((self.now // STEP + steps) * STEP, UNTIL)
        while self.now < end and self.story == told:
            self.advance_to(min(self.now + FINE_STEP, end) if told or self.awaits_ride else end)
            self.ride_log.read(self.log or ())
            self.log = []
            if self.awaits_ride and rides[known:]:
                self.followed, self.awaits_ride = rides[known], False
        self.running = self.now < UNTIL
        # Those under way, and all that have ended since the last picture.
        self.recent = [x for x in rides if not x.dismount or x.dismount.time > last]
        self._observe()

    @property
    def story(self) -> list[Moment]:
        return story(self.followed) if self.followed else []

    def _observe(self) -> None:
        """The viewer may draw in one thread while it steps in another, so it draws from copies."""
        self.history = [*self.history, {"time": self.now, **self.census()}]
        agents = list(self.agents)
        eggs = [self._egg(agent) for agent in agents if isinstance(agent, Egg)]
        self.poses = {a.unique_id: self._pose(a) for a in agents if isinstance(a, Animal)}
        self.picture = [*scene.plants(self.layout), *scene.inhabitants(self.poses, eggs)]

    def place_of(self, ride: Ride) -> tuple[float, float]:
        """Where its wasp rides, or else where she got off."""
        if not (end := ride.dismount) and (pose := self.poses.get(ride.mount.who)):
            return pose.x, pose.y
        last = end or ride.mount
        return self.layout.spot((last.x, last.y), last.stage, last.who)

    def _egg(self, egg: Egg) -> Placed:
        x, y = self.layout.spot(egg.patch.coordinate, egg.stage, egg.clutch.unique_id)
        across, down = self.layout.eggs[egg.unique_id % len(self.layout.eggs)]
        return Placed(EGG_OF[egg.parasite.stage] if egg.parasite else "egg", x + across, y + down)

    def _pose(self, animal: Animal) -> Pose:
        if carrier := getattr(animal, "carrier", None):
            below, (across, down) = self._pose(carrier), seat(carrier.riders.index(animal))
            x, y = below.x + across, below.y + down
        else:
            x, y = self.layout.spot(animal.patch.coordinate, animal.stage, animal.unique_id)
        return Pose(self.now, animal.stage, x, y, animal.odor, carrier.unique_id if carrier else 0)


def meadow_picture(model: LiveField) -> bytes:
    """A JPEG made of stamps, since drawing every path at every step takes a second."""
    layout, ride = model.layout, model.followed
    width, view = layout.width * PIXELS, View(0, 0, layout.width, layout.height)
    if ride:
        x, y = model.place_of(ride)
        view = View(x - CLOSE_UP / 2, y - CLOSE_UP / 2, CLOSE_UP, CLOSE_UP)
    scale, legend = round(width / view.width), _legend(width)
    height = round(view.height * scale)
    picture = Image.new("RGB", (width, height + legend.height), GROUND)

    def box(x: float, y: float, side: float) -> tuple[int, int]:
        return round((x - view.left) * scale - side / 2), round((y - view.top) * scale - side / 2)

    for sprite, x, y, size, turn in model.picture:
        if view.shows(x, y, margin=1):
            stamp = _stamp(sprite, round(size, 1), round(2 * (turn % math.tau)) / 2, scale)
            picture.paste(stamp, box(x, y, stamp.width), stamp)
    pen, side = ImageDraw.Draw(picture), scale * (0.3 if ride else 0.7)
    for each in [ride] if ride else model.recent:
        left, top = box(*model.place_of(each), side)
        for start in range(0, 360, 45):  # dashed once the ride is over
            end = start + (22 if each.dismount else 45)
            pen.arc((left, top, left + side, top + side), start, end, RING, width=7)
    picture.paste(legend, (0, height))
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=88, subsampling=0)
    return file.getvalue()


@cache
def _stamp(sprite: str, size: float, turn: float, scale: int) -> Image.Image:
    pixels = math.ceil(2.4 * size * REACH[sprite] / UNITS * scale)
    figure, side = Figure((1, 1), dpi=pixels, facecolor="none"), pixels / scale
    axes = figure.add_axes((0, 0, 1, 1))
    scene.frame(axes, View(-side / 2, -side / 2, side, side))
    axes.set_facecolor("none")
    scene.draw(axes, [Placed(sprite, 0, 0, size, turn)])
    return Image.fromarray(scene.pixels(figure))


@cache
def _legend(width: int) -> Image.Image:
    figure = Figure((5.5, 1), dpi=width / 5.5)
    scene.key(figure.add_axes((0, 0, 1, 0.95)), columns=3)
    return Image.fromarray(scene.pixels(figure))


def curves_svg(model: LiveField) -> str:
    """One panel below another, each with the present numbers as its legend."""
    field, history = spatial_field(), model.history
    days = 10 * max(math.ceil(history[-1]["time"] / 10), 1)
    parts = []
    for panel, (title, names) in enumerate(CURVES.items()):
        peak = max(1, *(census[name] for census in history for name in names))
        parts.append(
            f'<g transform="translate(45 {25 + 150 * panel})">'
            f'<text y="-10" font-weight="bold">{title}</text>'
            '<path d="M 0 0 V 100 H 300" fill="none" stroke="#999"/><text y="116">day 0</text>'
            f'<g text-anchor="end"><text x="-5" y="8">{peak}</text><text x="-5" y="100">0</text>'
            f'<text x="300" y="116">{days}</text></g>'
        )
        for row, name in enumerate(names):
            points = " ".join(
                f"{300 * census['time'] / days:.1f},{100 - 100 * census[name] / peak:.1f}"
                for census in history
            )
            parts.append(
                f'<path d="M {points} M 315,{10 + 20 * row} h 14" fill="none" stroke-width="2" '
                f'stroke="{field.colour(name)}"/><text x="335" y="{14 + 20 * row}">'
                f"{field.short_name(name)}: {history[-1][name]}</text>"
            )
        parts.append("</g>")
    box = f"0 0 520 {150 * len(CURVES)}"
    return f'<svg viewBox="{box}" font-size="14" fill="currentColor">{"".join(parts)}</svg>'
