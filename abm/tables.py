"""Checks on the tables that a user writes, in a file or as dictionaries."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

LONGEST_NAME = 200


class TableError(ValueError):
    pass


def entries(
    tables: object, key: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> list[tuple[str, str, dict[str, Any]]]:
    """Each rule, timer or pulse: its name, where it is, and its table."""
    if not isinstance(tables, list | tuple):
        raise TableError(f"each of the {key} begins with [[{key}]], in double brackets.")
    found = []
    for i, table in enumerate(tables, start=1):
        name = place = f"{key.removesuffix('s')} {i}"
        if "name" in table_of(table, place):
            name = one_line(table["name"], f"the name of {place}")
            place += f" ('{name}')"
        only_keys(table, ("name", *required, *optional), place)
        for needed in required:
            if needed not in table:
                raise TableError(f"{place} has no '{needed}'.")
        found.append((name, place, table))
    return found


def table_of(value: object, place: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise TableError(f"{place} must be a table of name = value.")
    return dict(value)


def only_keys(value: Any, known: Collection[str], place: str, what: str = "key") -> dict[str, Any]:
    for key in (table := table_of(value, place)):
        if key not in known:
            raise TableError(unknown_name(what, str(key), known, place))
    return table


def one_line(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise TableError(f"{what} must be some text, in double quotes.")
    if len(value) > LONGEST_NAME or re.search(r"[\x00-\x1f\x7f-\x9f]", value):
        raise TableError(
            f"{what} must be one line of at most {LONGEST_NAME} characters; got {value[:40]!r}."
        )
    return value


def at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TableError(f"it has {count:,} {what}; the limit is {limit:,}.")


def unknown_name(what: str, name: str, known: Iterable[str], place: str = "") -> str:
    """The message for a name that does not exist, with the nearest one that does."""
    names = list(known)
    message = f"{place}{': ' if place else ''}unknown {what} '{name}'."
    if meant := nearest(name, names):
        case = " (letter case matters)" if meant.casefold() == name.casefold() else ""
        message += f" Did you mean '{meant}'{case}?"
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"{message} Known: {listed or 'none'}."


def nearest(name: str, names: Iterable[str]) -> str | None:
    folded = {known.casefold(): known for known in names}
    close = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=0.5)
    return folded[close[0]] if close else None
