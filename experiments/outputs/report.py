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

from experiments.outputs.tables import as_csv


class Report:
    """Collects files in memory. `folders.write` writes them, all or none."""

    def __init__(self) -> None:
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
        for form, metadata in ("png", {}), ("pdf", {"CreationDate": None}):
            picture = io.BytesIO()
            figure.savefig(picture, format=form, metadata=metadata)
            self.files[f"{stem}.{form}"] = picture.getvalue()
        return Markup(
            '<figure><img src="data:image/png;base64,{data}" alt="{text}" style="width:{width}px">'
            '<figcaption>{caption} <a href="{stem}.pdf">PDF</a>{link}</figcaption></figure>'
        ).format(
            data=base64.b64encode(self.files[f"{stem}.png"]).decode(),
            text=description,
            caption=prose(description),
            width=round(figure.get_figwidth() * 105),
            stem=stem,
            link=Markup(', <a href="{0}.csv">{0}.csv</a>').format(table) if table else "",
        )

    def page(self, template: str, file: str = "index.html", **values: Any) -> None:
        """Add a page. Do it last, as it links to the tables.

        `template` is a question's, such as sweep/page.html, or one of templates/.
        """
        tables = [name for name in self.files if name.endswith(".csv")]
        page = render(template, csv_files=tables, repeats=self.repeats, **values)
        self.files[file] = page.encode(errors="replace")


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
