from typing import TYPE_CHECKING, Annotated

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    EXPERIMENT,
    command,
    option,
)
from experiments.questions.evolve import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.evolve.selection import Findings


Low = Annotated[float | None, option("DOSE", "The low start. Default: 0.25.")]
High = Annotated[float | None, option("DOSE", "The high start. Default: 3.")]


@command(EXPERIMENT, OPTIONS)
def evolve(run: Invocation, low: Low = None, high: High = None) -> None:
    """Let the field's dose evolve, with and without wasps and female choice."""
    from experiments.questions.evolve.question import configure_evolution, run_evolution

    result = run_evolution(configure_evolution(run.options), low, high)
    found, replicates, seed = result.findings, result.settings.replicates, result.settings.seed
    run.show(
        result.summary(),
        lambda: _print(found),
        f"{replicates} runs of each; seed {seed}.",
        *found.notes,
    )
    run.save(result)


def _print(found: "Findings") -> None:
    print(found.answer, *found.others, "", sep="\n")
    terminal.print_table(found.readable())
