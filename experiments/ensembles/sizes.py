"""One size for a twin's runs at many settings.

A population's mean depends on its size, so a size that followed a parameter would give that
parameter an effect which it does not have.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from experiments.catalog.settings import Settings
from experiments.catalog.twins.forecast import (
    MOST_EVENTS,
    Forecast,
    ceiling,
    explosion_ceiling,
    forecast,
)
from experiments.catalog.twins.scenario import rounded_up
from experiments.ensembles.cost import EVENTS_PER_SECOND, check_cost, cost, work
from experiments.ensembles.plan import largest_size, smallest_size
from experiments.ensembles.ranges import written
from experiments.inputs import context

SECONDS = 30  # of one core, which a twin's default size aims at for all its runs together
LARGEST_SIZE = 1000  # by default, for a model file


def at_one_size(points: Sequence[Settings], replicates: int) -> tuple[list[Settings], list[str]]:
    """The points with their size and ceilings, and a note if their cost kept the size down."""
    first = points[0]
    forecasts = list(_forecasts(points))
    least = max(map(smallest_size, points))
    most = min(max(first.model.size or LARGEST_SIZE, least), largest_size(first))

    # A point that explodes would leave the others a handful of individuals, so it is cut short.
    asked = first.size and not first.size_is_recalled
    cut = [not asked and f.explodes and f.events * most > MOST_EVENTS for f in forecasts]
    cut = [is_cut and not all(cut) for is_cut in cut]
    each = [
        0 if is_cut else work(f, first.engine) for f, is_cut in zip(forecasts, cut, strict=True)
    ]
    affordable = SECONDS * EVENTS_PER_SECOND[first.engine] / replicates / max(sum(each), 1e-9)
    size = first.size or min(rounded_up(max(affordable / 1.5, least)), most)

    sized = []
    for point, expected, is_cut in zip(points, forecasts, cut, strict=True):
        point = replace(point, size=size, replicates=replicates)
        limit = point.ceiling or ceiling(point, expected)
        if is_cut and not point.ceiling:
            limit = min(limit, explosion_ceiling(point))
        sized.append(replace(point, ceiling=limit))
    check_cost(first, map(cost, sized, forecasts))

    if asked or size >= most:
        return sized, []
    busiest = written(points[each.index(max(each))].changes)
    return sized, [
        f"Every point has size {size:g}, to keep the runs short; the busiest is {busiest}. "
        "A small population can differ from its equations by its size alone (--size)."
    ]


def _forecasts(points: Sequence[Settings]) -> Iterator[Forecast]:
    with context.current().progress(f"{points[0].model.name} (forecast)", len(points)) as advance:
        for point in points:
            yield forecast(point)
            advance(1)
