"""A progress bar with the time left, on standard error."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from experiments.inputs.context import Advance

SECONDS_BETWEEN_LINES = 30  # in a log file, where nothing can be written anew


def progress(label: str, total: int) -> AbstractContextManager[Advance]:
    return _bar(label, total) if sys.stderr.isatty() else _lines(label, total)


@contextmanager
def _lines(label: str, total: int) -> Iterator[Advance]:
    """A notebook is no terminal either, but it can write one line anew."""
    in_notebook = "ipykernel" in sys.modules
    pause, before, end = (1, "\r", "   ") if in_notebook else (SECONDS_BETWEEN_LINES, "", "\n")
    began = paced_from = shown = time.monotonic()
    done, resumed = 0, None

    def advance(more: int) -> None:
        nonlocal done, resumed, paced_from, shown
        done += more
        now = time.monotonic()
        if resumed is None or done == resumed:  # earlier work and compiling say nothing of the pace
            resumed, paced_from = done, now
        elif now - max(shown, paced_from) >= pause and done < total:
            shown, left = now, math.ceil((now - paced_from) * (total - done) / (done - resumed))
            line = f"{label}: {done / total:.0%}, about {left // 60}:{left % 60:02} left"
            print(before + line, end=end, file=sys.stderr, flush=True)

    try:
        yield advance
    finally:
        if in_notebook and shown > began:
            print("\r" + " " * (len(label) + 30), end="\r", file=sys.stderr, flush=True)


@contextmanager
def _bar(label: str, total: int) -> Iterator[Advance]:
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        speed_estimate_period=math.inf,
        redirect_stdout=sys.stdout.isatty(),  # above the bar, unless it is meant for a file
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda more: bar.advance(task, more)
