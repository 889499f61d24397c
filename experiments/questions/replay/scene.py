"""What is drawn where in the meadow, and how matplotlib draws it."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.typing import NDArray

from experiments.questions.replay.film import BUTTERFLIES, Layout, Pose
from experiments.questions.replay.sprites import GROUND, NAMES, REACH, SPRITES, UNITS
from experiments.statistics import Array

# The panels of curves that go with a meadow.
CURVES = {
    "Butterflies": ("males", "virgins", "mated"),
    "Wasps": ("innate_wasps", "learning_wasps"),
    "Riders": ("riding_wasps",),
    "Eggs": ("eggs", "parasitised_eggs"),
    "Birds": ("birds",),
}
CODES = {"M": Path.MOVETO, "L": Path.LINETO, "Q": Path.CURVE3, "C": Path.CURVE4}


class Placed(NamedTuple):
    sprite: str
    x: float
    y: float
    size: float = 1
    turn: float = 0


class View(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def shows(self, x: float, y: float, margin: float = 0) -> bool:
        return (
            -margin < x - self.left < self.width + margin
            and -margin < y - self.top < self.height + margin
        )


def frame(axes: Axes, view: View) -> None:
    """The axes must already have the view's proportions."""
    axes.set(xlim=(view.left, view.left + view.width), ylim=(view.top + view.height, view.top))
    axes.set(xticks=[], yticks=[], facecolor=GROUND)
    axes.spines[:].set_visible(False)


def plants(layout: Layout) -> list[Placed]:
    return [
        Placed("plant", x + 0.5, y + 0.5, turn=x * 2 + y * 5)
        for x in range(layout.width)
        for y in range(layout.height)
    ]


def inhabitants(poses: dict[int, Pose], eggs: Iterable[Placed]) -> Iterator[Placed]:
    """From the ground up: odor, eggs, wasps on foot, each butterfly under its riders, birds."""

    def height(who: int) -> tuple[int, int, int]:
        pose = poses[who]
        flying = pose.carrier or pose.stage in BUTTERFLIES
        return 2 if pose.stage == "birds" else bool(flying), pose.carrier or who, pose.carrier

    for pose in poses.values():
        if pose.odor:
            yield Placed("odor", pose.x, pose.y, 0.5 + 0.5 * math.sqrt(min(pose.odor, 4)))
    yield from eggs
    for who in sorted(poses, key=height):
        pose = poses[who]
        on_foot = pose.stage.endswith("wasps") and not pose.carrier
        yield Placed(pose.stage, pose.x, pose.y, turn=math.sin(who) if on_foot else 0)


def draw(axes: Axes, things: Iterable[Placed], fade: float = 0) -> None:
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    view = View(left, top, right - left, bottom - top)
    points_per_patch = axes.bbox.width * 72 / axes.figure.dpi / view.width
    paths, fills, lines, widths = [], [], [], []
    for sprite, x, y, size, turn in things:
        if not view.shows(x, y, margin=size * REACH[sprite] / UNITS):
            continue
        cos, sin = size * math.cos(turn) / UNITS, size * math.sin(turn) / UNITS
        rotation = np.array([[cos, sin], [-sin, cos]])
        for part in SPRITES[sprite]:
            path = _parsed(part.path)
            paths.append(Path(np.asarray(path.vertices) @ rotation + (x, y), path.codes))
            fills.append(_faded(part.fill, fade))
            lines.append(_faded(part.line, fade))
            widths.append(part.width * size / UNITS * points_per_patch)
    drawing = PathCollection(paths, facecolors=fills, edgecolors=lines, linewidths=widths)
    axes.add_collection(drawing, autolim=False)


def key(axes: Axes, columns: int) -> None:
    """Fill the axes with a legend of the drawings."""
    rows = math.ceil(len(NAMES) / columns)
    width = rows * axes.bbox.width / axes.bbox.height
    frame(axes, View(0, 0, width, rows))
    axes.set_facecolor("none")
    things = []
    for number, (sprite, name) in enumerate(NAMES.items()):
        x, y = number // rows * width / columns + 0.5, number % rows + 0.5
        things.append(Placed(sprite, x, y, (200 if "egg" in sprite else 470) / REACH[sprite]))
        axes.text(x + 0.65, y, name, va="center", fontsize=8)
    draw(axes, things)


def pixels(figure: Figure) -> NDArray[np.uint8]:
    """Rows × columns × RGBA."""
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


@cache
def _faded(colour: str, fade: float) -> Array:
    own: Array = np.array(to_rgba(colour or "none"))
    return own + fade * (np.array(to_rgba(GROUND, own[3]), np.float64) - own)


@cache
def _parsed(text: str) -> Path:
    points, codes, code = [], [], Path.MOVETO
    for word in text.split():
        if word in CODES:
            code = CODES[word]
        else:
            points.append((0, 0) if word == "Z" else tuple(map(float, word.split(","))))
            codes.append(Path.CLOSEPOLY if word == "Z" else code)
    return Path(np.array(points), codes)
