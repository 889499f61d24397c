"""What every command does around its own job: read options, resume, print, write and record."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec

import typer

from experiments.cli import terminal
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import assignments

if TYPE_CHECKING:
    from experiments.outputs.report import Report

P = ParamSpec("P")

# These change how or where a command runs, but never its results.
UNRECORDED = ("workers", "scheduler", "out", "force", "json", "check")
SETTINGS = ("variant", "until", "points", "size", "replicates", "engine", "ceiling")


class Invocation:
    def __init__(self, command: typer.Context) -> None:
        self.command = command
        self.given = dict(command.params)
        self.out = Path(self.given["out"]).expanduser() if self.given.get("out") else None
        self.force = bool(self.given.get("force"))
        self.unsaved = False

    @property
    def options(self) -> dict[str, Any]:
        """The shared options that this command has, as the Python functions take them."""
        from experiments.inputs.toml import read_values

        options = {name: self.given[name] for name in (*SETTINGS, "seed") if name in self.given}
        parameters, start = read_values(path) if (path := self.given.get("values")) else ({}, {})
        if "set_" in self.given:
            options["parameters"] = parameters | assignments(self.given["set_"] or (), "--set")
        if "start" in self.given:
            options["start"] = start | assignments(self.given["start"] or (), "--start")
        elif start:
            raise InputError(f"{path}: `{self.command.info_name}` takes no [start].")
        return options

    def arguments(self) -> list[str]:
        """A command line that asks for the same results."""
        flags: list[str] = []
        names: list[str] = []
        for parameter in self.command.command.params:
            value = self.given.get(parameter.name or "")
            if parameter.name in UNRECORDED or value is None:
                continue
            for item in value if isinstance(value, list | tuple) else [value]:
                if parameter.param_type_name == "argument":
                    names.append(str(item))
                elif not isinstance(item, bool):
                    flags.append(f"{parameter.opts[0]}={item}")
                else:
                    flags += parameter.opts[:1] if item else parameter.secondary_opts[:1]
        return [*flags, "--", *names] if names else flags

    def settled(self, **options: Any) -> None:
        """Record the values that these options came to, as their defaults may change."""
        self.given |= options

    def show(self, summary: dict[str, Any], for_people: Callable[[], None]) -> None:
        if self.given.get("json"):
            terminal.print_json(summary)
        else:
            for_people()

    def save(
        self, write: "Callable[Concatenate[Report, P], None]", *args: P.args, **kwargs: P.kwargs
    ) -> None:
        """With --out, have `write` fill a report, and put that on disk with the run's record."""
        if not self.out:
            return
        from experiments.outputs import folders as results
        from experiments.outputs.report import Report
        from experiments.outputs.style import styled

        self.unsaved = True
        report = Report()
        with styled():
            write(report, *args, **kwargs)
        record = {
            "command": self.command.info_name,
            "arguments": self.arguments(),
            "seed": self.given.get("seed"),
            "settings": report.settings,
            "defaults": context.current().defaults,
            "inputs": context.current().files,
        }
        results.write(self.out, report.files, record, self.force)
        self.unsaved = False
        terminal.tell(f"Wrote {self.out / 'index.html'}")


@contextmanager
def invocation(command: typer.Context) -> Iterator[Invocation]:
    from experiments.outputs import folders as results

    run = Invocation(command)
    if run.out:
        results.check_target(run.out, run.force)
    outer = context.current()  # `rerun` supplies the recorded ones
    kept = {"files": outer.files or {}, "defaults": outer.defaults or {}}
    with ExitStack() as stack:
        stack.enter_context(context.using(tell=terminal.tell, progress=terminal.progress, **kept))
        if "seed" in run.given:
            stack.enter_context(_resumable(run))
        if run.given.get("workers") is not None:
            from experiments.ensembles.workers import on_cores

            stack.enter_context(on_cores(run.given["workers"]))
        if run.given.get("scheduler"):
            from experiments.ensembles.workers import cluster

            stack.enter_context(cluster(run.given["scheduler"]))
        yield run


@contextmanager
def _resumable(run: Invocation) -> Iterator[None]:
    from experiments.catalog.settings import new_seed
    from experiments.ensembles.journal import journal_for

    name = repr((Path.cwd(), run.command.info_name, run.arguments()))
    with journal_for(name) as journal, context.using(journal=journal):
        if run.given["seed"] is None:
            run.given["seed"] = journal.seed(new_seed()) if journal else new_seed()
        keep = False
        try:
            yield
        except BaseException as error:
            # After a refusal the same command would only fail again, unless the disk or the
            # cluster was to blame.
            ours = isinstance(error, InputError | typer.Exit)
            keep = not ours or run.unsaved or bool(run.given.get("scheduler"))
            if journal and isinstance(error, KeyboardInterrupt):
                terminal.tell("Interrupted. The same command resumes from here.")
            raise
        finally:
            if journal and not keep:
                journal.discard()
