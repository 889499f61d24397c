"""Sharing tasks out among threads, processes or a Dask cluster."""

import gc
import os
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeVar

import loky

from experiments.inputs import context
from experiments.inputs.errors import InputError, missing_extra

LISTEN_SECONDS = 0.2

T = TypeVar("T")
Submit = Callable[[Callable[[], T]], Future[T]]


def worker_count() -> int:
    now = context.current()
    if now.client:
        return max(1, sum(now.client.nthreads().values()))
    # Unlike os.cpu_count, loky's honours a container's or a batch job's share of the machine.
    return now.workers or int(loky.cpu_count())


def in_order(tasks: Iterable[Callable[[], T]], threads: bool = False) -> Generator[T, None, None]:
    """Each task's result, in order. Only a few are in hand at a time, so `tasks` can be lazy.

    Tasks must be picklable. `threads` is for those that release the GIL.
    """
    workers = worker_count()
    if workers == 1 and not context.current().client:
        yield from (task() for task in tasks)
        return
    pending: deque[Future[T]] = deque()
    with _pool(workers, threads) as submit:
        try:
            for task in tasks:
                pending.append(submit(task))
                if len(pending) > 2 * workers:
                    yield _result(pending.popleft())
            while pending:
                yield _result(pending.popleft())
        finally:
            for future in pending:
                future.cancel()


def _result(future: Future[T]) -> T:
    """Wait in short spells: on Windows, a wait without a time limit is deaf to Ctrl-C.

    Dask's own `result(timeout)` can fail if the result arrives just as the time runs out.
    """
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    while not done.wait(LISTEN_SECONDS):
        pass
    return future.result()


@contextmanager
def _pool(workers: int, threads: bool) -> Iterator[Submit[Any]]:
    if client := context.current().client:
        # Dask reruns the tasks of a worker that dies. A replicate's seed makes that harmless.
        yield partial(client.submit, _call, pure=False)
    elif threads:
        pool = ThreadPoolExecutor(workers)
        try:
            yield pool.submit
        finally:
            pool.shutdown(wait=False)
    else:
        # loky's workers outlive one ensemble, and need no `if __name__` guard in a user's script.
        # One that retires just as work arrives is replaced, which is worth no warning.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
        processes = loky.get_reusable_executor(workers, timeout=20, initializer=_start_worker)
        try:
            yield processes.submit
        except loky.BrokenProcessPool:
            raise InputError(
                "a worker process was killed, perhaps for lack of memory. "
                "Use fewer workers or a smaller size."
            ) from None
        except BaseException:
            processes.shutdown(kill_workers=True)
            raise


def _call(task: Callable[[], T]) -> T:
    return task()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    gc.set_threshold(context.GC_THRESHOLD)


@contextmanager
def cluster(scheduler: str) -> Iterator[None]:
    """Run everything in a `with` block on Dask.

    Args:
        scheduler: Its address, such as tcp://127.0.0.1:8786, or the path of its scheduler file.
    """
    try:
        import distributed
    except ImportError:
        raise missing_extra("running on a cluster", "dask") from None

    def has_package() -> bool:
        """A local function travels whole, so it needs nothing of ours at the other end."""
        return find_spec("ode_reference") is not None

    where = {"scheduler_file" if os.path.isfile(scheduler) else "address": scheduler}
    try:
        client = distributed.Client(**where, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client, context.using(client=client):
        if not client.run_on_scheduler(has_package):
            raise _not_installed("scheduler")
        if not client.nthreads():
            context.current().tell("The cluster has no workers yet; waiting for one.")
            client.wait_for_workers(1)
        if lacking := [worker for worker, has in client.run(has_package).items() if not has]:
            raise _not_installed(f"worker {lacking[0]}")
        try:
            yield
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(f"the cluster gave up ({error}). Run again to resume.") from None


def _not_installed(where: str) -> InputError:
    return InputError(
        f"chemical-espionage is not installed on the Dask {where}. Install it on the scheduler "
        "and on every worker, and start them again."
    )
