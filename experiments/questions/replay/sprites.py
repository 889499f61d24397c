"""The drawings of the meadow's inhabitants, as SVG paths that a page and matplotlib both use.

A patch is 1000 units wide, and y points down. Nothing is to scale: a real Trichogramma is half a
millimetre long, on a butterfly sixty across.
"""

import math
import re
from typing import NamedTuple

from experiments.outputs.palette import COLOURS, INK

UNITS = 1000
GROUND, ODOR, WHITE = "#EDF3DF", "#8A4FE0", "#FFFFFF"
NAMES = {
    "males": "male butterfly",
    "virgins": "virgin butterfly",
    "mated": "mated butterfly",
    "innate_wasps": "T. brassicae wasp",
    "naive_wasps": "T. evanescens wasp",
    "experienced_wasps": "experienced T. evanescens",
    "birds": "bird",
    "odor": "odor",
    "egg": "butterfly egg",
    "innate_egg": "egg with a T. brassicae",
    "learning_egg": "egg with a T. evanescens",
}
EGG_OF = {
    "innate_wasps": "innate_egg",
    "naive_wasps": "learning_egg",
    "experienced_wasps": "learning_egg",
}


class Part(NamedTuple):
    path: str  # absolute M, L, Q, C and Z only, with points written x,y
    fill: str = ""
    line: str = ""
    width: float = 0


def _both(right: str) -> str:
    """A shape and its mirror image."""
    return right + " " + re.sub(r"(-?[\d.]+),", lambda x: f"{-float(x[1]):g},", right)


def _oval(x: float, y: float, wide: float, tall: float = 0, turn: float = 0) -> str:
    k, tall = 0.5523, tall or wide
    cos, sin = math.cos(turn), math.sin(turn)
    ring = [(1, 0), (1, k), (k, 1), (0, 1), (-k, 1), (-1, k), (-1, 0)]
    ring += [(-a, -b) for a, b in ring[1:]]
    points = [
        f"{x + a * wide * cos - b * tall * sin:.1f},{y + a * wide * sin + b * tall * cos:.1f}"
        for a, b in ring
    ]
    return f"M {points[0]} C {' '.join(points[1:])} Z"


def _butterfly(colour: str, spotted: bool) -> list[Part]:
    """A large white has black wing tips, and the female two black spots on each forewing."""
    hind = _both("M 8,0 C 90,-10 185,10 180,80 C 175,145 110,185 65,165 C 25,145 10,70 8,0 Z")
    fore = _both("M 8,-25 C 50,-120 150,-175 240,-165 C 255,-110 220,-30 185,10 Q 90,30 8,10 Z")
    tips = _both("M 150,-159 Q 195,-170 240,-165 C 248,-135 241,-98 228,-66 Q 212,-135 150,-159 Z")
    spots = _both(f"{_oval(160, -80, 15)} {_oval(148, -25, 12)}")
    return [
        Part(hind, _paler(colour, 0.6), colour, 11),
        Part(fore, WHITE, colour, 11),
        Part(f"{tips} {spots}" if spotted else tips, "#26262B"),
        Part(_both("M 5,-75 Q 18,-140 52,-178"), line=INK, width=5),
        Part(f"{_oval(0, 30, 17, 88)} {_oval(0, -68, 19)} {_both(_oval(54, -180, 8))}", colour),
    ]


def _wasp(colour: str) -> list[Part]:
    legs = "M 8,-22 L 30,-36 L 36,-50 M 8,-8 L 36,14 L 40,34 M 8,0 L 30,42 L 32,64"
    abdomen = "M 0,0 C 30,4 28,52 0,78 C -28,52 -30,4 0,0 Z"
    return [
        Part(_both(f"{legs} M 5,-56 L 11,-76 L 26,-84"), line=INK, width=4),
        Part(_both(_oval(44, 2, 40, 16, 0.5)), "#FFFFFFCC", "#555555", 2.5),
        Part(f"{abdomen} {_oval(0, -17, 16, 19)} {_oval(0, -47, 17, 13)}", colour, INK, 3.5),
        Part("M -18,22 Q 0,30 18,22 M -17,42 Q 0,50 17,42", line=INK, width=7),
        Part(_both(_oval(11, -49, 6)), "#7A0C0C"),
    ]


