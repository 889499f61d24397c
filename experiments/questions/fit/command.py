import textwrap
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    CHECK,
    Column,
    Data,
    Model,
    Origin,
    Tolerance,
    Where,
    command,
    option,
)
from experiments.inputs.errors import InputError
from experiments.questions.fit import ERRORS, OPTIONS, STARTS

if TYPE_CHECKING:
    from experiments.questions.fit.result import Fit

FIT = "The fit"
Free = Annotated[
    list[str] | None,
    option("NAME", "Fit only this parameter or start. Repeatable. Default: all.", FIT),
]
Errors = Annotated[str, option("NAME", f"{', '.join(ERRORS)}. Default: log.", FIT)]
Starts = Annotated[int, option("N", f"Searches at first. Default: {STARTS}.", FIT)]
Bounds = Annotated[
    list[str] | None,
    option("NAME=LOW:HIGH", "What is possible. An end may be left out. Repeatable.", FIT),
]
By = Annotated[str | None, option("HEADING", "Fit these groups together, such as jars.", FIT)]
Own = Annotated[
    list[str] | None,
    option("NAME", "A value that differs between groups. Repeatable. Default: the starts.", FIT),
]
Sd = Annotated[
    list[str] | None,
    option("HEADING", "With normal errors, the counts' known SDs. Or KIND=HEADING for each.", FIT),
]
Until = Annotated[float | None, option("T", "Forecast the counts until this time.", FIT)]


@command(CHECK, OPTIONS)
def fit(
    run: Invocation,
    model: Model,
    data: Data = None,
    column: Column = None,
    where: Where = None,
    origin: Origin = None,
    free: Free = None,
    errors: Errors = "log",
    starts: Starts = STARTS,
    bounds: Bounds = None,
    by: By = None,
    own: Own = None,
    sd: Sd = None,
    until: Until = None,
    *,
    tolerance: Tolerance = None,
) -> None:
    """Fit a model's equations to your counts, and ask whether individuals would follow them.

    The model's own values, --set and --start are first guesses for what is fitted.
    """
    from experiments.questions.fit import question

    if not data:
        raise InputError("fit needs your counts: --data FILE.")
    options: dict[str, Any] = {**run.options, "until": until}
    result = question.fit(
        model, data, free=free, errors=errors, starts=starts, tolerance=tolerance, origin=origin,
        column=column, where=where, bounds=bounds, by=by, own=own, sd=sd, **options,
    )  # fmt: skip
    run.show(result._summary(), lambda: _print(result, f"{data}: "))
    run.save(result, hint="figures and a parameter file")


def _print(result: "Fit", told: str) -> None:
    """Notes that begin with `told` were printed when the file was read."""
    from experiments.questions.fit.words import in_words

    _say(result.answer)
    print()
    terminal.print_table(in_words(result._tables[0]))
    print(f"AIC {result.aic:.2f}, log-likelihood {result.log_likelihood:.2f}\n")
    if (forecast := result.forecast) is not None:
        _say("A new count at the end of the forecast, with its 95% band:")
        terminal.print_table(forecast[forecast["time"] == forecast["time"].max()])
        print()
    if notes := [note for note in result.notes if not note.startswith(told)]:
        for note in notes:
            _say(note, "- ")
        print()
    _say(result._individuals.reason)
    for note in result._individuals.notes:
        _say(note, "- ")


def _say(text: str, bullet: str = "") -> None:
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    for line in text.splitlines():
        print(textwrap.fill(line, 98, break_on_hyphens=False, **indents))  # type: ignore[arg-type]
