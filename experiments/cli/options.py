"""The options that commands share. `invocation` finds them by their parameter names.

variant, set_, start, values, until, points, size, replicates, seed, engine, ceiling,
workers, scheduler, out, force, json
"""

from typing import Annotated, Any

import typer

WHAT, HOW, OUTPUT = "Model", "Ensemble", "Output"


def _option(flag: str, metavar: str | None, panel: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


Model = Annotated[
    str, typer.Argument(metavar="MODEL", help="A name from `espionage models`, or a model file.")
]
Models = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[MODEL]...",
        help="Names from `espionage models`, or model files. Default: the eight submissions.",
        show_default=False,
    ),
]
Variant = Annotated[
    str, _option("--variant", "mended|printed", WHAT, "Which equations. Default: mended.")
]
Set = Annotated[
    list[str] | None, _option("--set", "NAME=VALUE", WHAT, "Change a parameter. Repeatable.")
]
Start = Annotated[
    list[str] | None, _option("--start", "NAME=VALUE", WHAT, "Change a start. Repeatable.")
]
Values = Annotated[
    str | None,
    _option("--parameters", "FILE", WHAT, "A TOML file of values; --set and --start win over it."),
]
Until = Annotated[float | None, _option("--until", "T", WHAT, "The end time.")]
Points = Annotated[
    int | None, _option("--points", "N", WHAT, "Sampling times, 0 and T included. Default: 201.")
]
Size = Annotated[float | None, _option("--size", "S", HOW, "Individuals for each unit of density.")]
Replicates = Annotated[int | None, _option("--replicates", "R", HOW, "The number of runs.")]
Seed = Annotated[int | None, _option("--seed", "N", HOW, "Default: drawn, and reported.")]
Engine = Annotated[
    str | None, _option("--engine", "counts|mesa", HOW, "Compiled head counts, or Mesa agents.")
]
Ceiling = Annotated[
    float | None,
    _option(
        "--ceiling", "N", HOW, "Give up a run at this head count. Default: far above the drift."
    ),
]
Workers = Annotated[int | None, _option("--workers", "N", HOW, "Default: all cores.")]
Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", HOW, "Run on this Dask cluster.")
]
Out = Annotated[
    str | None, _option("--out", "DIR", OUTPUT, "Write a page, tables and figures to this folder.")
]
Force = Annotated[bool, _option("--force", None, OUTPUT, "Replace the results in --out.")]
Json = Annotated[bool, _option("--json", None, OUTPUT, "Print one JSON object.")]
