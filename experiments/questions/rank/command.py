from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation

if TYPE_CHECKING:
    from experiments.questions.rank.question import Ranking

Data = Annotated[
    str,
    typer.Option(
        metavar="MODEL",
        help="Take the data from this submission's twin, to check the method. Default: field.",
        show_default=False,
    ),
]
Starts = Annotated[
    int | None,
    typer.Option(metavar="N", help="Searches for each fit. Default: 24.", show_default=False),
]
Points = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Sampling times, 0 and T included. Default: 31.",
        show_default=False,
        rich_help_panel=options.WHAT,
    ),
]
Responses = Annotated[
    bool, typer.Option(help="Also measure the field's escape share and attack rates.")
]


@app.command(rich_help_panel=EXPERIMENT)
def rank(
    command: typer.Context,
    data: Data = "field",
    starts: Starts = None,
    responses: Responses = True,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    points: Points = None,
    size: options.Size = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Which submission predicts the field best? It takes a few minutes.

    --set, --start and --size change the field, or the twin that stands in for it.
    """
    from experiments.questions.rank.question import data_source, ranked

    with invocation(command) as run:
        result = ranked(data_source(data, **run.options), starts, responses)
        run.settled(starts=result.starts)
        run.show(_summary(result), lambda: _print(result))
        if out:
            from experiments.questions.rank.report import report_ranking

            run.save(report_ranking, result)
        elif not json:
            terminal.tell("Add --out DIR for a report with figures.")


def _summary(result: "Ranking") -> dict[str, Any]:
    return {
        "answer": result.answer,
        "winner": result.winner,
        "data": result.source.model.name,
        "ranking": result.table.to_dict("records"),
        "parameters": result.estimates.to_dict("records"),
        "responses": {
            name: {"shape": response.shape, **response.points.to_dict("list")}
            for name, response in result.responses.items()
        },
        "notes": result.notes,
        "seed": result.source.seed,
    }


def _print(result: "Ranking") -> None:
    print(result.answer, end="\n\n")
    columns = ["model", "error", "low", "high", "vs_best", "vs_baseline"]
    terminal.print_table(result.table[columns].round(4).fillna(""))
    print("", *result.notes, f"Seed {result.source.seed}.", sep="\n")
