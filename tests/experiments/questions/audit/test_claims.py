import re
from dataclasses import replace

import numpy as np
import pytest
from places import ROOT
from scipy.integrate import solve_ivp

from experiments import catalog
from experiments.catalog import SUBMISSIONS, find
from experiments.catalog.configure import configure
from experiments.catalog.defaults import with_defaults
from experiments.catalog.mends import MENDS
from experiments.inputs.errors import InputError
from experiments.questions.audit import course
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Finding
from experiments.questions.audit.grounds import as_audited
from experiments.questions.audit.judging import UNSOLVED, judge, value_sets
from experiments.questions.audit.long_run import long_run
from experiments.questions.audit.question import audit, claims_about
from experiments.questions.audit.report import findings
from experiments.questions.audit.verdicts import VERDICTS
from ode_reference.solver import Problem, solve

PAGE = ROOT / "docs" / "findings.md"


def claim_about(model, words):
    (claim,) = [claim for claim in claims_about(model) if words in claim.claim]
    return claim


def cases(model, **parameters):
    return Case.variants(configure(as_audited(model), parameters=parameters, seed=1))


def judged(model, words, individuals=False, **parameters):
    return judge(claim_about(model, words), cases(model, **parameters), individuals)


@pytest.fixture(scope="module")
def result():
    return audit(individuals=False)


@pytest.mark.long
def test_the_findings_page_is_what_the_code_computes(result):
    """To renew it: espionage audit --no-individuals --out DIR, and copy DIR/findings.md."""
    page = findings(result)
    assert PAGE.read_text(encoding="utf-8") == page
    assert set(result.claims["model"]) == set(SUBMISSIONS)
    assert list(result.claims["number"]) == list(range(1, 35))
    assert set(result.claims["verdict"]) <= set(VERDICTS)
    assert list(result.tally[["printed", "mended", "overall"]].sum()) == [34] * 3
    # Whether a solve fails can depend on the processor, so the page may rest on no failure.
    assert UNSOLVED[1:-1] not in page
    # From separate calculations, so that renewing the page cannot hide a mistake.
    for known in (
        "Mended: (0, 0, 0), (36.8, 36.8, 260), (797062, 502938, 0).",
        "with A = 2,",
        "A = 1.38956",
        "r = 0.160596",
        "collapses at r = 0.339,",
        "-0.004475 ± 0.079203i",
        "0.06944 a day",
        "P W1 W2 (A beta1 lam + B beta2 delta)",
        "leave -2*E*lam in E'. With that term, a large population lies up to 26.3% of E's peak",
    ):
        assert known in " ".join(page.split())


@pytest.mark.slow
@pytest.mark.parametrize(("tolerance", "nudge"), [(3, 1e-7), (0.1, -1e-7)])
def test_the_page_does_not_depend_on_the_solvers_last_digits(monkeypatch, tolerance, nudge):
    def nudged(reference, parameters, start, times, rtol, checked):
        """Checked too, wherever the audit makes do with a rough solution."""
        start = {name: x * (1 + nudge * (-1) ** i) for i, (name, x) in enumerate(start.items())}
        return solve(
            reference,
            parameters,
            start,
            times,
            course.RTOL * tolerance if tolerance < 1 else rtol * tolerance,
            checked=checked or tolerance < 1,
        )

    monkeypatch.setattr(course, "solve", nudged)
    assert findings(audit(individuals=False)) == PAGE.read_text(encoding="utf-8")


