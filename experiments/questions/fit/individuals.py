"""At this population's size, would individuals follow the fitted equations at all?"""

from dataclasses import dataclass, replace

import numpy as np

from experiments.catalog.settings import Settings
from experiments.catalog.solution import solution_for
from experiments.ensembles.cost import cost
from experiments.ensembles.ensemble import Ensemble, run_plan, unless_exploded
from experiments.ensembles.peak_test import judge
from experiments.ensembles.plan import plan_verdict
from experiments.inputs.errors import InputError
from experiments.outputs.numerals import figure, percent
from experiments.statistics.equivalence import Verdict

SECONDS = 3  # of one core, unless the user says how many runs
FEWEST_RUNS, MOST_RUNS = 16, 4000
LONGEST = 60  # seconds, for the fewest runs
OPENINGS = {
    "agrees": "individuals follow these equations, on average.",
    "differs": "individuals do not follow these equations, even on average.",
    "undecided": "it is undecided whether individuals follow these equations.",
}


@dataclass(frozen=True)
class Individuals:
    verdict: Verdict | None  # None: they could not be run
    reason: str
    size: float
    ensemble: Ensemble | None = None
    notes: tuple[str, ...] = ()
    group: str = ""  # whose values they have

    def summary(self) -> dict[str, object]:
        runs = self.ensemble
        return {
            "verdict": self.verdict,
            "reason": self.reason,
            "size": self.size,
            "replicates": runs and runs.replicates,
            "extinct": runs and runs.extinct.iloc[-1].to_dict(),
            "proposed_rules": runs and runs._plan.model.proposed_rules,
            "notes": self.notes,
        }


def check_individuals(fitted: Settings, tolerance: float, group: str) -> Individuals:
    size = fitted.size or fitted.model.size or 1.0
    try:
        found = _checked(fitted, size, tolerance)
        whose = f"The smallest group is {group}. " if group else ""
        return replace(found, reason=whose + found.reason, group=group)
    except InputError as error:
        return Individuals(None, f"Individuals could not be run at these values. {error}", size)


def _checked(fitted: Settings, size: float, tolerance: float) -> Individuals:
    """The equations start from the whole founders, but for a start that rounds to nobody."""
    model = fitted.model
    model.require_individuals()
    model.check(fitted)
    whole = fitted.whole_start(size)
    nobody = {kind: x for kind, x in fitted.start.items() if x and not whole[kind]}
    if nobody and not any(whole.values()):
        raise InputError(
            f"At size {size:,.10g}, every start rounds to nobody. Give a larger --size, or begin "
            "at the first count with --origin."
        )
    settings = replace(fitted, size=size, start=whole)
    if not settings.replicates:
        settings = replace(settings, replicates=_affordable(settings))
    plan = plan_verdict(settings)
    ensemble = unless_exploded(run_plan(plan))
    solution = solution_for(replace(plan, start=whole | nobody))
    ruling = judge(solution, ensemble, tolerance)

    told = [f"At size {size:,.10g}, {OPENINGS[ruling.verdict]}"]
    # Where runs grow without bound, their mean and their scatter are all runaway.
    escaped = ensemble.runaway.iloc[-1]
    told.append(f"{percent(escaped)} of the runs grow without bound." if escaped else ruling.reason)
    scatter = (ensemble.sd[list(solution.values)] / solution.peaks.where(solution.peaks > 0)).max()
    if scatter.notna().any() and not escaped:
        told.append(
            f"Single runs scatter by up to {percent(scatter.max())} of the peak of "
            f"{scatter.idxmax()} (one SD), which the fit takes for errors of counting."
        )
    lost = ensemble.extinct.iloc[-1]
    told += [f"{percent(x)} of the runs lose {kind}." for kind, x in lost[lost > 0].items()]
    notes = [
        f"The start of {kind} is {figure(x * size, 2)} individuals, which rounds to nobody."
        for kind, x in nobody.items()
    ]
    if not fitted.size and not model.size:
        notes.append(
            "Each count is taken as so many individuals. If the counts are in thousands, or are "
            "of a thousandth of the population, add `--size 1000`."
        )
    if ruling.verdict == "differs" and not (model.derived or model.proposed):
        notes.append("The rules may also differ from the equations. `compare` shows whether.")
    return Individuals(ruling.verdict, " ".join(told), size, ensemble, (*notes, *ensemble.notes))


def _affordable(settings: Settings) -> int:
    expected = settings.model.forecast(settings)
    assert expected
    assert settings.size
    seconds = max(cost(settings.plan(settings.size, 1), expected).seconds, 1e-9)
    if seconds * FEWEST_RUNS > LONGEST:
        raise InputError(
            f"One run would take about {figure(seconds, 2)} s. To make some all the same, add "
            f"`--replicates {FEWEST_RUNS}`."
        )
    return int(np.clip(float(f"{SECONDS / seconds:.1g}"), FEWEST_RUNS, MOST_RUNS))
