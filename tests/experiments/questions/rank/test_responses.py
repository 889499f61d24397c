"""The cage trials, held to responses of a known shape."""

import numpy as np
import pytest

from abm.field.parameters import FieldParameters
from experiments.questions.rank import responses


def cages(mated, wasps, parasitised, noise):
    counts = np.stack(np.broadcast_arrays(mated, wasps, 1.0, parasitised), axis=-1)
    return counts * np.random.default_rng(1).lognormal(0, [0, 0, 0, noise], (12, *counts.shape))


@pytest.mark.parametrize(
    ("curve", "noise", "shape"),
    [
        (lambda x: x, 0.02, "type I"),
        (lambda x: x / (1 + x), 0.02, "type II"),
        (lambda x: x**2 / (1 + 4 * x**2), 0.02, "type III"),
        (lambda x: x / (1 + x), 1.5, "undecided"),
        (lambda x: 0 * x, 0, "undecided"),
    ],
)
def test_known_functional_responses_are_named(curve, noise, shape):
    hosts = np.array(responses.HOST_DENSITIES)
    assert responses.attack_response(cages(hosts, 1.0, curve(hosts), noise)).shape == shape


@pytest.mark.parametrize(
    ("escape", "shape"),
    [
        (lambda w: np.exp(-w / 8), "exponential"),
        (lambda w: 1 / (1 + w / 4), "slower than exponential"),
        (lambda w: 1 - w / 20, "faster than exponential"),
    ],
)
def test_known_escapes_are_named(escape, shape):
    wasps = np.array(responses.WASP_DENSITIES)
    assert responses.escape_response(cages(1.0, wasps, 1 - escape(wasps), 0.005)).shape == shape


def test_a_cage_holds_its_densities_and_counts_real_attacks():
    cage = responses.Cage(females=1.5, innate=1, learning=1)
    count = responses.trial(FieldParameters(), cage, seed=1, replicate=0)
    assert count.wasps == pytest.approx(2, rel=0.06)  # an eighth of a day's deaths are missing
    assert 1 < count.mated < 1.5
    assert 0 < count.parasitised < count.laid
    assert responses.trial(FieldParameters(egg_load=0), cage, 1, 0).parasitised == 0
