"""The grid of host-plant patches, and how animals come across each other in one."""

import math
from typing import Any

from abm.field.compiled.dice import chance
from abm.field.compiled.machine.layout import List, T, prefetch
from abm.field.compiled.machine.memory import append, resize
from abm.field.compiled.records import Field, Meeting, Patch, Reach

MARGIN = 10  # patches beyond each edge: the longest flight
BINS, MOST_MISSES = 512, 2**15 - 1


def lay_out(field: Field) -> None:
    meadow, parameters = field.meadow, field.parameters
    resize(field.memory, meadow.patches, meadow.width * meadow.height)
    for i in range(len(meadow.patches)):
        meadow.patches[i].x, meadow.patches[i].y = divmod(i, meadow.height)
    for x in range(-MARGIN, meadow.width + MARGIN):
        append(field.memory, meadow.columns, _mirror(x, meadow.width) * meadow.height)
    for y in range(-MARGIN, meadow.height + MARGIN):
        append(field.memory, meadow.rows, _mirror(y, meadow.height))
    _list_steps(field, meadow.within_hop, 1)
    _list_steps(field, meadow.within_flight, parameters.flight_range)
    meadow.patch_area = parameters.area / len(meadow.patches)
    prepare(field, meadow.meeting, parameters.meeting)
    prepare(field, meadow.rivalry, parameters.rivalry)
    prepare(field, meadow.catches_wasp, parameters.catches_wasp)
    prepare(field, meadow.courting, parameters.courting)
    prepare(field, meadow.catches_butterfly, parameters.catches_butterfly)
    prepare(field, meadow.finding, parameters.finding)


def any_patch(field: Field) -> Patch:
    patches = field.meadow.patches
    return patches[int(chance(field.dice) * len(patches))]


def patch_within(field: Field, reach: Reach, home: Patch) -> Patch:
    meadow, step = field.meadow, int(chance(field.dice) * len(reach.x))
    column, row = meadow.columns[home.x + reach.x[step]], meadow.rows[home.y + reach.y[step]]
    return meadow.patches[column + row]


def met(field: Field, group: List[T], meeting: Meeting[T], first: int = 0) -> List[T]:
    """Those of `group` whom a visitor comes across. The list lasts until the next such meeting."""
    found, i = meeting.found, first
    found.length = 0
    if not group or not meeting.chance:
        return found
    while True:
        if meeting.chance < 1:
            i += _misses(meeting, chance(field.dice), len(group) - i)
        if i >= len(group):
            field.work += len(found)
            return found
        prefetch(group[i])
        append(field.memory, found, group[i])
        i += 1


def prepare(field: Field, meeting: Meeting[Any], chance: float) -> None:
    """Spare most meetings their logarithms, without changing one.

    For each bin of random numbers, `misses` has twice the fewest misses that any of them gives,
    plus 1 if some might give more.
    """
    meeting.chance = chance / field.meadow.patch_area
    if 0 < meeting.chance < 1:
        meeting.log_miss = math.log1p(-meeting.chance)
        resize(field.memory, meeting.misses, BINS)
        for i in range(BINS):
            fewest = int(min(_gap(meeting, i / BINS) * (1 - 1e-9), MOST_MISSES))
            most = _gap(meeting, (i + 1) / BINS) * (1 + 1e-9)
            meeting.misses[i] = 2 * fewest + (most >= fewest + 1)


def _misses(meeting: Meeting[Any], drawn: float, left: int) -> int:
    """How many are passed over before the next hit. `left` or more means all."""
    known = meeting.misses[int(drawn * BINS)]
    if known & 1 and known >> 1 < left:
        return int(min(_gap(meeting, drawn), left))
    return known >> 1


def _gap(meeting: Meeting[Any], drawn: float) -> float:
    return math.log(1 - drawn) / meeting.log_miss


def _list_steps(field: Field, reach: Reach, distance: int) -> None:
    for x in range(-distance, distance + 1):
        for y in range(-distance, distance + 1):
            if x or y:
                append(field.memory, reach.x, x + MARGIN)
                append(field.memory, reach.y, y + MARGIN)


def _mirror(position: int, length: int) -> int:
    position %= 2 * length
    return min(position, 2 * length - 1 - position)
