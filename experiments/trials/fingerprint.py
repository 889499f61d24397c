"""Whether a user's function is still what it was, so that its saved results can be used."""

import dis
import hashlib
import pickle
import secrets
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
INSTALLED = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


def fingerprint(*things: object) -> str:
    """It follows a function into its defaults, its closure, and what it names or imports.

    With anything that cannot be looked into, it is new every time, so that nothing is resumed.
    It misses a file that a function reads, so the map checks saved results too.
    """
    digest = hashlib.sha256()
    try:
        for piece in _pieces(things, {}):
            digest.update(
                hashlib.sha256(piece if isinstance(piece, bytes) else repr(piece).encode()).digest()
            )
    except Exception:  # pickling fails in many ways
        return secrets.token_hex()
    return digest.hexdigest()


def _pieces(thing: Any, seen: dict[int, Any]) -> Iterator[object]:
    if isinstance(thing, str | bytes | int | float | None):
        yield thing
    elif id(thing) in seen:
        yield list(seen).index(id(thing))
    else:
        seen[id(thing)] = thing  # kept alive, so that its id is not given to another
        yield type(thing).__name__
        for part in _parts(thing):
            yield from _pieces(part, seen)


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, Mapping):
        return [part for item in thing.items() for part in item]
    if isinstance(thing, list | tuple | set | frozenset):
        return list(thing) if isinstance(thing, list | tuple) else sorted(thing, key=repr)
    if isinstance(thing, CodeType):
        return [thing.co_code, *thing.co_names, *thing.co_consts]
    if isinstance(thing, partial):
        return [thing.func, *thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, classmethod | staticmethod | property):
        return [thing.fget if isinstance(thing, property) else thing.__func__]
    if isinstance(thing, ModuleType):
        return [thing.__name__] if _is_installed(thing) else [_own(vars(thing))]
    home = sys.modules.get(getattr(thing, "__module__", None) or "builtins")
    if isinstance(thing, FunctionType | type) and _is_installed(home):
        cells = getattr(thing, "__closure__", None) or ()  # a decorator may hold a user's function
        return [thing.__module__, thing.__qualname__, *(cell.cell_contents for cell in cells)]
    if isinstance(thing, FunctionType):
        known = thing.__globals__
        steps = list(_steps(thing.__code__))
        used = [
            known[step.argval] for step in steps if step.opname in LOADS and step.argval in known
        ]
        used += [import_module(step.argval) for step in steps if step.opname == "IMPORT_NAME"]
        closure = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *closure, used]
    if isinstance(thing, type):
        return [*thing.__bases__, _own(vars(thing))]
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    return [pickle.dumps(thing)] if _is_installed(home) else [type(thing), vars(thing)]


def _own(names: Mapping[str, Any]) -> dict[str, Any]:
    """Without what Python adds to every module and class."""
    return {
        n: x
        for n, x in names.items()
        if isinstance(x, FunctionType) or not n.startswith(("__", "_abc"))
    }


def _steps(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _steps(inner)


def _is_installed(module: ModuleType | None) -> bool:
    """Whether it is Python's, a library's or the field's, which no user edits between two runs."""
    if module is None or module.__name__ == "__main__" or ".scripts." in module.__name__:
        return False
    if module.__name__.partition(".")[0] in ("abm", "ode_reference", "experiments"):
        return True
    # A package may be a folder alone, and a module that is built in has neither file nor folder.
    places = (
        [module.__file__] if getattr(module, "__file__", None) else getattr(module, "__path__", [])
    )
    return all(any(map(Path(str(place)).is_relative_to, INSTALLED)) for place in places)
