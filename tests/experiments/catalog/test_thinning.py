"""A pulse that thins a stage of fixed duration, against the sum over its members' birthdays."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import experiments
from experiments.catalog.configure import configure
from experiments.fitting.integrator import Integrator
from experiments.inputs.errors import InputError

HEAD = """
until = 12
[parameters]
egg_days = 2
larva_days = 3
[start]
mothers = 10
eggs = {eggs}
larvae = 0
adults = 0
[[pulses]]
{when}
keep = {{ eggs = {keep}, larvae = 0.5 }}
"""
TIMERS = """
[[rules]]
rate = "4 * mothers"
change = { eggs = 1 }
[[rules]]
rate = "0.1 * eggs"
change = { eggs = -1 }
[[timers]]
who = "eggs"
after = "egg_days"
change = { eggs = -1, larvae = 1 }
[[timers]]
who = "larvae"
after = "larva_days"
change = { larvae = -1, adults = 1 }
"""
DELAYS = """
[terms]
hatching = "4 * mothers(t - egg_days) * exp(-0.1 * egg_days)"
[equations]
mothers = "0"
eggs = "4 * mothers - 0.1 * eggs - hatching"
larvae = "hatching - 4 * exp(-0.1 * egg_days) * mothers(t - egg_days - larva_days)"
adults = "4 * exp(-0.1 * egg_days) * mothers(t - larva_days - egg_days)"
[history]
mothers = 0
"""
SPRAYS = {"at = 2.5": [2.5], "at = 0\nevery = 1\nuntil = 4": [0, 1, 2, 3, 4], "at = [2, 5]": [2, 5]}


def adults(now, sprays, keep, founders):
    def spared(born):
        as_egg = sum(born <= at < born + 2 for at in sprays)
        as_larva = sum(born + 2 <= at < born + 5 for at in sprays)
        return np.exp(-0.2) * keep**as_egg * 0.5**as_larva

    edges = [at - age for at in sprays for age in (0, 2, 5)]
    laid = 40 * quad(spared, 0, now - 5, points=edges, limit=200)[0]
    return laid + founders * spared(0) if now >= 5 else 0


@pytest.mark.parametrize("keep", [0.2, 0])
@pytest.mark.parametrize("when", SPRAYS)
@pytest.mark.parametrize(
    ("form", "founders"), [(TIMERS, 30), (DELAYS, 0)], ids=["timers", "delays"]
)
def test_those_who_later_leave_are_thinned(write, form, founders, when, keep):
    file = write(HEAD.format(eggs=founders, when=when, keep=keep) + form)
    found = experiments.solve(file, points=13)
    right = [adults(now, SPRAYS[when], keep, founders) for now in found.index]
    assert list(found["adults"]) == pytest.approx(right, abs=1e-5)
    assert list(found.iloc[-1][["eggs", "larvae"]]) == pytest.approx(
        [400 * -np.expm1(-0.2), 120 * np.exp(-0.2)]
    )


def test_the_quick_integrator_and_the_individuals_agree(write):
    """The individuals' mean misses by chance 1 time in 1,000."""
    when = "at = 0\nevery = 1\nuntil = 4"
    file = write(HEAD.format(eggs=30, when=when, keep=0.6) + TIMERS)
    settings, right = configure(file), adults(12, SPRAYS[when], 0.6, 30)
    integrator = Integrator(settings.reference)
    case = [(settings.parameters | dict(settings.start))[name] for name in integrator.inputs]
    assert integrator(np.array([case]), np.array([0, 12]))[0, -1, -1] == pytest.approx(right, 1e-4)
    runs = experiments.simulate(file, size=20, replicates=32, seed=1, workers=1)
    reach = stats.t.isf(0.0005, 31) * runs.sd["adults"].iloc[-1] / 32**0.5
    assert abs(runs.mean["adults"].iloc[-1] - right) < reach < 0.02 * right


def test_a_delay_that_is_no_stage_is_left_alone(write):
    text = """
    until = 4
    [start]
    N = 1
    [equations]
    N = "-0.1 * N(t - 4)"
    [[pulses]]
    at = 2
    keep = { N = 0.5 }
    """
    assert experiments.solve(write(text))["N"].iloc[-1] == pytest.approx(0.8 * 0.5 - 0.2)


def test_an_outflow_that_cannot_be_traced_is_refused(write):
    form = DELAYS.replace('"4 * mothers - 0.1', '"4 * sqrt(mothers) - 0.1')
    with pytest.raises(InputError, match="no delayed gain of eggs"):
        experiments.solve(write(HEAD.format(eggs=0, when="at = 1", keep=0.5) + form))


def test_those_who_were_taken_within_the_stage_are_not_passed_off_as_its_outflow(write):
    text = """
    until = 4
    [start]
    A = 1
    L = 0
    P = 1
    [equations]
    L = "A - P * L - A(t - 2) * exp(-integral(P, 2))"
    A = "A(t - 2) * exp(-integral(P, 2)) - A"
    P = "A(t - 2) * (1 - exp(-integral(P, 2))) - P"
    [[pulses]]
    at = 1
    keep = { L = 0.5 }
    """
    with pytest.raises(InputError, match="in P is not the outflow of one stage"):
        experiments.solve(write(text))


CROWDED = """
until = 5
[start]
mothers = 10
young = 0
[terms]
births = "{births}"
[equations]
mothers = "0"
young = "births - births(t - 2)"
[history]
mothers = 0
[[pulses]]
at = 1
keep = {{ mothers = 0, young = 0.5 }}
"""


@pytest.mark.parametrize(
    "births", ["mothers * exp(-0.1 * mothers - 0.2 * young)", "mothers / (1 + mothers + young)"]
)
@pytest.mark.filterwarnings("ignore:.*lost in rounding")
def test_a_stage_that_crowds_its_own_births_is_empty_once_the_last_have_left(write, births):
    young = experiments.solve(write(CROWDED.format(births=births)), points=6)["young"]
    assert young[2] > 0.3
    assert young[5] == pytest.approx(0, abs=1e-6)


def test_an_untraced_outflow_is_refused_also_if_the_stage_crowds_it(write):
    text = CROWDED.format(births="mothers * exp(-young)").replace("births - ", "births^2 - ")
    with pytest.raises(InputError, match="no delayed gain of young"):
        experiments.solve(write(text))
