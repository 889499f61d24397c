"""Result folders on disk: written whole or not at all, and read back (docs/results.md)."""

import json
import os
import platform
import secrets
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.inputs.errors import InputError
from experiments.outputs.files import Locked, cause, move

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
# Raise a command's number when its older folders can no longer be repeated. The others have 1.
DESIGNS = {"ask": 2, "calibrate": 2, "rank": 2}
FIELD_EQUATIONS = 2  # likewise, when they are derived anew
PACKAGES = ("chemical-espionage", "mesa", "numba", "numpy", "pandas", "scipy", "sympy")


@dataclass(frozen=True)
class Results:
    """A result folder, read back."""

    record: dict[str, Any]  # run.json
    tables: dict[str, "pd.DataFrame"]  # by file name, without .csv


def load(folder: str | os.PathLike[str]) -> Results:
    """Read results back.

    Args:
        folder: What a command wrote with --out, or a result with `save`.
    """
    import pandas as pd

    from experiments.outputs.tables import as_typed

    record, tables = read_record(Path(folder)), {}
    for name in record["files"]:
        if name.endswith(".csv"):
            try:
                table = pd.read_csv(
                    Path(folder, name),
                    # A variable may well be called NA, or 1.
                    dtype=dict.fromkeys(
                        ("model", "variable", "species", "event", "arm", "outcome", "group"), str
                    ),
                    keep_default_na=False,
                    na_values=[""],
                )
            except (OSError, ValueError) as error:
                raise InputError(f"cannot read {Path(folder, name)}: {error}") from None
            for column in table.select_dtypes(exclude=["number", "bool"]):
                table[column] = table[column].map(as_typed)
            tables[name.removesuffix(".csv")] = table.rename(columns=as_typed)
    return Results(record, tables)


def read_record(folder: Path) -> dict[str, Any]:
    path = folder / "run.json"
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} is not a result folder: {path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise InputError(f"{path} is not the record of a run: it has no format version.")
    if record["format"] > FORMAT:
        raise InputError(
            f"{path} has format {record['format']}, and this release reads up to {FORMAT}. "
            "Install a newer chemical-espionage."
        )
    shapes = {"command": str, "arguments": list, "inputs": dict, "versions": dict, "files": list}
    for key, shape in shapes.items():
        value = record.get(key)
        parts = value.values() if isinstance(value, dict) else value
        if not isinstance(value, shape) or not all(isinstance(part, str) for part in parts):
            raise InputError(f"{path} is damaged: '{key}' is missing or has the wrong form.")
    if any(Path(name).name != name or name in ("", "..") for name in record["files"]):
        raise InputError(f"{path} is damaged: it lists a file outside its folder.")
    return record


def has_field_equations(record: Mapping[str, Any]) -> bool:
    models = [entry["model"] for entry in record["settings"]]
    return record["command"] in ("solve", "compare", "rank") and "field" in models


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}


def target(folder: str | os.PathLike[str], force: bool) -> Path:
    """The folder that a user names for results, if it can take them."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise InputError(f"results need the name of a folder; got {folder!r}.")
    _check_target(path := Path(os.path.expanduser(folder)), force)
    return path


def _check_target(folder: Path, force: bool, names: tuple[str, ...] = ()) -> None:
    """Refuse, before the work is done, a folder that could not take the results."""
    try:
        existing = next(p for p in (folder, *folder.absolute().parents) if p.exists())
        if not existing.is_dir():
            raise InputError(f"cannot write to {folder}: {existing} is a file.")
        if not os.access(existing, os.W_OK):
            raise InputError(f"cannot write to {folder}: permission denied.")
        for name in ("run.json", "index.html", *names):
            if not force and (folder / name).exists():
                raise InputError(
                    f"{folder} already holds {name}. Choose another --out, or add --force."
                )
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}.") from None


def write(folder: Path, files: Mapping[str, bytes], record: dict[str, Any], force: bool) -> None:
    """Write everything aside first, so that a full disk or an interrupt spoils nothing."""
    _check_target(folder, force, tuple(files))
    record = {"format": FORMAT, **record, "versions": versions(), "files": sorted(files)}
    if design := DESIGNS.get(record["command"]):
        record["design"] = design
    if has_field_equations(record):
        record["field_equations"] = FIELD_EQUATIONS
    files = {**files, "run.json": (json.dumps(record, indent=2) + "\n").encode()}
    existed = folder.exists()
    draft = (folder if existed else folder.parent) / f".unfinished-{secrets.token_hex(4)}"
    try:
        draft.mkdir(parents=True)
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if existed:
            _swap(folder, draft, list(files))
        else:
            move(draft, folder)
    except Locked as error:
        kept = _keep(draft)
        raise InputError(
            f"cannot write to {folder}: {cause(error)}. Nothing is lost: any earlier results are "
            f"as they were, and the new ones are in {kept}."
        ) from None
    except InputError:
        raise  # it has named the draft
    except BaseException as error:
        shutil.rmtree(draft, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"cannot write to {folder}: {error.strerror}.") from None
        raise
    shutil.rmtree(draft, ignore_errors=True)


def _swap(folder: Path, draft: Path, names: list[str]) -> None:
    """Whatever else the user keeps in the folder stays. If a move fails, all are undone.

    The old record goes first and the new one comes last, so a folder with a run.json is whole.
    """
    aside = folder / f".replaced-{secrets.token_hex(4)}"
    old = [n for n in dict.fromkeys([*_earlier_files(folder), *names]) if (folder / n).is_file()]
    moves = [(folder / n, aside / n) for n in old] + [(draft / n, folder / n) for n in names]
    aside.mkdir()
    done = []
    try:
        for source, target in moves:
            move(source, target)
            done.append((target, source))
    except BaseException:
        try:
            for back in reversed(done):
                move(*back)
        except OSError as error:
            kept = _keep(draft)
            raise InputError(
                f"cannot write to {folder}: {cause(error)}. Earlier files are there or in {aside}, "
                f"and new ones are there or in {kept}."
            ) from None
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _keep(draft: Path) -> Path:
    """Under a name that a file manager shows."""
    kept = draft.with_name(draft.name.replace(".unfinished", "new-results"))
    try:
        move(draft, kept)
    except OSError:
        return draft
    return kept


def _earlier_files(folder: Path) -> list[str]:
    try:
        return ["run.json", *read_record(folder)["files"]]
    except InputError:
        return []
