import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    CHECK,
    Model,
    command,
    option,
)
from experiments.inputs.numbers import named_range
from experiments.inputs.options import WHAT
from experiments.questions.analyse import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.analyse.question import Analysis

QUIET_SECONDS = 5  # between two lines of progress, where they cannot overwrite each other

Vary = Annotated[
    str | None, option("NAME=LO:HI", "Follow equilibria and cycles along this parameter.", WHAT)
]


@command(CHECK, OPTIONS)
def analyse(run: Invocation, model: Model, vary: Vary = None) -> None:
    """Find a model's equilibria, their stability and their bifurcations."""
    from experiments.questions.analyse.question import run_analysis

    settings = run.settings(model)
    with _progress() as progress:
        analysis = run_analysis(settings, None if vary is None else named_range(vary), progress)
    run.show(_summary(analysis), lambda: _print(analysis), *analysis.notes)
    run.save(analysis)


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
    from experiments.questions.analyse import text

    print(f"{analysis._settings.model.name}: {text.headline(analysis)}")
    for table in text.equilibria_text(analysis), text.bifurcations_text(analysis):
        if len(table):
            print()
            terminal.print_table(table)
    for line in text.cycle_lines(analysis):
        print(f"\n{line}")
