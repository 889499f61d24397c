"""Measure in a fresh process, so that start-up and peak memory belong to one simulator alone.

This module imports nothing heavy, and neither may those whose functions it runs.
"""

import math
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")


class Failed(Exception):
    """The process gave no result. The message is the last line that it wrote."""


def cpu_seconds() -> float:
    """Since the process began, with those it has started: GillesPy2 works in other programs."""
    others = os.times()
    return time.process_time() + others.children_user + others.children_system


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    began = cpu_seconds()
    return work(*arguments), cpu_seconds() - began


def peak_megabytes() -> float:
    """Only Linux has a figure that leaves out what the parent process held."""
    status = Path("/proc/self/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((int(line.split()[1]) / 1024 for line in lines if "VmHWM" in line), math.nan)


def afresh(work: Callable[..., T], *arguments: Any, environment: Mapping[str, str] = {}) -> T:
    with tempfile.TemporaryDirectory() as folder:
        letter = Path(folder, "letter")
        letter.write_bytes(pickle.dumps((work, arguments)))
        # GillesPy2 looks for its build tool on the PATH, even from an inactive environment.
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
        ours = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "TMPDIR": folder, "PATH": path}
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as probe; probe.answer()", letter],
            env={**os.environ, **ours, **environment},
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise Failed((done.stderr.strip() or f"exit status {done.returncode}").splitlines()[-1])
        result: T = pickle.loads(letter.read_bytes())
        return result


def answer() -> None:
    letter = Path(sys.argv[1])
    work, arguments = pickle.loads(letter.read_bytes())
    letter.write_bytes(pickle.dumps(work(*arguments)))
