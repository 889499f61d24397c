from pathlib import Path

import pytest

from experiments.catalog import SUBMISSIONS
from experiments.claims import audit, claims_about
from experiments.claims.case import Case
from experiments.claims.judging import VERDICTS, judge
from experiments.errors import InputError
from experiments.reports.claims import findings
from experiments.settings import configure

PAGE = Path(__file__).parents[2] / "docs" / "findings.md"


def judged(model, words, individuals=False, **parameters):
    (claim,) = [claim for claim in claims_about(model) if words in claim.claim]
    return judge(claim, Case.variants(configure(model, parameters=parameters, seed=1)), individuals)


def test_the_findings_page_is_what_the_code_computes():
    """To renew it: espionage audit --no-individuals --out DIR, and copy DIR/findings.md."""
    result = audit(individuals=False)
    page = findings(result)
    assert PAGE.read_text(encoding="utf-8") == page
    assert set(result.claims["model"]) == set(SUBMISSIONS)
    assert set(result.claims["verdict"]) == set(VERDICTS)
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
    ):
        assert known in " ".join(page.split())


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
        ("tcnj-birds", "eat no eggs", {"rho": 0}, "does not hold"),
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
    assert judgement.verdict == "holds once mended"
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
    assert list(result.claims["verdict"]) == ["does not hold", "holds", *["does not hold"] * 2]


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
