import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation

if TYPE_CHECKING:
    from experiments.questions.audit.question import Audit

Models = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[MODEL]...",
        help="Names from `espionage models`. Default: all eight.",
        show_default=False,
    ),
]
Individuals = Annotated[
    bool,
    typer.Option(
        "--individuals/--no-individuals",
        help="Run the twins too, and measure their convergence. No verdict depends on it.",
        rich_help_panel=options.HOW,
    ),
]


@app.command(rich_help_panel=CHECK)
def audit(
    command: typer.Context,
    models: Models = None,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    individuals: Individuals = True,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Judge every claim of the submissions.

    --set and --start change each named model that has such a value.
    """
    from experiments.questions.audit import question as claims

    with invocation(command) as run:
        result = claims.audit(*(models or ()), individuals=individuals, **run.options)
        summary = {
            "claims": result.claims.to_dict("records"),
            "tally": result.tally.to_dict("records"),
            "convergence": result.convergence.to_dict("records"),
            "seed": result.seed,
            "notes": result.notes,
        }
        run.show(summary, lambda: _print(result))
        for note in result.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.audit.report import report_audit

            run.save(report_audit, result)
        elif not json:
            terminal.tell("Add --out DIR for a report with figures and reasons.")


def _print(result: "Audit") -> None:
    from experiments.questions.audit.mends import MENDS

    for row in result.claims.to_dict("records"):
        print(f"{row['number']}. {row['model']}: {row['claim']}")
        for key in ("verdict", "authors", "printed", "mended", "partly_mended", "individuals"):
            if row[key]:
                label = f"  {key.replace('_', ' '):<15}"
                print(
                    textwrap.fill(row[key], 100, initial_indent=label, subsequent_indent=" " * 17)
                )
        print()
    if len(result.convergence):
        print(f"Distance from the equations against size (theory: slope -0.5), seed {result.seed}")
        terminal.print_table(result.convergence.round(3).astype(object).fillna(""))
        print()
    terminal.print_table(result.tally)
    models = [name for name in result.claims["model"].unique() if name in MENDS]
    if changed := [name for name in models if MENDS[name].changes_model]:
        print(f"Mends that change the model, and are more than misprints: {', '.join(changed)}.")
