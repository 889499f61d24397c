import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

from experiments.cli import app, outlets, terminal
from experiments.cli.options import START, Force, Workers, option
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.outputs import folders
from experiments.questions.demo.tour import STOPS, write_index

Out = Annotated[str, option("DIR", "Where to write. Default: results.")]


@app.command(rich_help_panel=START)
def demo(out: Out = "results", force: Force = False, workers: Workers = None) -> None:
    """Take a tour: watch a ride, and get the three main answers. It takes a few minutes."""
    from experiments.ensembles.journal import journal_for

    folder = folders.target(out, force)
    if (folder / "run.json").exists():
        raise InputError(f"{folder} holds another command's results. Choose another --out.")
    outlets.carry_on()
    with journal_for(repr(("demo", folder.resolve()))) as journal:
        # An interrupted tour has noted what each stop printed, or "" for the one that it was at.
        printed = {name: journal and journal.recall(stop.command) for name, stop in STOPS.items()}
        for name in STOPS:
            folders.target(folder / name, force or printed[name] is not None)
        for number, (name, stop) in enumerate(STOPS.items(), 1):
            terminal.tell(f"\n[{number} of {len(STOPS)}] {stop.doing}: espionage {stop.command}")
            if printed[name] and (folder / name / "run.json").exists():
                terminal.tell("That was done before the interruption.")
                continue
            if journal:
                journal.note(stop.command, "")
            printed[name] = summary = _run(stop.command, folder / name, workers)
            if journal:
                journal.note(stop.command, summary)
        page = write_index(folder, {name: json.loads(str(text)) for name, text in printed.items()})
        if journal:
            journal.discard()
    print(f"\nOpen {page} in a browser.")


def _run(command: str, out: Path, workers: int | None) -> str:
    """What it prints with --json."""
    words = [*command.split(), "--seed=1", "--json", "--force", f"--out={out}"]
    if workers is not None and words[0] != "replay":
        words.append(f"--workers={workers}")
    with redirect_stdout(io.StringIO()) as printed, context.using(front_page="../index.html"):
        if status := app(words, prog_name="espionage", standalone_mode=False):
            raise SystemExit(status)  # Ctrl-C
    return printed.getvalue()
