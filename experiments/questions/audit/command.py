import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    EXPERIMENT,
    argument,
    command,
)
from experiments.inputs.options import HOW
from experiments.questions.audit import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.audit.question import Audit


Models = Annotated[
    list[str] | None, argument("[MODEL]...", "Names from `espionage models`. Default: all eight.")
]
Individuals = Annotated[
    bool,
    typer.Option(
        "--individuals/--no-individuals",
        help="Run the twins too, and measure their convergence. No verdict depends on it.",
        rich_help_panel=HOW,
    ),
]


@command(EXPERIMENT, OPTIONS)
def audit(run: Invocation, models: Models = None, individuals: Individuals = True) -> None:
    """Judge every claim of the submissions.

    --set and --start change each named model that has such a value.
    """
    from experiments.questions.audit import question

    result = question.audit(*(models or ()), individuals=individuals, **run.options)
    summary = {
        "claims": result.claims.to_dict("records"),
        "tally": result.tally.to_dict("records"),
        "convergence": result.convergence.to_dict("records"),
        "seed": result.seed,
        "notes": result.notes,
    }
    run.show(summary, lambda: _print(result), *result.notes)
    run.save(result, hint="figures and reasons")


def _print(result: "Audit") -> None:
    from experiments.catalog.mends import MENDS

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
