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
from experiments.questions.sensitivity import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.sensitivity.question import Sensitivity


Vary = Annotated[
    list[str] | None,
    option(
        "NAME=LO:HI",
        "Rank only this parameter or start. Repeatable. Default: the uncertain parameters.",
    ),
]
Spread = Annotated[
    float | None,
    option(
        "SHARE",
        "Vary each by this share of its value, either way. Default: 0.2; for the field, 0.5.",
    ),
]
Trajectories = Annotated[int | None, option("N", "How often each parameter is moved. Default: 12.")]


@command(EXPERIMENT, OPTIONS)
def sensitivity(
    run: Invocation,
    model: Model,
    vary: Vary = None,
    spread: Spread = None,
    trajectories: Trajectories = None,
    outcome: Outcome = None,
) -> None:
    """Rank a model's parameters by how much they matter. Needs the extra 'sensitivity'."""
    from experiments.questions.sensitivity.question import run_sensitivity

    settings = run.settings(model)
    result = run_sensitivity(settings, named_ranges(vary or ()), spread, trajectories, outcome)
    runs = f"{result.trajectories} trajectories; seed {settings.seed}."
    run.show(result.summary(), lambda: _print(result), runs, *result.notes)
    run.save(result)


def _print(result: "Sensitivity") -> None:
    print(f"{result.answer}\n")
    terminal.print_table(result.readable(result.outcome))
