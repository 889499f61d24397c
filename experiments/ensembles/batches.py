"""Numbered tasks go out to the workers in batches, and their results come back in order."""

import math
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from experiments.ensembles.workers import in_order, worker_count
from experiments.inputs import context

BATCH_SECONDS = 0.5
BATCH_VALUES = 500_000  # in the results of one batch, which bounds the memory in use


@dataclass(frozen=True)
class Work:
    label: str
    key: str  # everything that decides the results. Saved ones are used only for the same key.
    task: Callable[..., Sequence[Any]]  # a result for each of a range of numbers; picklable
    values: int = 1  # how many numbers a result holds, roughly
    # Compiled code does this many tasks side by side, releases the GIL and takes `stop`.
    lanes: int | None = None
    # What all the tasks on this machine share. It is given a way to tell the user of it.
    # False means that the compiled code is not to be had, and that `task` does without.
    prepare: Callable[[Callable[[str], None]], object] | None = None


def in_batches(work: Work, done: int, count: int) -> Generator[Sequence[Any], None, None]:
    """The results of the tasks from number `done` to `count`, under a progress bar."""
    now, lanes = context.current(), work.lanes
    if work.prepare and done < count and not now.client:
        is_compiled = work.prepare(partial(print, file=sys.stderr))  # `tell` may be a warning
        lanes = None if is_compiled is False else lanes
    stop = threading.Event()  # threads cannot be killed, so they are asked
    task = partial(work.task, stop=stop) if lanes and not now.client else work.task
    most = min(math.ceil((count - done) / worker_count()), max(1, BATCH_VALUES // work.values))
    seconds_each = math.inf

    def batches(left: range) -> Iterator[Callable[[], tuple[Sequence[Any], float]]]:
        """They grow to a comfortable length once the cost of a task is known."""
        while left:
            rounds = int(BATCH_SECONDS / max(seconds_each, 1e-6) / (lanes or 1))
            size = min(max(rounds, 1) * (lanes or 1), most)
            yield partial(_timed, task, left[:size])
            left = left[size:]

    try:
        with (
            now.progress(work.label, count) as advance,
            closing(in_order(batches(range(done, count)), threads=bool(lanes))) as finished,
        ):
            advance(done)
            for results, seconds in finished:
                seconds_each = seconds / len(results)
                yield results
                advance(len(results))
    finally:
        stop.set()


def _timed(task: Callable[..., Sequence[Any]], batch: range) -> tuple[Sequence[Any], float]:
    began = time.perf_counter()
    return task(batch), time.perf_counter() - began
