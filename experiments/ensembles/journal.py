"""A command's finished work, kept on disk until it ends, so that an interrupted one resumes."""

import hashlib
import os
import shutil
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import filelock
import numpy as np

import abm
from abm.engines.compiler import cache_folder
from experiments.ensembles.tally import Tally
from experiments.statistics import Array

KEPT_FOR = 30 * 24 * 3600


class Journal:
    """A journal only saves time, so a disk that refuses it is no error."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.own: set[str] = set()  # saved by this command, not by an interrupted one

    def seed(self, drawn: int) -> int:
        """The seed that the interrupted command drew, or else `drawn`."""
        path = self.folder / "seed"
        with suppress(OSError, ValueError):
            if any(self.folder.glob("*.npz")) or any(self.folder.glob("*.rows")):
                return int(path.read_text())
        with suppress(OSError):
            path.write_text(str(drawn))
        return drawn

    def load(self, key: str) -> Tally | None:
        try:
            with self._path(key).open("rb") as file:
                return Tally.from_arrays(np.load(file))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save(self, key: str, tally: Tally) -> None:
        self.own.add(key)
        draft = self.folder / "draft"
        with suppress(OSError):
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, **tally.arrays())
            os.replace(draft, self._path(key))

    def rows(self, key: str) -> Array | None:
        """Those that `add_rows` has kept whole."""
        try:
            stored = self._path(key).with_suffix(".rows").read_bytes()
            numbers = np.frombuffer(stored, float, len(stored) // 8)
            width = int(numbers[0])
            rows = numbers[: len(numbers) // (width + 2) * (width + 2)].reshape(-1, width + 2)
        except (OSError, ValueError, IndexError, ArithmeticError):
            return None
        is_whole = (rows[:, 0] == width) & (rows[:, -1] == np.arange(len(rows)) + 1)
        return rows[np.logical_and.accumulate(is_whole), 1:-1]

    def add_rows(self, key: str, first: int, rows: Array) -> None:
        """From row number `first` on. Each stands between its width and its count from 1."""
        self.own.add(key)
        path, (count, width) = self._path(key).with_suffix(".rows"), rows.shape
        framed = np.column_stack([[width] * count, rows, np.arange(first, first + count) + 1])
        with suppress(OSError), path.open("r+b" if first else "wb") as file:
            file.seek(8 * first * (width + 2))
            file.write(framed.tobytes())

    def recall(self, key: str) -> str | None:
        """A text that was noted under this key."""
        try:
            return self._path(key).with_suffix(".txt").read_text("utf-8")
        except (OSError, ValueError):
            return None

    def note(self, key: str, text: str) -> None:
        with suppress(OSError):
            (self.folder / "draft").write_text(text, "utf-8")
            os.replace(self.folder / "draft", self._path(key).with_suffix(".txt"))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, key: str) -> Path:
        return self.folder / f"{_digest(key + _code())}.npz"


@contextmanager
def journal_for(command: str) -> Iterator[Journal | None]:
    """The command's journal, or None while the same command runs elsewhere.

    Two commands that draw their own seeds at the same moment must not share one.
    """
    folder = cache_folder() / "unfinished" / _digest(command)
    lock = filelock.FileLock(folder / "lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except (OSError, NotImplementedError):  # filelock.Timeout is an OSError
        yield None
        return
    try:
        _forget_old(folder)
        yield Journal(folder)
    finally:
        lock.release()


def _forget_old(own: Path) -> None:
    with suppress(OSError):
        for folder in own.parent.iterdir():
            if folder != own and folder.stat().st_mtime < time.time() - KEPT_FOR:
                shutil.rmtree(folder, ignore_errors=True)


@cache
def _code() -> str:
    """Replicates from before a change to the agents or engines must not mix with later ones."""
    sources = sorted(Path(abm.__file__).parent.rglob("*.py*"))
    return "".join(path.read_text("utf-8") for path in sources if path.suffix in (".py", ".jinja"))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]
