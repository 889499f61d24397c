"""The field's equations follow its agents through a disturbance, with nothing fitted."""

import numpy as np
import pytest

import experiments

BUTTERFLIES, WASPS = ["males", "virgins", "mated"], ["innate_wasps", "learning_wasps"]
SEASON = {"until": 120, "points": 31}
SPRAY = {"at": 10, "every": 5, "until": 15, "keep": {"larvae": 0.3, "eggs": 0.3, "mated": 0.5}}
RELEASE = {"at": 12, "add": {"innate_wasps": 3000, "mated": 30}, "keep": {"naive_wasps": 0.2}}


def error(one, other):
    """The root mean square of the log ratio, in butterflies or in wasps, whichever is worse."""
    ratios = [(one[x].sum(axis=1) + 10) / (other[x].sum(axis=1) + 10) for x in (BUTTERFLIES, WASPS)]
    return np.sqrt(np.mean(np.log(ratios) ** 2, axis=1)).max()


@pytest.mark.long
def test_after_a_spray_and_a_release():
    """The noise of these runs is about 0.02."""
    given = {"pulses": [SPRAY, RELEASE], **SEASON}
    runs = {"size": 10, "replicates": 4, "seed": 1, "workers": 1, **given}
    solved = experiments.solve("field", **given)
    mixed = experiments.simulate("field", parameters={"well_mixed": 1}, **runs).mean
    assert error(solved, mixed) < 0.05
    assert error(solved, experiments.simulate("field", **runs).mean) < 0.2
    assert error(solved.iloc[[0] * len(solved)].set_index(solved.index), mixed) > 0.3


@pytest.mark.long
def test_without_odor_there_is_a_whole_solution_in_which_nobody_learns():
    solved = experiments.solve("field", parameters={"dose": 0}, **SEASON)
    assert solved.notna().all(axis=None)
    assert not solved["experienced_wasps"].any()


@pytest.mark.slow
def test_an_option_that_the_equations_lack_is_named(espionage):
    assert "do not depend on remating_by_odor" in "".join(
        vars(espionage("solve field --preset 0.2 --until 1"))[name] for name in ("out", "err")
    )
