"""Each submission is fitted to part of a census, and scored on the rest (docs/rank.md)."""

from collections.abc import Set
from dataclasses import dataclass, replace
from typing import Any, Unpack

import pandas as pd

from experiments.catalog.configure import configure
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.rank import OPTIONS
from experiments.questions.rank.candidates import CANDIDATES, COMMON
from experiments.questions.rank.census import Census, take_census
from experiments.questions.rank.entries import (
    BASELINE,
    LAST_GENERATION,
    MEAN_FIELD,
    Entry,
    baseline,
    fit_submission,
    last_generation,
    mean_field,
)
from experiments.questions.rank.responses import Response, findings
from experiments.questions.rank.sources import SOURCES, Source
from experiments.statistics.intervals import jackknife_reach

REPLICATES, POINTS, STARTS = 12, 31, 24
MOST_POINTS, MOST_REPLICATES = 1001, 1000
TIE = 0.01  # errors that are shown to be this close are as good as equal
YARDSTICKS = {
    LAST_GENERATION: "Repeating the last generation",
    MEAN_FIELD: "Our own mean-field model, with the field's true values and no fitting,",
}
AGAINST = {"better": "is lower than", "worse": "is higher than", "undecided": "cannot be told from"}


@dataclass(frozen=True)
class Ranking(Tabled):
    _question = "rank"

    source: Source
    census: Census
    entries: list[Entry]  # the best first
    yardsticks: list[Entry]  # none for a twin
    table: pd.DataFrame
    estimates: pd.DataFrame
    responses: dict[str, Response]  # empty for a twin
    winner: str | None  # None: undecided, or a tie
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
            "yardsticks": self.yardstick_table.to_dict("records"),
            "parameters": self.estimates.to_dict("records"),
            "responses": {
                name: {"shape": response.shape, **response.points.to_dict("list")}
                for name, response in self.responses.items()
            },
            "notes": self.notes,
            "seed": self.source.settings.seed,
        }

    @property
    def yardstick_table(self) -> pd.DataFrame:
        return _table(self.entries, self.yardsticks)

    @property
    def notes(self) -> list[str]:
        best = next(entry for entry in self.entries if entry.name != BASELINE)
        own = self.estimates[self.estimates["model"] == best.name]
        loose = own["parameter"][~own["pinned"]]
        notes = [
            f"{YARDSTICKS[row.model]} has an error of {row.error:.2g}, which "
            f"{AGAINST[row.vs_best]} {best.name}'s."
            for row in self.yardstick_table.itertuples()
        ]
        notes += [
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
        asked = self.source.settings
        notes += asked.model.notes_on_start(asked, asked.started)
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

    `attrs` holds the `answer`, the `winner` (None if there is none), the `notes`, the `seed`, the
    `yardsticks` and fitted `parameters` as records, and the field's `responses` in cage trials.

    Args:
        data: "field", or a submission whose twin stands in for it, to check the method.
        starts: How many searches there are for each fit. Default: 24.
        responses: Also measure the field's escape share and attack rates.
        points: Sampling times, 0 and the end included. Default: 31.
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
    size = asked.size or SOURCES[data].size or asked.model.size
    return SOURCES[data](replace(asked, replicates=replicates, size=size))


def run_ranking(source: Source, starts: int | None, cages: bool) -> Ranking:
    starts = whole(STARTS if starts is None else starts, "starts", 1, 10_000)
    census, seed = take_census(source), source.settings.seed
    entries = [baseline(census), *(fit_submission(m, census, starts, seed) for m in CANDIDATES)]
    entries.sort(key=lambda entry: entry.errors["withheld"])

    estimates = pd.concat([entry.estimates for entry in entries], ignore_index=True)
    if source.true_values:
        own = estimates["model"] == source.settings.model.name
        estimates["truth"] = estimates["parameter"].map(source.true_values).where(own)
    responses = source.responses(census.replicates) if cages else {}
    table, yardsticks = _table(entries), []
    if source.has_yardsticks:
        yardsticks = [last_generation(census), mean_field(source, census)]
    winner, answer = _answer(table, source.name, _ties(entries))
    return Ranking(
        source, census, entries, yardsticks, table, estimates, responses, winner, answer, starts
    )


def _table(entries: list[Entry], shown: list[Entry] | None = None) -> pd.DataFrame:
    """A row for each entry, or else for those `shown`.

    Entries share their data, so a difference is better known than either of its errors.
    """
    shown = entries if shown is None else shown
    naive = next(entry for entry in entries if entry.name == BASELINE)
    best = next(entry for entry in entries if entry is not naive)
    rows = []
    for entry in shown:
        error, reach = entry.errors["withheld"], float(jackknife_reach(entry.left_out))
        row = {"model": entry.name, "error": error, "low": max(error - reach, 0)}
        row["high"] = error + reach
        for label, other in ("vs_best", best), ("vs_baseline", naive):
            gap = error - other.errors["withheld"]
            sure = abs(gap) > jackknife_reach(entry.left_out - other.left_out)
            row[label] = ("worse" if gap > 0 else "better") if sure else "undecided"
            row[label] = "" if entry is other else row[label]
        rows.append(row | entry.errors.drop("withheld").add_prefix("error_").to_dict())
    agreeing = pd.array([entry.starts_agreeing for entry in shown], dtype="Int64")
    return pd.DataFrame(rows).assign(starts_agreeing=agreeing)


def _ties(entries: list[Entry]) -> set[str]:
    """The submissions whose error is shown to lie within TIE of the best one's."""
    best, *others = (entry for entry in entries if entry.name != BASELINE)
    return {
        other.name
        for other in others
        if other.errors["withheld"] - best.errors["withheld"]
        < TIE - jackknife_reach(other.left_out - best.left_out)
    }


def _answer(table: pd.DataFrame, data: str, ties: Set[str] = frozenset()) -> tuple[str | None, str]:
    naive = table[table["model"] == BASELINE].iloc[0]
    best, *others = table[table["model"] != BASELINE].itertuples()
    level = [other.model for other in others if other.vs_best == "undecided"]
    error = f"an error of {best.error:.2g} (99% interval {best.low:.2g} to {best.high:.2g})"
    if level and set(level) <= ties:
        answer = (
            f"A tie: {best.model} predicts {data} with {error}, and the error of "
            f"{' and of '.join(level)} is shown to be within {TIE} of that."
        )
    elif level:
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
