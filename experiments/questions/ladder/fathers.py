"""Brno's own rung: eggs that carry their own father's odor, at one r and over all of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import bisect

from abm.twins import brno_fathers
from experiments.catalog.job import Job
from experiments.catalog.settings import Plan
from experiments.catalog.twins.drift import own_equations
from experiments.catalog.twins.forecast import forecast
from experiments.catalog.twins.scenario import twin_job
from experiments.ensembles.cost import check_cost, cost
from experiments.ensembles.ensemble import run_plan
from experiments.ensembles.plan import make_plan
from experiments.inputs import context
from experiments.questions.ladder.populations import counted_as
from experiments.statistics.intervals import share_interval
from ode_reference.reference import Value
from ode_reference.stability.branches import branches
from ode_reference.stability.continuation import Range
from ode_reference.stability.fate import stretch
from ode_reference.stability.system import System

PARTS = {"x": ["x"], "y": ["scented", "plain"], "p": ["p"]}
AVERAGE, OWN = "average odor", "father's own odor"
SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9)
# A collapse takes several cycles, so these runs are longer than the rungs', and fewer and smaller.
LONGER, MOST_RUNS, LARGEST = 4, 32, 1000
FOR_EVER = 1000  # for the equations: about a hundred cycles


@dataclass(frozen=True)
class Refuge:
    """How much of the chemical each kind of egg can bear."""

    thresholds: pd.DataFrame  # eggs, kind, at: values of r, from the equations
    coexistence: pd.DataFrame  # eggs, r, share, low, high: runs that end with both species
    settings: Plan

    @property
    def finding(self) -> str:
        words = {"hopf": "stability changes", "collapse": "coexistence collapses"}
        sentences = []
        for eggs in (AVERAGE, OWN):
            found = self.thresholds[self.thresholds["eggs"] == eggs].itertuples()
            events = [f"{words[t.kind]} at r = {t.at:.2f}" for t in found]
            runs = self.coexistence[self.coexistence["eggs"] == eggs]
            kept = runs["r"][runs["low"] > 0.5]
            agents = (
                f"the highest r at which most runs surely keep both species is {kept.max():g}"
                if len(kept)
                else "at no r do most runs surely keep both species"
            )
            sentences.append(
                f"With the {eggs}, {' and '.join(events) or 'no Hopf point or collapse is found'} "
                f"in the equations; at size {self.settings.size:g}, {agents}."
            )
        return " ".join(sentences)


def with_fathers(brno: Plan) -> Plan:
    """The equations of this model are summed from its rules."""
    twin, r, eggs = brno_fathers.twin(), brno.twin_parameters["r"], brno.start["y"]
    # Whole eggs, which add up to the twin's founders.
    scented = min(round(r * eggs * brno.size) / brno.size, eggs)
    plain = eggs - scented if (eggs - scented) * brno.size >= 0.5 else 0.0
    start = {"x": brno.start["x"], "scented": scented, "plain": plain, "p": brno.start["p"]}
    values = {kind: Value(x, twin.kinds[kind].label, "") for kind, x in start.items()}
    equations = own_equations(twin, brno.model.parameters, values, brno.until)
    model = replace(
        brno.model, twin=twin, start=values, equations=lambda _: equations, derived=True
    )
    return replace(brno, model=model, start=start)


def fathers_job(brno: Plan) -> Job:
    job = twin_job(with_fathers(brno))
    return counted_as(replace(job, label=f"{job.label}, {OWN}"), brno, PARTS)


def thresholds(brno: Plan) -> pd.DataFrame:
    rows = []
    for eggs, settings in (AVERAGE, brno), (OWN, with_fathers(brno)):
        system = System(settings.reference, settings.parameters, settings.start)
        _, changes = branches(system, Range("r", 0, 1))
        rows += [(eggs, "hopf", change.at) for change in changes if change.kind == "hopf"]
        outlook = partial(_outlook, system, brno.start, eggs == OWN)
        if outlook(0) > 0 > outlook(1):
            rows.append((eggs, "collapse", bisect(outlook, 0, 1, xtol=1e-4)))
    return pd.DataFrame(rows, columns=["eggs", "kind", "at"])


def _outlook(system: System, start: Mapping[str, float], fathers: bool, r: float) -> int:
    """1 if the equations keep both species from this start, and otherwise -1."""
    eggs = [r * start["y"], (1 - r) * start["y"]] if fathers else [start["y"]]
    state = np.array([start["x"], *eggs, start["p"]])
    end = stretch(system.changed(r=r), state, FOR_EVER)[-100:]
    return 1 if (end[:, [0, -1]].max(axis=0) > 1e-6).all() else -1


def measure_refuge(brno: Plan) -> Refuge:
    runs, size = min(brno.replicates, MOST_RUNS), min(brno.size, LARGEST)
    # One ceiling for every r, well above what coexistence reaches.
    long = replace(brno, until=LONGER * brno.until, points=2, size=size, replicates=runs)
    long = make_plan(replace(long, ceiling=None), tell=False)
    check_cost(long, [cost(long, forecast(long))] * 2 * len(SHARES))
    rows = []
    with context.current().progress("brno, over r", 2 * len(SHARES) * runs) as advance:
        for r in SHARES:
            settings = long.changed({"r": r})
            for eggs, job in (AVERAGE, twin_job(settings)), (OWN, fathers_job(settings)):
                with context.using(progress=context.Context.progress):
                    end = run_plan(settings, runs, job).runs.xs(long.until, level="time")
                both = int(np.sum((end["p"] > 0) & (end["x"] + end["y"] > 0)))
                rows.append((eggs, r, both / runs, *share_interval(both, runs)))
                advance(runs)
    coexistence = pd.DataFrame(rows, columns=["eggs", "r", "share", "low", "high"])
    return Refuge(thresholds(brno), coexistence, long)
