import textwrap
from typing import Annotated

from experiments.cli.invocation import Invocation
from experiments.cli.options import EXPERIMENT, argument, command, option
from experiments.inputs.options import HOW
from experiments.questions.ask import OPTIONS

TOPICS = "common-rides, best-dose, evolving-dose, further, hitchhiking or measure-next."
Topic = Annotated[str, argument("TOPIC", TOPICS)]
Meadows = Annotated[int | None, option("N", "Use the first so many. Default: all 100.", HOW)]


@command(EXPERIMENT, OPTIONS)
def ask(run: Invocation, topic: Topic, *, meadows: Meadows = None) -> None:
    """Answer a question of the biology, in every meadow that fits the published patterns.

    It takes 5 to 25 minutes. --replicates is for each meadow, and --set changes them all.
    """
    from experiments.questions.ask.question import run_survey

    result = run_survey(topic, meadows, run.options)
    run.show(
        result.summary(),
        lambda: print(
            *(textwrap.fill(line, 96) for line in (result.found.answer, *result.found.lines)),
            sep="\n\n",
        ),
        f"Intervals are 95%. Seed {result.settings.seed}.",
        *result.notes,
    )
    run.save(result, hint="a figure and tables")
