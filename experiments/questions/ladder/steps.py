"""The rungs of a ladder, planned. Each relaxes one thing (docs/experiments.md)."""

from dataclasses import dataclass, replace

from abm.patches import movers
from experiments.catalog.job import Job
from experiments.catalog.settings import Plan, Settings
from experiments.catalog.solution import Solution, solution_for
from experiments.catalog.twins.forecast import forecast
from experiments.ensembles import sizes
from experiments.ensembles.cost import Cost, check_cost, cost
from experiments.ensembles.plan import make_plan, plan_verdict
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import number, positive
from experiments.inputs.options import Options
from experiments.questions.ladder import populations, rings
from experiments.questions.ladder.fathers import OWN, fathers_job


@dataclass(frozen=True)
class Step:
    """A rung before it is run. It differs in one way from the rung that it `stands_on`."""

    name: str
    change: str
    stands_on: str | None
    plan: Plan
    job: Job | None = None  # where it is not the twin itself that runs
    cost: Cost | None = None  # likewise


def plan_steps(
    asked: Settings, patches: int, movement: float | None, options: Options
) -> list[Step]:
    """`asked` is for the twin. The size among the `options` is the small rung's."""
    size = options.get("size")
    if movement is not None and number(movement, "movement") < 0:
        raise InputError(f"movement is a rate, so it cannot be negative; got {movement}.")
    twin = plan_verdict(asked)
    solution = solution_for(twin)
    size = sizes.realistic(solution) if size is None else positive(size, "size")
    few = options.get("replicates") or twin.engine == "mesa"
    base = replace(
        populations.whole_founders(twin, size),
        replicates=twin.replicates if few else populations.affordable_runs(twin, size * patches),
        ceiling=options.get("ceiling") and twin.ceiling,
    )

    steps = [Step("twin", f"a population of size {twin.size:g}", None, twin)]
    if patches > 1:
        medium = make_plan(replace(base, size=size * patches), tell=False)
        steps.append(Step("medium", f"a population of size {medium.size:g}", "twin", medium))
    small = make_plan(base, tell=False)
    steps.append(Step("small", f"a population of size {size:g}", steps[-1].name, small))
    if patches > 1:
        rate = rings.limited_movement(solution) if movement is None else float(movement)
        steps += _in_patches(medium, solution, patches, rate, fixed_runs=bool(few))
    if twin.model.authors and twin.model.name == "brno":
        steps.append(Step("fathers", f"eggs with their {OWN}", "twin", twin, fathers_job(twin)))
    check_cost(twin, [step.cost or cost(step.plan, forecast(twin)) for step in steps])
    return steps


def _in_patches(
    whole: Plan, solution: Solution, patches: int, movement: float, fixed_runs: bool
) -> list[Step]:
    """The rung with limited movement, after the one that takes the patches' own effect out."""
    place = f"{patches} patches of size {whole.size / patches:g}"

    def step(name: str, change: str, base: str, runs: Plan, rates: dict[str, float]) -> Step:
        job = rings.in_patches(runs, patches, rates)
        expected = forecast(rings.as_ring(runs, 1, rates))  # one patch has as many moves as all
        return Step(
            name, f"{place}, {change}", base, runs, job, cost(runs, expected, len(job.events))
        )

    limited = dict.fromkeys(movers(whole.model.twin), movement)
    if not limited:  # each patch is the small population over again
        return [step("patches", "with nobody who can move", "small", whole, limited)]
    moving = f"with movement at rate {movement:g}"
    if not rings.needs_control(whole):
        return [step("patches", moving, "medium", whole, limited)]
    fast = {kind: max(x, movement) for kind, x in rings.fast_movement(solution, patches).items()}
    mixed = whole
    if not fixed_runs and fast != limited:
        runs = populations.affordable_runs(rings.as_ring(whole, 1, fast), whole.size)
        mixed = replace(whole, replicates=runs)
    return [
        step("mixed", "mixed by fast movement", "medium", mixed, fast),
        step("patches", moving, "mixed", whole, limited),
    ]
