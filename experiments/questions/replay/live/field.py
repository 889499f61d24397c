"""The field as Mesa's viewer drives it, and its two pictures."""

import io
import math
from functools import cache
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

from abm.field.eggs import Egg
from abm.field.individual import Animal
from abm.field.model import FieldModel
from abm.field.parameters import UNTIL, FieldParameters
from experiments.catalog.field import spatial_field
from experiments.questions.replay import scene
from experiments.questions.replay.film import Layout, Pose, seat
from experiments.questions.replay.scene import CURVES, Placed, View
from experiments.questions.replay.sprites import EGG_OF, GROUND, REACH, UNITS

STEP = 0.25  # days
PIXELS = 90  # across a patch


class LiveField(FieldModel):
    """Mesa passes the sliders' values by name, and from 3.5 a `scenario` that we do not use."""

    def __init__(self, seed: int = 1, scenario: object = None, **kwargs: Any) -> None:
        super().__init__(FieldParameters().changed(**kwargs), seed, interval=STEP)
        self.layout = Layout(self.parameters)
        self.history: list[dict[str, float]] = []
        self._observe()

    def step(self) -> None:
        self.advance_to(self.now + self.interval)
        if self.now >= UNTIL:
            self.running = False
        self._observe()

    def _observe(self) -> None:
        """The viewer may draw in one thread while it steps in another, so it draws from copies."""
        self.history = [*self.history, {"time": self.now, **self.census()}]
        agents = list(self.agents)
        eggs = [self._egg(agent) for agent in agents if isinstance(agent, Egg)]
        poses = {a.unique_id: self._pose(a) for a in agents if isinstance(a, Animal)}
        self.picture = [*scene.plants(self.layout), *scene.inhabitants(poses, eggs)]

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
    width, height = model.layout.width * PIXELS, model.layout.height * PIXELS
    legend = _legend(width)
    picture = Image.new("RGB", (width, height + legend.height), GROUND)
    for sprite, x, y, size, turn in model.picture:
        stamp = _stamp(sprite, round(size, 1), round(2 * (turn % math.tau)) / 2)
        corner = round(x * PIXELS - stamp.width / 2), round(y * PIXELS - stamp.height / 2)
        picture.paste(stamp, corner, stamp)
    picture.paste(legend, (0, height))
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=88, subsampling=0)
    return file.getvalue()


@cache
def _stamp(sprite: str, size: float, turn: float) -> Image.Image:
    pixels = math.ceil(2.4 * size * REACH[sprite] / UNITS * PIXELS)
    figure, side = Figure((1, 1), dpi=pixels, facecolor="none"), pixels / PIXELS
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
    return f'<svg viewBox="0 0 520 600" font-size="13" fill="currentColor">{"".join(parts)}</svg>'
