"""Kernels on disk: whatever happens to the cache, it can only cost time."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from engine_cases import AWKWARD, LOGISTIC, menagerie, scenario

import experiments
from abm.engines import compiler, counts, kernel

SOURCE = "def advance(a, b, values):\n    return a * b + values[0]"
HERE = Path(__file__).parent


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ESPIONAGE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compilations(monkeypatch):
    done, compile_it = [], compiler.from_source
    monkeypatch.setattr(compiler, "from_source", lambda *a: done.append(a) or compile_it(*a))
    return done


def works_in_a_new_process():
    values = np.array([2])
    return compiler._compiled.__wrapped__(SOURCE, ("int64",))(5, 8, values.ctypes.data) == 42


def test_a_kernel_is_compiled_once(cache, compilations):
    assert works_in_a_new_process()
    assert works_in_a_new_process()
    assert len(compilations) == len(list(cache.iterdir())) == 1


def test_new_values_need_no_new_kernel():
    one = scenario(LOGISTIC, [1], 1, arrival=0, birth=1, death=2, crowding=3)
    other = scenario(LOGISTIC, [9], 7, 50, 1e4, arrival=0.5, birth=0, death=1, crowding=1e-9)
    assert kernel.source(one) == kernel.source(other)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda b: b[: len(b) // 2], lambda b: b[:100] + bytes([b[100] ^ 1]) + b[101:]],
    ids=["emptied", "cut short", "one bit"],
)
def test_a_damaged_file_is_replaced(cache, compilations, damage):
    assert works_in_a_new_process()
    (path,) = cache.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert works_in_a_new_process()
    assert works_in_a_new_process()
    assert len(compilations) == 2


def test_a_file_in_the_folders_place_only_costs_time(cache):
    cache.write_text("mine")
    assert works_in_a_new_process()
    assert cache.read_text() == "mine"


@pytest.mark.parametrize("refused", ["write_bytes", "replace"])
def test_a_read_only_or_full_folder_only_costs_time(cache, monkeypatch, refused):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, refused, refuse)  # permission bits do not bind the superuser
    assert works_in_a_new_process()
    assert not list(cache.iterdir())


def started(script, **environment):
    paths = os.pathsep.join([str(HERE), str(HERE.parents[1])])
    return subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | environment | {"PYTHONPATH": paths},
        stdout=subprocess.PIPE,
        text=True,
    )


def answer(process):
    return process.communicate(timeout=200)[0].split()


def test_processes_that_start_together_leave_a_sound_cache(cache):
    script = (
        "import ctypes, sys; from abm.engines.compiler import compiled; "
        f"print(compiled({SOURCE!r}, ['int64'])(5, 8, ctypes.byref(ctypes.c_int64(2)))); "
        "print('numba' in sys.modules)"
    )
    racers = [started(script) for _ in range(2)]
    assert [answer(racer)[0] for racer in racers] == ["42", "42"]
    assert len(list(cache.iterdir())) == 1
    assert answer(started(script)) == ["42", str(sys.platform == "win32")]


@pytest.mark.long
def test_a_twin_that_is_compiled_starts_without_numba(cache):
    experiments.simulate("abilene", size=100, replicates=2, seed=1)
    kernels = [path.read_bytes() for path in cache.iterdir()]
    assert kernels
    assert not any(b"numba_" in kernel for kernel in kernels)


def fingerprint():
    case = scenario(AWKWARD, [1], 30, 9, 20.0, settling=0.8, room=1.75, leaving=1.5, splitting=1)
    runs = counts.run(case, 1, range(40)) + counts.run(menagerie(size=20), 1, range(40))
    return hash(tuple(int(n) for run in runs for n in (*run.census.ravel(), *run.fired)))


@pytest.mark.slow
def test_a_processor_without_wide_vectors_gives_the_same_results():
    plain = started(f"from {__name__} import *; print(fingerprint())", NUMBA_CPU_NAME="generic")
    assert answer(plain) == [str(fingerprint())]


@pytest.mark.long
def test_a_cached_kernel_that_needs_numbas_helpers_and_the_c_library_runs(cache, tmp_path):
    model = tmp_path / "model.toml"
    model.write_text(
        'until = 5\n[start]\nN = 10\n[[rules]]\nrate = "min(N, 20)"\nchange = { N = 1 }\n'
        '[[rules]]\nrate = "0.05 * N^1.7"\nchange = { N = -1 }'
    )
    events = experiments.simulate(model, seed=1).events
    script = f"import experiments; print(experiments.simulate({str(model)!r}, seed=1).events)"
    assert any(b"pow" in path.read_bytes() for path in cache.iterdir())
    assert int(subprocess.check_output([sys.executable, "-c", script])) == events
