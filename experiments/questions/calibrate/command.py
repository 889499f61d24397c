from typing import TYPE_CHECKING, Annotated

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import EXPERIMENT, command, option
from experiments.questions.calibrate import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.calibrate.question import Calibration

Meadows = Annotated[int | None, option("N", "How many to find. Default: 100.")]


@command(EXPERIMENT, OPTIONS)
def calibrate(run: Invocation, meadows: Meadows = None) -> None:
    """Search for settings of the field that fit the published patterns.

    It takes about an hour on two cores. Those of seed 1 come with the field, as presets.
    """
    from experiments.questions.calibrate.question import run_calibration

    result = run_calibration(meadows, run.given["seed"])
    run.show(result.summary(), lambda: _print(result))
    run.save(result, hint="the meadows and figures")


def _print(result: "Calibration") -> None:
    print(result.answer, end="\n\n")
    columns = ["pattern", "use", "published", "low", "high", "central", "p10", "p90"]
    terminal.print_table(result.patterns[columns].round(3))
    print("", *result.notes, f"Seed {result.settings.seed}.", sep="\n")
