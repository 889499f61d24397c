"""`ladder`: which assumption breaks the equations?

It starts at the twin that agrees, and each rung relaxes one thing (docs/experiments.md).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from abm.patches import movers
from experiments.catalog import ModelName, find
from experiments.catalog.settings import Settings, positive, whole
from experiments.catalog.solution import Solved, solved
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.leftover import leftover
from experiments.ensembles.cost import Cost, check_cost, cost
from experiments.ensembles.ensemble import Ensemble
from experiments.ensembles.peak_test import Equivalence, Verdict, judge, percent
from experiments.ensembles.plan import completed
from experiments.ensembles.runner import Job
from experiments.ensembles.workers import on_cores
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import number
from experiments.questions.compare.question import checked_tolerance, prepared
from experiments.questions.ladder import populations, rings
from experiments.questions.ladder.blame import answer, blames
from experiments.questions.ladder.fathers import OWN, fathers_job
from experiments.questions.ladder.measures import against, extinction_in_words, extinctions

PATCHES = 6


@dataclass(frozen=True)
class Step:
    """A rung before it is run. It differs in one way from the rung that it `stands_on`."""

    name: str
    change: str
    stands_on: str | None
    settings: Settings
    job: Job | None = None  # where it is not the twin itself that runs
    cost: Cost | None = None  # likewise


@dataclass(frozen=True)
class Rung:
    step: Step
    solution: Solved
    ensemble: Ensemble
    equivalence: Equivalence  # with the equations
    versus_base: Verdict | None
    extinctions: pd.DataFrame

    @property
    def findings(self) -> list[str]:
        reason = self.equivalence.reason
        # The advice of `compare` names its own --size, which is not a ladder's.
        reason = reason.partition(" `--replicates")[0]
        return [reason, *self.solution.notes, *self.ensemble.notes]


@dataclass(frozen=True)
class Ladder:
    rungs: dict[str, Rung]
    table: pd.DataFrame
    answer: str
    tolerance: float

    def readable(self) -> pd.DataFrame:
        """The table in words, with 99% intervals in brackets."""
        rows = [
            {
                "rung": row.rung,
                "what changes": row.change,
                "against the equations": row.verdict,
                "against its base": f"{row.versus_base} ({row.stands_on})" if row.Index else "",
                "blamed": row.blamed if row.Index else "",
                "likeliest loss": row.species if row.risk else "none",
                **extinction_in_words(row),
                "runaways": percent(row.runaway),
            }
            for row in self.table.itertuples()
        ]
        return pd.DataFrame(rows)


def ladder(
    model: ModelName,
    *,
    parameters: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    until: float | None = None,
    points: int | None = None,
    size: float | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    ceiling: float | None = None,
    workers: int | None = None,
    tolerance: float | None = None,
    patches: int | None = None,
    movement: float | None = None,
) -> pd.DataFrame:
    """A row for each rung: its verdict, and the risk and time of its likeliest extinction.

    `size` is that of the small population, and of each patch. `movement` is the rate at which an
    individual leaves its patch. `attrs` holds the `answer` and the `seed`.
    """
    tolerance = checked_tolerance(tolerance)
    steps = planned(
        model,
        size=size,
        patches=patches,
        movement=movement,
        parameters=parameters,
        start=start,
        until=until,
        points=points,
        replicates=replicates,
        seed=seed,
        engine=engine,
        ceiling=ceiling,
    )
    with on_cores(workers):
        result = climbed(steps, tolerance)
    result.table.attrs = {"answer": result.answer, "seed": steps[0].settings.seed}
    return result.table


def planned(
    model: ModelName,
    size: float | None = None,
    patches: int | None = None,
    movement: float | None = None,
    **options: Any,
) -> list[Step]:
    found = find(model)
    if found.is_field:
        raise InputError("a ladder starts from a twin. The field already has patches and is small.")
    patches = whole(PATCHES if patches is None else patches, "patches", 1, 100)
    if movement is not None and number(movement, "movement") < 0:
        raise InputError(f"movement is a rate, so it cannot be negative; got {movement}.")
    twin = prepared(model, None, **options).settings
    solution = solved(twin)
    size = populations.realistic_size(solution) if size is None else positive(size, "size")
    few = options.get("replicates") or twin.engine == "mesa"
    base = replace(
        populations.whole_founders(twin, size),
        replicates=twin.replicates if few else populations.affordable_runs(twin, size * patches),
        ceiling=options.get("ceiling") and twin.ceiling,
    )

    steps = [Step("twin", f"a population of size {twin.size:g}", None, twin)]
    if patches > 1:
        medium = completed(replace(base, size=size * patches), tell=False)
        steps.append(Step("medium", f"a population of size {medium.size:g}", "twin", medium))
    small = completed(base, tell=False)
    steps.append(Step("small", f"a population of size {size:g}", steps[-1].name, small))
    if patches > 1:
        rate = rings.limited_movement(solution) if movement is None else float(movement)
        steps += _in_patches(medium, solution, patches, rate, fixed_runs=bool(few))
    if found.authors and found.name == "brno":
        steps.append(Step("fathers", f"eggs with their {OWN}", "twin", twin, fathers_job(twin)))
    check_cost(twin, [step.cost or cost(step.settings, forecast(twin)) for step in steps])
    return steps


def _in_patches(
    whole: Settings, solution: Solved, patches: int, movement: float, fixed_runs: bool
) -> list[Step]:
    """The rung with limited movement, after the one that takes the patches' own effect out."""
    place = f"{patches} patches of size {(whole.size or 1) / patches:g}"

    def step(name: str, change: str, base: str, runs: Settings, rates: dict[str, float]) -> Step:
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
        runs = populations.affordable_runs(rings.as_ring(whole, 1, fast), whole.size or 1)
        mixed = replace(whole, replicates=runs)
    return [
        step("mixed", "mixed by fast movement", "medium", mixed, fast),
        step("patches", moving, "mixed", whole, limited),
    ]


