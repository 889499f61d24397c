"""The ensemble runner: replicates of one job go out, and a tally comes back."""

import math
import time
from contextlib import closing
from functools import partial

import numpy as np

from abm.engines.scenario import RunStopped
from experiments.catalog.job import Job
from experiments.ensembles.batches import Work, in_batches
from experiments.ensembles.tally import Tally
from experiments.inputs import context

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
    values, saved = job.times * len(job.columns), -math.inf
    work = Work(job.label, key, partial(job.run, seed), values, job.lanes, job.prepare)
    try:
        with closing(in_batches(work, tally.count, replicates)) as batches:
            for runs in batches:
                tally.add(runs, stages, job.ceiling)
                due = tally.count == replicates or time.monotonic() > saved + SAVE_SECONDS
                if now.journal and due:
                    now.journal.save(key, tally)
                    saved = time.monotonic()
    except RunStopped as stopped:
        raise Unfinished(str(stopped), tally) from None
    return tally
