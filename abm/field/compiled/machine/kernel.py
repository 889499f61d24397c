"""The field's machine code: compiled once, by a process of its own, and then kept."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from abm.engines.compiler import Kernel, kept
from abm.engines.scenario import RunStopped

FIELD = Path(__file__).parents[2]
SHARED = ("genes.py", "limits.py", "log.py", "parameters.py")  # with the Mesa agents
_kernels: dict[str | None, Kernel] = {}
_one_at_a_time = threading.Lock()


def kernel(tell: Callable[[str], None] = lambda _: None) -> Kernel:
    """With NUMBA_BOUNDSCHECK=1, it is one that checks every index."""
    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    with _one_at_a_time:
        if checks not in _kernels:
            paths = [*sorted(FIELD.glob("compiled/**/*.py")), *(FIELD / name for name in SHARED)]
            recipe = [path.read_bytes() for path in paths], checks
            _kernels[checks] = kept(recipe, partial(_translated, tell))
        return _kernels[checks]


def _translated(tell: Callable[[str], None]) -> bytes:
    """numba would optimise each function again with each of its callers, and take minutes.

    Only the environment can stop that. Ctrl-C is also answered at once this way.
    """
    tell("Compiling the field. This takes about half a minute, and is done only once.")
    settings = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-m", f"{__package__}.translation"]
    # Started from this package's parent, it cannot pick up another `abm`.
    done = subprocess.run(
        command, capture_output=True, env=os.environ | settings, cwd=FIELD.parents[1], check=False
    )
    if done.returncode:
        cause = done.stderr.decode(errors="replace")[-3000:]
        raise RunStopped(f"it could not be compiled. `--engine mesa` runs without that.\n{cause}")
    return done.stdout
