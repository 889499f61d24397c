"""The test of the language: each built-in model can be written in it."""

import numpy as np
import pytest
from places import CASES

import experiments
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.census import MAPS


@pytest.mark.parametrize("name", SUBMISSIONS)
@pytest.mark.long
def test_the_file_solves_as_the_built_in_model_does(write, name):
    path = write(experiments.export(name, format="toml"))
    ours = experiments.solve(name, points=11)
    theirs = experiments.solve(path, points=11)
    assert list(theirs) == [*ours, *MAPS[name].observed]
    theirs = theirs[list(ours)]
    assert ours.isna().equals(theirs.isna())
    assert np.nanmax((theirs - ours).abs() / ours.abs().max()) < 1e-5


@pytest.mark.parametrize(
    "name", [n if n == "brno" else pytest.param(n, marks=pytest.mark.slow) for n in SUBMISSIONS]
)
def test_the_file_compares_as_the_built_in_model_does(write, name):
    path = write(experiments.export(name, format="toml"))
    few = {"engine": "counts", "replicates": 4, "until": find(name).until / 20, "seed": 1}
    ours, theirs = (experiments.compare(each, **few) for each in (name, path))
    assert theirs.ensemble.size == ours.ensemble.size
    assert theirs.ensemble.mean[list(ours.ensemble.mean)].equals(ours.ensemble.mean)
    assert (theirs.verdict, theirs.leftover) == (ours.verdict, ours.leftover)


@pytest.mark.parametrize("case", ["seasons.toml", "blowflies.toml", "hares.toml"])
def test_a_model_file_comes_back_as_it_was(write, case):
    again = write(experiments.export(CASES / case, format="toml"))
    ours, theirs = (experiments.solve(each, until=30, points=7) for each in (CASES / case, again))
    assert theirs.to_numpy() == pytest.approx(ours.to_numpy(), rel=1e-6)
