"""`ladder`, on models whose small and patchy behaviour is known exactly."""

import json

import numpy as np
import pandas as pd
import pytest
import sympy
from places import CASES
from scipy import linalg

from abm.patches import feels_patch_size, in_patch, patched
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.configure import configure
from experiments.catalog.twins.drift import drift
from experiments.cli import main
from experiments.ensembles import sizes
from experiments.ensembles.ensemble import run_plan
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.outputs.folders import load
from experiments.questions.ladder import fathers
from experiments.questions.ladder.blame import answer, blames
from experiments.questions.ladder.measures import extinctions
from experiments.questions.ladder.question import ladder, run_ladder
from experiments.questions.ladder.steps import plan_steps

slow = pytest.mark.slow

DECAY = """
until = 3
parameters = { death = 1 }
start = { N = 1 }
rules = [{ rate = "death * N", change = { N = -1 } }]
"""
# Meeting takes two, so a patch that is out of one kind wastes the other.
PAIRS = """
until = 4
start = { A = 0, B = 0 }
rules = [
    { rate = "1", change = { A = 1 } },
    { rate = "1", change = { B = 1 } },
    { rate = "4 * A * B", change = { A = -1, B = -1 } },
]
"""
CROWDED = """
until = 4
start = { N = 1 }
rules = [{ rate = "2 * N", change = { N = 1 } }, { rate = "N + N^2", change = { N = -1 } }]
"""


def steps_of(model, patches, **options):
    return plan_steps(configure(model, **options | {"size": None}), patches, None, options)


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "model.toml").write_text(text, encoding="utf-8")
        return str(path)

    return write


@pytest.fixture(autouse=True)
def small_top_rung(monkeypatch):
    monkeypatch.setattr(sizes, "EVENTS_PER_RUN", 5000)


@pytest.mark.long
def test_the_command_gives_the_exact_risk_and_time_of_pure_death(written, tmp_path, capsys):
    """n individuals are all gone by t with chance (1 - exp(-t))^n, wherever they are.

    Six intervals of 99% miss by chance for at most 6% of seeds.
    """
    flags = [
        "--size=4",
        "--patches=2",
        "--seed=1",
        "--replicates=300",
        "--points=101",
        "--tolerance=0.1",
    ]
    path = written(DECAY)
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["ladder", path, *flags, "--workers=1", "--json", f"--out={tmp_path / 'out'}"])
    summary = json.loads(capsys.readouterr().out)
    assert summary["answer"] in (tmp_path / "out" / "index.html").read_text("utf-8")
    rungs = load(tmp_path / "out").tables["rungs"].set_index("rung")
    for name, n in ("small", 4), ("medium", 8), ("patches", 8):
        row, risk = rungs.loc[name], (1 - np.exp(-3)) ** n
        median = -np.log(1 - (risk / 2) ** (1 / n))
        assert row["risk_low"] < risk < row["risk_high"]
        assert row["time_low"] < median < row["time_high"]
    assert not rungs.loc["small", "risk_low"] < (1 - np.exp(-3)) ** 8


@pytest.mark.slow
def test_patches_break_a_model_of_meetings_unless_movement_is_fast(written):
    """A false `differs` has a chance below 1%."""
    options = {"size": 1, "replicates": 4000, "points": 11, "seed": 1}
    verdicts = {}
    with context.using(workers=1):
        for movement in 0.01, 300:
            result = run_ladder(written(PAIRS), options, 0.25, 4, movement)
            verdicts[movement] = result.rungs["patches"].versus_base
            assert result.rungs["twin"].equivalence.verdict == "agrees"
            assert ("4 patches" in result.answer.split("Undecided")[0]) == (movement < 1)
    assert verdicts == {0.01: "differs", 300: "agrees"}


@pytest.mark.slow
def test_self_crowding_is_not_blamed_on_movement(written):
    """Fast movement is the control for slow. A false `differs` has a chance below 1% each."""
    options = {"size": 4, "patches": 6, "replicates": 3000, "points": 5, "seed": 1, "workers": 1}
    slow, fast = (ladder(written(CROWDED), movement=m, tolerance=0.05, **options) for m in (0, 50))
    assert "movement at rate 0 (off by" in slow.attrs["answer"]
    assert "movement at rate" not in fast.attrs["answer"]
    assert "crowds itself" in fast.attrs["answer"]
    for table, blamed in (slow, "yes"), (fast, "no"):
        rungs = table.set_index("rung")
        assert rungs.loc["patches", ["verdict", "stands_on"]].tolist() == ["differs", "mixed"]
        assert rungs.loc[["mixed", "patches"], "blamed"].tolist() == ["yes", blamed]


