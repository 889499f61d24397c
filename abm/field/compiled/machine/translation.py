"""The program that compiles the field, and writes its machine code to the file that is named."""

import inspect
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from typing import cast

import numba
from numba.extending import register_jitable

from abm.engines.compiler import machine_code
from abm.field import compiled
from abm.field.compiled import model
from abm.field.compiled.machine import memory, pointers  # noqa: F401
from abm.field.compiled.records import FAILED, Field
from abm.field.year import after_diapause, waking
from abm.moments import end_of_moment

OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Most events call these. Each caller gets its own copy, whose branches are easier to predict.
HOT = ("file", "met", "_plan_habit", "_push")


def advance(address: int, pause_at: int) -> int:
    try:
        return model.advance(cast(Field, address), pause_at)
    except Exception:
        return FAILED


def translate() -> bytes:
    """Every function of the compiled field is numba's, so none needs a decorator."""
    names = [module.name for module in pkgutil.iter_modules(compiled.__path__) if not module.ispkg]
    for module in (memory, *(import_module(f"{compiled.__name__}.{name}") for name in names)):
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                register_jitable(**OPTIONS, forceinline=function.__name__ in HOT)(function)
    for shared in (end_of_moment, after_diapause, waking):
        register_jitable(**OPTIONS)(shared)
    return machine_code(numba.cfunc("int64(int64, int64)")(advance))


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(translate())
