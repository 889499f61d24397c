"""Morris's elementary effects (SALib).

A trajectory starts at a random point and moves one parameter at a time. Chance alone makes every
move change the outcome, so a few dummy parameters, which do nothing, measure the noise floor.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import stats

from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.ensembles.outcomes import (
    Predictions,
    can_move,
    measure_outcomes,
    predict_outcomes,
    seeds,
)
from experiments.ensembles.ranges import Ranges, check_ranges, ranges_around, values_along
from experiments.inputs.errors import InputError, missing_extra
from experiments.inputs.numbers import positive, whole
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.sensitivity import OPTIONS
from experiments.statistics import RISK, Array
from experiments.statistics.intervals import Estimate, mean_of
from experiments.statistics.significance import (
    could_be_highest,
    larger_than_dummies,
    leaning_one_way,
)

TRAJECTORIES, FEWEST_TRAJECTORIES, MOST_TRAJECTORIES = 12, 4, 1000
DUMMIES = 4
LEVELS = 4
REPLICATES = {"mesa": 1, "compiled": 1, "counts": 8}  # averaged at each point


@dataclass(frozen=True)
class Sensitivity(Tabled):
    _question = "sensitivity"

    table: pd.DataFrame
    outcome: str
    settings: Settings
    spread: float | None
    trajectories: int
    notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "outcome": self.outcome,
            "results": self.table.to_dict("records"),
            "replicates": self.settings.replicates,
            "seed": self.settings.seed,
            "notes": self.notes,
        }

    def _asked(self) -> dict[str, Any]:
        own = {"spread": self.spread, "trajectories": self.trajectories, "outcome": self.outcome}
        return self._call.given | own

    def rows(self, variable: str) -> pd.DataFrame:
        return self.table[self.table["variable"] == variable]

    def readable(self, variable: str) -> pd.DataFrame:
        rows = self.rows(variable)
        shown = ["parameter", "from", "to", "mu_star", "equations_mu_star", "mu", "sigma", "q"]
        table = rows[[column for column in shown if column in rows]].copy()
        if "equations_mu_star" in table and table["equations_mu_star"].isna().all():
            del table["equations_mu_star"]
        numbers = table.columns[3:]
        table[numbers] = table[numbers].map(lambda value: float(f"{value:.3g}"))
        way = {"raises": "matters; raises it", "lowers": "matters; lowers it"}
        return table.assign(verdict=rows["direction"].map(way).fillna(rows["verdict"]))

    @property
    def answer(self) -> str:
        return ranking(self, self.outcome)


@public(OPTIONS)
def sensitivity(
    model: ModelName,
    vary: Ranges | None = None,
    *,
    spread: float | None = None,
    trajectories: int = TRAJECTORIES,
    outcome: str | None = None,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """Rank parameters by their effect on each variable's average over the second half of the time.

    `mu_star` is the mean size of a parameter's effect across its range, and `noise_floor` is that
    of a parameter that does nothing. `attrs` holds the `answer`, the `notes` and the `seed`.

    Args:
        vary: `{name: (low, high)}`. Default: each parameter; of the field, those assumed or tuned.
        spread: Without `vary`, the share by which each varies either way. Default: 0.2; field 0.5.
        trajectories: How often each parameter is moved.
    """
    result = run_sensitivity(configure(model, **options), vary, spread, trajectories, outcome)
    return result.as_table(result.table, "results", out, force)


def run_sensitivity(
    settings: Settings,
    vary: Ranges | None,
    spread: float | None,
    trajectories: int | None,
    outcome: str | None,
) -> Sensitivity:
    model, outcome = settings.model.with_outcome(outcome)
    settings = replace(settings, model=model)
    if vary and spread is not None:
        raise InputError("give either ranges (--vary) or a --spread around the defaults, not both.")
    if vary:
        spans = check_ranges(settings, vary)
    else:
        if (spread := model.spread if spread is None else positive(spread, "spread")) >= 1:
            raise InputError(f"spread is a share below 1, such as 0.2 for ±20%; got {spread:g}.")
        spans = ranges_around(settings, spread)
    trajectories = TRAJECTORIES if trajectories is None else trajectories
    trajectories = whole(trajectories, "trajectories", FEWEST_TRAJECTORIES, MOST_TRAJECTORIES)
    design = morris_design(len(spans), trajectories, settings.seed)

    shares = design.reshape(-1, design.shape[-1]).T
    values = {n: values_along(settings, n, spans[n], shares[i]) for i, n in enumerate(spans)}
    # Each point has its own seed. With a shared one, a dummy's move would change nothing, while
    # the slightest real move would throw all the dice again.
    points = [
        replace(settings.changed({name: values[name][i] for name in spans}), seed=seed)
        for i, seed in enumerate(seeds(settings.seed, shares.shape[1]))
    ]
    replicates = settings.replicates or REPLICATES[settings.engine]
    runs = measure_outcomes(points, replicates)
    equations = predict_outcomes(points)

    tables, moves = [], {name: can_move(points, name) for name in spans}
    for j, variable in enumerate(model.outcomes):
        agents = runs.values[..., j].mean(axis=1).reshape(trajectories, -1)
        table = pd.DataFrame(list(spans.values()), columns=["from", "to"])
        table = table.join(indices(design, agents, settings.seed))
        idle = [variable not in moves[name] for name in spans]
        table.loc[idle, ["q", "verdict", "direction"]] = [1.0, "undecided", "undecided"]
        table.insert(0, "parameter", list(spans))
        table.insert(0, "variable", variable)
        if equations.checked:
            # On the same trajectories as the agents, so that the two can be compared.
            solved = equations.values[:, j].reshape(agents.shape)
            solved = np.where(np.isnan(agents), np.nan, solved)
            table["equations_mu_star"] = indices(design, solved, settings.seed)["mu_star"]
        tables.append(table.sort_values("mu_star", ascending=False, kind="stable"))
    table = pd.concat(tables, ignore_index=True)
    settings = replace(settings, size=runs.size, replicates=replicates)
    dropped = _dropped(table[table["variable"] == outcome], trajectories)
    notes = [*runs.notes, *dropped, *equations.notes, *_unsolved(equations, trajectories)]
    if unable := [name for name in spans if outcome not in moves[name]]:
        names = _some(pd.Series(unable))
        notes.append(f"The outcome cannot depend on {names}: no chain of rules leads there.")
    return Sensitivity(table, outcome, settings, spread, trajectories, tuple(notes))


def morris_design(parameters: int, trajectories: int, seed: int) -> Array:
    """Trajectories × their points × factors, from 0 to 1. The dummies are the last factors."""
    try:
        from SALib.sample.morris import sample
    except ImportError:
        raise missing_extra("sensitivity", "sensitivity") from None
    factors = parameters + DUMMIES
    design = sample(_problem(factors), trajectories, LEVELS, seed=np.random.default_rng(seed))
    return np.reshape(design, (trajectories, factors + 1, factors))


def indices(design: Array, outcome: Array, seed: int) -> pd.DataFrame:
    """A row for each real parameter, from the outcome at trajectories × points."""
    from SALib.analyze.morris import analyze

    known = np.isfinite(outcome).all(axis=1)
    design, outcome, factors = design[known], outcome[known], design.shape[-1]
    numbers = ["mu_star", "mu_star_conf", "noise_floor", "mu", "sigma", "q"]
    table = pd.DataFrame(np.nan, range(factors - DUMMIES), numbers).assign(
        verdict="undecided", direction="undecided", could_be_highest=True, trajectories=known.sum()
    )
    if known.sum() < FEWEST_TRAJECTORIES:
        return table
    random = np.random.default_rng(seed)
    morris = analyze(
        _problem(factors),
        design.reshape(-1, factors),
        outcome.ravel(),
        num_resamples=1000,
        num_levels=LEVELS,
        seed=random,
    )
    for name in ("mu_star", "mu_star_conf", "mu", "sigma"):
        table[name] = np.asarray(morris[name])[:-DUMMIES]
    table["noise_floor"] = np.mean(morris["mu_star"][-DUMMIES:])

    real, dummies = np.split(elementary_effects(design, outcome), [-DUMMIES])
    chances = [
        min(1.0, 2 * min(larger_than_dummies(e, dummies, random), leaning_one_way(e))) for e in real
    ]
    table["q"] = stats.false_discovery_control(chances)
    matters = table["q"] <= RISK
    table.loc[matters, "verdict"] = "matters"
    table.loc[matters, "direction"] = [mean_of(e).sign("raises", "lowers") for e in real[matters]]
    table["could_be_highest"] = could_be_highest(abs(real))
    return table


def elementary_effects(design: Array, outcome: Array) -> Array:
    """Factors × trajectories: the change in the outcome, scaled up to the factor's whole range."""
    moves = np.diff(design, axis=1)
    slopes = np.diff(outcome, axis=1) / moves.sum(axis=2)
    return np.take_along_axis(slopes, abs(moves).argmax(axis=1), axis=1).T


