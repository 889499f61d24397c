"""A ladder starts at the twin that agrees, and climbs away from its assumptions."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from experiments.catalog.configure import configure
from experiments.catalog.settings import Plan
from experiments.catalog.solution import Solution, solution_for
from experiments.ensembles.ensemble import Ensemble, run_plan
from experiments.ensembles.peak_test import Equivalence, judge
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import check_tolerance, whole
from experiments.inputs.options import ModelName, Options
from experiments.outputs.numerals import percent
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.ladder import OPTIONS
from experiments.questions.ladder.blame import answer, blames
from experiments.questions.ladder.fathers import Refuge, measure_refuge
from experiments.questions.ladder.measures import against, extinction_in_words, extinctions
from experiments.questions.ladder.steps import Step, plan_steps
from experiments.statistics.equivalence import Verdict

PATCHES = 6


@dataclass(frozen=True)
class Rung:
    step: Step
    solution: Solution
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
class Ladder(Tabled):
    _question = "ladder"

    rungs: dict[str, Rung]
    table: pd.DataFrame
    answer: str
    tolerance: float
    patches: int
    refuge: Refuge | None  # brno's alone
    notes: list[str]

    @property
    def twin(self) -> Plan:
        return self.rungs["twin"].step.plan

    def summary(self) -> dict[str, Any]:
        summary = {
            "answer": self.answer,
            "model": self.twin.model.name,
            "rungs": self.table.to_dict("records"),
            "notes": self.notes,
            "seed": self.twin.seed,
        }
        if self.refuge:
            summary["thresholds"] = self.refuge.thresholds.to_dict("records")
            summary["coexistence"] = self.refuge.coexistence.to_dict("records")
        return summary

    def _asked(self) -> dict[str, Any]:
        return self._call.given | {"patches": self.patches, "tolerance": self.tolerance}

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


@public(OPTIONS)
def ladder(
    model: ModelName,
    *,
    tolerance: float | None = None,
    patches: int | None = None,
    movement: float | None = None,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each rung: its verdict, and the risk and time of its likeliest extinction.

    `attrs` holds the `answer`, the `notes` and the `seed`; for brno also the `thresholds` and
    `coexistence` of each kind of egg.

    Args:
        patches: How many there are in the ring; 1 for none. Default: 6.
        movement: The rate at which an individual leaves its patch. Default: once in ten lives.
        size: Of the small population, and of each patch. Default: about 300 individuals.
    """
    result = run_ladder(model, options, tolerance, patches, movement)
    return result.as_table(result.table, "rungs", out, force)


def run_ladder(
    model: ModelName,
    options: Options,
    tolerance: float | None,
    patches: int | None,
    movement: float | None,
) -> Ladder:
    asked = configure(model, **options | {"size": None})
    asked.model.require_rules("be put on a ladder", "It already has patches, and is small.")
    tolerance = check_tolerance(tolerance) or asked.model.tolerance
    patches = whole(PATCHES if patches is None else patches, "patches", 1, 100)
    steps = plan_steps(asked, patches, movement, options)
    twin, refuge, notes = steps[0].plan, None, []
    if steps[-1].name == "fathers":
        try:
            refuge = measure_refuge(twin)
            notes.append(refuge.finding)
        except InputError as error:  # its runs are longer than the rungs', and can be too dear
            notes.append(f"The refuge of plain eggs was not measured: {error}")
    rungs = climb(steps, tolerance)
    table = pd.DataFrame(map(_row, rungs.values()))
    table["blamed"] = blames(table)
    found = [answer(table, twin.model.name, tolerance), *twin.model.leftover(twin).cautions]
    return Ladder(rungs, table, " ".join(found), tolerance, patches, refuge, notes)


def climb(steps: list[Step], tolerance: float) -> dict[str, Rung]:
    rungs: dict[str, Rung] = {}
    for step in steps:
        base = rungs.get(step.stands_on or "")
        if base and base.step.job and step.job and base.step.job.key == step.job.key:
            # The movement that was asked for is fast already, so these are the same runs.
            rungs[step.name] = replace(base, step=step, versus_base="agrees")
            continue
        solution, ensemble = solution_for(step.plan), run_plan(step.plan, job=step.job)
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
    return rungs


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
