"""A progress bar, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from experiments.inputs.context import Advance


@contextmanager
def progress(label: str, total: int) -> Iterator[Advance]:
    if "ipykernel" in sys.modules:  # a notebook is no terminal, but can write a line anew
        done = [0]

        def advance(more: int) -> None:
            done[0] += more
            end = "\n" if done[0] == total else ""
            print(f"\r{label}: {done[0]:,} of {total:,} runs", end=end, file=sys.stderr, flush=True)

        yield advance
        return
    if not sys.stderr.isatty():
        print(f"{label}: {total:,} runs", file=sys.stderr, flush=True)
        yield lambda _: None
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda more: bar.advance(task, more)
