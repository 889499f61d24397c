"""The benchmark's tables, and the Markdown in which they stand in docs/speed.md."""

import math
import platform
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from abm.engines import compiler
from experiments.catalog import SUBMISSIONS
from experiments.questions.benchmark import engines, field
from experiments.questions.benchmark.engines import Row
from experiments.questions.benchmark.networks import networks
from experiments.questions.benchmark.peers import beside_peers
from experiments.questions.benchmark.probe import afresh

SECONDS = 1.0  # for each Mesa model
GROWTH = (
    ("counts", "abilene", (1000, 10_000, 100_000)),
    ("counts", "roberts", (5, 20, 80)),
    ("mesa", "abilene", (500, 5000, 50_000)),
)
FIELD_SIZES = (1, 10, 100)


def _growth() -> Iterable[Row]:
    for case in GROWTH:
        yield from afresh(engines.growth, *case, SECONDS)
    yield from afresh(field.growth, FIELD_SIZES)


PARTS: dict[str, tuple[str, Callable[[], Iterable[Row]]]] = {
    "peers": ("Beside other simulators", lambda: beside_peers(networks())),
    "counts": ("The twins on counts", lambda: afresh(engines.twins_on_counts, list(SUBMISSIONS))),
    "mesa": ("The Mesa models", lambda: afresh(engines.on_mesa, list(SUBMISSIONS), SECONDS)),
    "field": ("The field", field.both_engines),
    "growth": ("Growth with size", _growth),
}
# Every key that a row can have, in order: its heading, and for a number, the unit that is shown.
COLUMNS: dict[str, tuple[str, float]] = {
    "network": ("network", 0),
    "simulator": ("simulator", 0),
    "engine": ("engine", 0),
    "model": ("model", 0),
    "size": ("size", 1),
    "individuals": ("individuals", 1),
    "agrees": ("agrees", 0),
    "events_per_s": ("million events/s", 1e6),
    "season_s": ("a season, ms", 1e-3),
    "time_ratio": ("time ÷ ours", 1),
    "speed_ratio": ("speed ÷ wolf-sheep", 1),
    "empty_run_s": ("empty run, µs", 1e-6),
    "start_up_s": ("start-up, s", 1),
    "first_start_up_s": ("first start-up, s", 1),
    "peak_mb": ("peak MB", 1),
}
INSTRUCTION_SETS = {"+avx512f": "AVX-512", "+avx2": "AVX2", "+avx": "AVX", "+neon": "NEON"}


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    versions = {"Python": platform.python_version()}
    for package in ("numba", "Mesa", "rebop", "libRoadRunner", "GillesPy2"):
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    design, features = compiler.processor()  # a virtual machine may give only its maker's name
    vectors = [name for flag, name in INSTRUCTION_SETS.items() if flag in features.split(",")]
    return {
        "processor": f"{processor} ({design})",
        "instruction_set": vectors[0] if vectors else "no wide vectors",
        "versions": versions,
    }


def caption(summary: dict[str, Any]) -> str:
    versions = ", ".join(f"{name} {number}" for name, number in summary["versions"].items())
    core = f"One core of {summary['processor']}, using {summary['instruction_set']}"
    return f"{core}, with {versions}."


def markdown(rows: list[Row]) -> str:
    columns = []
    for key, (heading, unit) in COLUMNS.items():
        if any(key in row for row in rows):
            cells = [heading, *(_cell(row.get(key), unit) for row in rows)]
            width = max(map(len, cells))
            cells = [cell.rjust(width) if unit else cell.ljust(width) for cell in cells]
            columns.append([cells[0], "-" * (width - 1) + (":" if unit else "-"), *cells[1:]])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def _cell(value: Any, unit: float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "NO"
    if value is None or (unit and math.isnan(value)):
        return ""
    if not unit:
        return str(value)
    return f"{value / unit:,.0f}" if value / unit >= 100 else f"{value / unit:.3g}"
