"""The fitted values, for people and for --parameters."""

import json

import pandas as pd

from experiments.fitting.errors import Errors
from experiments.outputs.numerals import figure, percent
from experiments.questions.fit.profile import Ending

ENDS = {
    Ending.BOUNDED: "{}",
    Ending.AT_BOUND: "{} (bound)",
    Ending.OPEN: "not bounded",
    Ending.LOST: "not found",
    Ending.BETTER: "not found",
}


def answer(
    name: str, errors: Errors, explained: dict[str, float], tables: list[pd.DataFrame]
) -> str:
    shares = [f"{percent(max(x, 0))} in {kind}" for kind, x in explained.items() if x == x]
    bounded = (tables[0][["low_ending", "high_ending"]] == Ending.BOUNDED).all(axis=1)
    groups = f" in {len(errors.groups)} groups" if len(errors.groups) > 1 else ""
    return (
        f"{name} is fitted to {len(errors.rows):,} counts{groups}, by {errors.method}. "
        + (f"Of their variation, it explains {' and '.join(shares)}. " if shares else "")
        + f"The data bound {bounded.sum()} of {len(bounded)} values from both sides"
        + (", but other answers fit as well." if tables[1:] else ".")
    )


def labels(table: pd.DataFrame) -> pd.Series:
    return table["name"].where(table["group"] == "", table["name"] + " in " + table["group"])


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    """Of one answer."""
    names = labels(table).where(table["of"] == "parameter", labels(table) + " at t = 0")
    shown = {"fitted": names, "value": table["value"].map(figure)}
    for end in "low", "high":
        pairs = zip(table[end], table[f"{end}_ending"], strict=True)
        shown[f"95% {end}"] = pd.Series([ENDS[why].format(figure(x)) for x, why in pairs])
    return pd.DataFrame(shown)


def parameter_file(parameters: dict[str, float], start: dict[str, float], group: str) -> str:
    whose = f" of {json.dumps(group)}" if group else ""
    lines = [f"# Fitted values{whose}. Any command takes them with --parameters FILE."]
    for heading, values in ("parameters", parameters), ("start", start):
        lines += ["", f"[{heading}]"]
        for name, value in values.items():
            key = name if name.isascii() else json.dumps(name, ensure_ascii=False)
            lines.append(f"{key} = {float(value)!r}")
    return "\n".join(lines) + "\n"