def _star(x: float, y: float, radius: float) -> Part:
    corners = [(radius * (0.45 if i % 2 else 1), i * math.pi / 5) for i in range(10)]
    points = [f"{x + r * math.sin(a):.1f},{y - r * math.cos(a):.1f}" for r, a in corners]
    return Part(f"M {points[0]} L {' '.join(points[1:])} Z", ODOR, WHITE, 4)


def _bird(colour: str) -> list[Part]:
    body = (
        "M 215,-130 C 200,-215 70,-225 40,-125 C -20,-90 -110,-30 -170,20 L -330,50 L -305,105 "
        "L -150,85 C -60,175 190,170 205,-20 Q 222,-70 215,-130 Z"
    )
    breast = "M 205,-50 C 205,130 20,165 -85,122 C 40,100 110,20 130,-60 Q 170,-75 205,-50 Z"
    wing = "M 85,-55 C 90,50 -60,85 -205,50 C -110,-10 0,-115 85,-55 Z"
    return [
        Part("M 10,130 L 20,210 L 60,215 M 70,120 L 85,200 L 125,205", line=INK, width=9),
        Part("M 208,-150 L 295,-118 L 210,-95 Z", INK),
        Part(body, colour),
        Part(breast, _paler(colour, 0.7)),
        Part(wing, "#444444"),
        Part(_oval(160, -138, 19), WHITE),
        Part(_oval(163, -138, 11), INK),
    ]


def _cabbage() -> list[Part]:
    def leaves(number: int, reach: float, fill: str) -> list[Part]:
        turns = [math.tau * (i + 0.3) / number for i in range(number)]
        ovals = [
            _oval(reach * math.cos(t), reach * math.sin(t), reach * 0.8, reach * 0.7, t)
            for t in turns
        ]
        return [Part(oval, fill, "#C9DCB2", 7) for oval in ovals]

    heart = Part(_oval(0, 0, 75), "#E6F1D6", "#C9DCB2", 7)
    return [*leaves(6, 235, "#D9E8C4"), *leaves(5, 135, "#DFECCC"), heart]


def _paler(colour: str, share: float) -> str:
    channels = bytes.fromhex(colour[1:])
    return "#" + bytes(round(c + share * (255 - c)) for c in channels).hex()


SPRITES = {
    "males": _butterfly(COLOURS["Male"], spotted=False),
    "virgins": _butterfly(COLOURS["VirginFemale"], spotted=True),
    "mated": _butterfly(COLOURS["MatedFemale"], spotted=True),
    "innate_wasps": _wasp(COLOURS["InnateWasp"]),
    "naive_wasps": _wasp(COLOURS["LearningWasp"]),
    "experienced_wasps": [*_wasp(COLOURS["LearningWasp"]), _star(52, -62, 40)],
    "birds": _bird(COLOURS["Bird"]),
    "odor": [Part(_oval(0, 0, radius), ODOR + "17") for radius in (430, 375, 320, 265)],
    "egg": [Part(_oval(0, 0, 16), COLOURS["Egg"])],
    "innate_egg": [Part(_oval(0, 0, 15), COLOURS["InnateWasp"], INK, 5)],
    "learning_egg": [Part(_oval(0, 0, 15), COLOURS["LearningWasp"], INK, 5)],
    "plant": _cabbage(),
}
# How far each reaches from its middle.
REACH = {
    name: max(
        abs(float(n)) + part.width for part in parts for n in re.findall(r"[\d.]+", part.path)
    )
    for name, parts in SPRITES.items()
}
