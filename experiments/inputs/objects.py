"""A notebook's objects in place of files.

A dict or a DataFrame becomes the text of a file, so it meets the same checks and run.json holds it.
"""

from collections.abc import Callable, Mapping
from typing import Any

import tomli_w

from experiments.inputs.call import Call
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import bounds, plain
from experiments.inputs.options import VALUES
from experiments.inputs.text import decoded

# What messages and the record call them
MODEL, DATA, PULSES = "the dict", "the DataFrame", "the pulses"
SECONDS_A_DAY = 86_400


def as_read(given: Mapping[str, Any], files: dict[str, str]) -> dict[str, Any]:
    """What to put in place of the objects among these arguments. Their texts go into `files`."""
    import pandas as pd

    changed: dict[str, Any] = {}
    for name in VALUES:
        if isinstance(values := given.get(name), pd.Series):
            changed[name] = _plain(values, name)
        elif not isinstance(values, Mapping | None):
            raise InputError(f"{name} must be a dictionary of name: value, or a Series.")
    if "model" in given:
        changed["model"] = _model_file(given["model"], MODEL, files)
    if isinstance(models := given.get("models"), tuple):
        numbered = enumerate(models, start=1)
        changed["models"] = tuple(_model_file(x, f"{MODEL} {i}", files) for i, x in numbered)
    if isinstance(data := given.get("data"), pd.DataFrame | pd.Series):
        text = _as_csv(pd.DataFrame(data))
        changed["data"], files[DATA] = DATA, decoded(text.encode(errors="replace"), DATA)
    if isinstance(ends := given.get("bounds"), Mapping):
        changed["bounds"] = [f"{n}={':'.join(map(repr, bounds(x, n)))}" for n, x in ends.items()]
    elif isinstance(ends, str):
        changed["bounds"] = [ends]
    for name in ("column", "where", "sd"):
        if name == "sd" and isinstance(given.get(name), str):
            changed[name] = [given[name]]
        elif given.get(name) is not None:
            changed[name] = _pairs(given[name], name)
    return changed


def _model_file(model: object, name: str, files: dict[str, str]) -> object:
    if not isinstance(model, Mapping):
        return model
    text = tomli_w.dumps({"name": "model"} | _plain(model, name))
    files[name] = decoded(text.encode(errors="replace"), name)
    return name


def pulse_tables(pulses: object) -> tuple[dict[str, Any], ...]:
    """A copy, in the types that a file would have."""
    if not isinstance(pulses, list | tuple | None):
        raise InputError('pulses must be a list, as in [{"at": 10, "add": {"birds": 5}}].')
    return tuple(_plain(x, f"pulse {i}", plain) for i, x in enumerate(pulses or (), start=1))


def record_pulses(call: Call) -> None:
    """No flag takes them, so they go into the record as a --parameters file."""
    if pulses := pulse_tables(call.given.pop("pulses", None)):
        text = tomli_w.dumps({"pulses": pulses}).encode(errors="replace")
        call.given["values"], call.files[PULSES] = PULSES, decoded(text, PULSES)


def _pairs(given: Any, name: str) -> list[str]:
    """As the command line has them: NAME=VALUE."""
    if isinstance(given, Mapping):
        lists = {key: v if isinstance(v, list | tuple | set) else [v] for key, v in given.items()}
        if all(lists.values()):
            return [f"{key}={value}" for key, values in lists.items() for value in values]
    elif isinstance(given, list | tuple) and all(isinstance(pair, str) for pair in given):
        return list(given)
    raise InputError(f"{name} must be a dictionary with a value for each key, not {given!r}.")


def _plain(value: Any, place: str, tidy: Callable[[str], str] = str) -> Any:
    """In the types that TOML has. All text but a name goes through `tidy`."""
    if hasattr(value, "columns"):
        raise InputError(f"{place} is a DataFrame. Give a dictionary, or a list of them.")
    if hasattr(value, "items"):
        table = {}
        for key, item in value.items():
            if not isinstance(key, str):
                raise InputError(f"{place} has the key {key!r}, which is not a name.")
            if key in table:
                raise InputError(f"{place} gives {key} twice.")
            table[key] = _plain(item, f"{place}: {key}", str if key == "name" else tidy)
        return table
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return [_plain(item, place, tidy) for item in value]
    if not isinstance(value, str | int | float):
        raise InputError(f"{place} must be a number or some text, not {str(value)[:60]}.")
    return tidy(value) if isinstance(value, str) else value


def _as_csv(table: Any) -> str:
    """An index without a name only numbers the rows, unless it holds dates."""
    if table.columns.nlevels > 1:
        raise InputError(f"{DATA} has several rows of headings. Give each column one name.")
    if hasattr(table.index, "to_timestamp"):  # periods
        table = table.to_timestamp()
    if table.index.dtype.kind in "Mm" and not table.index.name:
        table = table.rename_axis("date")
    named = [name for name in table.index.names if name is not None and name not in table]
    table = table.reset_index(named) if named else table.copy()
    for name, column in list(table.items()):
        if column.dtype.kind == "M":
            table[name] = column.dt.tz_localize(None)
        elif column.dtype.kind == "m":
            table[name] = column.dt.total_seconds() / SECONDS_A_DAY
            table = table.rename(columns={name: "time (days)"})
    return str(table.to_csv(index=False))
