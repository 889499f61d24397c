"""The field's machine code: compiled once, by a process of its own, and then kept."""

import os
import threading
from collections.abc import Callable
from pathlib import Path

from abm.engines.compiler import Kernel, NotCompiled, built_apart, kept
from abm.engines.scenario import RunStopped

FIELD = Path(__file__).parents[2]
# With Mesa
SHARED = ("genes", "limits", "log", "parameters", "stages", "year", "../moments")
_kernels: dict[str | None, Kernel | NotCompiled] = {}
_one_at_a_time = threading.Lock()

Tell = Callable[[str], None]


def kernel(tell: Tell = lambda _: None) -> Kernel:
    """For work that Mesa cannot stand in for."""
    if isinstance(found := _tried(tell), NotCompiled):
        raise RunStopped(f"this needs the compiled field, which could not be compiled: {found}")
    return found


def compiles(tell: Tell = lambda _: None) -> bool:
    """For work that goes on with Mesa if it does not. That is told once."""
    is_news = os.environ.get("NUMBA_BOUNDSCHECK") not in _kernels
    found = _tried(tell)
    if isinstance(found, NotCompiled) and is_news:
        tell(
            f"The field could not be compiled ({found}). It runs on Mesa instead, which gives the "
            "same runs and takes about a hundred times as long."
        )
    return not isinstance(found, NotCompiled)


def _tried(tell: Tell) -> Kernel | NotCompiled:
    """With NUMBA_BOUNDSCHECK=1, it is a kernel that checks every index."""

    def build() -> bytes:
        tell("Compiling the field. This takes about half a minute, and is done only once.")
        return built_apart(f"{__package__}.translation")

    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    with _one_at_a_time:
        if checks not in _kernels:
            paths = [
                *sorted(FIELD.glob("compiled/**/*.py")),
                *(FIELD / f"{name}.py" for name in SHARED),
            ]
            try:
                _kernels[checks] = kept(([path.read_bytes() for path in paths], checks), build)
            except NotCompiled as failure:
                _kernels[checks] = failure
        return _kernels[checks]
