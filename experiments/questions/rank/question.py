"""Each submission is fitted to part of a census, and scored on the rest (docs/experiments.md)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.catalog import find
from experiments.catalog.configure import configure
from experiments.catalog.defaults import Numbers, defaults_of
from experiments.ensembles.workers import in_order
from experiments.inputs.context import with_progress
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.rank import OPTIONS
from experiments.questions.rank.candidates import CANDIDATES, COMMON
from experiments.questions.rank.census import DOSES, FITTED_DOSES, Census, take_census
from experiments.questions.rank.fit import EQUALLY_GOOD, Problem
from experiments.questions.rank.responses import Response, findings
from experiments.questions.rank.sources import SOURCES, Source
from experiments.statistics import Array
from experiments.statistics.intervals import jackknife_reach

REPLICATES, POINTS, STARTS = 12, 31, 24
MOST_POINTS, MOST_REPLICATES = 1001, 1000
BASELINE = "baseline"

Prediction = dict[str, Array]  # each series, as doses × times


@dataclass(frozen=True)
class Entry:
    """One submission, or the baseline, once fitted."""

    name: str
    prediction: Prediction
    errors: pd.Series  # on each part of the census
    left_out: Array  # the withheld error, refitted with each replicate left out in turn
    estimates: pd.DataFrame | None = None
    starts_agreeing: int | None = None


@dataclass(frozen=True)
class Ranking(Tabled):
    _question = "rank"

    source: Source
    census: Census
    entries: list[Entry]  # the best first
    table: pd.DataFrame
    estimates: pd.DataFrame
    responses: dict[str, Response]  # empty for a twin
    winner: str | None  # None: undecided
    answer: str
    starts: int

    def _asked(self) -> dict[str, Any]:
        return self._call.given | {"starts": self.starts}

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "winner": self.winner,
            "data": self.source.settings.model.name,
            "ranking": self.table.to_dict("records"),
            "parameters": self.estimates.to_dict("records"),
            "responses": {
                name: {"shape": response.shape, **response.points.to_dict("list")}
                for name, response in self.responses.items()
            },
            "notes": self.notes,
            "seed": self.source.settings.seed,
        }

    @property
    def notes(self) -> list[str]:
        best = next(entry for entry in self.entries if entry.name != BASELINE)
        own = self.estimates[self.estimates["model"] == best.name]
        loose = own["parameter"][~own["pinned"]]
        notes = [
            f"The data pin down {own['pinned'].sum()} of {best.name}'s {len(own)} fitted values"
            + (f", and not {', '.join(loose)}." if len(loose) else ".")
        ]
        notes += [
            f"On adult {series} alone, no submission has a lower error than the baseline."
            for series in COMMON
            if min(self.entries, key=lambda entry: entry.errors[series]).name == BASELINE
        ]
        if "truth" in self.estimates:
            pinned = self.estimates.query("pinned and truth.notna()")
            covered = pinned["truth"].between(pinned["low"], pinned["high"])
            notes.append(
                f"The twin's own value lies in the interval for {covered.sum()} of the "
                f"{len(pinned)} pinned values of {self.source.settings.model.name}."
            )
        if lonely := [entry.name for entry in self.entries if entry.starts_agreeing == 1]:
            notes.append(
                f"Only one search found the best fit of {', '.join(lonely)}, so more --starts "
                "may find a better one."
            )
        return [*notes, *(findings(self.responses) if self.responses else ())]


@public(OPTIONS)
def rank(
    data: str = "field",
    *,
    starts: int | None = None,
    responses: bool = True,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each submission and for a naive baseline, the best predictor first.

    `data` is "field", or a submission whose twin stands in for it, to check the method.
    `attrs` holds the `answer`, the `winner` (None if undecided), the fitted `parameters` as
    records, the field's `responses` in cage trials, the `notes` and the `seed`.
    """
    result = run_ranking(data_source(data, options), starts, responses)
    return result.as_table(result.table, "ranking", out, force)


def data_source(data: str, options: Options) -> Source:
    if not isinstance(data, str) or data not in SOURCES:
        raise unknown("source of data", str(data), SOURCES)
    points = POINTS if options.get("points") is None else options["points"]
    asked = configure(data, **options | {"points": points})
    if "dose" in asked.changes:
        raise InputError("rank varies the dose itself, so it cannot be set.")
    whole(asked.points, "points", 10, MOST_POINTS)
    replicates = whole(asked.replicates or REPLICATES, "replicates", 3, MOST_REPLICATES)
    return SOURCES[data](replace(asked, replicates=replicates, size=asked.size or asked.model.size))


