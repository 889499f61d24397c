from contextlib import nullcontext
from itertools import accumulate
from types import SimpleNamespace

import pytest

from experiments.inputs import context
from experiments.outputs import progress


def test_a_log_gets_the_time_left_now_and_then_and_not_for_each_batch(monkeypatch, capsys):
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.delitem(progress.sys.modules, "ipykernel", raising=False)
    with progress.progress("runs", 200) as advance:
        advance(100)  # done before an interruption
        for _ in range(100):
            clock.now += 1
            advance(1)
    assert capsys.readouterr().err.splitlines() == [
        "runs: 65%, about 1:10 left",
        "runs: 80%, about 0:40 left",
        "runs: 95%, about 0:10 left",
    ]


def test_the_stages_of_a_job_fill_one_bar():
    bars, steps = [], []

    def bar(label, total):
        bars.append((label, total))
        return nullcontext(steps.append)

    with context.using(progress=bar), context.one_bar("job", 4) as stage:
        stage(1)
        list(context.with_progress("first", range(5), 5))
        list(context.with_progress("second", range(3), 3))
        before = sum(steps)
        stage(3)
        between = sum(steps)
        list(context.with_progress("third", range(7), 7))
    [(label, total)] = bars
    assert label == "job"
    assert 0.2 < before / total < between / total == pytest.approx(0.25)
    assert min(steps) >= 0
    assert max(accumulate(steps)) == total
