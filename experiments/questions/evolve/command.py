from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation

if TYPE_CHECKING:
    from experiments.questions.evolve.selection import Findings

Low = Annotated[
    float | None,
    typer.Option(metavar="DOSE", help="The low start. Default: 0.25.", show_default=False),
]
High = Annotated[
    float | None,
    typer.Option(metavar="DOSE", help="The high start. Default: 3.", show_default=False),
]


@app.command(rich_help_panel=EXPERIMENT)
def evolve(
    command: typer.Context,
    low: Low = None,
    high: High = None,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    size: options.Size = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Let the field's dose evolve, with and without wasps and female choice."""
    from experiments.questions.evolve.question import HIGH, LOW, evolved, evolving

    with invocation(command) as run:
        settings = evolving(**run.options)
        low, high = LOW if low is None else low, HIGH if high is None else high
        run.settled(low=low, high=high)
        result = evolved(settings, low, high)
        found = result.findings
        summary = {
            "answer": found.answer,
            "findings": found.others,
            "results": found.arms.to_dict("records"),
            "effects": found.effects.to_dict("records"),
            "replicates": result.settings.replicates,
            "seed": settings.seed,
            "notes": found.notes,
        }
        run.show(summary, lambda: _print(found))
        terminal.tell(f"{result.settings.replicates} runs of each; seed {settings.seed}.")
        for note in found.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.evolve.report import report_evolution

            run.save(report_evolution, result)


def _print(found: "Findings") -> None:
    print(found.answer, *found.others, "", sep="\n")
    terminal.print_table(found.readable())
