"""Compile generated kernels with numba, and keep their machine code. The only I/O in `abm`.

numba's own cache takes most of a second to start, and runs a damaged file without noticing. Here
a kernel is one file of machine code with a checksum, which llvmlite loads without numba.
"""

import contextlib
import ctypes
import hashlib
import os
import re
import subprocess
import sys
import tempfile
import threading
import uuid
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm  # type: ignore[import-untyped]
import platformdirs

Kernel = Callable[..., int]
_one_at_a_time = threading.Lock()


class NotCompiled(Exception):
    """The message is the compiler's own last word."""


def cache_folder() -> Path:
    chosen = os.environ.get("ESPIONAGE_CACHE")
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("chemical-espionage")


def compiled(source: str, dtypes: Sequence[str]) -> Kernel:
    """The function `advance` in `source`, of two integers and addresses of arrays of `dtypes`."""
    with _one_at_a_time:
        return _compiled(source, tuple(dtypes))


@cache
def _compiled(source: str, dtypes: tuple[str, ...]) -> Kernel:
    inlined = (files("abm.engines").joinpath(name) for name in ("vector_math.py", "bounds.py"))
    recipe = source, dtypes, *(path.read_bytes() for path in inlined)
    return kept(recipe, partial(from_source, source, dtypes), arrays=len(dtypes))


def kept(recipe: object, build: Callable[[], bytes], arrays: int = 0) -> Kernel:
    """The `advance` of some machine code, built only if none is kept for this `recipe`.

    It releases the GIL, so threads can share the work.
    """
    own = files("abm.engines").joinpath("compiler.py").read_bytes()
    recipe = recipe, own, version("numba"), llvm.get_process_triple(), processor()
    path = cache_folder() / f"{hashlib.sha256(repr(recipe).encode()).hexdigest()[:32]}.kernel"
    code = _read(path)
    if code is None:
        code = build()
        _write(path, code)
    return _linked(code, arrays)


def built_apart(module: str) -> bytes:
    """The machine code that `python -m module FILE` writes to that file.

    numba would optimise each function again with each of its callers, and take minutes. Only the
    environment can stop that. Ctrl-C is also answered at once this way.
    """
    settings = {"NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0", "PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "code")
            done = subprocess.run(
                [sys.executable, "-m", module, path],
                capture_output=True,
                env=os.environ | settings,
                cwd=Path(__file__).parents[2],  # so that it cannot pick up another `abm`
                check=False,
            )
            if not done.returncode:
                return path.read_bytes()
    except OSError as error:
        raise NotCompiled(str(error)) from None
    lines = done.stderr.decode(errors="replace").strip().splitlines()
    causes = [line for line in lines if re.match(r"[\w.]+(Error|Exception)\b", line)] or lines
    raise NotCompiled(causes[-1][:300] if causes else f"exit status {done.returncode}")


def _linked(code: bytes, arrays: int) -> Kernel:
    # Code that can raise calls helpers that numba supplies, and so may any code on Windows. One
    # symbol left unresolved would leave `pow` unlinked too, and crash the process.
    if b"numba_" in code or sys.platform == "win32":
        import numba

        numba.njit(lambda: 0)()

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    arguments = [ctypes.c_int64] * 2 + [ctypes.c_void_p] * arrays
    kernel: Any = ctypes.CFUNCTYPE(ctypes.c_int64, *arguments)(
        engine.get_function_address("advance")
    )
    kernel.engine, kernel.code = engine, code  # the engine owns the memory that it runs in
    return kernel  # type: ignore[no-any-return]


def from_source(source: str, dtypes: Sequence[str]) -> bytes:
    import numba

    names: dict[str, Any] = {"__name__": __name__}
    exec(compile(source, "<kernel>", "exec"), names)
    pointers = [numba.types.CPointer(getattr(numba, dtype)) for dtype in dtypes]
    signature = numba.int64(numba.int64, numba.int64, *pointers)
    return machine_code(numba.cfunc(signature, error_model="numpy")(names["advance"]))


def machine_code(function: Any) -> bytes:
    """Of a numba `cfunc`, optimised as a whole.

    That also drops the handling of errors that cannot happen, which would load numba at each start.
    """
    module, machine = llvm.parse_assembly(function.inspect_llvm()), _machine()
    module.get_function(function.native_name).name = "advance"
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration and part.name != "advance":
            part.linkage = "internal"  # so that LLVM sees every use of it
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def processor() -> tuple[str, str]:
    """The name and features of the processor to compile for, chosen as numba chooses them."""
    name = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name()
    features = ""
    if name != "generic":
        with contextlib.suppress(RuntimeError):  # LLVM cannot list them on every system
            features = llvm.get_host_cpu_features().flatten()
    return name, os.environ.get("NUMBA_CPU_FEATURES", features)


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, jit=True)


def _checksum(path: Path, code: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + code).digest()


def _read(path: Path) -> bytes | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, code = stored[:32], stored[32:]
    return code if checksum == _checksum(path, code) else None


def _write(path: Path, code: bytes) -> None:
    """All or nothing, so that processes can race. A failure only costs the next run some time."""
    draft = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(path, code) + code)
        draft.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()
