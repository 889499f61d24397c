from typing import Annotated

import typer

from experiments.cli import EXPERIMENT, app, terminal

Port = Annotated[
    int, typer.Option(metavar="N", min=0, max=65535, help="On 127.0.0.1. 0 takes any free port.")
]


@app.command("app", rich_help_panel=EXPERIMENT)
def live(port: Port = 8765) -> None:
    """Watch the field live in a browser, with sliders. Needs the `app` extra."""
    from experiments.questions.replay.live.server import serve

    serve(port, lambda address: terminal.tell(f"Open {address} in a browser. Ctrl+C stops it."))
