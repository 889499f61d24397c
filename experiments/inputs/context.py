"""How work is carried out, as against what is asked, and what its record holds.

It is set once for a whole command or call, so that no question has to pass it along.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

from experiments.inputs.numbers import whole

if TYPE_CHECKING:
    from experiments.catalog.settings import Settings
    from experiments.ensembles.journal import Journal
    from experiments.inputs.call import Call

T = TypeVar("T")
Advance = Callable[[int], None]
# For processes of our own. At Python's default, collecting takes a third of the start-up time.
GC_THRESHOLD = 100_000


def _no_bar(label: str, total: int) -> AbstractContextManager[Advance]:
    return nullcontext(lambda _: None)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)


@dataclass(frozen=True)
class Context:
    workers: int | None = None  # None: all cores
    client: Any = None  # a Dask client, which then does all the work
    progress: Callable[[str, int], AbstractContextManager[Advance]] = _no_bar
    tell: Callable[[str], None] = _warn
    journal: "Journal | None" = None
    call: "Call | None" = None  # what was asked, and what has been read for it
    recall: "Callable[[Settings], Settings] | None" = None  # puts in a record's values, in `rerun`
    front_page: str | None = None  # for reports to link back to


_current: ContextVar[Context | None] = ContextVar("context", default=None)


def current() -> Context:
    return _current.get() or Context()


@contextmanager
def using(**changes: Any) -> Iterator[None]:
    """Change the context within a `with` block. A value of None changes nothing."""
    given = {name: value for name, value in changes.items() if value is not None}
    token = _current.set(replace(current(), **given))
    try:
        yield
    finally:
        _current.reset(token)


def on_cores(workers: int | None) -> AbstractContextManager[None]:
    """Use this many workers within a `with` block."""
    return using(workers=None if workers is None else whole(workers, "workers", 1, 1024))


def with_progress(label: str, items: Iterable[T], total: int, each: int = 1) -> Iterator[T]:
    """The `total` items, under a progress bar on which one counts for `each`."""
    with current().progress(label, total * each) as advance:
        for item in items:
            yield item
            advance(each)


@contextmanager
def one_bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """One progress bar for a job in stages. Begin each with its rough length, out of `total`.

    Each bar that the stage would have shown fills most of what is left of that length.
    """
    steps, done, end = 10_000, 0.0, 0.0

    def reach(place: float) -> None:
        nonlocal done
        advance(round(place * steps) - round(done * steps))
        done = place

    def stage(length: float) -> None:
        nonlocal end
        reach(end)
        end += length / total

    def part(_: str, count: int) -> AbstractContextManager[Advance]:
        each = 0.8 * (end - done) / max(count, 1)
        return nullcontext(lambda more: reach(done + more * each))

    with current().progress(label, steps) as advance, using(progress=part):
        yield stage
        reach(1.0)
