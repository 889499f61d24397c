"""No work is lost to a closed pipe, a full disk, or a compiler that fails."""

import errno
import io
import os
import subprocess
import sys

import pytest

import experiments
from abm.engines import compiler
from abm.field.compiled.machine import kernel
from experiments.cli import main


class Failing(io.StringIO):
    def __init__(self, number, folder):
        super().__init__()
        self.number, self.folder, self.was_saved = number, folder, None

    def write(self, text):
        self.was_saved = (self.folder / "run.json").exists()
        raise OSError(self.number, os.strerror(self.number))


@pytest.mark.parametrize(("number", "status"), [(errno.EPIPE, 0), (errno.ENOSPC, 2)])
def test_the_folder_is_saved_before_the_result_is_printed(
    monkeypatch, capsys, tmp_path, number, status
):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream := Failing(number, tmp_path))
        with pytest.raises(SystemExit) as ended:
            main(["solve", "brno", "--out", str(tmp_path)])
    assert (ended.value.code, stream.was_saved) == (status, True)
    assert ("cannot write to standard output: No space" in capsys.readouterr().err) == bool(status)


@pytest.mark.long
def test_verdicts_that_are_printed_on_the_way_cost_no_folder_either(tmp_path):
    line = "compare brno --engine counts --size 20 --replicates 4 --seed 1 --workers 1 --out"
    words = [sys.executable, "-m", "experiments", *line.split(), tmp_path]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as command:
        command.stdout.close()
    assert command.returncode == 0
    assert "verdicts" in experiments.load(tmp_path).tables


def test_without_a_folder_a_closed_pipe_ends_the_command(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdout", Failing(errno.EPIPE, tmp_path))
    with pytest.raises(SystemExit, match="141"):
        main(["solve", "brno"])


def test_a_result_is_printed_even_if_its_folder_cannot_be_written(espionage, monkeypatch, tmp_path):
    def refuse(*_):
        raise experiments.InputError("the disk is full")

    monkeypatch.setattr("experiments.outputs.folders.write", refuse)
    outcome = espionage("solve brno --out", tmp_path)
    assert (outcome.status, "time" in outcome.out) == (2, True)


def test_what_a_compiler_prints_is_no_part_of_its_code(write, monkeypatch, tmp_path):
    write("import sys; print('a stray line'); open(sys.argv[1], 'wb').write(b'code')", "chatty.py")
    write("raise ImportError('numba has moved on')", "broken.py")
    monkeypatch.syspath_prepend(tmp_path)
    assert compiler.built_apart("chatty") == b"code"
    with pytest.raises(compiler.NotCompiled, match="ImportError: numba has moved on"):
        compiler.built_apart("broken")


def test_a_field_that_cannot_be_compiled_runs_on_mesa(espionage, monkeypatch):
    def fail(*_):
        raise compiler.NotCompiled("TypingError: no")

    line = "simulate field --size 0.2 --until 3 --replicates 2 --seed 1 --workers 1 --json"
    usual = espionage(line)
    monkeypatch.setattr(kernel, "_kernels", {})
    monkeypatch.setattr(kernel, "kept", fail)
    without = espionage(line)
    assert without.json == usual.json
    assert "could not be compiled (TypingError: no). It runs on Mesa" in without.err
    assert "needs the compiled field" in espionage("calibrate --meadows 1").err
