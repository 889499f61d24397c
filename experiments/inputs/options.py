"""The options that questions share, declared once for the commands and the Python functions."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, TypeAlias, TypedDict, get_type_hints

if TYPE_CHECKING:
    from pandas import Series
else:
    Series = Any  # pandas is too slow to import for --help

WHAT, HOW, OUTPUT = "Model", "Ensemble", "Output"
ModelName = str | os.PathLike[str] | Mapping[str, Any]  # a name, a file, or a file's keys
Values: TypeAlias = Mapping[str, float] | Series
Pairs: TypeAlias = Mapping[str, Any] | Sequence[str]  # or as they are typed: "NAME=VALUE"


class Flag(NamedTuple):
    """How --help shows an option."""

    metavar: str | None
    help: str
    panel: str | None = None


class Options(TypedDict, total=False):
    """Each is None unless it is given, but for the variant."""

    variant: Annotated[str, Flag("mended|printed", "Which equations. Default: mended.", WHAT)]
    preset: Annotated[
        str | None,
        Flag("NAME", "The field: calibrated (default), meadow-N, 0.2 or uncalibrated.", WHAT),
    ]
    weather: Annotated[
        str | os.PathLike[str] | None,
        Flag("dutch|FILE", "The field's year: random Dutch ones, or a file of daily means.", WHAT),
    ]
    parameters: Annotated[
        Values | None, Flag("NAME=VALUE", "Change a parameter. Repeatable.", WHAT)
    ]
    start: Annotated[Values | None, Flag("NAME=VALUE", "Change a start. Repeatable.", WHAT)]
    until: Annotated[float | None, Flag("T", "The end time.", WHAT)]
    points: Annotated[
        int | None, Flag("N", "Sampling times, 0 and T included. Default: 201.", WHAT)
    ]
    size: Annotated[float | None, Flag("S", "Individuals for each unit of density.", HOW)]
    replicates: Annotated[int | None, Flag("R", "The number of runs.", HOW)]
    seed: Annotated[int | None, Flag("N", "Default: drawn, and reported.", HOW)]
    engine: Annotated[
        str | None, Flag("NAME", "mesa, or a fast one: counts, and for the field compiled.", HOW)
    ]
    ceiling: Annotated[
        float | None,
        Flag("N", "Give up a run at this head count. Default: far above the drift.", HOW),
    ]
    workers: Annotated[int | None, Flag("N", "Default: all cores.", HOW)]
    species: Sequence[type] | None  # subclasses of the field's agents; there is no such flag
    pulses: Sequence[Mapping[str, Any]] | None  # the field's; a command reads --parameters FILE


TYPES = get_type_hints(Options, include_extras=True)
DEFAULTS: dict[str, Any] = dict.fromkeys(TYPES) | {"variant": "mended"}
VALUES = ("parameters", "start")
WITHOUT_FLAG = ("species", "pulses")
_FLAGS = {name: getattr(kind, "__metadata__", [None])[0] for name, kind in TYPES.items()}
MEANINGS = {  # of the arguments that functions share, for their docstrings
    **{name: flag.help if flag else "See docs/python.md." for name, flag in _FLAGS.items()},
    "model": "A name from `models()`, a model file, or a dict of such a file's keys.",
    "parameters": "Values to change, as `{name: value}`.",
    "start": "Starts to change, as `{kind: value}`.",
    "species": "For the field, your own classes. Each takes the place of the one that it extends.",
    "pulses": "For the field, removals and releases, with the keys of a model file's pulses.",
    "outcome": "The variable that the answer is about; for the field, also any census series.",
    "tolerance": "How far individuals may be from the equations, as a share of each peak.",
    "data": "Counts over time, as a DataFrame or a file (docs/data.md).",
    "origin": "The data's time at which the model starts.",
    "column": "The data's heading for a kind, as `{kind: heading}`.",
    "where": "Read only such rows, as `{heading: value}`.",
    "out": "Write a page, tables and figures to this folder.",
    "force": "Replace the results in `out`.",
}


def all_but(*left_out: str) -> tuple[str, ...]:
    """Also without the weather, which a question has to add by name."""
    return tuple(name for name in TYPES if name not in (*left_out, "weather"))
