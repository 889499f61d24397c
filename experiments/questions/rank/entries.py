"""A prediction with its errors, and the fits that lead to one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from experiments.ensembles.workers import in_order
from experiments.fitting.search import Found
from experiments.questions.rank.census import Census, Prediction
from experiments.questions.rank.contenders import Contender
from experiments.questions.rank.entrant import Entrant
from experiments.questions.rank.fit import EQUALLY_GOOD, Fitting, fit_all
from experiments.questions.rank.sources import Source
from experiments.statistics import Array


@dataclass(frozen=True)
class Fit:
    values: dict[str, float]
    estimates: pd.DataFrame
    starts_agreeing: int
    is_hemmed_in: bool
    cannot: dict[str, str]  # the treatments that the model cannot express, and why


@dataclass(frozen=True)
class Entry:
    name: str
    prediction: Prediction
    errors: pd.Series  # on each part of the census
    left_out: Array  # the withheld error, predicted anew with each replicate left out in turn
    fit: Fit | None = None

    @property
    def error(self) -> float:
        return float(self.errors["withheld"])


def scored(name: str, predict: Callable[[Census], Prediction], census: Census) -> Entry:
    samples = [census, *map(census.without, range(census.replicates))]
    return _entry(name, list(map(predict, samples)), census)


def _entry(name: str, predictions: Sequence[Prediction], census: Census) -> Entry:
    prediction, *again = predictions
    left_out = [census.without(i).error(each) for i, each in enumerate(again)]
    return Entry(name, prediction, census.errors(prediction), np.array(left_out))


def fitted(
    contenders: Sequence[Contender], source: Source, census: Census, starts: int, label: str
) -> list[Entry]:
    prepared = [_prepared(contender, source, census) for contender in contenders]
    fits = fit_all([fitting for fitting, _ in prepared], starts, source.settings.seed, label)
    pairs = zip(prepared, fits, strict=True)
    return list(in_order(partial(_finished, *one, *other, census) for one, other in pairs))


def _prepared(
    contender: Contender, source: Source, census: Census
) -> tuple[Fitting, dict[str, str]]:
    name, tables, _, guesses, held = contender
    entrant = Entrant(name, tables, source.settings, census.runs, source.is_field)
    lacking = zip(census.names, map(entrant.cannot, census.treatments), strict=True)
    return Fitting(entrant, census, source.steps, guesses, held), {t: x for t, x in lacking if x}


def _finished(
    fitting: Fitting,
    cannot: dict[str, str],
    found: list[Found],
    polished: list[Found],
    census: Census,
) -> Entry:
    best = polished[0]
    agreeing = max(1, sum(each.cost <= EQUALLY_GOOD * best.cost for each in found))
    hemmed_in = fitting.is_hemmed_in(best.point)
    estimates = fitting.estimates(best, found, census)
    fit = Fit(fitting.values(best.point), estimates, agreeing, hemmed_in, cannot)
    predictions = [fitting.predicted(each.point) for each in polished]
    return replace(_entry(fitting.name, predictions, census), fit=fit)