def test_the_cross_check_gives_both_tallies():
    row = r"\| result \| (\d+) \| holds: (\d+);.*\| holds: (\d+);"
    tallies = re.search(row, PAGE.read_text(encoding="utf-8")).groups()
    words = "Of their {} results, {} hold as printed, and {} once mended.".format(*tallies)
    assert words in (ROOT / "docs/cross-check.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_only_a_reported_result_can_fail_to_hold(result):
    claims = result.claims.set_index("number")
    offered = claims.loc[[9, 11, 12, 13, 25], "kind"]
    assert list(offered) == ["failed search", *["expectation"] * 3, "hypothesis"]
    others = claims.loc[
        claims["kind"] != "result", ["verdict", "printed_verdict", "mended_verdict"]
    ]
    assert not any("hold" in word for word in others.to_numpy().ravel())


def test_a_mend_is_no_evidence_for_the_statement_it_was_made_from():
    claim, variants = claim_about("tcnj-birds", "toll"), cases("tcnj-birds")
    judgement = judge(claim, variants, False)
    assert judgement.mended_verdict == "not judged"
    assert judgement.verdict == judgement.printed_verdict
    circular = judge(replace(claim, source_of_mend=False), variants, False)
    assert circular.verdict == "fits once mended"


@pytest.mark.parametrize(
    ("model", "verdict"), [("tcnj", "holds as printed only"), ("abilene", "does not hold")]
)
def test_a_mend_that_changes_the_model_does_not_count_against_its_authors(model, verdict):
    claim = replace(
        claims_about(model)[0],
        check=lambda case: Finding(case.settings.is_printed, ""),
        kind="result",
        ranges={},
    )
    assert judge(claim, cases(model), False).verdict == verdict


def test_every_mend_is_described():
    differ = {n for n in SUBMISSIONS if find(n).reference("printed") != find(n).reference("mended")}
    assert set(MENDS) == differ


@pytest.mark.slow
def test_every_set_that_is_left_out_is_named(result):
    claims, sets = result.claims.set_index("number"), result.sets
    left_out = sets[sets["outcome"] == "left out"].groupby(["number", "variant", "finding"])["set"]
    assert len(left_out) > 5
    for (number, variant, reason), numbers in left_out:
        listed = ", ".join(map(str, numbers))
        named = (
            f"{len(numbers)} where {reason.lower()[:-1]} (set{'s' * (len(numbers) > 1)} {listed})"
        )
        assert named in claims.loc[number, variant]


def test_a_failed_solve_is_named_and_is_no_evidence(monkeypatch):
    claim = replace(claim_about("tcnj", "cycle"), ranges={"b": (30, 40)})
    doomed = value_sets(claim.ranges)[3]["b"]

    def failing(reference, parameters, start, times, rtol, checked):
        found = solve(reference, parameters, start, times, rtol, checked=checked)
        if parameters["b"] != doomed:
            return found
        return replace(found, values=found.values * np.nan, problems=(Problem("unsolved", "E", 0),))

    monkeypatch.setattr(course, "solve", failing)
    mended = cases("tcnj")["mended"]
    text = judge(claim, {"printed": mended, "mended": mended}, False).mended.text
    assert text.endswith(
        "0 of 8 sets of values. Left out: 1 where the solver cannot vouch for the solution (set 3)."
    )
    assert judge(replace(claim, ranges={}), cases("tcnj", b=doomed), False).verdict == "not judged"


@pytest.mark.parametrize(
    ("variant", "number", "wasps", "ending"),
    [
        ("printed", 20, 200, "keeps growing"),  # and soon too stiff to solve
        ("printed", 31, 0, "goes negative"),  # only for a few days
        ("mended", 10, 200, "goes negative"),  # and then dies out
    ],
)
@pytest.mark.parametrize("way", [Case.sampled, lambda case, values: case.changed(**values)])
def test_the_first_thing_that_happens_decides_a_long_run(variant, number, wasps, ending, way):
    """The endings are from a separate integration that stops at either event."""
    values = value_sets(claim_about("tcnj", "cycle").ranges)[number]
    assert long_run(way(cases("tcnj")[variant], values), W=wasps).ending == ending


def test_a_dip_that_a_rough_solution_takes_for_error_is_looked_at_again(monkeypatch):
    monkeypatch.setattr(course, "ROUGH_RTOL", 1e-5)  # at which the solver lets this one pass
    values = value_sets(claim_about("tcnj", "cycle").ranges)[31]
    assert long_run(cases("tcnj")["printed"].sampled(values), W=0).ending == "goes negative"


@pytest.mark.slow
def test_a_slow_decline_is_dying_out_too():
    """As printed, these butterflies lose only half their number in the last 150 days."""
    judgement = judged("roberts", "Neither", d_A=0.004)
    assert judgement.printed_verdict == "does not hold"


def test_the_claims_do_not_follow_a_models_default_start_or_horizon(monkeypatch):
    def record():
        return audit("rutgers-holling", individuals=False)._settings[0].record()

    before = record()
    moved = with_defaults(find("rutgers-holling"), start={"Z": 7}, until=9)
    monkeypatch.setattr(catalog, "_submission", lambda name: moved)
    assert configure("rutgers-holling").record() != before
    assert record() == before


def test_much_odor_is_judged_by_the_solution_and_not_by_the_equilibrium():
    """At these values there is no coexistence point to judge by."""
    case = cases("abilene", phi=2)["mended"]
    assert case.equilibrium() is None
    finding = claim_about("abilene", "Much odor").check(case)

    def sides(_, state):
        p, w1, w2 = state
        return [
            p * (2 - 4 * (w1 + 0.8 * w2)),
            w1 * (-2 + 4 * p - 0.1 * w2),
            w2 * (-0.8 + 3.2 * p - 0.1 * w1),
        ]

    times = np.linspace(0, 40, 101)
    mean = (
        solve_ivp(sides, (0, 40), [1.2, 0.6, 0.4], t_eval=times, rtol=1e-8, atol=1e-30).y[0].mean()
    )
    assert finding.holds
    assert f"{mean:.2g} at kappa = 2" in finding.text
    # Where the odor only helps the butterflies, it must not be said to harm them.
    assert not claim_about("abilene", "Much odor").check(case.changed(m=0)).holds


def test_without_hatching_nothing_is_left_over():
    assert judged("tcnj", "d_E", lam=0).verdict == "fits the equations"


@pytest.mark.slow
def test_individuals_for_whom_d_e_is_death_alone_leave_the_equations():
    """The limit is 26.3%, and the mean's standard error is 0.2%: false alarms are below 1e-6.

    The control has almost no hatching, and so no gap.
    """

    def gap(**parameters):
        text = judged("tcnj", "d_E", individuals=True, **parameters).individuals.text
        return float(text.split("up to ")[1].split("%")[0])

    assert 25 < gap() < 28
    assert gap(lam=1e-6) < 5


@pytest.mark.parametrize(
    ("model", "words", "parameters", "verdict"),
    [
        ("rutgers", "three equilibria:", {"A": 4}, "does not hold"),
        ("rutgers", "Only the coexistence", {"A": 1}, "does not hold"),
        pytest.param(
            "rutgers", "at least 3", {"beta2": 10}, "holds once mended", marks=pytest.mark.slow
        ),
        pytest.param(
            "roberts",
            "fluctuation lasts",
            {"tau_P": 10},
            "holds once mended",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            "tcnj-birds", "eat no eggs", {"rho": 0}, "does not hold", marks=pytest.mark.slow
        ),
        ("abilene", "grow best", {"alpha": 0.1}, "holds"),
        ("abilene", "grow best", {"alpha": 50}, "does not hold"),
        pytest.param("brno", "At small r", {"r": 0.25}, "does not hold", marks=pytest.mark.slow),
        ("brno", "loses its stability", {"beta": 0.5}, "holds"),
    ],
)
def test_a_parameter_changes_the_verdict(model, words, parameters, verdict):
    judgement = judged(model, words, **parameters)
    assert judgement.verdict == verdict
    assert f"{judgement.claim.claim}** `{model}`: *{verdict}*" not in PAGE.read_text("utf-8")
    assert judgement.claim.why not in judgement.why


def test_values_that_individuals_cannot_take_still_get_a_verdict():
    judgement = judged("tcnj-birds", "toll", individuals=True, d_E=0.01)
    assert judgement.verdict == "does not fit the equations"
    assert judgement.individuals.text.startswith("No answer:")


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (["brnoo"], {}, "Did you mean 'brno'"),
        (["field"], {}, "unknown submission"),
        ([], {"parameters": {"kapa": 1}}, "Did you mean 'kappa'"),
        (["brno", "abilene"], {"start": {"Z": 1}}, "unknown population"),
        (["brno"], {"parameters": {"r": 2}}, "cannot be above 1"),
    ],
)
def test_bad_input(models, options, message):
    with pytest.raises(InputError, match=message):
        audit(*models, **options)


@pytest.mark.slow
def test_a_value_is_changed_in_each_model_that_has_it():
    result = audit("rutgers-holling", "tcnj-birds", parameters={"rho": 0}, individuals=False)
    verdicts = ["found here", "holds", "does not fit the equations", "does not hold"]
    assert list(result.claims["verdict"]) == verdicts


@pytest.mark.slow
@pytest.mark.parametrize("model", SUBMISSIONS)
def test_every_check_copes_with_a_parameter_at_zero(model):
    for name, value in configure(model).model.parameters.items():
        if value.may_be_zero:
            result = audit(model, parameters={name: 0}, individuals=False)
            assert set(result.claims["verdict"]) <= set(VERDICTS)


@pytest.mark.slow
def test_individuals_die_out_where_roberts_equations_do_not():
    """About half of 32 runs do; that none does has a chance below 1e-6."""
    judgement = judged("roberts", "Neither", individuals=True)
    assert judgement.mended.always
    assert "have died out" in judgement.individuals.text
