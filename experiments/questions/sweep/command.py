from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import named_range

if TYPE_CHECKING:
    from experiments.questions.sweep.question import Sweep

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=LO:HI",
        help="A parameter and its range. Give one for curves, or two for heat maps.",
        show_default=False,
    ),
]
Steps = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Values of each parameter. Default: 5 to 11.", show_default=False
    ),
]
Outcome = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="What the answer is about. Default: the first variable; for the field, "
        "escaped_per_female.",
        show_default=False,
    ),
]
Removals = Annotated[
    bool | None,
    typer.Option(
        help="Repeat without each wasp and the birds. Default: for the field along one parameter.",
        show_default=False,
    ),
]


@app.command(rich_help_panel=EXPERIMENT)
def sweep(
    command: typer.Context,
    model: options.Model,
    vary: Vary = None,
    steps: Steps = None,
    outcome: Outcome = None,
    removals: Removals = None,
    variant: options.Variant = "mended",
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
    """Vary one or two parameters, and find the best balance. Try: sweep field --vary dose=0:3"""
    from experiments.catalog.settings import configure
    from experiments.questions.sweep.question import STEPS, communities_for, swept

    with invocation(command) as run:
        settings, ranges = configure(model, **run.options), varied(vary)
        result = swept(
            settings, ranges, steps, outcome, communities_for(settings, ranges, removals)
        )
        run.settled(
            steps=steps or STEPS[settings.engine][len(ranges) - 1],
            outcome=result.outcome,
            removals=len(result.communities) > 1,
        )
        summary = {
            "answer": result.answer,
            "outcome": result.outcome,
            "results": result.table.to_dict("records"),
            "replicates": result.settings.replicates,
            "seed": settings.seed,
            "notes": result.notes,
        }
        run.show(summary, lambda: _print(result))
        terminal.tell(f"{result.settings.replicates} runs at each point; seed {settings.seed}.")
        for note in result.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.sweep.report import report_sweep

            run.save(report_sweep, result)


def varied(texts: list[str] | None) -> dict[str, tuple[float, float]]:
    """The ranges of a repeatable --vary."""
    ranges = {}
    for name, low, high in map(named_range, texts or ()):
        if name in ranges:
            raise InputError(f"--vary gives {name} twice.")
        ranges[name] = (low, high)
    return ranges


def _print(result: "Sweep") -> None:
    print(f"{result.answer}\n")
    if len(result.communities) > 1:
        terminal.print_table(result.leaders(result.outcome))
    else:
        rows = result.rows(result.outcome)
        hidden = ["community", "variable", "sd", "could_be_highest"]
        if "verdict" in rows and rows["verdict"].isna().all():  # it has no equation
            hidden += ["equations", "verdict"]
        print(f"For {result.outcome} alone:")
        terminal.print_table(rows.drop(columns=hidden))
