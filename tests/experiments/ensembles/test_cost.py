"""What runs are expected to cost, against counts known in closed form, and what is refused."""

import math

import pytest
from model_texts import NURSERY, POND, RABBITS
from places import CASES

import experiments
from experiments.catalog.configure import configure
from experiments.catalog.twins.forecast import forecast
from experiments.ensembles import batches
from experiments.ensembles.plan import make_plan
from experiments.ensembles.sizes import largest_size

FEW_EVENTS = CASES / "few-events.toml"


def model(until, start, *rules, timers=()):
    rules = ", ".join(f'{{ rate = "{rate}", change = {{ {change} }} }}' for rate, change in rules)
    timers = ", ".join(
        f'{{ who = "{who}", after = "{age}", change = {{ {change} }} }}'
        for who, age, change in timers
    )
    return f"until = {until}\nstart = {{ {start} }}\nrules = [{rules}]\ntimers = [{timers}]\n"


# No delay equations can be derived from a timer that sets itself off again.
MOULTS = model(
    5, "N = 50, M = 0", timers=[("N", 0.01, "N = -1, M = 1"), ("M", 0.01, "M = -1, N = 1")]
)
COUNTED = {
    "many founders": (FEW_EVENTS.read_text("utf-8"), 150),
    "a burst at the start": (model(1000, "N = 500", ("1000 * N", "N = -1")), 500),
    "large broods": (model(2, "N = 0", ("3", "N = 10000")), 6),
    "a timer": (NURSERY, 180 + 180 - 60 * (1 - math.exp(-1))),
    "a cohort": (model(2, "N = 70", timers=[("N", 1, "N = -1")]), 70),
    "a timer that is never due": (model(2, "N = 70", timers=[("N", 3, "N = -1")]), 0),
    "timers without equations": (MOULTS, 50 * 5 / 0.01),
    "a negative rate": (model(4, "N = 9, M = 0", ("2 - N", "N = 1"), ("N", "M = 1")), 36),
    "blocked events": (model(50, "N = 0", ("2", "N = -1"), ("N^2", "N = -1")), 100),
}


@pytest.mark.parametrize(("text", "events"), COUNTED.values(), ids=COUNTED)
def test_events_are_counted(write, text, events):
    assert forecast(configure(write(text))).events == pytest.approx(events, rel=0.02)


def test_mesa_pays_for_founders_and_for_each_of_a_brood(write):
    expected = forecast(configure(write(model(2, "N = 700", ("3", "N = 100")))))
    assert expected.handled == pytest.approx(700 + 600, rel=0.01)


def test_a_ceiling_saves_only_the_events_after_it(write):
    """The rabbits pass e^10 at t = 10, and by then the clock has struck ten million times."""
    text = model(60, "N = 1, M = 0", ("N", "N = 1"), ("1e6", "M = 1"), ("1e3 * M", "M = -1"))
    expected = forecast(configure(write(text))).stopped_at(math.exp(10))
    assert expected.events == pytest.approx(2e7, rel=0.02)


@pytest.mark.long
def test_many_founders_with_few_events_run(espionage):
    """The mutants are Poisson, so the margin is 4 SE (false alarms: 1 in 10,000)."""
    found = espionage("simulate", FEW_EVENTS, "--seed 1 --workers 1 --json").json
    assert found["mean"]["mutant"][-1] == pytest.approx(150, abs=4 * math.sqrt(150 / 128))
    options = {"seed": 1, "workers": 1}
    assert experiments.compare(FEW_EVENTS, size=10, **options).verdict == "agrees"
    table = experiments.sweep(FEW_EVENTS, {"mutation": (1e-9, 2e-9)}, steps=2, **options)
    mutants = table.loc[table["variable"] == "mutant", "mean"]
    assert mutants.tolist() == pytest.approx([112.5, 225], rel=0.02)  # 5 SE


def test_default_sizes_leave_room_for_the_founders():
    assert largest_size(configure(FEW_EVENTS)) == 20
    assert make_plan(configure(FEW_EVENTS, engine="mesa")).size * 5e10 < 30_000


ALL = "--size 1e6 --replicates 500 --ceiling 1e9"
TOO_DEAR = {
    "every option": (POND, f"simulate {ALL}", "hours"),
    "compare": (POND, f"compare {ALL}", "hours"),
    "sweep": (POND, f"sweep --vary death=1:2 --steps 2 {ALL}", "hours"),
    "more workers than cores": (
        POND,
        "simulate --size 1e4 --replicates 9000 --workers 1024",
        "hours",
    ),
    "founders alone": (
        model(1, "N = 1e6", ("1", "N = 1")),
        "simulate --replicates 5000 --size 1",
        "hours",
    ),
    "broods": (
        model(1, "N = 0", ("10", "N = 100000")),
        "simulate --replicates 5000 --size 1",
        "hours",
    ),
    "many empty runs": (POND, "simulate --size 1 --replicates 50000000", "hours"),
    "timers without equations": (MOULTS, "simulate --size 20000", "hours"),
    "an explosion": (
        RABBITS,
        "simulate --until 50 --size 1 --replicates 5000 --ceiling 4e6",
        "hours",
    ),
    "moves": (POND, "ladder --size 10 --movement 1e6", "hours"),
    "rungs that are too much together": (
        POND,
        "ladder --size 1e5 --patches 2 --replicates 80",
        "hours",
    ),
    "memory": (model(1, "N = 4e6, M = 4e6, L = 4e6", ("1", "N = 1")), "simulate --size 1", "GB"),
}


@pytest.mark.parametrize(("text", "line", "cause"), TOO_DEAR.values(), ids=TOO_DEAR)
def test_mesa_refuses_what_is_too_dear(espionage, write, monkeypatch, text, line, cause):
    monkeypatch.setattr(batches, "in_order", None)  # nothing may be run first
    monkeypatch.setattr("loky.cpu_count", lambda: 1)
    command, options = line.split(maxsplit=1)
    ran = espionage(command, write(text), options, "--engine mesa")
    assert ran.status == 2
    assert cause in ran.err


def test_the_log_counts_its_founders(write):
    with pytest.raises(experiments.InputError, match="the log would hold"):
        experiments.event_log(write(model(1, "N = 3e6, M = 3e6", ("1", "N = 1"))), size=1)
