"""The `espionage` command. Each question's command.py is loaded, and adds to it.

Commands import what they need when they run, so that --help is instant.
"""

import atexit
import gc
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from experiments.cli import outlets
from experiments.inputs.context import GC_THRESHOLD
from experiments.inputs.errors import InputError

# As --help lists them: in the order in which a newcomer needs them. Any other comes last.
ORDER = (
    *("demo", "models", "compare", "replay", "app"),
    *("solve", "simulate", "fit", "analyse"),
    *("sweep", "ladder", "sensitivity", "ask", "rank", "evolve", "calibrate", "audit"),
    *("export", "rerun", "benchmark"),
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("chemical-espionage"))
        raise typer.Exit


@app.callback()
def espionage(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Hold equations of butterflies and wasps against individuals. Try: espionage demo"""


def _place(command: typer.models.CommandInfo) -> int:
    name = command.name or getattr(command.callback, "__name__", "")
    return [*ORDER, name].index(name)


def main(arguments: list[str] | None = None) -> None:
    # Our workers fill the cores; BLAS threads on top of them only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(GC_THRESHOLD)
    atexit.register(gc.freeze)  # or Python spends half a second collecting on its way out
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that has no β should not stop a run
            stream.reconfigure(errors="backslashreplace")
    for question in pkgutil.iter_modules(import_module("experiments.questions").__path__):
        import_module(f"experiments.questions.{question.name}.command")
    app.registered_commands.sort(key=_place)
    try:
        with outlets.guarded():
            app(arguments, prog_name="espionage")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        print(
            "error: out of memory. Use a smaller size, or fewer points or workers.", file=sys.stderr
        )
        sys.exit(2)
