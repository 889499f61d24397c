"""`ladder`: which assumption breaks the equations?

It starts at the twin that agrees, and each rung relaxes one thing (docs/experiments.md).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from abm.patches import movers
from experiments.catalog import ModelName, find
from experiments.checks.equivalence import Equivalence, Verdict, judge, percent
from experiments.comparison import checked_tolerance, prepared
from experiments.ensembles.plan import completed
from experiments.ensembles.runner import Job
from experiments.ensembles.workers import on_cores
from experiments.errors import InputError
from experiments.inputs.numbers import number
from experiments.rungs import populations
from experiments.rungs.fathers import OWN, fathers_job
from experiments.rungs.measures import against, extinction_in_words, extinctions
from experiments.settings import Settings, positive, whole
from experiments.simulation import Ensemble
from experiments.solution import Solved, solved

PATCHES = 6


@dataclass(frozen=True)
class Step:
    """A rung before it is run. It differs in one way from the rung that it `stands_on`."""

    name: str
    change: str
    stands_on: str | None
    settings: Settings
    job: Job | None = None  # where it is not the twin itself that runs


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
        medium = completed(replace(base, size=size * patches))
        steps.append(Step("medium", f"a population of size {medium.size:g}", "twin", medium))
    steps.append(Step("small", f"a population of size {size:g}", steps[-1].name, completed(base)))
    if patches > 1:
        rate = populations.limited_movement(solution) if movement is None else float(movement)
        moving = f"movement at rate {rate:g}" if movers(found.twin) else "nobody who can move"
        change = f"{patches} patches of size {size:g}, with {moving}"
        job = populations.in_patches(medium, patches, rate)
        steps.append(Step("patches", change, "medium", medium, job))
    if found.authors and found.name == "brno":
        steps.append(Step("fathers", f"eggs with their {OWN}", "twin", twin, fathers_job(twin)))
    return steps


def climbed(steps: list[Step], tolerance: float | None = None) -> Ladder:
    tolerance = tolerance or steps[0].settings.model.tolerance
    rungs: dict[str, Rung] = {}
    for step in steps:
        solution, ensemble = solved(step.settings), populations.lived(step.settings, step.job)
        versus_base = None
        # Rounding the founders can give a rung another start than the twin's.
        if (base := rungs.get(step.stands_on or "")) is not None:
            shifted = base.ensemble.mean + (solution.values - base.solution.values)
            level = replace(base.ensemble, mean=shifted)
            versus_base = against(ensemble, level, solution.peaks, tolerance)
        equivalence = judge(solution, ensemble, tolerance)
        rungs[step.name] = Rung(
            step, solution, ensemble, equivalence, versus_base, extinctions(ensemble)
        )
    table = pd.DataFrame(map(_row, rungs.values()))
    return Ladder(rungs, table, _answer(table, steps[0].settings, tolerance), tolerance)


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


def _answer(table: pd.DataFrame, twin: Settings, tolerance: float) -> str:
    """A change is blamed if its rung differs from the equations, and its base is no excuse."""
    name, verdicts = twin.model.name, table.set_index("rung")["verdict"]
    first, *others = table.itertuples()
    if first.verdict != "agrees":
        cause = "already differs from" if first.verdict == "differs" else "is not shown to follow"
        return (
            f"Undecided: with nothing relaxed, the twin of {name} {cause} its equations, so no "
            "assumption can be blamed. `espionage compare` says more."
        )
    broken = [
        row
        for row in others
        if row.verdict == "differs"
        and (verdicts[row.stands_on] != "differs" or row.versus_base == "differs")
    ]
    unsure = [row.change for row in others if row.verdict == "undecided"]
    if broken:
        causes = "; ".join(f"{row.change} ({_evidence(row)})" for row in broken)
        answer = f"The equations of {name} hold at size {first.size:g}, and break with {causes}."
        return answer + (f" Undecided: {'; '.join(unsure)}." if unsure else "")
    if unsure:
        return (
            f"Undecided: no rung is shown to break the equations of {name}, but the noise leaves "
            f"open {'; '.join(unsure)}."
        )
    return f"The equations of {name} hold on every rung, within {percent(tolerance)} of each peak."


def _evidence(row: Any) -> str:
    """A mean that runaways have hidden may have been close until then, so it is not quoted."""
    facts = []
    if row.runaway:
        facts.append(f"{percent(row.runaway)} of runs grow without bound")
    else:
        facts.append(f"off by {percent(row.gap)} ± {percent(row.gap_half_width)} of a peak")
    if row.risk >= 0.01:
        interval = f"{percent(row.risk_low)} to {percent(row.risk_high)}"
        facts.append(f"{row.species} lost in {interval} of runs")
    return ", ".join(facts)
