from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import app, terminal
from experiments.cli.options import TOOLS, Force, Json, Scheduler, Workers, argument, option
from experiments.inputs import context
from experiments.inputs.call import Call
from experiments.inputs.errors import InputError

Folder = Annotated[str, argument("DIR", "A folder that --out wrote.")]
Out = Annotated[str | None, option("DIR", "Where to write. Default: DIR-rerun.")]


@app.command(rich_help_panel=TOOLS)
def rerun(
    command: typer.Context,
    folder: Folder,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Repeat a run with the values in its run.json, and say whether the tables are the same."""
    from experiments.outputs import folders
    from experiments.questions.rerun.recall import recall

    source = Path(folder).expanduser()
    source = source.parent if source.name == "run.json" else source
    record = folders.read_record(source)
    target = Path(out or f"{source.resolve()}-rerun").expanduser()
    recorded = command.find_root().command.commands.get(record["command"])  # type: ignore[attr-defined]
    takes = {parameter.name for parameter in recorded.params} if recorded else set()
    if "out" not in takes or record["command"] == "rerun":
        raise InputError(f"{source / 'run.json'}: cannot repeat the command '{record['command']}'.")
    for package, now in folders.versions().items():
        if (then := record["versions"].get(package, now)) != now:
            terminal.tell(f"Recorded with {package} {then}; this is {now}.")

    tables = [name for name in record["files"] if name.endswith(".csv")]
    before = {name: _content(source / name) for name in tables}
    # Only the person at the keyboard says where to compute and write, never the record.
    here = {"workers": workers, "scheduler": scheduler, "force": force, "json": json}
    with (
        context.using(call=Call({}, record["inputs"])),
        recorded.make_context(record["command"], list(record["arguments"])) as repeat,
    ):
        repeat.params |= {name: value for name, value in here.items() if name in takes}
        repeat.params["out"] = str(target)
        if record.get("design", 1) != folders.DESIGNS.get(record["command"], 1):
            terminal.tell(
                f"The design of `{record['command']}` has changed since {source} was written, so "
                "its numbers cannot be repeated. This is today's design, with the same options."
            )
            recorded.invoke(repeat)
            return
        models = _models(record, repeat.params)
        if record["command"] == "compare":  # the first release's left out the field
            repeat.params["models"] = models
        try:
            values = recall(record, models)
        except InputError as error:
            raise InputError(f"{source / 'run.json'} cannot be repeated: {error}") from None
        is_old = record.get("field_equations", 1) != folders.FIELD_EQUATIONS
        if is_old and folders.has_field_equations(record):
            terminal.tell(
                f"The design of the field's equations has changed since {source} was written. "
                "The agents' runs are repeated, but not the equations' numbers or their verdict."
            )
        if values.preset and "preset" in takes:
            repeat.params["preset"] = values.preset
        if record["command"] == "ladder":  # its --size is the small rung's
            repeat.params["size"] = repeat.params["size"] or values.small_rung.size
        if gaps := list(values.gaps(repeat.params, models)):
            terminal.tell(f"Not in the record, so today's defaults stand in: {'; '.join(gaps)}.")
        with context.using(call=Call({}, record["inputs"], dict(values.defaults)), recall=values):
            recorded.invoke(repeat)

    if departures := list(values.departures(folders.read_record(target)["settings"])):
        terminal.tell(f"Not repeated with the recorded values. {'; '.join(departures)}.")
    changed = [name for name in tables if before[name] != _content(target / name)]
    if changed:
        from experiments.questions.rerun.table_changes import change

        terminal.tell(f"Not the same as in {source}: {', '.join(changed)}.")
        for name in changed:
            terminal.tell(f"  {name}: {change(before[name], _content(target / name))}.")
    else:
        terminal.tell(f"Every table is the same as in {source}, byte for byte.")


def _models(record: dict[str, Any], options: dict[str, Any]) -> list[str]:
    from experiments.catalog import SUBMISSIONS

    if record["command"] == "rank":
        return [options["data"]]
    if "models" in options:
        had_field = isinstance(defaults := record.get("defaults"), dict) and "field" in defaults
        usual = [*SUBMISSIONS, "field"] if had_field else SUBMISSIONS
        return list(dict.fromkeys(options["models"] or usual))
    return [options.get("model", "field")]


def _content(path: Path) -> bytes | None:
    return path.read_bytes() if path.is_file() else None