@slow
def test_the_mixed_rung_is_near_the_limit_of_endless_movement(written):
    """In that limit, n in P patches of size s die of crowding at (n² + (P - 1) n) / (P s).

    Without its last term, which is the control, the mean is 0.2 higher. The margin leaves 0.025 for
    the finite movement, and 4 SE for chance (false alarms: 1 in 10,000).
    """

    def mean(own):
        n = np.arange(120)
        rates = np.diag(2.0 * n[:-1], 1) + np.diag((n + (n**2 + own * n) / 24)[1:], -1)
        return linalg.expm(4 * (rates - np.diag(rates.sum(axis=1))))[24] @ n / 24

    steps = steps_of(written(CROWDED), size=4, patches=6, replicates=10_000, points=2, seed=1)
    (mixed,) = (step for step in steps if step.name == "mixed")
    found = run_plan(mixed.plan, job=mixed.job).mean["N"].iloc[-1]
    assert abs(found - mean(5)) < 0.037 < abs(found - mean(0))


@pytest.mark.parametrize(
    ("rate", "change", "feels"),
    [
        ("A * B", "A = -1, B = -1", False),
        ("2 * A + A * B", "A = -1", False),
        ("A * A", "A = -1", True),
        ("A * exp(-A)", "A = 1", True),
        ("A * B / (1 + B)", "B = -1", True),
        ("A * min(1, 2 / A)", "A = -1", True),
        ("1", "A = -1", True),
        ("A", "A = -2", True),
    ],
)
def test_which_rules_feel_the_size_of_a_patch(written, rate, change, feels):
    rule = f'rules = [{{ rate = "{rate}", change = {{ {change} }} }}]'
    twin = find(written(f"until = 1\nstart = {{ A = 1, B = 1 }}\n{rule}")).twin
    assert feels_patch_size(twin) == feels


@pytest.mark.parametrize(
    ("base", "versus_base", "blamed"),
    [
        ("agrees", "undecided", "yes"),
        ("differs", "differs", "yes"),
        ("differs", "agrees", "no"),
        ("differs", "undecided", "undecided"),
        ("undecided", "undecided", "undecided"),
        ("undecided", "differs", "undecided"),
    ],
)
def test_a_rung_that_differs_is_blamed_only_if_its_base_is_no_excuse(base, versus_base, blamed):
    table = pd.DataFrame(
        {
            "rung": ["twin", "medium", "small"],
            "change": ["many", "some", "a handful"],
            "stands_on": [None, "twin", "medium"],
            "verdict": ["agrees", base, "differs"],
            "versus_base": [None, base, versus_base],
        }
    ).assign(size=1, runaway=0, risk=0, gap=0.1, gap_half_width=0.01)
    table["blamed"] = blames(table)
    text = answer(table, "moths", 0.02)
    assert table["blamed"].iloc[-1] == blamed
    assert ("a handful (off by" in text) == (blamed == "yes")
    assert ("a handful (it differs, but" in text) == (blamed == "undecided")


def test_a_kind_without_an_equation_is_left_out():
    path = CASES / "tally-left-out.toml"
    options = {"size": 20, "patches": 2, "replicates": 200, "points": 5, "seed": 1, "workers": 1}
    table = ladder(path, tolerance=0.2, **options)  # the model is linear, and 0.2 is 18 SE
    assert "hold on every rung" in table.attrs["answer"]


def test_nothing_is_blamed_when_the_twin_already_differs(written):
    wrong = written(DECAY + 'equations = { N = "-3 * death * N" }')
    table = ladder(wrong, size=4, patches=1, replicates=8, engine="mesa", seed=1, workers=1)
    assert list(table["rung"]) == ["twin", "small"]
    assert table.attrs["answer"].startswith("Undecided: with nothing relaxed")


@pytest.mark.parametrize("name", SUBMISSIONS)
def test_equal_patches_drift_as_the_twin_does(name):
    twin, values = find(name).twin, configure(name).twin_parameters
    ring, ring_values = patched(twin, values, 3, movement=0.7)
    state = {kind: 0.3 + i for i, kind in enumerate(twin.kinds)}
    everywhere = {in_patch(kind, i): x for kind, x in state.items() for i in (1, 2, 3)}
    alone, together = drift(twin), drift(ring)

    def at(side, known):
        return float(side.xreplace({sympy.Symbol(n): sympy.Float(x) for n, x in known.items()}))

    for kind in twin.kinds:
        side = together[in_patch(kind, 2)]
        assert at(side, ring_values | everywhere) == pytest.approx(at(alone[kind], values | state))
    assert len(ring.timers) == 3 * len(twin.timers)


