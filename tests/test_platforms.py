"""What a student's laptop needs. Where it differs from Linux, it is imitated."""

import ast
import re
import runpy
import subprocess
import sys
import threading
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import matplotlib
import pytest
from packaging.requirements import Requirement
from places import ROOT

from experiments.cli import ORDER
from experiments.ensembles import workers
from experiments.ensembles.workers import in_order
from experiments.inputs import context


def test_no_wait_for_a_worker_is_deaf_to_ctrl_c(monkeypatch):
    """Windows delivers Ctrl-C only when a wait ends."""
    waited = threading.Event()

    class Watched(threading.Event):
        def wait(self, timeout=None):
            assert timeout is not None
            try:
                return super().wait(timeout)
            finally:
                waited.set()

    def times_out():
        raise TimeoutError

    monkeypatch.setattr(workers, "threading", SimpleNamespace(Event=Watched))
    with context.using(workers=2):
        assert list(in_order([lambda: waited.wait(30)], threads=True)) == [True]
        with pytest.raises(TimeoutError):
            list(in_order([times_out], threads=True))


def test_the_threads_of_a_worker_draw_one_at_a_time(monkeypatch):
    from experiments.questions.audit import report

    inside, most = [], []

    def figure(*_):
        inside.append(1)
        time.sleep(0.05)
        most.append(len(inside))
        inside.pop()
        raise LookupError

    monkeypatch.setattr(report, "Figure", figure)
    before = matplotlib.rcParams["font.size"]
    with ThreadPoolExecutor(3) as pool:
        drawn = [pool.submit(report._claim_figure, 1, "brno", {"a": None}) for _ in range(3)]
    assert all(isinstance(each.exception(), LookupError) for each in drawn)
    assert (max(most), matplotlib.rcParams["font.size"]) == (1, before)


def test_a_scheduler_without_the_package_is_named(espionage, tmp_path):
    pytest.importorskip("distributed")
    bare = "import sys; sys.modules['ode_reference'] = None\n"
    bare += "from distributed.cli.dask_scheduler import main; main()"
    file = tmp_path / "scheduler.json"
    where = "--host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
    line = [sys.executable, "-c", bare, *where.split(), "--scheduler-file", file]
    with subprocess.Popen(line, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while scheduler.poll() is None and not (file.exists() and file.stat().st_size):
                time.sleep(0.1)
            refusal = espionage("simulate brno --scheduler", file)
        finally:
            scheduler.kill()
    assert refusal.status == 2
    assert "not installed on the Dask scheduler" in refusal.err


@pytest.fixture
def launcher():
    return runpy.run_path(str(ROOT / "run.py"))


def test_an_old_python_is_told_what_to_do_and_leaves_nothing(launcher, tmp_path, monkeypatch):
    ast.parse((ROOT / "run.py").read_text("utf-8"), feature_version=(3, 7))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "version_info", (3, 9, 6))
        with pytest.raises(SystemExit, match=r"needs 3\.11 or later\. Install"):
            launcher["create"](tmp_path / "venv")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_spoilt_environment_is_replaced_and_no_other_folder_is(launcher, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    with pytest.raises(SystemExit, match="holds other files"):
        launcher["create"](tmp_path)
    (venv := tmp_path / "venv").mkdir()
    (venv / "pyvenv.cfg").write_text("version = 3.9.6")
    assert not launcher["is_usable"](venv)
    launcher["create"](venv)
    assert launcher["is_usable"](venv)


@pytest.mark.parametrize(
    ("system", "machine", "is_allowed"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_an_intel_mac_gets_a_numba_that_has_wheels(system, machine, is_allowed):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    there = {"sys_platform": system, "platform_machine": machine}
    needs = [need for need in map(Requirement, project["dependencies"]) if need.name == "numba"]
    needs = [need for need in needs if not need.marker or need.marker.evaluate(there)]
    assert all("0.63" in need.specifier for need in needs) == is_allowed


def test_no_command_in_the_manual_has_quotes_that_cmd_keeps():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        assert not re.search(r"(pip install|espionage [a-z]+)[^`\n]* '", page.read_text("utf-8"))


def test_help_lists_the_commands_as_a_newcomer_needs_them(espionage):
    listed = re.findall(r"^[│|] ([a-z]+) ", espionage("--help").out, flags=re.MULTILINE)
    assert listed == list(ORDER)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has just been done")
def test_the_tests_can_be_collected_without_what_windows_lacks():
    lacking = "import os, signal, sys, pytest; del signal.SIGKILL, os.geteuid, os.killpg\n"
    lacking += "sys.exit(pytest.main(['--collect-only', '-q', '-p', 'no:cacheprovider']))"
    done = subprocess.run([sys.executable, "-c", lacking], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:]
