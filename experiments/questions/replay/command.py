from typing import Annotated

import typer

from experiments.cli import app, terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    START,
    argument,
    command,
    option,
)
from experiments.inputs.errors import InputError
from experiments.inputs.options import HOW, OUTPUT
from experiments.questions.replay import OPTIONS

Field = Annotated[str, argument("[MODEL]", "Only `field` has a meadow.")]
Out = Annotated[
    str, typer.Option(metavar="DIR", help="The folder to write.", rich_help_panel=OUTPUT)
]
Replicate = Annotated[
    int | None, option("N", "Which run of the ensemble with this seed. Default: 0, the first.", HOW)
]
Gif = Annotated[bool, option(None, "Add ride.gif: the opening ride.", OUTPUT, "--gif")]
Port = Annotated[
    int, typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1. 0 takes any free port.")
]


@app.command("app", rich_help_panel=START)
def live(port: Port = 8765) -> None:
    """Watch the field live in a browser, with sliders. Needs the `app` extra."""
    from experiments.questions.replay.live.server import serve

    serve(port, lambda address: terminal.tell(f"Open {address} in a browser. Ctrl+C stops it."))


@command(START, OPTIONS)
def replay(
    run: Invocation,
    model: Field = "field",
    *,
    replicate: Replicate = None,
    out: Out = "results/replay",
    gif: Gif = False,
) -> None:
    """Run the field once, and write a page that plays it, ride by ride."""
    if model != "field":
        raise InputError(
            f"only `field` can be replayed, not '{model}': no other model has places or rides. "
            "For another model's log, use `espionage simulate MODEL --engine mesa --log`."
        )
    if replicate and not run.has_own_seed:
        raise InputError("--replicate needs the --seed of its ensemble.")
    if not run.out:
        raise InputError("--out needs the name of a folder.")

    from experiments.questions.replay import question, report
    from experiments.questions.replay.rides import OUTCOMES

    season = question.replay(replicate=replicate or 0, **run.options)
    terminal.tell(f"The run is over, with {len(season.events):,} lines in its log. Drawing it.")
    run.save(season, gif=gif)
    outcomes = season.rides["outcome"].value_counts().reindex(OUTCOMES, fill_value=0)
    summary = {
        "page": str(run.out / "index.html"),
        "rides": len(season.rides),
        "outcomes": outcomes.to_dict(),
        "opening_ride": season.opening_ride,
        "seed": season.seed,
        "replicate": season.replicate,
        "notes": season.notes,
    }

    def for_people() -> None:
        print(report.summary(season))
        if number := season.opening_ride:
            print(f"\nThe page opens on ride {number}:")
            for time, text in season.story(number).items():
                weather = season._settings.model.weather
                print(f"  {weather.date(time) if weather else f'day {time:6.2f}'}  {text}")

    run.show(summary, for_people)
    if not season.opening_ride:
        terminal.tell(f"With no ride, there is no storyboard{' or GIF' if gif else ''}.")
