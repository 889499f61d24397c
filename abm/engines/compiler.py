"""Compile generated kernels with numba, and keep them on disk. The only I/O in `abm`."""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from types import ModuleType
from typing import Any

import platformdirs

Kernel = Callable[..., Any]
_one_at_a_time = threading.Lock()


def cache_folder() -> Path:
    chosen = os.environ.get("ESPIONAGE_CACHE")
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("chemical-espionage")


def compiled(source: str) -> Kernel:
    """The function `advance` in `source`. It releases the GIL, so threads can share the work."""
    with _one_at_a_time:
        return _compiled(source)


@cache
def _compiled(source: str) -> Kernel:
    import numba  # slow to import, and the Mesa engine does without it

    # numba would not notice a change in the functions that the kernel calls.
    helpers = files("abm.engines").joinpath("vector_math.py").read_bytes()
    name = "kernel_" + hashlib.sha256(source.encode() + helpers).hexdigest()[:24]
    path = cache_folder() / f"{name}.py"
    # numba caches only functions that have a source file, and finds their module by name.
    on_disk = _stored(path, source)
    module = sys.modules[name] = ModuleType(name)
    exec(compile(source, str(path) if on_disk else name, "exec"), module.__dict__)
    kernel: Kernel = numba.njit(module.advance, cache=on_disk, nogil=True, error_model="numpy")
    return kernel


def _stored(path: Path, source: str) -> bool:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # Never rewritten: numba discards its cache when the file's time changes.
        if not path.exists():
            with tempfile.NamedTemporaryFile("w", dir=path.parent, delete=False) as draft:
                draft.write(source)
            os.replace(draft.name, path)
    except OSError:
        return False
    return os.access(path.parent, os.W_OK)
