"""Standard output and error can fail: `| head` closes a pipe, and a disk fills."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from experiments.inputs.errors import InputError

CLOSED_PIPE = 141  # the status of a program that a shell ends for it


class _Lost(BaseException):
    """Nobody receives what is printed, so there is no point in going on."""


class _Outlet:
    def __init__(self, stream: Any, is_vital: bool) -> None:
        self._stream, self.is_vital = stream, is_vital
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: Any) -> int:
        self._try("write", text)
        return len(text)

    def flush(self) -> None:
        self._try("flush")

    def _try(self, method: str, *arguments: Any) -> None:
        try:
            if not self.failure and self._stream:  # there is none after `>&-`
                getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = error
            with suppress(OSError, ValueError):  # or Python would try again as it exits
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if self.is_vital:
                raise _Lost from None


def carry_on() -> None:
    """The work has a folder to go to, so it is worth finishing even if nothing can be printed."""
    if isinstance(sys.stdout, _Outlet):
        sys.stdout.is_vital = False


@contextmanager
def guarded() -> Iterator[None]:
    """Within it, a failure to print gives no traceback, and is reported at the end."""
    streams = sys.stdout, sys.stderr
    sys.stdout = out = _Outlet(sys.stdout, is_vital=True)
    sys.stderr = _Outlet(sys.stderr, is_vital=False)
    try:
        try:
            yield
        finally:
            out.flush()
    except (_Lost, SystemExit) as end:
        if out.failure and not isinstance(out.failure, BrokenPipeError):
            raise InputError(f"cannot write to standard output: {out.failure.strerror}.") from None
        raise SystemExit(CLOSED_PIPE) if isinstance(end, _Lost) else end from None
    finally:
        sys.stdout, sys.stderr = streams
