"""The audit's judgements, as tables."""

from collections.abc import Sequence

import pandas as pd

from experiments.questions.audit.judging import Judgement, value_sets
from experiments.questions.audit.verdicts import WORDS


def claims(judgements: Sequence[Judgement]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": j.claim.model,
            "claim": j.claim.claim,
            "verdict": j.verdict,
            "authors": j.claim.authors,
            "printed": j.printed.text,
            "mended": j.mended.text,
            "individuals": j.individuals.text if j.individuals else "",
            "why": j.why,
            "number": j.claim.number,
            "kind": j.claim.kind,
            "printed_verdict": j.printed_verdict,
            "mended_verdict": j.mended_verdict,
            "partly_mended": j.partly_mended.text if j.partly_mended else "",
        }
        for j in judgements
    )


def tally(judgements: Sequence[Judgement]) -> pd.DataFrame:
    rows = []
    for kind, words in WORDS.items():
        these = [j for j in judgements if j.claim.kind == kind]
        for word in words.values():
            counts = {
                "printed": sum(j.printed_verdict == word for j in these),
                "mended": sum(j.mended_verdict == word for j in these),
                "overall": sum(j.verdict == word for j in these),
            }
            if any(counts.values()):
                rows.append({"kind": kind, "verdict": word, **counts})
    return pd.DataFrame(rows)


def sets(judgements: Sequence[Judgement]) -> pd.DataFrame:
    rows = []
    for j in judgements:
        variants = {"printed": j.printed, "mended": j.mended, "partly mended": j.partly_mended}
        for variant, evidence in variants.items():
            if not (j.ranges and evidence):
                continue
            for number, values in enumerate(value_sets(j.ranges)):
                found = evidence.findings[number]
                outcome = "left out" if found.holds is None else "yes" if found.holds else "no"
                written = " ".join(f"{name}={x:.6g}" for name, x in values.items())
                rows.append((j.claim.number, variant, number, outcome, found.text, written))
    return pd.DataFrame(rows, columns=["number", "variant", "set", "outcome", "finding", "values"])
