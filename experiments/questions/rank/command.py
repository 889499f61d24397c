from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    EXPERIMENT,
    argument,
    command,
    option,
)
from experiments.inputs.options import WHAT
from experiments.questions.rank import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.rank.question import Ranking


Models = Annotated[
    list[str] | None,
    argument("[FILE]...", "Models of your own, to rank beside the five."),
]
Data = Annotated[
    str,
    option(
        "MODEL", "Take the data from this submission's twin, to check the method. Default: field."
    ),
]
Starts = Annotated[int | None, option("N", "Searches for each fit. Default: 24.")]
Points = Annotated[int | None, option("N", "Sampling times, 0 and T included. Default: 31.", WHAT)]
Responses = Annotated[
    bool, typer.Option(help="Also measure the field's escape share and attack rates.")
]


@command(EXPERIMENT, OPTIONS)
def rank(
    run: Invocation,
    models: Models = None,
    data: Data = "field",
    starts: Starts = None,
    responses: Responses = True,
    *,
    points: Points = None,
) -> None:
    """Whose equations predict the field best? It takes a few minutes.

    --set, --start and --size change the field, or the twin that stands in for it.
    """
    from experiments.questions.rank.question import data_source, run_ranking

    result = run_ranking(data_source(data, run.options), models or (), starts, responses)
    run.show(result.summary(), lambda: _print(result))
    run.save(result, hint="figures, and a page for each model")


def _print(result: "Ranking") -> None:
    print(result.outcome[1], end="\n\n")
    columns = ["model", "error", "low", "high", "vs_best", "vs_baseline"]
    shown = result.table[["place", *columns, "vs_next"]].round(4).astype(object)
    terminal.print_table(shown.where(shown.notna(), ""))
    if result.yardsticks:
        for table in result.yardstick_table[columns], result.mechanisms:
            print()
            terminal.print_table(table.round(4))
    print("", *result.notes, f"Seed {result.source.settings.seed}.", sep="\n")
