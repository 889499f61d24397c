"""The parallel map, for tasks that differ by design. It resumes where it was interrupted."""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abm.engines.scenario import RunStopped
from experiments.ensembles.batches import Work, in_batches
from experiments.ensembles.journal import journal_for
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.outputs.progress import progress
from experiments.statistics import Array

MOST_RUNS = 1_000_000

Reduction = Callable[[int, Any], ArrayLike]  # from a task's number and its result to its row


def within_limit(runs: int) -> int:
    if runs > MOST_RUNS:
        raise InputError(f"that would be {runs:,} runs; the limit is {MOST_RUNS:,}.")
    return runs


def parallel_map(work: Work, count: int, name: str, reduce: Reduction | None = None) -> Array:
    """A row of numbers for each task. `name` is the model's, for an error.

    `reduce` runs in this process, so it need not be picklable. Only the rows are kept.
    """
    now, key = context.current(), f"{work.key} {count}"
    saved = now.journal.rows(key) if now.journal else None
    if saved is not None and reduce and not _still_holds(saved, work, reduce):
        saved = None
    rows, done = ([], 0) if saved is None or not len(saved) else ([saved], len(saved))
    if done and now.journal and key not in now.journal.own:
        now.tell(f"Resuming {work.label}: {done:,} of {count:,} are done.")
    try:
        with closing(in_batches(work, done, count)) as batches:
            for results in batches:
                if reduce:
                    results = [reduce(done + i, result) for i, result in enumerate(results)]
                rows.append(np.array(results, float))
                if now.journal:
                    now.journal.add_rows(key, done, rows[-1])
                done += len(results)
    except RunStopped as stop:
        raise InputError(f"{name}: {stop}") from None
    return np.concatenate(rows)


def _still_holds(saved: Array, work: Work, reduce: Reduction) -> bool:
    """A reduction is a user's, and may have changed in some way that the key does not show."""
    for i in {0, len(saved) // 2, len(saved) - 1} if len(saved) else ():
        [result] = work.task(range(i, i + 1))
        if not np.array_equal(np.array(reduce(i, result), float), saved[i], equal_nan=True):
            return False
    return True


def one_by_one(task: Callable[[int], ArrayLike]) -> Callable[[range], list[ArrayLike]]:
    """For a task that gains nothing from being given many numbers at once."""
    return partial(_each, task)


def _each(task: Callable[[int], ArrayLike], numbers: range) -> list[ArrayLike]:
    return list(map(task, numbers))


@contextmanager
def resumable(design: str) -> Iterator[Callable[[int], int]]:
    """With a journal and a progress bar, as a command has. Gives the seed, from a drawn one."""
    now = context.current()
    shown = now.progress if now.progress is not context.Context().progress else progress
    with journal_for(design) as own:
        journal = now.journal or own
        with context.using(journal=journal, progress=shown, tell=partial(print, file=sys.stderr)):
            try:
                yield journal.seed if journal else int
            except InputError:
                if own and not now.client:  # the same call would fail again
                    own.discard()
                raise
        if own:
            own.discard()
