"""TOML as people type it: with Greek keys, curly quotes and typographic dashes."""

import os
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import DASHES, SPACES, comma_advice, number
from experiments.inputs.text import read_text

HEADINGS = {"parameters": "[parameters]", "start": "[start]", "pulses": "[[pulses]]"}
# Strings and comments come first, so that nothing inside them is touched.
_PIECE = re.compile(
    r'''(?P<keep>"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|\#.*)'''
    r'|[\u201c\u201d\u201e\u00ab\u2018](?P<curly>[^\n"\u201c\u201d\u00bb\u2019]{0,2000})'
    r'["\u201c\u201d\u00bb\u2019]'
    r"|(?P<word>\w+)|(?P<other>[^\x00-\x7f])"
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(_PIECE.sub(_standard, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{os.fspath(path)}: {_explained(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{os.fspath(path)}: a value is too long or nested too deeply.") from None


def _standard(piece: re.Match[str]) -> str:
    if piece["curly"] is not None:
        return f'"{piece["curly"]}"'
    if piece["word"] and not piece["word"].isascii():  # TOML wants β in quotes
        return f'"{piece["word"]}"'
    return (DASHES | SPACES).get(piece[0], piece[0])


def _explained(complaint: str, text: str) -> str:
    lines = text.rstrip("\n").split("\n")
    at = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", complaint)
    if not at:
        return complaint
    place = min(int(at[1] or len(lines)), len(lines))
    line = lines[place - 1].strip()[:200]
    cause = complaint[: at.start()] + "."
    if re.search(r"=\s*\S?[0-9]+,[0-9]", line):
        cause = comma_advice(line)
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        cause = "This name is given twice. (Each rule begins with [[rules]], in double brackets.)"
    elif re.search(r"=\s*-?\.[0-9]|=\s*-?[0-9]+\.(?![0-9])", line):
        cause = "A decimal point needs a digit on each side, as in 0.5."
    elif re.search(r"=\s*(true|false|yes|no)\s*(#|$)", line, flags=re.IGNORECASE):
        cause = "Write true or false, in lower case."
    elif re.fullmatch(r"\w+\s*=\s*[^\"'{\[]+", line):
        cause = "A value is a plain number, not a sum or fraction. Formulas go in double quotes."
    elif re.match(r"[^=\"]*[/'][^=]*=", line):
        cause = "Only a name stands before =. In [equations], write S for dS/dt."
    elif "=" not in line and not line.startswith("["):
        cause = "A line has the form name = value, and a comment begins with #."
    return f"line {place}, `{line}`: {cause}"


def read_values(path: str | os.PathLike[str]) -> tuple[dict[str, float], dict[str, float], Any]:
    """A parameter file's parameters, with or without their heading, its [start] and [[pulses]]."""
    content, name = read_toml(path), os.fspath(path)
    tables = {key: content.pop(key) for key, x in list(content.items()) if _has_brackets(x)}
    for key, table in tables.items():
        if key not in HEADINGS:
            raise unknown("key", key, HEADINGS, name)
        if isinstance(table, list) != (key == "pulses"):
            raise InputError(f"{name}: the heading of {key} is written {HEADINGS[key]}.")
    if twice := content.keys() & tables.get("parameters", {}).keys():
        raise InputError(f"{name}: {min(twice)} is given twice.")
    parameters = _numbers(content | tables.get("parameters", {}), f"{name}:")
    return parameters, _numbers(tables.get("start", {}), f"{name}: [start]"), tables.get("pulses")


def _has_brackets(value: object) -> bool:
    return all(isinstance(x, dict) for x in (value if isinstance(value, list) else [value]))


def _numbers(table: Mapping[str, Any], place: str) -> dict[str, float]:
    return {name: number(value, f"{place} {name}") for name, value in table.items()}
