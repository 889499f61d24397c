"""From the rungs' verdicts to the answer: which changes are shown to break the equations?"""

from typing import Any, Literal

import pandas as pd

from experiments.outputs.numerals import percent

Blame = Literal["yes", "no", "undecided"]


def blame(verdict: str, base_verdict: str, versus_base: str) -> Blame:
    """A change is blamed if its rung differs from the equations, and its base is no excuse."""
    if verdict == "agrees":
        return "no"
    if verdict == "undecided" or base_verdict == "undecided":
        return "undecided"
    if base_verdict == "agrees" or versus_base == "differs":
        return "yes"
    return "no" if versus_base == "agrees" else "undecided"


def blames(table: pd.DataFrame) -> list[str | None]:
    """For each rung. The first changes nothing, and unless it agrees no other can be blamed."""
    verdicts = table.set_index("rung")["verdict"]
    first, *others = table.itertuples()
    if first.verdict != "agrees":
        return [None, *("undecided" for _ in others)]
    return [None, *(blame(row.verdict, verdicts[row.stands_on], row.versus_base) for row in others)]


def answer(table: pd.DataFrame, name: str, tolerance: float) -> str:
    first, *others = table.itertuples()
    if first.verdict != "agrees":
        cause = "already differs from" if first.verdict == "differs" else "is not shown to follow"
        return (
            f"Undecided: with nothing relaxed, the twin of {name} {cause} its equations, so no "
            "assumption can be blamed. `espionage compare` says more."
        )
    broken = "; ".join(f"{row.change} ({_evidence(row)})" for row in others if row.blamed == "yes")
    unsure = "; ".join(_doubt(row) for row in others if row.blamed == "undecided")
    if unsure:
        unsure += ". More `--replicates` may decide it"
    if broken:
        text = f"The equations of {name} hold at size {first.size:g}, and break with {broken}."
        if any(row.rung == "mixed" and row.blamed == "yes" for row in others):
            text += (
                " With fast movement, the cause lies in the patches themselves, as where an "
                "individual crowds itself in a small one."
            )
        return text + (f" Undecided: {unsure}." if unsure else "")
    if unsure:
        return (
            f"Undecided: no change is shown to break the equations of {name}, but the noise leaves "
            f"open {unsure}."
        )
    return f"The equations of {name} hold on every rung, within {percent(tolerance)} of each peak."


def _doubt(row: Any) -> str:
    if row.verdict == "differs":
        return f"{row.change} (it differs, but the cause may lie in its base, {row.stands_on})"
    return str(row.change)


def _evidence(row: Any) -> str:
    """A mean that runaways have hidden may have been close until then, so it is not quoted."""
    facts = []
    if row.runaway:
        facts.append(f"{percent(row.runaway)} of runs grow without bound")
    else:
        facts.append(f"off by {percent(row.gap)} ± {percent(row.gap_half_width)} of a peak")
    if row.risk >= 0.01:
        interval = f"{percent(row.risk_low)} to {percent(row.risk_high)}"
        facts.append(f"{row.species} lost in {interval} of runs")
    return ", ".join(facts)
