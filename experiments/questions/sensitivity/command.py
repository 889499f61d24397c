from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.questions.sweep.command import Outcome, varied

if TYPE_CHECKING:
    from experiments.questions.sensitivity.question import Sensitivity

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=LO:HI",
        help="Rank only this parameter. Repeatable. Default: all; of the field, the assumed ones.",
        show_default=False,
    ),
]
Spread = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Vary each by this share of its value, either way. Default: 0.2; for the field, 0.5.",
        show_default=False,
    ),
]
Trajectories = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="How often each parameter is moved. Default: 12.", show_default=False
    ),
]


@app.command(rich_help_panel=EXPERIMENT)
def sensitivity(
    command: typer.Context,
    model: options.Model,
    vary: Vary = None,
    spread: Spread = None,
    trajectories: Trajectories = None,
    outcome: Outcome = None,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    size: options.Size = None,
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
    """Rank a model's parameters by how much they matter. Needs the extra 'sensitivity'."""
    from experiments.catalog.settings import configure
    from experiments.questions.sensitivity.question import TRAJECTORIES, chosen_spread, screened

    with invocation(command) as run:
        settings = configure(model, **run.options)
        trajectories = TRAJECTORIES if trajectories is None else trajectories
        result = screened(settings, varied(vary), spread, trajectories, outcome)
        spread = None if vary else chosen_spread(settings, spread)
        run.settled(spread=spread, trajectories=trajectories, outcome=result.outcome)
        summary = {
            "answer": result.answer,
            "outcome": result.outcome,
            "results": result.table.to_dict("records"),
            "replicates": result.settings.replicates,
            "seed": settings.seed,
            "notes": result.notes,
        }
        run.show(summary, lambda: _print(result))
        terminal.tell(f"{trajectories} trajectories; seed {settings.seed}.")
        for note in result.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.sensitivity.report import report_sensitivity

            run.save(report_sensitivity, result)


def _print(result: "Sensitivity") -> None:
    print(f"{result.answer}\n")
    terminal.print_table(result.readable(result.outcome))
