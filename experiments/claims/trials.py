"""Small ensembles of a twin, and the ways in which the claims describe them."""

from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from experiments.catalog.model import Model
from experiments.claims.case import Case
from experiments.claims.claim import Chart, Observation
from experiments.ensembles.twins import expected_events
from experiments.errors import InputError
from experiments.numerals import figure, point
from experiments.settings import Settings
from experiments.simulation import simulated
from ode_reference.reference import ASSUMED, Value

RUNS = 32
MOST_EVENTS = 3e9


@dataclass(frozen=True)
class Trial:
    model: Model
    runs: pd.DataFrame  # indexed by replicate and time
    size: float
    until: float
    ceiling: float | None

    @property
    def label(self) -> str:
        return f"{RUNS} runs at size {self.size:g}"

    @property
    def late(self) -> pd.DataFrame:
        """The second half of every run."""
        return self.runs[self.runs.index.get_level_values("time") >= self.until / 2]

    @property
    def first_run(self) -> Chart:
        return Chart(self.runs.loc[0], "density in the first run", "log")

    def mean(self, variable: str) -> pd.Series:
        return self.runs[variable].groupby("time").mean()

    def hovering(self) -> Observation:
        mean = point(self.late.mean(), 3)
        text = f"{self.label} average {mean} from t = {self.until / 2:g} to {self.until:g}."
        return Observation(text, self.first_run)

    def endings(self) -> Observation:
        counts = Counter(map(self._ending, self.runs.xs(self.until, level=1).to_dict("records")))
        listed = "; ".join(f"{ending} in {count}" for ending, count in counts.most_common())
        return Observation(f"By t = {self.until:g}, of {self.label}: {listed}.", self.first_run)

    def _ending(self, last: dict[str, float]) -> str:
        stages = self.model.twin.species()
        gone = [name for name, kinds in stages.items() if not any(map(last.get, kinds))]
        if len(gone) == len(stages):
            return "all have died out"
        # Where a species is one class, its own label tells two kinds of wasp apart.
        labels = self.model.twin.kinds
        named = [labels[stages[s][0]].label if len(stages[s]) == 1 else s for s in gone]
        text = f"{' and '.join(named)} have died out" if gone else "all persist"
        exploded = self.ceiling and sum(last.values()) > 0.99 * self.ceiling
        return f"{text} and the numbers explode" if exploded else text


def trial(
    case: Case, size: float, until: float, ceiling: float | None = None, **start: float
) -> Trial:
    """Runs are frozen once the densities add up to `ceiling`, for some twins know no limit."""
    settings = replace(
        case.settings,
        start={**case.settings.start, **start},
        size=size,
        until=until,
        points=401,
        replicates=RUNS,
    )

    def run() -> Trial:
        check_affordable(settings, size * RUNS, MOST_EVENTS)
        model = _capped(settings.model, ceiling) if ceiling else settings.model
        runs = simulated(replace(settings, model=model), RUNS).runs
        return Trial(model, runs, size, until, ceiling)

    return case.once((size, until, ceiling, *start.items()), run)


def across(
    case: Case,
    name: str,
    values: list[float],
    variable: str,
    size: float,
    until: float,
    ceiling: float | None = None,
) -> Observation:
    """How one variable's late average changes with a parameter."""
    trials = [trial(case.changed(**{name: value}), size, until, ceiling) for value in values]
    means = pd.DataFrame([each.late.mean() for each in trials], pd.Index(values, name=name))
    listed = ", ".join(f"{figure(x, 3)} at {name} = {at:g}" for at, x in means[variable].items())
    return Observation(
        f"In {trials[0].label}, {variable} averages {listed}.", Chart(means, scale="log")
    )


def endings_at(
    case: Case, name: str, value: float, size: float, until: float, ceiling: float | None = None
) -> Observation:
    seen = trial(case.changed(**{name: value}), size, until, ceiling).endings()
    return replace(seen, text=f"{name} = {value:g}. {seen.text}")


def check_affordable(settings: Settings, total_size: float, most: float) -> None:
    events = expected_events(settings) * total_size
    if events > most:
        raise InputError(f"at these values the runs would take about {events:.1g} events.")


def _capped(model: Model, ceiling: float) -> Model:
    below = f"max(0, min(1, (ceiling - {' - '.join(model.start)}) * 1000000))"
    rules = tuple(replace(rule, rate=f"({rule.rate}) * {below}") for rule in model.twin.rules)
    parameters = {**model.parameters, "ceiling": Value(ceiling, "where a run is frozen", ASSUMED)}
    return replace(model, twin=replace(model.twin, rules=rules), parameters=parameters)
