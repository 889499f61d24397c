"""From settings to a plan: the size, replicates and ceiling, and a check on the cost."""

from collections.abc import Sequence
from dataclasses import replace

from experiments.catalog.settings import Plan, Settings
from experiments.catalog.twins.forecast import (
    LOWEST_CEILING,
    MOST_EVENTS,
    ceiling,
    explosion_ceiling,
    forecast,
)
from experiments.catalog.twins.scenario import scenario
from experiments.ensembles import sizes
from experiments.ensembles.cost import check_cost, cost, work
from experiments.inputs.context import with_progress
from experiments.inputs.errors import InputError
from experiments.outputs.numerals import values_text

MESA_REPLICATES = 16
SMALL_JOB = 2e7  # events, at the pace of the start


def make_plan(settings: Settings, tell: bool = True) -> Plan:
    """Choose what the user left open, refuse what is too dear, and `tell` of a long wait."""
    model = settings.model
    plan = _with_usual_values(settings)
    complete = settings.size and settings.replicates and settings.ceiling
    if complete and settings.engine == "counts":  # it has no limit but the engine's own
        return plan
    if settings.size or settings.engine == "counts":
        model.job(plan)  # bad values first: they spoil the forecast
    if not (expected := model.forecast(settings)):
        return plan
    if settings.engine == "mesa":
        size = settings.size or sizes.for_mesa(settings, expected, plan.size)
        plan = replace(plan, size=size, replicates=settings.replicates or MESA_REPLICATES)
    plan = replace(plan, ceiling=plan.ceiling or ceiling(plan, expected))
    check_cost(plan, [cost(plan, expected)], tell=tell and not complete)
    return plan


def plan_verdict(settings: Settings) -> Plan:
    """Whatever would be refused later is refused now."""
    if settings.replicates == 1:
        raise InputError("a verdict needs at least 2 replicates, and usually dozens.")
    settings.model.reference(settings.variant)
    if settings.engine == "mesa" and not settings.model.forecast(settings):
        size, replicates = settings.size or 1.0, settings.replicates or MESA_REPLICATES
        settings = replace(settings, size=size, replicates=replicates)
    plan = make_plan(replace(settings, size=sizes.for_a_verdict(settings)))
    plan.model.job(plan)
    return plan


def quick_plan(settings: Settings) -> Plan | None:
    """A job that starts small, under the lowest ceiling. If no run gets there, none would matter.

    The forecast takes longer than such a job.
    """
    twin = settings.model.twin
    if settings.ceiling or settings.engine != "counts" or twin.pulses or twin.is_seasonal:
        return None
    plan = _with_usual_values(settings)
    start = [plan.start.get(kind, 0.0) for kind in twin.kinds]
    events = plan.size * sum(map(abs, scenario(plan).rates()(start))) * plan.until * plan.replicates
    if max(start) * plan.size > LOWEST_CEILING / 100 or events > SMALL_JOB:
        return None
    return replace(plan, ceiling=LOWEST_CEILING)


def plan_points(points: Sequence[Settings], replicates: int) -> tuple[list[Plan], list[str]]:
    """Plans for many settings, and a note if their cost kept the size down.

    They have one size. A population's mean depends on its size, so a size that followed a
    parameter would give that parameter an effect which it does not have.
    """
    first, model = points[0], points[0].model
    if not model.forecast(first):
        return [point.plan(first.size or model.small_size, replicates) for point in points], []
    forecasts = [
        forecast(p) for p in with_progress(f"{model.name} (forecast)", points, len(points))
    ]
    # A point that explodes would leave the others a handful of individuals, so it is cut short.
    asked, most = first.size and not first.size_is_recalled, sizes.usual_size(points)
    cut = [not asked and f.explodes and f.events * most > MOST_EVENTS for f in forecasts]
    cut = [is_cut and not all(cut) for is_cut in cut]
    each = [
        0 if is_cut else work(f, first.engine) for f, is_cut in zip(forecasts, cut, strict=True)
    ]
    size = first.size or sizes.for_many(points, replicates * sum(each))
    plans = []
    for point, expected, is_cut in zip(points, forecasts, cut, strict=True):
        plan = point.plan(size, replicates)
        limit = point.ceiling or ceiling(plan, expected)
        if is_cut and not point.ceiling:
            limit = min(limit, explosion_ceiling(plan))
        plans.append(replace(plan, ceiling=limit))
    check_cost(first, map(cost, plans, forecasts))
    if asked or size >= most:
        return plans, []
    busiest = values_text(points[each.index(max(each))].given)
    return plans, [
        f"Every point has size {size:g}, to keep the runs short; the busiest is {busiest}. "
        "A small population can differ from its equations by its size alone (--size)."
    ]


def _with_usual_values(settings: Settings) -> Plan:
    model = settings.model
    size, replicates = settings.size or model.size or 1.0, settings.replicates or model.replicates
    return settings.plan(size, replicates, settings.ceiling)
