from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.questions.compare.command import Tolerance

if TYPE_CHECKING:
    from experiments.questions.ladder.question import Ladder

Size = Annotated[
    float | None,
    typer.Option(
        metavar="S",
        help="Of the small population, and of each patch. Default: about 300 individuals.",
        show_default=False,
    ),
]
Patches = Annotated[
    int | None,
    typer.Option(metavar="N", help="In a ring; 1 for none. Default: 6.", show_default=False),
]
Movement = Annotated[
    float | None,
    typer.Option(
        metavar="RATE",
        help="At which an individual leaves its patch. Default: once in ten lives.",
        show_default=False,
    ),
]


@app.command(rich_help_panel=EXPERIMENT)
def ladder(
    command: typer.Context,
    model: options.Model,
    size: Size = None,
    patches: Patches = None,
    movement: Movement = None,
    tolerance: Tolerance = None,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    points: options.Points = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    engine: options.Engine = None,
    ceiling: options.Ceiling = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Which assumption breaks the equations? Relax one at a time: size, then mixing."""
    from experiments.questions.compare.question import checked_tolerance
    from experiments.questions.ladder.fathers import refuge
    from experiments.questions.ladder.question import PATCHES, climbed, planned

    with invocation(command) as run:
        tolerance = checked_tolerance(tolerance)
        steps = planned(model, patches=patches, movement=movement, **run.options)
        # First, so that a refusal of its cost comes before any run.
        odor = refuge(steps[0].settings) if steps[-1].name == "fathers" else None
        result = climbed(steps, tolerance)
        run.settled(patches=patches or PATCHES, tolerance=result.tolerance)
        notes = [odor.finding] if odor else []
        summary = {
            "answer": result.answer,
            "model": steps[0].settings.model.name,
            "rungs": result.table.to_dict("records"),
            "notes": notes,
            "seed": steps[0].settings.seed,
        }
        if odor:
            summary["thresholds"] = odor.thresholds.to_dict("records")
            summary["coexistence"] = odor.coexistence.to_dict("records")
        run.show(summary, lambda: _print(result, notes))
        if out:
            from experiments.questions.ladder.report import report_ladder

            run.save(report_ladder, result, odor)
        elif not json:
            terminal.tell("Add --out DIR for a report with figures.")


def _print(result: "Ladder", notes: list[str]) -> None:
    print(result.answer, end="\n\n")
    terminal.print_table(result.readable())
    print("", *notes, f"Seed {result.rungs['twin'].ensemble.seed}.", sep="\n")
