"""What the result of any question can do. Its pages and figures are in the question's report.py."""

import base64
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from experiments.inputs import context
from experiments.inputs.call import Call, command_line
from experiments.outputs import folders

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Folder = str | os.PathLike[str]


def _current_call() -> Call:
    return context.current().call or Call({})


@dataclass(frozen=True)
class Result:
    _question: ClassVar[str]
    _call: Call = field(default_factory=_current_call, kw_only=True, repr=False, compare=False)

    def save(self, folder: Folder, *, force: bool = False) -> None:
        """Write what the command writes with --out: a page, figures, tables and run.json."""
        self._write(folder, force)

    def _write(self, folder: Folder, force: bool, **extras: Any) -> None:
        from experiments.outputs.report import Report
        from experiments.outputs.style import styled

        target, call = folders.target(folder, force), self._call
        report = Report(call.changes)
        with styled():
            self._report().write(report, self, **extras)
        record = {
            "command": self._question,
            "arguments": command_line(self._asked()),
            "seed": call.given.get("seed"),
            "settings": report.settings,
            "defaults": call.defaults,
            "inputs": call.files,
        }
        folders.write(target, report.files, record, force)

    def _asked(self) -> dict[str, Any]:
        """The options to record. A question adds what its own came to, as defaults may change."""
        return self._call.given

    def _report(self) -> ModuleType:
        """Loaded on first use, because matplotlib takes longer than a small run."""
        return import_module(f"experiments.questions.{self._question}.report")


@dataclass(frozen=True)
class Tabled(Result, ABC):
    """A result that Python users get as a DataFrame, with all else in its `attrs`."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""

    def as_table(
        self, table: pd.DataFrame, key: str, out: Folder | None, force: bool
    ) -> pd.DataFrame:
        """`key` is the table's own in the summary. `out` stands in for `save`."""
        if out is not None:
            self.save(out, force=force)
        table.attrs = {name: value for name, value in self.summary().items() if name != key}
        return table


@dataclass(frozen=True)
class Shown(Result):
    """A result that a notebook can show. Its report.py also has `figure` and `brief`."""

    def plot(self) -> "Figure":
        """The main figure of its page."""
        from experiments.outputs.style import styled

        with styled():
            figure: Figure = self._report().figure(self)
            figure.draw_without_rendering()  # ticks take their style when they are first drawn
        return figure

    def _repr_html_(self) -> str:
        from experiments.outputs.report import render

        picture = base64.b64encode(self.plot()._repr_png_()).decode()  # type: ignore[attr-defined]
        answer, notes, table = self._report().brief(self)
        return render("notebook.html", answer=answer, notes=notes, table=table, picture=picture)


Brief = tuple[str, Sequence[str], pd.DataFrame]  # for a notebook: the answer, notes and a table
