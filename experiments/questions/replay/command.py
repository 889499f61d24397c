from typing import Annotated

import typer

from experiments.cli import EXPERIMENT, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.errors import InputError

Field = Annotated[
    str, typer.Argument(metavar="[MODEL]", help="Only `field` has a meadow.", show_default=False)
]
Out = Annotated[
    str,
    typer.Option(metavar="DIR", help="The folder to write.", rich_help_panel=options.OUTPUT),
]
Gif = Annotated[
    bool,
    typer.Option("--gif", help="Add ride.gif: the opening ride.", rich_help_panel=options.OUTPUT),
]


@app.command(rich_help_panel=EXPERIMENT)
def replay(
    command: typer.Context,
    model: Field = "field",
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    size: options.Size = None,
    seed: options.Seed = None,
    out: Out = "results/replay",
    force: options.Force = False,
    gif: Gif = False,
    json: options.Json = False,
) -> None:
    """Run the field once, and write a page that plays it, ride by ride."""
    if model != "field":
        raise InputError(
            f"only `field` can be replayed, not '{model}': no other model has places or rides. "
            "For another model's log, use `espionage simulate MODEL --engine mesa --log`."
        )
    if not out:
        raise InputError("--out needs the name of a folder.")
    from experiments.catalog.settings import configure
    from experiments.questions.replay.question import recorded
    from experiments.questions.replay.report import report_replay, summary
    from experiments.questions.replay.rides import OUTCOMES, best_ride
    from experiments.questions.replay.story import story

    with invocation(command) as run:
        assert run.out
        season = recorded(configure(model, **run.options))
        terminal.tell(f"The run is over, with {len(season.events):,} lines in its log. Drawing it.")
        run.save(report_replay, season, gif)
        best = best_ride(season._rides)

        def for_people() -> None:
            print(summary(season))
            if best:
                print(f"\nThe page opens on ride {best.number}:")
                for moment in story(best):
                    print(f"  day {moment.time:6.2f}  {moment.text}")

        outcomes = season.rides["outcome"].value_counts().reindex(OUTCOMES, fill_value=0)
        facts = {
            "page": str(run.out / "index.html"),
            "rides": len(season.rides),
            "outcomes": outcomes.to_dict(),
            "opening_ride": best.number if best else None,
            "seed": season.seed,
        }
        run.show(facts, for_people)
        if not best:
            terminal.tell(f"With no ride, there is no storyboard{' or GIF' if gif else ''}.")
