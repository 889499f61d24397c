"""A report in the making: the files that will go into a result folder."""

import base64
import io
import re
from functools import cache
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure

# A spreadsheet would run a cell that begins with one of these.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


class Report:
    """Collects files in memory. `experiments.results` writes them, all or none."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.settings: list[dict[str, Any]] = []  # for run.json: one entry for each thing run

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Add `name`.csv. The index is left out, so give it a tidy table."""
        safe = table.rename(columns=_inert)
        for column in safe.select_dtypes(exclude=["number", "bool"]):
            safe[column] = safe[column].map(_inert)
        text = safe.to_csv(index=False, lineterminator="\n")
        # Without the mark, Excel misreads anything beyond ASCII.
        self.files[f"{name}.csv"] = text.encode("utf-8" if text.isascii() else "utf-8-sig")

    def figure(self, name: str, figure: Figure, description: str) -> Markup:
        """Add `name`.png and `name`.pdf, and return the HTML that shows the figure."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80] or "figure"
        while f"{stem}.png" in self.files:
            stem += "-2"
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once for both files
        for form, metadata in ("png", {}), ("pdf", {"CreationDate": None}):
            picture = io.BytesIO()
            figure.savefig(picture, format=form, metadata=metadata)
            self.files[f"{stem}.{form}"] = picture.getvalue()
        return Markup(
            '<figure><img src="data:image/png;base64,{data}" alt="{text}" style="width:{width}px">'
            '<figcaption>{caption} <a href="{stem}.pdf">PDF</a></figcaption></figure>'
        ).format(
            data=base64.b64encode(self.files[f"{stem}.png"]).decode(),
            text=description,
            caption=prose(description),
            width=round(figure.get_figwidth() * 105),
            stem=stem,
        )

    def page(self, template: str, **values: Any) -> None:
        """Add index.html. Do it last, as it links to the tables."""
        tables = [name for name in self.files if name.endswith(".csv")]
        page = _templates().get_template(template).render(csv_files=tables, **values)
        self.files["index.html"] = page.encode(errors="replace")


def tidy(**tables: pd.DataFrame) -> pd.DataFrame:
    """Tables with a column for each variable, as one with a row for each index and variable."""
    stacked = {
        name: table.rename_axis(columns="variable").stack(future_stack=True)
        for name, table in tables.items()
    }
    return pd.DataFrame(stacked).reset_index()


def prose(text: str) -> Markup:
    """Escaped text, with `backticks` as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def readable(value: object) -> object:
    if isinstance(value, float):
        if value != value:
            return ""
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else value


def as_typed(cell: object) -> object:
    """Undo the apostrophe that keeps a spreadsheet from running a cell."""
    guarded = isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell)
    return str(cell)[1:] if guarded else cell


def _inert(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": prose, "readable": readable}
    return environment