def climbed(steps: list[Step], tolerance: float | None = None) -> Ladder:
    tolerance = tolerance or steps[0].settings.model.tolerance
    rungs: dict[str, Rung] = {}
    for step in steps:
        base = rungs.get(step.stands_on or "")
        if base and base.step.job and step.job and base.step.job.key == step.job.key:
            # The movement that was asked for is fast already, so these are the same runs.
            rungs[step.name] = replace(base, step=step, versus_base="agrees")
            continue
        solution, ensemble = solved(step.settings), populations.lived(step.settings, step.job)
        versus_base = None
        if base:
            # Rounding the founders can give a rung another start than the twin's.
            shifted = base.ensemble.mean + (solution.values - base.solution.values)
            level = replace(base.ensemble, mean=shifted)
            versus_base = against(ensemble, level, solution.peaks, tolerance)
        equivalence = judge(solution, ensemble, tolerance)
        rungs[step.name] = Rung(
            step, solution, ensemble, equivalence, versus_base, extinctions(ensemble)
        )
    table = pd.DataFrame(map(_row, rungs.values()))
    table["blamed"] = blames(table)
    twin = steps[0].settings
    found = [answer(table, twin.model.name, tolerance), *leftover(twin).cautions]
    return Ladder(rungs, table, " ".join(found), tolerance)


def _row(rung: Rung) -> dict[str, Any]:
    ensemble, worst = rung.ensemble, rung.extinctions.loc[rung.extinctions["risk"].idxmax()]
    furthest = rung.equivalence.table.loc[rung.equivalence.table["largest_gap"].fillna(0).idxmax()]
    at = furthest["at"], furthest.name
    return {
        "rung": rung.step.name,
        "change": rung.step.change,
        "stands_on": rung.step.stands_on,
        "size": ensemble.size,
        "replicates": ensemble.replicates,
        "verdict": rung.equivalence.verdict,
        "versus_base": rung.versus_base,
        "gap": furthest["largest_gap"],
        "gap_half_width": rung.equivalence.half_width.loc[at],
        **worst.to_dict(),
        "species": worst["species"] if worst["risk"] else None,
        "runaway": ensemble.runaway.iloc[-1],
    }
