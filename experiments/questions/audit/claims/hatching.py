"""The TCNJ equations against individuals for whom d_E is death alone, as the slides define it."""

from dataclasses import replace

import pandas as pd
import sympy

from abm.twins.tcnj import twin
from experiments.catalog.twins.drift import drift
from experiments.outputs.typeset import as_text
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Finding, Observation
from experiments.questions.audit.course import course
from experiments.questions.audit.trials import trial

DAYS = 100
AS_DEFINED = twin(hatching_in_d_E=False)


def subtracted(case: Case) -> Finding:
    reference = case.settings.reference
    left = sympy.expand(drift(AS_DEFINED)["E"] - reference.expanded()["E"])
    if left.subs(case.values) == 0:
        return Finding(True, "The individuals' rules add up to E'.")
    # Only E' is put right, so that the gap owes nothing to the other mend.
    sides = {**reference.derivatives, "E": reference.derivatives["E"] + left}
    start = case.settings.start
    whole = course(replace(reference, derivatives=sides), case.values, start, DAYS, 401).trusted
    theirs = case.course(DAYS, 401).trusted
    text = (
        f"The individuals' rules minus the equations leave {as_text(left)} in E'. "
        f"With that term, a large population lies {_gap(whole, theirs)}."
    )
    return Finding(False, text, _chart(theirs, whole, "subtracted"))


def individuals_apart(case: Case) -> Observation:
    model = replace(case.settings.model, twin=AS_DEFINED)
    runs = trial(Case(replace(case.settings, model=model)), size=1, until=DAYS)
    means = pd.DataFrame({name: runs.mean(name) for name in case.names})
    theirs = case.course(DAYS, len(means)).trusted.set_axis(means.index)
    text = f"With d_E as death alone, the mean of {runs.label} lies {_gap(means, theirs)}."
    return Observation(text, _chart(theirs, means, "mean"))


def _gap(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    """As `compare` measures it: the largest difference, as a share of that variable's peak."""
    gaps = (ours - theirs).abs().max() / theirs.abs().max().replace(0, 1)
    return f"up to {gaps.max():.1%} of {gaps.idxmax()}'s peak from the equations by day {DAYS}"


def _chart(theirs: pd.DataFrame, ours: pd.DataFrame, label: str) -> Chart:
    return Chart(pd.DataFrame({"equations": theirs["E"], label: ours["E"]}), "eggs")
