"""The grid of host-plant patches, and how animals come across each other in one."""

import copyreg
import math
from collections.abc import Iterator, Sequence
from itertools import product
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

from mesa.discrete_space import Cell, OrthogonalMooreGrid

from abm.field.parameters import FieldParameters

if TYPE_CHECKING:
    from abm.field.birds import Bird
    from abm.field.butterflies import Female, Male
    from abm.field.eggs import Clutch
    from abm.field.wasps import Wasp

T = TypeVar("T")


class Occupants:
    """The adult animals in a patch at this moment, riders included."""

    def __init__(self, patch: "Patch") -> None:
        self.patch = patch

    def copy(self) -> list[Any]:
        butterflies = [*self.patch.males, *self.patch.females]
        riders = [rider for butterfly in butterflies for rider in butterfly.riders]
        return [*butterflies, *riders, *self.patch.wasps, *self.patch.birds]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self.copy())


class Patch(Cell):
    """A stand of host plants."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.area = 1.0
        self.within_hop: tuple[Patch, ...] = ()
        self.within_flight: tuple[Patch, ...] = ()
        self.males: list[Male] = []
        self.females: list[Female] = []
        self.wasps: list[Wasp] = []  # on foot; riders are with their carriers
        self.birds: list[Bird] = []
        self.clutches: list[Clutch] = []  # those still open to attack, oldest first
        self.larvae = 0
        # Mesa's own list of occupants would double the cost of a flight, and is searched at every
        # death, which makes a well-mixed run quadratic. Mesa gets a view of our lists instead.
        self._agents = Occupants(self)

    def met(self, group: Sequence[T], chance: float) -> list[T]:
        """Those of `group` whom a visitor comes across: each with `chance` in a unit of area."""
        chance /= self.area
        if not group or not chance:
            return []
        if chance >= 1:
            return list(group)
        # Skip from one hit to the next, so that the cost does not grow with the misses.
        random, log_miss, size = self.random.random, math.log1p(-chance), len(group)
        found, i = [], 0
        while (gap := math.log(1 - random()) / log_miss) < size - i:
            i += int(gap) + 1
            found.append(group[i - 1])
        return found


def meadow(parameters: FieldParameters, random: Random) -> OrthogonalMooreGrid:
    width, height = parameters.shape
    grid = OrthogonalMooreGrid((width, height), random=random, cell_klass=Patch)
    # Mesa makes a class for each grid's cells, and this table would keep it for ever.
    copyreg.dispatch_table.pop(grid.cell_klass, None)

    def within(reach: int, x: int, y: int) -> tuple[Patch, ...]:
        steps = product(range(-reach, reach + 1), repeat=2)
        return tuple(
            grid[_mirror(x + i, width), _mirror(y + j, height)] for i, j in steps if i or j
        )

    for patch in grid.all_cells:
        # Patches stretch a little where the area is no product of whole numbers.
        patch.area = parameters.area / (width * height)
        patch.within_hop = within(1, *patch.coordinate)
        patch.within_flight = within(parameters.flight_range, *patch.coordinate)
    return grid


def _mirror(position: int, length: int) -> int:
    """Animals turn back at the edge, in such a way that every patch is visited equally."""
    position %= 2 * length
    return min(position, 2 * length - 1 - position)