def _problem(factors: int) -> dict[str, Any]:
    names = [f"x{i}" for i in range(factors)]
    return {"num_vars": factors, "names": names, "bounds": [[0.0, 1.0]] * factors}


def _dropped(rows: pd.DataFrame, trajectories: int) -> Iterator[str]:
    if dropped := trajectories - rows["trajectories"].iloc[0]:
        yield (
            f"{dropped} of {trajectories} trajectories met an unknown outcome and were left out, "
            "so the ranking understates what leads there. Try a smaller `--spread`, an earlier "
            "end or a larger size."
        )


def _unsolved(equations: Predictions, trajectories: int) -> Iterator[str]:
    lacking = np.reshape(np.isnan(equations.values).all(axis=1), (trajectories, -1))
    if equations.checked and (count := lacking.any(axis=1).sum()):
        yield (
            f"The equations' ranking leaves out the {count} of {trajectories} trajectories on "
            "which a solution is missing."
        )


def ranking(result: Sensitivity, variable: str) -> str:
    """In a few sentences, what matters most to the variable, and how sure that is."""
    rows, name = result.rows(variable), result.settings.model.outcomes[variable]
    sure, floor = rows[rows["verdict"] == "matters"], rows["noise_floor"].iloc[0]
    if np.isnan(floor):
        return f"Undecided: on too many trajectories the outcome ({name}) is unknown."
    if sure.empty:
        return (
            f"Undecided: no parameter's effect on the outcome ({name}) stands out from the noise "
            f"floor of {floor:.3g}. More trajectories or a larger size may decide it."
        )
    top = sure.iloc[0]
    size, reach = top["mu_star"], top["mu_star_conf"]
    effect = Estimate(size, max(size - reach, 0), size + reach).spelled_out()
    moves = f"moves it by {effect} across its range, against a noise floor of {floor:.3g}"
    if (rows["could_be_highest"] & (rows.index != top.name)).any():
        text = (
            f"The outcome ({name}) depends on {_some(sure['parameter'])}; which parameter matters "
            f"most is undecided. Of these, {top['parameter']} leads: it {moves}."
        )
    else:
        text = f"The outcome ({name}) depends most on {top['parameter']}, which {moves}."
        if len(sure) > 1:
            text += f" It also depends on {_some(sure['parameter'].iloc[1:])}."
    if left := len(rows) - len(sure):
        text += f" The effect of {left} of the {len(rows)} parameters is undecided."
    return text


def _some(names: pd.Series, most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names.iloc[:most]) + more
