"""Small ensembles of a twin, and the ways in which the claims describe them."""

from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from abm.rules import Twin
from experiments.catalog.settings import Settings
from experiments.catalog.twins.forecast import forecast
from experiments.ensembles.ensemble import Stopped, ensemble_for
from experiments.inputs.errors import InputError
from experiments.outputs.numerals import figure, point
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Chart, Observation

RUNS = 32
CEILING = 1e6  # individuals of one kind
MOST_EVENTS = 3e9


@dataclass(frozen=True)
class Trial:
    twin: Twin
    runs: pd.DataFrame  # indexed by replicate and time; NaN once a run has passed the ceiling
    size: float
    until: float

    @property
    def label(self) -> str:
        return f"{RUNS} runs at size {self.size:g}"

    @property
    def late(self) -> pd.DataFrame:
        """The second half of every run."""
        self._refuse_runaways()
        return self.runs[self.runs.index.get_level_values("time") >= self.until / 2]

    @property
    def first_run(self) -> Chart:
        return Chart(self.runs.loc[0], "density in the first run", "log")

    def mean(self, variable: str) -> pd.Series:
        self._refuse_runaways()
        return self.runs[variable].groupby("time").mean()

    def hovering(self) -> Observation:
        mean = point(self.late.mean(), 3)
        text = f"{self.label} average {mean} from t = {self.until / 2:g} to {self.until:g}."
        return Observation(text, self.first_run)

    def endings(self) -> Observation:
        counts = Counter(self._ending(run) for _, run in self.runs.groupby("replicate"))
        listed = "; ".join(f"{ending} in {count}" for ending, count in counts.most_common())
        return Observation(f"By t = {self.until:g}, of {self.label}: {listed}.", self.first_run)

    def _ending(self, run: pd.DataFrame) -> str:
        last, stages = run.dropna().iloc[-1], self.twin.species()
        gone = [name for name, kinds in stages.items() if not any(map(last.get, kinds))]
        if len(gone) == len(stages):
            return "all have died out"
        # Where a species is one class, its own label tells two kinds of wasp apart.
        named = [self.twin.kinds[stages[s][0]].label if len(stages[s]) == 1 else s for s in gone]
        text = f"{' and '.join(named)} have died out" if gone else "all persist"
        return f"{text} and the numbers explode" if run.isna().any(axis=None) else text

    def _refuse_runaways(self) -> None:
        if self.runs.isna().any(axis=None):
            raise InputError(f"some runs explode. {self.endings().text}")


def trial(case: Case, size: float, until: float, **start: float) -> Trial:
    settings = replace(
        case.settings,
        start={**case.settings.start, **start},
        size=size,
        until=until,
        points=401,
        replicates=RUNS,
        ceiling=CEILING,
    )

    def run() -> Trial:
        if case.altered:
            check_affordable(settings, size * RUNS, MOST_EVENTS)
        try:
            ensemble = ensemble_for(settings, RUNS)
        except Stopped as stop:
            if not stop.finished or stop.finished.replicates < RUNS:
                raise
            ensemble = stop.finished  # that every run explodes is an answer too
        return Trial(settings.model.twin, ensemble.runs, size, until)

    return case.once((size, until, *start.items()), run)


def across(
    case: Case, name: str, values: list[float], variable: str, size: float, until: float
) -> Observation:
    """How one variable's late average changes with a parameter."""
    trials = [trial(case.changed(**{name: value}), size, until) for value in values]
    means = pd.DataFrame([each.late.mean() for each in trials], pd.Index(values, name=name))
    listed = ", ".join(f"{figure(x, 3)} at {name} = {at:g}" for at, x in means[variable].items())
    text = f"In {trials[0].label}, {variable} averages {listed}."
    return Observation(text, Chart(means, "late average"))


def endings_at(case: Case, name: str, value: float, size: float, until: float) -> Observation:
    seen = trial(case.changed(**{name: value}), size, until).endings()
    return replace(seen, text=f"{name} = {value:g}. {seen.text}")


def check_affordable(settings: Settings, total_size: float, most: float) -> None:
    events = forecast(settings).events * total_size
    if events > most:
        raise InputError(f"at these values the runs would take about {events:.1g} events.")
