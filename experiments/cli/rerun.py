from pathlib import Path
from typing import Annotated

import typer

from experiments import context
from experiments.cli import TOOLS, app, options, terminal
from experiments.errors import InputError

Folder = Annotated[str, typer.Argument(metavar="DIR", help="A folder that --out wrote.")]
Out = Annotated[
    str | None,
    typer.Option(metavar="DIR", help="Where to write. Default: DIR-rerun.", show_default=False),
]


@app.command(rich_help_panel=TOOLS)
def rerun(
    command: typer.Context,
    folder: Folder,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Repeat a recorded run from its run.json, and say whether the tables are the same."""
    from experiments import results

    source = Path(folder).expanduser()
    source = source.parent if source.name == "run.json" else source
    record = results.read_record(source)
    target = Path(out or f"{source.resolve()}-rerun").expanduser()
    recorded = command.find_root().command.commands.get(record["command"])  # type: ignore[attr-defined]
    takes = {parameter.name for parameter in recorded.params} if recorded else set()
    if "out" not in takes or record["command"] == "rerun":
        raise InputError(f"{source / 'run.json'}: cannot repeat the command '{record['command']}'.")
    for package, now in results.versions().items():
        if (then := record["versions"].get(package, now)) != now:
            terminal.tell(f"Recorded with {package} {then}; this is {now}.")

    tables = [name for name in record["files"] if name.endswith(".csv")]
    before = {name: _content(source / name) for name in tables}
    # Only the person at the keyboard says where to compute and write, never the record.
    here = {"workers": workers, "scheduler": scheduler, "force": force, "json": json}
    with (
        context.using(files=record["inputs"]),
        recorded.make_context(record["command"], list(record["arguments"])) as repeat,
    ):
        repeat.params |= {name: value for name, value in here.items() if name in takes}
        repeat.params["out"] = str(target)
        recorded.invoke(repeat)

    changed = [name for name in tables if before[name] != _content(target / name)]
    if changed:
        terminal.tell(f"Not the same as in {source}: {', '.join(changed)}.")
    else:
        terminal.tell(f"Every table is the same as in {source}, byte for byte.")


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None
