"""What the demonstration runs, and the page that sums it up."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from experiments.inputs.errors import InputError


class Stop(NamedTuple):
    doing: str
    command: str


# By folder. The runs are smaller than the manual's, so that all of them take a few minutes.
STOPS = {
    "replay": Stop("Following single wasps", "replay --until 60"),
    "best-dose": Stop("Finding the best dose", "ask best-dose --meadows 8 --size 0.5"),
    "ranking": Stop(
        "Fitting each submission to the field",
        "rank --size 5 --replicates 6 --starts 4 --no-responses",
    ),
    "compare": Stop("Holding each submission against its individuals", "compare --engine counts"),
}


def write_index(folder: Path, summaries: Mapping[str, Mapping[str, Any]]) -> Path:
    """`summaries` holds what each stop printed with --json."""
    from experiments.catalog import SUBMISSIONS
    from experiments.outputs.report import render

    page, path = summaries["ranking"], folder / "index.html"
    text = render(
        "demo/page.html",
        replay=summaries["replay"],
        best=summaries["best-dose"],
        rank=page,
        scores=sorted([*page["ranking"], *page["yardsticks"]], key=lambda row: row["error"]),
        verdicts=summaries["compare"]["results"],
        titles={name: entry.title for name, entry in SUBMISSIONS.items()},
    )
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}.") from None
    return path
