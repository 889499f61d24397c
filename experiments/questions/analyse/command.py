import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.numbers import named_range

if TYPE_CHECKING:
    from experiments.questions.analyse.question import Analysis

QUIET_SECONDS = 5  # between two lines of progress, where they cannot overwrite each other

Vary = Annotated[
    str | None,
    typer.Option(
        metavar="NAME=LO:HI",
        help="Follow equilibria and cycles along this parameter.",
        rich_help_panel=options.WHAT,
        show_default=False,
    ),
]


@app.command(rich_help_panel=CHECK)
def analyse(
    command: typer.Context,
    model: options.Model,
    vary: Vary = None,
    variant: options.Variant = "mended",
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Find a model's equilibria, their stability and their bifurcations."""
    from experiments.catalog.settings import configure
    from experiments.questions.analyse.question import analysed

    with invocation(command) as run:
        settings = configure(model, **run.options)
        with _progress() as progress:
            analysis = analysed(settings, None if vary is None else named_range(vary), progress)
        run.show(_summary(analysis), lambda: _print(analysis))
        for note in analysis.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.analyse.report import report_analysis

            run.save(report_analysis, analysis)


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """A search has no known length, so it says what it is doing in place of a bar."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("") as status:
            yield lambda doing: status.update(Text(doing))
        return
    last = time.monotonic()

    def now_and_then(doing: str) -> None:
        nonlocal last
        if time.monotonic() - last >= QUIET_SECONDS:
            terminal.tell(f"Still {doing}")
            last = time.monotonic()

    yield now_and_then


def _summary(analysis: "Analysis") -> dict[str, Any]:
    rests = analysis.equilibria.to_dict("records")
    return {
        "equilibria": [
            rest | {"eigenvalues": [[z.real, z.imag] for z in rest["eigenvalues"]]}
            for rest in rests
        ],
        "bifurcations": analysis.bifurcations.to_dict("records"),
        "cycles": analysis.families.to_dict("records"),
        "totals": analysis.totals.to_dict("records"),
        "failures": analysis.failures.to_dict("records"),
        "notes": analysis.notes,
    }


def _print(analysis: "Analysis") -> None:
    from experiments.questions.analyse import text as analysis_text

    print(f"{analysis._settings.model.name}: {analysis_text.headline(analysis)}")
    for table in analysis_text.equilibria_text(analysis), analysis_text.bifurcations_text(analysis):
        if len(table):
            print()
            terminal.print_table(table)
    for line in analysis_text.cycle_lines(analysis):
        print(f"\n{line}")
