"""From checks to verdicts."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from experiments.catalog.mends import MENDS
from experiments.inputs.errors import InputError
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Check, Claim, Finding, Observation, Ranges
from experiments.questions.audit.course import Unsolved
from experiments.questions.audit.verdicts import VERDICTS, WORDS, Outcome

__all__ = ["SAMPLES", "UNSOLVED", "VERDICTS", "Evidence", "Judgement", "judge", "value_sets"]

SAMPLES = 32
SAMPLES_OF_ONE = 8  # where a single value is in doubt
UNSOLVED = "The solver cannot vouch for the solution."


@dataclass(frozen=True)
class Evidence:
    """For one variant: the finding at the given values, then one for each further set."""

    findings: tuple[Finding, ...]

    @property
    def finding(self) -> Finding:
        return self.findings[0]

    @property
    def held(self) -> int:
        return sum(bool(finding.holds) for finding in self.findings)

    @property
    def tried(self) -> int:
        return sum(finding.holds is not None for finding in self.findings)

    @property
    def left_out(self) -> dict[str, list[int]]:
        """Each reason for which sets gave no answer, with the numbers of those sets."""
        sets = defaultdict(list)
        for number, finding in enumerate(self.findings):
            if finding.holds is None:
                sets[finding.text].append(number)
        return dict(sets)

    @property
    def always(self) -> bool:
        return 0 < self.held == self.tried

    @property
    def outcome(self) -> Outcome:
        if not self.tried:
            return "open"
        return "yes" if self.always else "depends" if self.held else "no"

    @property
    def text(self) -> str:
        if len(self.findings) == 1:
            return self.finding.text
        text = f"{self.finding.text} True for {self.held} of {self.tried} sets of values."
        reasons = [
            f"{len(sets)} where {reason[0].lower()}{reason[1:-1]} "
            f"(set{'s' * (len(sets) > 1)} {', '.join(map(str, sets))})"
            for reason, sets in self.left_out.items()
        ]
        return f"{text} Left out: {'; '.join(reasons)}." if reasons else text


@dataclass(frozen=True)
class Judgement:
    claim: Claim
    printed: Evidence
    mended: Evidence
    partly_mended: Evidence | None
    ranges: Ranges
    why: str
    individuals: Observation | None

    @property
    def outcome(self) -> Outcome:
        printed, mended = self.printed.outcome, self.mended.outcome
        if self.claim.source_of_mend:
            return printed
        if mended == "yes":
            return "yes" if printed == "yes" else "once mended"
        mend = MENDS.get(self.claim.model)
        if mended == "depends" or not (mend and mend.changes_model):
            return mended
        # A change of ours to the model must not be all that counts against its authors.
        if printed == "yes":
            return "as printed"
        if self.printed.held or (self.partly_mended and self.partly_mended.held):
            return "depends"
        return mended

    @property
    def verdict(self) -> str:
        return WORDS[self.claim.kind][self.outcome]

    @property
    def printed_verdict(self) -> str:
        return WORDS[self.claim.kind][self.printed.outcome]

    @property
    def mended_verdict(self) -> str:
        return WORDS[self.claim.kind][self.mended.outcome]


def judge(claim: Claim, cases: Mapping[str, Case], individuals: bool) -> Judgement:
    case = cases["mended"]
    # A value that the user gives is no longer in doubt.
    ranges = {
        name: span for name, span in claim.ranges.items() if name not in case.settings.changes
    }
    printed = _evidence(claim.check, cases["printed"], ranges)
    if claim.source_of_mend:
        mended = Evidence((Finding(None, "Not judged: the mend was made from this statement."),))
    else:
        mended = printed if cases["printed"] is case else _evidence(claim.check, case, ranges)
    # The reasons are written for the default values.
    reason = "" if case.altered else claim.why
    return Judgement(
        claim,
        printed,
        mended,
        _evidence(claim.partly_mended, case, ranges) if claim.partly_mended else None,
        ranges,
        f"{reason} {claim.aside(case) if claim.aside else ''}".strip(),
        _observation(claim, case) if individuals else None,
    )


def value_sets(ranges: Ranges) -> list[dict[str, float]]:
    """Set 0 changes nothing. The others are spread evenly by ratio, and the same every time."""
    if not ranges:
        return [{}]
    count = SAMPLES if len(ranges) > 1 else SAMPLES_OF_ONE
    low, high = np.array(list(ranges.values())).T
    # A Latin hypercube: each parameter takes each of its levels once.
    levels = np.tile((np.arange(count) + 0.5) / count, (len(ranges), 1))
    rows = low * (high / low) ** np.random.default_rng(0).permuted(levels, axis=1).T
    return [{}, *(dict(zip(ranges, row.tolist(), strict=True)) for row in rows)]


def _evidence(check: Check, case: Case, ranges: Ranges) -> Evidence:
    return Evidence(tuple(_finding(check, case.sampled(v)) for v in value_sets(ranges)))


def _finding(check: Check, case: Case) -> Finding:
    try:
        return check(case)
    except Unsolved:
        return Finding(None, UNSOLVED)


def _observation(claim: Claim, case: Case) -> Observation:
    try:
        return claim.individuals(case)
    except InputError as error:  # values that equations can take and individuals cannot
        return Observation(f"No answer: {error}")
    except Unsolved:
        return Observation(f"No answer. {UNSOLVED}")
