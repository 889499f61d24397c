"""One ride as a row of stills, and as a GIF."""

import io
import math
import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scipy.spatial import KDTree

from experiments.outputs.palette import GREY, INK
from experiments.outputs.style import StyledFigure
from experiments.questions.replay import scene
from experiments.questions.replay.film import GLIDE, Batch, Film
from experiments.questions.replay.rides import Ride
from experiments.questions.replay.scene import Placed, View
from experiments.questions.replay.sprites import EGG_OF, NAMES, SPRITES
from experiments.questions.replay.story import Moment, story

FADE = 0.72  # how far the bystanders fade
MOST_FLIGHTS = 2
GLIDE_FRAMES, FRAME_MS, HOLD_MS = 5, 110, 2200
GIF_COLOURS = 100


def storyboard(film: Film, ride: Ride) -> Figure:
    moments = _abridged(ride, flights=1)
    columns = min(len(moments), 4 if len(moments) > 6 else 3)
    # In inches. The panels are placed by hand, as a drawing's lines are scaled to its axes.
    wide, tall, gap, title, words, legend = 2.6, 1.95, 0.18, 0.32, 0.74, 0.85
    cell = title + tall + words
    width = max(columns, 3) * (wide + gap) + gap
    height = math.ceil(len(moments) / columns) * cell + legend + gap
    figure = StyledFigure((width, height))
    for number, moment in enumerate(moments):
        row, column = divmod(number, columns)
        left, bottom = gap + column * (wide + gap), height - row * cell - title - tall
        axes = figure.add_axes((left / width, bottom / height, wide / width, tall / height))
        _shoot(axes, film, ride, moment, moment.time, patches=1.7)
        axes.set_title(f"{number + 1}. {moment.title}", loc="left", weight="bold", pad=4)
        axes.set_title(film.when(moment.time), loc="right", color=GREY, fontsize=9, pad=4)
        text = textwrap.fill(moment.text, 42)
        axes.text(0, -0.03, text, transform=axes.transAxes, va="top", fontsize=8)
    box = (gap / width, gap / height, 1 - 2 * gap / width, (legend - gap) / height)
    scene.key(figure.add_axes(box), columns=4)
    return figure


def gif(film: Film, ride: Ride) -> bytes:
    figure = Figure((6, 3.8), dpi=92)
    axes = figure.add_axes((0, 0.19, 1, 0.81))
    heading = figure.text(0.02, 0.165, "", va="top", weight="bold", fontsize=11)
    caption = figure.text(0.02, 0.105, "", va="top", fontsize=9.5)
    frames, durations = [], []
    for moment, time, duration in _shots(ride):
        axes.clear()
        _shoot(axes, film, ride, moment, time, patches=2.8)
        heading.set_text(f"{film.when(time).replace('day', 'Day')}   {moment.title}")
        caption.set_text(textwrap.fill(moment.text, 82))
        frames.append(scene.pixels(figure))
        durations.append(duration)
    first, *rest = _paletted(frames)
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def _paletted(frames: list[NDArray[np.uint8]]) -> Iterator[Image.Image]:
    """Keeps flat colours exact, the wasps' too. Pillow's own palettes blotch the pale ones."""
    pixels = np.array(frames).view(np.uint32)[..., 0]
    used, counts = np.unique(pixels, return_counts=True)
    colours = used.view(np.uint8).reshape(-1, 4)[:, :3]
    own = {part.fill[1:7] for parts in SPRITES.values() for part in parts if part.fill}
    commonest = colours[np.argsort(-counts, kind="stable")[:GIF_COLOURS]]
    palette = np.array([*(list(bytes.fromhex(c)) for c in sorted(own)), *commonest], np.uint8)
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    for frame in pixels:
        image = Image.fromarray(nearest[np.searchsorted(used, frame)])
        image.putpalette(palette.tobytes())
        yield image


def _abridged(ride: Ride, flights: int) -> list[Moment]:
    skipped = {f"Flight {number + 1}" for number in range(flights, len(ride.flights))}
    return [moment for moment in story(ride) if moment.title not in skipped]


def _shots(ride: Ride) -> Iterator[tuple[Moment, float, int]]:
    """The approach to each moment and a pause on it. The waits in between are cut."""
    before = 0.0
    for moment in _abridged(ride, MOST_FLIGHTS):
        flight = moment.title.startswith("Flight")
        if flight or moment.title == "The attack":
            times = np.linspace(max(before, moment.time - GLIDE), moment.time, GLIDE_FRAMES + 2)
            for time in times[1:-1].tolist():
                yield moment, time, FRAME_MS
        yield moment, moment.time, HOLD_MS // 3 if flight else HOLD_MS
        before = moment.time


def _shoot(axes: Axes, film: Film, ride: Ride, moment: Moment, time: float, patches: float) -> None:
    """Draw the carrier, from the mount the wasp, and after the ride the place where it ended."""
    end, wasp = ride.dismount, ride.mount.who
    star = wasp if time >= ride.mount.time else ride.landing.who
    middle = film.pose(star, min(time, end.time) if end else time)
    tall = patches * axes.bbox.height / axes.bbox.width
    view = View(middle.x - patches / 2, middle.y + 0.08 - tall / 2, patches, tall)
    scene.frame(axes, view)

    # Those who die at this very moment are still shown.
    poses = {
        who: film.pose(who, time)
        for who, track in film.tracks.items()
        if track.poses[0].time <= time <= track.end
    }
    cast = {who: poses.pop(who) for who in moment.cast if who in poses}
    if ride.lesson and moment.title == "The clutch":  # which has the lesson's time
        cast[wasp] = cast[wasp]._replace(stage=ride.mount.stage)
    own = film.clutches[end.clutch] if end and end.clutch else None
    others = [c for c in film.clutches.values() if c is not own and view.shows(c.x, c.y, 0.2)]
    eggs = [egg for clutch in others for egg in _eggs(film, clutch, time)]
    scene.draw(axes, scene.plants(film.layout))
    scene.draw(axes, scene.inhabitants(poses, eggs), FADE)
    scene.draw(axes, scene.inhabitants(cast, _eggs(film, own, time) if own else ()))

    in_view = [pose for pose in cast.values() if view.shows(pose.x, pose.y)]
    for pose, down in zip(in_view, (0.92, 0.07), strict=False):
        across = 0.97 if pose.x > middle.x else 0.03
        axes.annotate(
            NAMES[pose.stage],
            (pose.x, pose.y),
            (across, down),
            textcoords="axes fraction",
            ha="right" if across > 0.5 else "left",
            va="center",
            fontsize=7.5 if patches < 2 else 9.5,
            bbox={"boxstyle": "round", "facecolor": "white", "edgecolor": GREY, "linewidth": 0.6},
            arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.7, "shrinkB": 7},
        )


def _eggs(film: Film, clutch: Batch, time: float) -> Iterator[Placed]:
    for place, (x, y) in enumerate(film.layout.eggs[: clutch.size]):
        attack = clutch.attacks.get(place)
        if attack and attack.time <= time:
            sprite, end = EGG_OF.get(attack.stage, "egg"), attack.end
        else:
            sprite, end = "egg", clutch.hatches
        if clutch.laid <= time < end:
            yield Placed(sprite, clutch.x + x, clutch.y + y, film.layout.egg_size)
