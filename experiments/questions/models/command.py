from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.errors import InputError

if TYPE_CHECKING:
    from experiments.catalog.settings import Settings

Chosen = Annotated[
    str | None,
    typer.Argument(metavar="[MODEL]", help="A name or a model file.", show_default=False),
]


@app.command(rich_help_panel=CHECK)
def models(
    command: typer.Context,
    model: Chosen = None,
    variant: options.Variant = "mended",
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    json: options.Json = False,
) -> None:
    """List the models, or show one's equations, rules and parameters."""
    from experiments.catalog import description
    from experiments.catalog.settings import configure

    with invocation(command) as run:
        if model is None:
            table = description.models().reset_index()
            run.show({"models": table.to_dict("records")}, lambda: terminal.print_table(table))
        else:
            summary = _summary(configure(model, **run.options))
            run.show(summary, lambda: _print(summary))


def _summary(settings: "Settings") -> dict[str, Any]:
    from experiments.catalog.description import rules_table, values_table
    from experiments.outputs.typeset import as_text

    model = settings.model
    try:
        sides, where = settings.reference.derivatives, settings.reference.where
    except InputError as error:
        terminal.tell(f"{model.name}: {error}")
        sides, where = {}, {}
    return {
        "model": model.name,
        "title": model.title,
        "authors": model.authors,
        "variant": settings.variant,
        "until": settings.until,
        "time_unit": model.time_unit,
        "derived": model.derived,
        "equations": {name: as_text(side) for name, side in sides.items()},
        "equation_terms": {name: as_text(term) for name, term in where.items()},
        "rules": rules_table(model.twin).to_dict("records"),
        "rule_terms": dict(model.twin.where),
        "values": values_table(settings).reset_index().to_dict("records"),
    }


def _print(summary: dict[str, Any]) -> None:
    import pandas as pd

    print(f"{summary['model']}: {summary['title']}\n{summary['authors']}".strip())
    origin = "the rules' own drift" if summary["derived"] else summary["variant"]
    print(f"\nEquations ({origin}), until t = {summary['until']:g} {summary['time_unit'] or ''}")
    for name, side in summary["equations"].items():
        print(f"  {name}' = {side}")
    for name, term in summary["equation_terms"].items():
        print(f"  where {name} = {term}")
    if summary["rules"]:
        print()
        terminal.print_table(pd.DataFrame(summary["rules"]))
    for name, term in summary["rule_terms"].items():
        print(f"  where {name} = {term}")
    print()
    terminal.print_table(pd.DataFrame(summary["values"]))
