"""The exact check: a term that acts decides the verdict, and one that does not is only named."""

import pytest
from model_texts import NURSERY, POND
from places import CASES

import experiments
from experiments.catalog.configure import configure
from experiments.catalog.twins.leftover import leftover

# One frog in ten thousand too many, which no ensemble would show.
SLIP = POND + '[equations]\nfrogs = "arrival * 1.0001 - death * frogs"\n'
QUICK = "--size 2000 --seed 1 --engine counts --check --json"

EPIDEMIC = """\
until = 400
parameters = { total = 10, shut = 0, late = 300 }
start = { S = 9, I = 1, clock = 0 }
rules = [
    { rate = "0.01 * S * I", change = { S = -1, I = 1 } },
    { rate = "0.05 * (total - 5 - I)", change = { I = 1, S = -1 } },
    { rate = "1", change = { clock = 1 } },
]

[equations]
clock = "1"
I = "0.01 * S * I + 0.05 * max(total - 5 - I, 0)"
S = "-0.01 * S * I - 0.05 * max(total - 5 - I, 0) + SLIP"
"""


@pytest.mark.long
def test_forgotten_immigrants_differ_by_the_term_and_by_the_level(espionage):
    outcome = espionage("compare", CASES / "forgotten-immigrants.toml", "--seed 1 --check")
    text = " ".join(outcome.out.split())
    assert outcome.status == 1
    assert text.endswith("forgotten-immigrants differs")
    assert "leave arrival in moths'" in text
    assert "parts from the equations' current level" in text


def test_a_term_too_small_for_the_ensemble_differs_and_is_named(espionage, write):
    outcome = espionage("compare", write(SLIP), QUICK)
    assert outcome.status == 1
    outcome.status = 0
    [result] = outcome.json["results"]
    assert (result["verdict"], result["ensemble_verdict"]) == ("differs", "agrees")
    assert result["variables"]["frogs"]["verdict"] == "differs"
    assert result["leftover"]["frogs"] in result["reason"]
    assert "arrival" in result["leftover"]["frogs"]


@pytest.mark.parametrize(("line", "flag"), [("approximate = true\n", ""), ("", "--approximate")])
def test_for_an_approximation_the_ensemble_alone_decides(espionage, write, line, flag):
    [near] = espionage("compare", write(line + SLIP), QUICK, flag).json["results"]
    assert (near["verdict"], near["approximate"], near["passed"]) == ("agrees", True, True)
    assert near["leftover"]
    assert (
        espionage("compare", write(line + SLIP.replace("1.0001", "1.2")), QUICK, flag).status == 1
    )


def test_approximate_must_be_true_or_false(write):
    with pytest.raises(experiments.InputError, match="approximate must be true or false"):
        experiments.solve(write('approximate = "no"\n' + SLIP))
    with pytest.raises(experiments.InputError, match="Write true or false, in lower case"):
        experiments.solve(write("approximate = True\n" + SLIP))
    with pytest.raises(experiments.InputError, match="Move it to the first line"):
        experiments.solve(write(SLIP + "approximate = true"))
    with pytest.raises(experiments.InputError, match="approximate must be True or False"):
        experiments.compare(write(SLIP), approximate="no")


@pytest.mark.parametrize(
    ("slip", "acts"),
    [
        ("1e-17 * S * I", False),  # no more than the last digit of the 0.01 beside it
        ("shut * S", False),
        ("total - S - I", False),  # the two add up to the total throughout
        ("max(I - 11, 0)", False),
        ("max(clock - late, 0)", True),
        ("max(1e-6 - (clock - 123.4)^2, 0)", True),  # a season between two sampling times
        ("max(0, min(1, clock - 120, 150 - clock))", True),  # 0 at nearly any point at random
        ("S / (S + I) + I / (S + I) - 1 + exp(-(clock - 150)^2)", True),
        ("1e-12 * S", True),
        ("total - S - 1.00001 * I", True),
    ],
)
@pytest.mark.long
def test_a_term_acts_only_if_it_is_not_zero_along_the_run(write, slip, acts):
    left = leftover(configure(write(EPIDEMIC.replace("SLIP", slip))))
    assert left.outcome == "terms left"
    assert bool(left.acting) == acts
    assert ("zero all along the run" in left.reason) != acts


@pytest.mark.parametrize(
    "nothing", ["0", "min(S, I) + max(S, I) - S - I", "S / (S + I) + I / (S + I) - 1"]
)
def test_the_same_equations_in_another_form_are_exact(write, nothing):
    assert leftover(configure(write(EPIDEMIC.replace("SLIP", nothing)))).outcome == "exact"


def test_equations_that_let_a_rate_go_negative_leave_a_term_only_if_it_does(write):
    path = write(EPIDEMIC.replace("SLIP", "0").replace("max(total - 5 - I, 0)", "(total - 5 - I)"))
    assert set(leftover(configure(path)).acting) == {"S", "I"}
    assert leftover(configure(path, until=5)).outcome == "exact"


def test_a_bell_curve_is_named_as_it_was_written(write):
    left = leftover(configure(write(EPIDEMIC.replace("SLIP", "exp(-(clock - 150)^2)"))))
    assert "150" in left.written["S"]
    assert left.written["S"].count("exp") == 1


def test_sweep_and_ladder_name_the_term_that_their_verdicts_leave_aside(write):
    options = {"replicates": 8, "seed": 1, "workers": 1}
    sweep = experiments.sweep(write(SLIP), {"death": (0.4, 0.6)}, steps=2, size=10, **options)
    assert "leave -0.0001*arrival in frogs'" in " ".join(sweep.attrs["notes"])
    ladder = experiments.ladder(write(SLIP), patches=1, **options)
    assert "leave -0.0001*arrival in frogs'" in ladder.attrs["answer"]


def test_with_timers_the_kinds_that_no_timer_changes_are_checked(write):
    model = NURSERY.replace("adults = 0", "adults = 0\nmites = 1")
    model += (
        '[[rules]]\nrate = "eggs"\nchange = { mites = 1 }\n[equations]\neggs = "laying - eggs"\n'
    )
    right = leftover(configure(write(model + 'mites = "eggs"')))
    assert (right.outcome, right.acting) == ("not applicable", {})
    assert "Timers change eggs" in right.reason
    assert list(leftover(configure(write(model + 'mites = "2 * eggs"'))).acting) == ["mites"]


def test_roberts_printed_wasps_leave_a_delayed_term():
    left = leftover(configure("roberts", variant="printed", until=10))
    assert left.written == {"P": "alpha*(-1 + L(t - tau_P))*P(t - tau_P)"}
    assert left.acting["P"] == pytest.approx(7, abs=0.1)
