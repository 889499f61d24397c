"""How work is carried out, as against what is asked, and what its record holds.

The command line sets it once for a whole command, so that no experiment has to pass it along.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.catalog.settings import Settings
    from experiments.ensembles.journal import Journal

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
    files: dict[str, str] | None = None  # the text of each file read, by the name it was given
    defaults: dict[str, dict[str, Any]] | None = None  # those of each model found, likewise
    recall: "Callable[[Settings], Settings] | None" = None  # puts in a record's values, in `rerun`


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
