from typing import TYPE_CHECKING, Annotated

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    EXPERIMENT,
    Model,
    Outcome,
    command,
    option,
)
from experiments.inputs.numbers import named_ranges
from experiments.questions.sweep import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.sweep.question import Sweep


Vary = Annotated[
    list[str] | None,
    option("NAME=LO:HI", "A parameter or start, and its range. One gives curves, two heat maps."),
]
Steps = Annotated[int | None, option("N", "Values of each parameter. Default: 5 to 11.")]
Removals = Annotated[
    bool | None,
    option(
        None, "Repeat without each wasp and the birds. Default: for the field along one parameter."
    ),
]


@command(EXPERIMENT, OPTIONS)
def sweep(
    run: Invocation,
    model: Model,
    vary: Vary = None,
    steps: Steps = None,
    outcome: Outcome = None,
    removals: Removals = None,
) -> None:
    """Vary one or two values, and find the best balance. Try: sweep field --vary dose=0:3"""
    from experiments.questions.sweep.question import run_sweep

    result = run_sweep(run.settings(model), named_ranges(vary or ()), steps, outcome, removals)
    runs = f"{result.settings.replicates} runs at each point; seed {result.settings.seed}."
    run.show(result.summary(), lambda: _print(result), runs, *result.notes)
    run.save(result)


def _print(result: "Sweep") -> None:
    print(f"{result.answer}\n")
    if len(result.communities) > 1:
        terminal.print_table(result.leaders(result.outcome))
    else:
        rows = result.rows(result.outcome)
        hidden = ["community", "variable", "sd", "could_be_highest"]
        if "verdict" in rows and rows["verdict"].isna().all():  # it has no equation
            hidden += ["equations", "verdict"]
        print(f"For {result.outcome} alone:")
        terminal.print_table(rows.drop(columns=hidden))
