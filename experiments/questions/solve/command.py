import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation


@app.command(rich_help_panel=CHECK)
def solve(
    command: typer.Context,
    model: options.Model,
    variant: options.Variant = "mended",
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    points: options.Points = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Solve a model's equations."""
    from experiments.catalog.settings import configure
    from experiments.catalog.solution import solved

    with invocation(command) as run:
        solution = solved(configure(model, **run.options))
        summary = {
            "time": solution.values.index,
            "values": solution.values.to_dict("list"),
            "problems": [vars(problem) for problem in solution.problems],
        }
        run.show(summary, lambda: terminal.print_over_time(solution.values))
        for note in solution.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.simulate.report import report_solution

            run.save(report_solution, solution)
