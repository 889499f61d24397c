"""From checks to verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from experiments.claims.case import Case
from experiments.claims.claim import Claim, Finding, Observation, Ranges
from experiments.errors import InputError

SAMPLES = 32
VERDICTS = ("holds", "holds once mended", "depends on values not given", "does not hold")


@dataclass(frozen=True)
class Evidence:
    """For one variant: the finding at the given values, and the tally over the ranges."""

    finding: Finding
    held: int
    tried: int  # sets of values to which the claim applies
    ranged: bool

    @property
    def always(self) -> bool:
        return 0 < self.held == self.tried

    @property
    def sometimes(self) -> bool:
        return 0 < self.held < self.tried

    @property
    def text(self) -> str:
        tally = f" Holds for {self.held} of {self.tried} sets of values." if self.ranged else ""
        return self.finding.text + tally


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    printed: Evidence
    mended: Evidence
    ranges: Ranges
    why: str
    individuals: Observation | None

    @property
    def verdict(self) -> str:
        if self.mended.always:
            return "holds" if self.printed.always else "holds once mended"
        if self.mended.sometimes or self.printed.sometimes:
            return "depends on values not given"
        return "does not hold"


def judge(claim: Claim, cases: Mapping[str, Case], individuals: bool) -> Judgement:
    mended = cases["mended"]
    # A value that the user gives is no longer in doubt.
    ranges = {
        name: span for name, span in claim.ranges.items() if name not in mended.settings.changes
    }
    # The reasons are written for the default values.
    reason = "" if mended.altered else claim.why
    evidence = _evidence(claim, mended, ranges)
    return Judgement(
        claim,
        evidence if cases["printed"] is mended else _evidence(claim, cases["printed"], ranges),
        evidence,
        ranges,
        f"{reason} {claim.aside(mended) if claim.aside else ''}".strip(),
        _observation(claim, mended) if individuals else None,
    )


def _evidence(claim: Claim, case: Case, ranges: Ranges) -> Evidence:
    findings = [
        claim.check(each) for each in (case, *(case.changed(**v) for v in _samples(ranges)))
    ]
    answers = [bool(finding.holds) for finding in findings if finding.holds is not None]
    return Evidence(findings[0], sum(answers), len(answers), bool(ranges))


def _samples(ranges: Ranges) -> list[dict[str, float]]:
    """Spread evenly by ratio over the ranges, and the same every time."""
    if not ranges:
        return []
    low, high = np.array(list(ranges.values())).T
    # A Latin hypercube: each parameter takes each of its levels once.
    levels = np.tile((np.arange(SAMPLES) + 0.5) / SAMPLES, (len(ranges), 1))
    shares = np.random.default_rng(0).permuted(levels, axis=1).T
    return [dict(zip(ranges, row.tolist(), strict=True)) for row in low * (high / low) ** shares]


def _observation(claim: Claim, case: Case) -> Observation:
    try:
        return claim.individuals(case)
    except InputError as error:  # values that equations can take and individuals cannot
        return Observation(f"No answer: {error}")
