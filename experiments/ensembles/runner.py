"""The ensemble runner: batches of replicates go out, and a tally comes back."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from abm.engines.scenario import Run, RunStopped
from experiments.catalog.job import Job
from experiments.ensembles.tally import Tally
from experiments.ensembles.workers import in_order, worker_count
from experiments.inputs import context
from experiments.inputs.errors import InputError

BATCH_SECONDS = 0.5
BATCH_VALUES = 500_000  # of census, which bounds the memory in use
SAVE_SECONDS = 0.5


class Unfinished(Exception):
    """A replicate could not go on. `tally` holds those before it."""

    def __init__(self, cause: str, tally: Tally) -> None:
        super().__init__(cause)
        self.tally = tally


def run_job(job: Job, seed: int, replicates: int, keep: int) -> Tally:
    """Tally replicates 0, 1, ..., and keep the first `keep` of them whole."""
    now = context.current()
    key = f"{job.key} {seed} {replicates} {keep}"
    tally = (now.journal and now.journal.load(key)) or Tally.empty(
        job.times, len(job.columns), len(job.species), len(job.events), min(keep, replicates)
    )
    if tally.count and now.journal and key not in now.journal.own:
        now.tell(f"Resuming {job.label}: {tally.count:,} of {replicates:,} replicates are done.")
    stages = np.array([[c in kinds for kinds in job.species.values()] for c in job.columns], bool)
    if job.prepare and tally.count < replicates and not now.client:
        try:  # in Python, `tell` would be a warning
            if job.prepare(partial(print, file=sys.stderr)) is False:
                job = replace(job, lanes=None)
        except RunStopped as stopped:
            raise Unfinished(str(stopped), tally) from None
    batches = _Batches(job, seed, range(tally.count, replicates), local=not now.client)
    saved = -math.inf
    try:
        with (
            now.progress(job.label, replicates) as advance,
            closing(in_order(batches, threads=bool(job.lanes))) as results,
        ):
            advance(tally.count)
            for runs, seconds in results:
                tally.add(runs, stages, job.ceiling)
                batches.seconds_each = seconds / len(runs)
                due = tally.count == replicates or time.monotonic() > saved + SAVE_SECONDS
                if now.journal and due:
                    now.journal.save(key, tally)
                    saved = time.monotonic()
                advance(len(runs))
    except RunStopped as stopped:
        raise Unfinished(str(stopped), tally) from None
    finally:
        batches.stop.set()
    return tally


def all_runs(job: Job, seed: int, count: int, name: str) -> Tally:
    """With every run kept, for a job whose runs differ by design. `name` is the model's."""
    try:
        return run_job(job, seed, count, keep=count)
    except Unfinished as stop:
        raise InputError(f"{name}: {stop}") from None


class _Batches:
    """Tasks that grow to a comfortable length once the cost of a replicate is known."""

    def __init__(self, job: Job, seed: int, replicates: range, local: bool) -> None:
        self.job, self.seed, self.left = job, seed, replicates
        self.seconds_each = math.inf
        self.stop = threading.Event()  # threads cannot be killed, so they are asked
        self.run = partial(job.run, stop=self.stop) if job.lanes and local else job.run
        self.share = math.ceil(len(replicates) / worker_count())

    def __iter__(self) -> Iterator[Callable[[], tuple[list[Run], float]]]:
        lanes = self.job.lanes or 1
        most = min(self.share, max(1, BATCH_VALUES // (self.job.times * len(self.job.columns))))
        while self.left:
            rounds = int(BATCH_SECONDS / max(self.seconds_each, 1e-6) / lanes)
            size = min(max(rounds, 1) * lanes, most)
            yield partial(_timed, self.run, self.seed, self.left[:size])
            self.left = self.left[size:]


def _timed(run: Callable[..., list[Run]], seed: int, batch: range) -> tuple[list[Run], float]:
    began = time.perf_counter()
    return run(seed, batch), time.perf_counter() - began
