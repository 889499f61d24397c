"""One result, however it is computed: in one process, after a kill, or on a failing cluster."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest
from model_texts import POND

import experiments
from abm.engines.compiler import cache_folder
from experiments.ensembles.journal import journal_for
from experiments.inputs import context

KILL = getattr(signal, "SIGKILL", signal.SIGTERM)  # which on Windows is as final
posix = pytest.mark.skipif(os.name != "posix", reason="Ctrl-C cannot be sent to one process here")
# A shell ignores Ctrl-C for what it starts in the background, and children inherit that.
INTERRUPTIBLE = """import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
from experiments.cli import main; main()"""


@pytest.fixture
def long_run(request, write, tmp_path, monkeypatch):
    model = getattr(request, "param", None) or write(POND)
    experiments.simulate(model, seed=1, until=1)  # compiles it
    shutil.copytree(cache_folder(), tmp_path / "cache", ignore=shutil.ignore_patterns("unfinished"))
    monkeypatch.setenv("ESPIONAGE_CACHE", str(tmp_path / "cache"))
    many = "--until 30 --replicates 300" if model == "field" else "--size 5000 --replicates 1500"
    return ["simulate", model, many, "--points 5 --json"]


@pytest.mark.parametrize(
    ("long_run", "blow"),
    [
        (None, KILL),
        pytest.param("field", signal.SIGINT, marks=posix),
        pytest.param(None, signal.SIGINT, marks=posix),
    ],
    ids=["kill", "ctrl-c in the field", "ctrl-c"],
    indirect=["long_run"],
)
@pytest.mark.long
def test_an_interrupted_command_resumes_with_the_seed_it_drew(espionage, long_run, tmp_path, blow):
    words = [word for part in long_run for word in str(part).split()]
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTIBLE, *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as first:
        while not list(tmp_path.glob("cache/unfinished/*/*.npz")):
            assert first.poll() is None, "it ended before it could be interrupted"
            time.sleep(0.005)
        first.send_signal(blow)
        out, err = first.communicate(timeout=120)
    assert (out, "Traceback" in err) == ("", False)

    resumed = espionage(*long_run)
    assert "Resuming" in resumed.err
    whole = espionage(*long_run, f"--seed {resumed.json['seed']} --workers 1")
    assert "Resuming" not in whole.err
    assert json.loads(whole.out) == resumed.json
    assert not list(tmp_path.glob("cache/unfinished/*"))


def test_a_journal_is_not_shared_by_two_running_commands(long_run):
    with journal_for("same") as first, journal_for("same") as second:
        assert first is not None
        assert second is None


def test_saved_work_is_not_used_for_an_edited_model(long_run, write):
    told = []
    with journal_for("same") as journal, context.using(journal=journal, tell=told.append):
        before = experiments.simulate(write(POND), seed=1)
        after = experiments.simulate(write(POND.replace("0.5", "0.6")), seed=1)
        assert not told
        assert after.events != before.events
        for path in journal.folder.glob("*.npz"):
            path.write_bytes(path.read_bytes()[:100])
        assert experiments.simulate(write(POND), seed=1).mean.equals(before.mean)


@pytest.mark.long
def test_a_dask_cluster_gives_the_same_result_even_if_a_worker_dies(espionage, write):
    distributed = pytest.importorskip("distributed")
    options = {"size": 2000, "replicates": 1500, "points": 5, "seed": 3}
    alone = experiments.simulate(write(POND), workers=1, **options)
    flags = " ".join(f"--{name} {value}" for name, value in options.items())
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as local:
        command = f"{flags} --scheduler {local.scheduler_address} --json"
        assert espionage("simulate", write(POND), command).json["sd"] == alone.sd.to_dict("list")
        assert local.scheduler.n_tasks > 1
        field = "simulate field --until 5 --replicates 9 --seed 1 --json"
        assert (
            espionage(field).json == espionage(field, "--scheduler", local.scheduler_address).json
        )

        victim, done = local.workers[0].pid, []

        @contextmanager
        def sabotage(_label, total):
            def advance(runs):
                done.append(runs)
                if len(done) == 2:
                    assert 0 < sum(done) < total
                    os.kill(victim, KILL)

            yield advance

        with experiments.cluster(local.scheduler_address), context.using(progress=sabotage):
            survived = experiments.simulate(write(POND), **options)
        assert local.workers[0].pid != victim
    assert survived.mean.equals(alone.mean)
    assert survived.sd.equals(alone.sd)
