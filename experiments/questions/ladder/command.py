from typing import TYPE_CHECKING, Annotated

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    EXPERIMENT,
    Model,
    Tolerance,
    command,
    option,
)
from experiments.questions.ladder import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.ladder.question import Ladder


Size = Annotated[
    float | None,
    option("S", "Of the small population, and of each patch. Default: about 300 individuals."),
]
Patches = Annotated[int | None, option("N", "In a ring; 1 for none. Default: 6.")]
Movement = Annotated[
    float | None,
    option("RATE", "At which an individual leaves its patch. Default: once in ten lives."),
]


@command(EXPERIMENT, OPTIONS)
def ladder(
    run: Invocation,
    model: Model,
    size: Size = None,
    patches: Patches = None,
    movement: Movement = None,
    tolerance: Tolerance = None,
) -> None:
    """Which assumption breaks the equations? Relax one at a time: size, then mixing."""
    from experiments.questions.ladder.question import run_ladder

    result = run_ladder(model, run.options, tolerance, patches, movement)
    run.show(result.summary(), lambda: _print(result))
    run.save(result, hint="figures")


def _print(result: "Ladder") -> None:
    print(result.answer, end="\n\n")
    terminal.print_table(result.readable())
    print("", *result.notes, f"Seed {result.twin.seed}.", sep="\n")
