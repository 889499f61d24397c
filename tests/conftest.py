import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

# Tests run side by side; BLAS threads on top of that only slow them down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def espionage(capsys):
    """Run a command line in this process. Any traceback fails the test."""
    from experiments.cli import main

    def run(*parts):
        words = [w for p in parts for w in (p.split() if isinstance(p, str) else [str(p)])]
        with pytest.raises(SystemExit) as ended:
            main(words)
        return Outcome(ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def shared():
    """Outside test data, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the outside test data (../shared) is not here")
    return folder


@pytest.fixture
def write(tmp_path):
    def written(content, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written
