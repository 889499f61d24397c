"""What the commands print. Results go to standard output, and all else to standard error."""

import json
import math
import re
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_json(summary: dict[str, Any]) -> None:
    print(json.dumps(_plain(summary), allow_nan=False))


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def digits(value: float) -> str:
    """Four significant digits, without a power of ten for everyday numbers."""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def print_table(table: "pd.DataFrame") -> None:
    """The table without its index. Text wraps in a terminal, but never in a pipe."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, kind in table.dtypes.items():
        side: Any = "right" if kind.kind in "iuf" else "left"
        grid.add_column(Text(str(name)), justify=side, overflow="fold")
    for row in table.itertuples(index=False):
        grid.add_row(*(Text(f"{c:.6g}" if isinstance(c, float) else str(c)) for c in row))
    console = Console(width=None if sys.stdout.isatty() else 10_000)
    with console.capture() as captured:
        console.print(grid)
    print(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE), end="")


def print_over_time(table: "pd.DataFrame") -> None:
    """About a screenful of a table that has a row for each time."""
    step = math.ceil((len(table) - 1) / 20)
    rows = sorted({*range(0, len(table), step), len(table) - 1})
    print_table(table.iloc[rows].reset_index(allow_duplicates=True))
    if step > 1:
        tell(f"Showing {len(rows)} of {len(table)} times; --json and --out give all.")
