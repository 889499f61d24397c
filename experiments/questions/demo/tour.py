"""What the demonstration runs, and the page that sums it up."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from experiments.inputs.errors import InputError


class Stop(NamedTuple):
    doing: str
    command: str


# By folder. The tour runs only what it can decide in its time.
STOPS = {
    "replay": Stop("Following single wasps", "replay --until 40 --gif"),
    "compare": Stop("Holding each submission against its individuals", "compare --engine counts"),
}


def full_run(name: str) -> list[dict[str, Any]]:
    """What a script wrote, in a run too long for the tour. `make figures` renews it."""
    import pandas as pd

    with files(__package__).joinpath("full_runs", f"{name}.csv").open(encoding="utf-8") as file:
        return list(pd.read_csv(file).to_dict("records"))


def write_index(folder: Path, summaries: Mapping[str, Mapping[str, Any]]) -> Path:
    """`summaries` holds what each stop printed with --json."""
    from experiments.catalog import AUTHORS
    from experiments.catalog.configure import configure
    from experiments.catalog.mends import mending
    from experiments.outputs.report import render

    verdicts = []
    for result in summaries["compare"]["results"]:
        mend, _, (printed, *_) = mending(configure(result["model"]))
        row = {"model": result["model"], "mended": result["verdict"]}
        verdicts.append(row | {"printed": printed.verdict, "mend": mend})
    path = folder / "index.html"
    text = render(
        "demo/page.html",
        front_page=None,
        asked=(),
        replay=summaries["replay"],
        verdicts=verdicts,
        ranking=full_run("ranking"),
        yardsticks={row["model"]: row for row in full_run("yardsticks")},
        leaders=[min(AUTHORS, key=meadow.__getitem__) for meadow in full_run("errors")],
        odor={(row["rides"], row["dose"]): row for row in full_run("gains")},
    )
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}.") from None
    return path