def run_ranking(source: Source, starts: int | None, cages: bool) -> Ranking:
    starts = whole(STARTS if starts is None else starts, "starts", 1, 10_000)
    census, seed = take_census(source), source.settings.seed
    # Workers know nothing of a record that is being repeated, so they are handed the defaults.
    tasks = [
        partial(fit_submission, model, census, starts, seed, defaults_of(find(model))["parameters"])
        for model in CANDIDATES
    ]
    entries = [baseline(census), *with_progress("fitting", in_order(tasks), len(tasks), starts)]
    entries.sort(key=lambda entry: entry.errors["withheld"])

    estimates = pd.concat([entry.estimates for entry in entries], ignore_index=True)
    if source.true_values:
        own = estimates["model"] == source.settings.model.name
        estimates["truth"] = estimates["parameter"].map(source.true_values).where(own)
    responses = source.responses(census.replicates) if cages else {}
    table = _table(entries)
    winner, answer = _answer(table, source.name)
    return Ranking(source, census, entries, table, estimates, responses, winner, answer, starts)


def fit_submission(
    model: str, census: Census, starts: int, seed: int, defaults: Numbers | None = None
) -> Entry:
    problem = Problem(model, census, defaults)
    found = [problem.search(seed, start) for start in range(starts)]
    best = problem.refined(min(found, key=lambda f: f.cost).point, steps=300)

    def predict(sample: Census) -> Prediction:
        return problem.predicted(problem.refined(best.point, sample).point)

    return replace(
        _scored(model, problem.predicted(best.point), census, predict),
        estimates=problem.estimates(best, found),
        starts_agreeing=max(1, sum(f.cost <= EQUALLY_GOOD * best.cost for f in found)),
    )


def baseline(census: Census) -> Entry:
    """No biology: numbers stay at their fitted mean, taken from the nearest fitted doses."""

    def predict(sample: Census) -> Prediction:
        prediction = {}
        for series in COMMON:
            levels = sample.mean[series][: len(FITTED_DOSES), 1 : sample.seen].mean(axis=1)
            steady = np.interp(DOSES, FITTED_DOSES, levels)
            prediction[series] = np.outer(steady, np.ones_like(sample.times))
        return prediction

    return _scored(BASELINE, predict(census), census, predict)


def errors(prediction: Prediction, census: Census) -> pd.Series:
    """The root mean square of log(predicted / observed): 0.1 is about 10% off."""
    squares = {
        s: (census.logarithm(s, prediction[s]) - census.logarithm(s, census.mean[s])) ** 2
        for s in COMMON
    }
    both = np.mean(list(squares.values()), axis=0)
    by_part = {part: both[mask].mean() for part, mask in census.parts.items()}
    by_series = {series: squares[series][census.parts["withheld"]].mean() for series in COMMON}
    return pd.Series(by_part | by_series) ** 0.5


def _scored(
    name: str, prediction: Prediction, census: Census, predict: Callable[[Census], Prediction]
) -> Entry:
    samples = (census.without(i) for i in range(census.replicates))
    left_out = [errors(predict(sample), sample)["withheld"] for sample in samples]
    return Entry(name, prediction, errors(prediction, census), np.array(left_out))


def _table(entries: list[Entry]) -> pd.DataFrame:
    """Entries share their data, so a difference is better known than either of its errors."""
    naive = next(entry for entry in entries if entry.name == BASELINE)
    best = next(entry for entry in entries if entry is not naive)
    rows = []
    for entry in entries:
        error, reach = entry.errors["withheld"], float(jackknife_reach(entry.left_out))
        row = {"model": entry.name, "error": error, "low": max(error - reach, 0)}
        row["high"] = error + reach
        for label, other in ("vs_best", best), ("vs_baseline", naive):
            gap = error - other.errors["withheld"]
            sure = abs(gap) > jackknife_reach(entry.left_out - other.left_out)
            row[label] = ("worse" if gap > 0 else "better") if sure else "undecided"
            row[label] = "" if entry is other else row[label]
        rows.append(row | entry.errors.drop("withheld").add_prefix("error_").to_dict())
    agreeing = pd.array([entry.starts_agreeing for entry in entries], dtype="Int64")
    return pd.DataFrame(rows).assign(starts_agreeing=agreeing)


def _answer(table: pd.DataFrame, data: str) -> tuple[str | None, str]:
    naive = table[table["model"] == BASELINE].iloc[0]
    best, *others = table[table["model"] != BASELINE].itertuples()
    level = [other.model for other in others if other.vs_best == "undecided"]
    error = f"an error of {best.error:.2g} (99% interval {best.low:.2g} to {best.high:.2g})"
    if level:
        answer = (
            f"Undecided: {best.model} predicts {data} with {error}, but the noise does not "
            f"separate it from {' or '.join(level)}."
        )
    else:
        answer = (
            f"{best.model} predicts {data} best, with {error}, against {others[0].error:.2g} for "
            f"{others[0].model}."
        )
    against = {
        "better": "It beats",
        "worse": "No submission beats",
        "undecided": "It cannot be told from",
    }[best.vs_baseline]
    return (
        None if level else best.model,
        f"{answer} {against} a naive baseline ({naive.error:.2g}).",
    )
