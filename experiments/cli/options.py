"""Commands, with the shared options added to their own."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, get_args

import typer

from experiments.cli import app
from experiments.cli.invocation import invocation
from experiments.inputs.call import FLAGS
from experiments.inputs.options import DEFAULTS, HOW, OUTPUT, TYPES, VALUES, WHAT, WITHOUT_FLAG

START, CHECK, EXPERIMENT, TOOLS = "Start here", "Work with a model", "Experiment", "Tools"


def option(metavar: str | None, text: str, panel: str | None = None, flag: str = "") -> Any:
    flags = [flag] if flag else []
    return typer.Option(
        *flags, metavar=metavar, help=text, rich_help_panel=panel, show_default=False
    )


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


Model = Annotated[str, argument("MODEL", "A name from `espionage models`, or a model file.")]
Tolerance = Annotated[
    float | None,
    option(
        "SHARE",
        "Of each variable's peak, and five times it of the current level. "
        "Default: 0.02; field 0.05.",
    ),
]
Outcome = Annotated[
    str | None,
    option(
        "NAME",
        "The answer's variable or census series. Default: the first; field: escaped_per_female.",
    ),
]
DATA = "Your counts"
Data = Annotated[str | None, option("FILE", "Counts over time, as CSV or xlsx.", DATA)]
Column = Annotated[
    list[str] | None,
    option(
        "KIND=HEADING",
        "The column of a kind, or of the time. In a long table, the kind's name in the species "
        "column. Repeatable.",
        DATA,
    ),
]
Where = Annotated[
    list[str] | None, option("HEADING=VALUE", "Read only such rows. Repeatable.", DATA)
]
Origin = Annotated[str | None, option("TIME", "The data's time at which the model starts.", DATA)]
Json = Annotated[bool, option(None, "Print one JSON object.", OUTPUT, "--json")]
Force = Annotated[bool, option(None, "Replace the results in --out.", OUTPUT, "--force")]
Out = Annotated[
    str | None, option("DIR", "Write a page, tables and figures to this folder.", OUTPUT)
]
File = Annotated[
    str | None,
    option("FILE", "A TOML file of values; --set and --start win over it.", WHAT, "--parameters"),
]
Workers = Annotated[int | None, option(*get_args(TYPES["workers"])[1])]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.", HOW)]
# Only the command line has these.
_MORE = {"values": File, "scheduler": Scheduler, "out": Out, "force": Force, "json": Json}
_FOLLOWS = {"start": ["values"], "workers": ["scheduler"]}


def command(
    panel: str, shared: Sequence[str], out: bool = True
) -> Callable[[Callable[..., None]], None]:
    """Add a command, which is handed its `Invocation` and its own options.

    In --help, the `shared` options come before those of its own that are keyword-only. One of its
    own with a shared one's name takes that one's place.
    """

    def add(function: Callable[..., None]) -> None:
        _, *own = inspect.signature(function).parameters.values()
        first = [each for each in own if each.kind != each.KEYWORD_ONLY]
        named = {each.name: each for each in (*first, *_shared(shared, out), *own)}
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in named.values()]

        def run(**given: Any) -> None:
            # A switch that is off is not worth recording.
            asked = {n: given[n] for n in named if not (given[n] is named[n].default is False)}
            usual = {name: each.default for name, each in named.items()}
            with invocation(function.__name__, asked, shared, usual) as invoked:
                function(invoked, **{each.name: given[each.name] for each in own})

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        app.command(function.__name__, help=inspect.getdoc(function), rich_help_panel=panel)(run)

    return add


def _shared(names: Sequence[str], out: bool) -> Iterator[inspect.Parameter]:
    flagged = (name for name in names if name not in WITHOUT_FLAG)
    names = [n for name in flagged for n in (name, *_FOLLOWS.get(name, ()))]
    for name in (*names, *(("out", "force") if out else ()), "json"):
        if not (annotation := _MORE.get(name)):
            kind, shown = get_args(TYPES[name])
            kind = list[str] | None if name in VALUES else str | None if name == "weather" else kind
            annotation = Annotated[
                kind, option(shown.metavar, shown.help, shown.panel, FLAGS.get(name, ""))
            ]
        default = False if name in ("force", "json") else DEFAULTS.get(name)
        kind_of = inspect.Parameter.KEYWORD_ONLY
        yield inspect.Parameter(name, kind_of, default=default, annotation=annotation)
