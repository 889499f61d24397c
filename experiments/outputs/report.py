"""A report in the making: the files that will go into a result folder."""

import base64
import io
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from experiments.inputs import context
from experiments.outputs.stacking import stack
from experiments.outputs.tables import as_csv


class Report:
    """Collects files in memory. `folders.write` writes them, all or none."""

    def __init__(self, asked: Sequence[str] = ()) -> None:
        self.asked = asked  # the options that were given, as a command line has them
        self.files: dict[str, bytes] = {}
        self.settings: list[dict[str, Any]] = []  # for run.json: one entry for each thing run

    @property
    def repeats(self) -> bool:
        """Whether `rerun` can repeat it. A user's own code is not in the record."""
        return not any({"species", "arms"} & entry.keys() for entry in self.settings)

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Add `name`.csv. The index is left out, so give it a tidy table."""
        self.files[f"{name}.csv"] = as_csv(table)

    def figure(self, name: str, figure: Figure, description: str, table: str = "") -> Markup:
        """Add `name`.png and `name`.pdf, and return their HTML, with a link to the `table`."""
        stem = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:80] or "figure"
        while f"{stem}.png" in self.files:
            stem += "-2"
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once for both files
        self.files[f"{stem}.png"] = _saved(figure, "png")
        self.files[f"{stem}.pdf"] = _saved(figure, "pdf", metadata={"CreationDate": None})
        width = round(figure.get_figwidth() * 105)
        stacked = _saved(figure, "png", dpi=110) if stack(figure) else b""
        wide, narrow = (base64.b64encode(x).decode() for x in (self.files[f"{stem}.png"], stacked))
        values = {"stem": stem, "description": description, "table": table, "width": width}
        return Markup(render("figure.html", wide=wide, narrow=narrow, **values))

    def page(self, template: str, file: str = "index.html", **values: Any) -> None:
        """Add a page. Do it last, as it links to the tables.

        `template` is a question's, such as sweep/page.html, or one of templates/.
        """
        tables = [name for name in self.files if name.endswith(".csv")]
        frame = {"csv_files": tables, "repeats": self.repeats, "asked": self.asked}
        page = render(template, front_page=context.current().front_page, **frame, **values)
        self.files[file] = page.encode(errors="replace")


def _saved(figure: Figure, form: str, **options: Any) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=form, **options)
    return picture.getvalue()


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def prose(text: str) -> Markup:
    """Escaped text, with `backticks` as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def readable(value: object) -> object:
    if isinstance(value, float):
        if value != value:
            return ""
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else value


@cache
def _templates() -> jinja2.Environment:
    shared, own = (
        jinja2.PackageLoader("experiments", p) for p in ("outputs/templates", "questions")
    )
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([shared, own]),
        autoescape=jinja2.select_autoescape(),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"prose": prose, "readable": readable}
    return environment