def test_only_adults_move_and_only_next_door():
    ring, _ = patched(find("roberts").twin, {}, 5, movement=1)
    moves = [rule.effect.becomes for rule in ring.rules if "moves" in rule.name]
    assert {old[0] for move in moves for old in move} == {"A", "P"}
    assert {move["A_1"] for move in moves if "A_1" in move} == {"A_2", "A_5"}


def test_patches_keep_awkward_names_apart(written):
    model = find(
        written("""
until = 1
parameters = { movement = 2, exp = 3, N_1 = 5, e2 = 7 }
start = { N = 1 }
rules = [{ rate = "movement * exp * N_1 * e2 * 1.e2 * exp (N - 1)", change = { N = 1 } }]
""")
    )
    ring, values = patched(model.twin, configure(model).twin_parameters, 2, movement=0.5)
    assert float(ring.rates[0].subs(values | {"N_1": 1})) == 2 * 3 * 5 * 7 * 100


def test_fathers_eggs_escape_as_a_mixture():
    own = fathers.with_fathers(configure("brno", parameters={"r": 0.3}, size=100))
    assert (own.start["scented"], own.start["plain"]) == (3, 7)
    state = own.parameters | own.start
    slopes = {kind: float(side.subs(state)) for kind, side in drift(own.model.twin).items()}
    escape = 0.7 * np.exp(-5 * 0.1) + 0.3 * np.exp(-5 * (0.1 + 0.9))
    assert slopes["x"] == pytest.approx(0.9 * escape * 10 - 3)
    assert slopes["p"] == pytest.approx((1 - escape) * 10 - 5)
    assert slopes["scented"] + slopes["plain"] == pytest.approx(
        20 * (1 - np.exp(-3)) * 0.31 * 3 - 10
    )


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ("field", {}, "cannot be put on a ladder"),
        ("brno", {"patches": 0}, "at least 1"),
        ("brno", {"patches": 60}, "fewer --patches"),
        ("brno", {"movement": -1}, "cannot be negative"),
        ("brno", {"size": 0.01}, "rounds to nobody"),
        ("brno", {"tolerance": 5}, "between 0 and 1"),
    ],
)
def test_bad_input_is_named(model, arguments, message):
    with pytest.raises(InputError, match=message):
        ladder(model, **arguments)


@slow
def test_plain_eggs_are_a_refuge():
    """The thresholds were also found from the three equations with a mixed escape, by hand."""
    refuge = fathers.measure_refuge(configure("brno", seed=1).plan(1000, 16))
    at = refuge.thresholds.set_index(["eggs", "kind"])["at"]
    assert at[fathers.AVERAGE, "hopf"] == pytest.approx(0.1606, abs=1e-3)
    assert at[fathers.AVERAGE, "collapse"] == pytest.approx(0.339, abs=2e-3)
    assert 0.80 < at[fathers.OWN, "hopf"] < 0.81
    assert 0.84 < at[fathers.OWN, "collapse"] < 0.85
    share = refuge.coexistence.set_index(["eggs", "r"])["share"]
    assert share[fathers.OWN, 0.75] > 0.8
    assert max(share[fathers.AVERAGE, 0.75], share[fathers.OWN, 0.9]) < 0.2


@slow
@pytest.mark.parametrize("name", SUBMISSIONS)
def test_every_twin_has_a_ladder_whatever_the_workers(name):
    one, two = (ladder(name, replicates=16, patches=3, seed=1, workers=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert [r for r in one["rung"] if r != "mixed"][:4] == ["twin", "medium", "small", "patches"]
    assert one["verdict"][0] != "differs"


@slow
def test_both_engines_lose_patchy_roberts_equally_often():
    """It has timers. Intervals of 99% fail to overlap by chance less than once in 1,000."""
    options = {"size": 0.2, "patches": 3, "replicates": 150, "until": 150, "seed": 1}
    risks = []
    for engine in "counts", "mesa":
        step = steps_of("roberts", engine=engine, **options)[-1]
        ensemble = run_plan(step.plan, job=step.job)
        risks.append(extinctions(ensemble).set_index("species").loc["butterflies"])
    assert 0.05 < risks[0]["risk"] < 0.95
    assert max(risk["risk_low"] for risk in risks) < min(risk["risk_high"] for risk in risks)
