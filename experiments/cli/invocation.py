"""What every command does around its own job: read options, resume, print, write and record."""

from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import typer

from experiments.cli import outlets, terminal
from experiments.inputs import context
from experiments.inputs.call import Call, command_line, new_seed
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import assignments
from experiments.inputs.options import TYPES, Options
from experiments.outputs import folders
from experiments.outputs.progress import progress

if TYPE_CHECKING:
    from experiments.catalog.model import Model
    from experiments.catalog.settings import Settings
    from experiments.outputs.result import Result


class Invocation:
    def __init__(self, name: str, given: dict[str, Any], shared: Collection[str]) -> None:
        self.name, self.given, self.shared = name, given, shared
        self.force, self.json = "force" in given, "json" in given
        self.out = folders.target(given["out"], self.force) if given.get("out") else None
        self.has_own_seed = given.get("seed") is not None
        self.unsaved = False
        self._held: Callable[[], None] | None = None

    @property
    def options(self) -> Options:
        """The shared options that this command has, as the Python functions take them."""
        from experiments.inputs.toml import read_values

        given = self.given
        options = {name: given[name] for name in TYPES if name in given and name != "workers"}
        parameters, start, pulses = read_values(file) if (file := given["values"]) else ({}, {}, [])
        if pulses and "pulses" not in self.shared:
            raise InputError(f"`{self.name}` cannot carry out the [[pulses]] of {file}.")
        options |= {"pulses": pulses} if pulses else {}
        options["parameters"] = parameters | assignments(given["parameters"] or (), "--set")
        options["start"] = start | assignments(given["start"] or (), "--start")
        return cast(Options, options)

    def settings(self, model: str) -> "Settings":
        from experiments.catalog.configure import configure

        return configure(model, **self.options)

    def propose(self, model: "Model") -> None:
        """Print the rules that were read off a file's equations, if any were."""
        if not self.json and (rules := model.proposed_rules):
            print(
                f"# Rules read off the equations of {model.name}, ready to paste into its file:\n"
            )
            print(rules, flush=True)

    def show(self, summary: dict[str, Any], for_people: Callable[[], None], *remarks: str) -> None:
        """With --out, printing waits until the folder is safe."""

        def printing() -> None:
            if self.json:
                terminal.print_json(summary)
            else:
                for_people()
            for remark in remarks:
                terminal.tell(remark)

        self._held = printing
        if not self.out:
            self.release()

    def release(self) -> None:
        """Print what `show` has held back."""
        printing, self._held = self._held, None
        if printing:
            printing()

    def save(self, result: "Result", hint: str = "", **extras: Any) -> None:
        """Write the folder of --out. Without one, `hint` at what the report would have."""
        if self.out:
            self.unsaved = True
            result._write(self.out, self.force, **extras)
            self.unsaved = False
            self.release()
            terminal.tell(f"Wrote {self.out / 'index.html'}")
        elif hint and not self.json:
            terminal.tell(f"Add --out DIR for a report with {hint}.")


@contextmanager
def invocation(
    name: str, given: dict[str, Any], shared: Collection[str], usual: dict[str, Any]
) -> Iterator[Invocation]:
    run = Invocation(name, given, shared)
    # `rerun` supplies the files.
    call = replace(context.current().call or Call({}), given=given, usual=usual)
    if run.out:
        outlets.carry_on()
    with ExitStack() as stack:
        stack.callback(run.release)  # also if the folder could not be written
        stack.enter_context(context.using(tell=terminal.tell, progress=progress, call=call))
        if "seed" in given:
            stack.enter_context(_resumable(run))
        stack.enter_context(context.on_cores(given.get("workers")))
        if given.get("scheduler"):
            from experiments.ensembles.workers import cluster

            stack.enter_context(cluster(given["scheduler"]))
        yield run


@contextmanager
def _resumable(run: Invocation) -> Iterator[None]:
    from experiments.ensembles.journal import journal_for

    name = repr((Path.cwd(), run.name, command_line(run.given)))
    with journal_for(name) as journal, context.using(journal=journal):
        if run.given["seed"] is None:
            run.given["seed"] = journal.seed(new_seed()) if journal else new_seed()
        keep = False
        try:
            yield
        except BaseException as error:
            # After a refusal the same command would only fail again, unless the disk or the
            # cluster was to blame.
            refused = isinstance(error, InputError) and not (
                run.unsaved or run.given.get("scheduler")
            )
            keep = not (refused or isinstance(error, typer.Exit))
            if journal and isinstance(error, KeyboardInterrupt):
                terminal.tell("Interrupted. The same command resumes from here.")
            raise
        finally:
            if journal and not keep:
                journal.discard()
