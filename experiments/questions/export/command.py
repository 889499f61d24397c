import typer

from experiments.cli import TOOLS, app, options
from experiments.cli.invocation import invocation


@app.command(rich_help_panel=TOOLS)
def export(
    command: typer.Context,
    model: options.Model,
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    size: options.Size = None,
    json: options.Json = False,
) -> None:
    """Print a model's rules as SBML, for COPASI or Tellurium."""
    from experiments.catalog.settings import configure
    from experiments.questions.export.sbml import as_sbml

    with invocation(command) as run:
        document = as_sbml(configure(model, **run.options))
        run.show({"sbml": document}, lambda: print(document))
