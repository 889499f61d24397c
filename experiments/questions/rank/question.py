"""Each model is fitted to some treatments of the field, and scored on the others (docs/rank.md)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.catalog.configure import configure
from experiments.catalog.field_runs import field_parameters
from experiments.inputs import context
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import whole
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.rank import OPTIONS, places, yardsticks
from experiments.questions.rank.census import Census
from experiments.questions.rank.contenders import LOSSES, SIXTH, Contender, own_models, sixth, teams
from experiments.questions.rank.counterparts import namesakes, true_values
from experiments.questions.rank.design import ADULTS, TREATMENTS
from experiments.questions.rank.entries import Entry, fitted, scored
from experiments.questions.rank.responses import Response, findings, measure
from experiments.questions.rank.sources import SOURCES, Source

POINTS, STARTS = 31, 24
STARTS_AFTER_LOSS = 4  # fewer will do, as the first is the whole model's fit
MOST_POINTS, MOST_REPLICATES = 1001, 1000
AGAINST = {
    "better": "is lower than",
    "worse": "is higher than",
    "tie": "is as good as",
    "undecided": "cannot be told from",
}


@dataclass(frozen=True)
class Ranking(Tabled):
    _question = "rank"

    source: Source
    census: Census
    starts: int
    files: Sequence[ModelName]  # the user's
    contenders: Mapping[str, Contender]
    models: Sequence[Entry]  # the best first
    baseline: Entry
    # These three are for the field alone.
    yardsticks: Sequence[Entry] = ()
    ablated: Sequence[Entry] = ()  # the sixth model, without each mechanism
    responses: Mapping[str, Response] = field(default_factory=dict)

    def _asked(self) -> dict[str, Any]:
        data = {} if self.source.is_field else {"data": self.source.settings.model.name}
        return self._call.given | data | {"models": self.files, "starts": self.starts}

    def summary(self) -> dict[str, Any]:
        winner, answer = self.outcome
        return {
            "answer": answer,
            "winner": winner,
            "data": self.source.settings.model.name,
            "ranking": self.table.to_dict("records"),
            "yardsticks": self.yardstick_table.to_dict("records"),
            "treatments": self.by_treatment.to_dict("index"),
            "mechanisms": self.mechanisms.to_dict("records"),
            "parameters": self.estimates.to_dict("records"),
            "responses": {
                name: {"shape": response.shape, **response.points.to_dict("list")}
                for name, response in self.responses.items()
            },
            "notes": self.notes,
            "seed": self.source.settings.seed,
        }

    @cached_property
    def outcome(self) -> tuple[str | None, str]:
        return places.answer(self.models, self.baseline, self.source.name)

    @cached_property
    def entries(self) -> dict[str, Entry]:
        """Models and yardsticks alike, the best first."""
        everyone = [*self.models, self.baseline, *self.yardsticks]
        return {entry.name: entry for entry in sorted(everyone, key=lambda entry: entry.error)}

    @cached_property
    def table(self) -> pd.DataFrame:
        return places.ranking(self.models, self.baseline)

    @cached_property
    def yardstick_table(self) -> pd.DataFrame:
        return places.scores(self.yardsticks, self.models[0], self.baseline)

    @cached_property
    def by_treatment(self) -> pd.DataFrame:
        """The errors, as entries × treatments."""
        errors = {name: self.census.by_treatment(x.prediction) for name, x in self.entries.items()}
        return pd.DataFrame(errors).T.rename_axis("model")

    @cached_property
    def mechanisms(self) -> pd.DataFrame:
        return places.losses(self.entries.get(SIXTH, self.baseline), self.ablated, self.census)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        tables = []
        for name, entry in self.entries.items():
            if entry.fit:
                rows = entry.fit.estimates
                tables.append(rows.assign(truth=rows["parameter"].map(self._truth(name))))
        return pd.concat(tables, ignore_index=True)

    def _truth(self, name: str) -> Mapping[str, float]:
        data = self.source.settings
        if self.source.is_field:
            return true_values(data).get(name, namesakes(data))
        own = self.contenders[name]
        return own.tables["parameters"] if own.model is data.model else {}

    @cached_property
    def notes(self) -> list[str]:
        asked, best = self.source.settings, self.models[0].name
        notes = [
            f'The yardstick "{row.model}" has an error of {row.error:.2g}, which '
            f"{AGAINST[row.vs_best]} {best}'s."
            for row in self.yardstick_table.itertuples()
        ]
        for row in self.mechanisms[:1].itertuples():
            notes.append(
                f'In our own small model, "sixth", what matters most is {row.mechanism}. '
                f"Without that, its error is {row.error:.2g}."
            )
        if not self.source.is_field and len(
            pinned := self.estimates.query("pinned and truth.notna()")
        ):
            covered = pinned["truth"].between(pinned["low"], pinned["high"])
            notes.append(
                f"The twin's own value lies in the interval for {covered.sum()} of the "
                f"{len(pinned)} values that the data pin down."
            )
        notes += [*self._cautions(), *asked.model.notes_on_start(asked, asked.started)]
        return [*notes, *(findings(self.responses) if self.responses else ())]

    def _cautions(self) -> Iterator[str]:
        if unsure := list(self.table.query("vs_next == 'undecided'")["model"]):
            yield (
                f"The noise does not separate {' or '.join(unsure)} from the next in the order. "
                "More --replicates or a larger --size may."
            )
        for series in ADULTS:
            if all(x.errors[series] >= self.baseline.errors[series] for x in self.models):
                yield f"On adult {series} alone, no model has a lower error than the baseline."
        for name, entry in self.entries.items():
            solved = np.all([np.isfinite(entry.prediction[s]).all(axis=1) for s in ADULTS], axis=0)
            if failed := [self.census.names[i] for i in np.flatnonzero(~solved).tolist()]:
                yield (
                    f"The equations of {name} could not be solved to the end under: "
                    f"{'; '.join(failed)}. That counts as a very large error."
                )
        if hemmed := [n for n, x in self.entries.items() if x.fit and x.fit.is_hemmed_in]:
            yield (
                f"The fit of {', '.join(hemmed)} ended beside values that blow up or are too stiff "
                "to solve. A better fit may exist, so no value counts as pinned down there."
            )
        if lonely := [n for n, x in self.entries.items() if x.fit and x.fit.starts_agreeing == 1]:
            yield (
                f"Only one search found the best fit of {', '.join(lonely)}, so more --starts "
                "may find a better one."
            )
        asked = self.source.settings
        if self.yardsticks and (absent := asked.model.beyond_equations(asked)):
            yield f"Our mean-field equations leave out {', '.join(sorted(absent))}."
        if dropped := [name for name in TREATMENTS if name not in self.census.names]:
            yield f"Left out, as the twin grows without bound there: {'; '.join(dropped)}."


@public(OPTIONS)
def rank(
    *models: ModelName | Mapping[str, Any],
    data: str = "field",
    starts: int | None = None,
    responses: bool = True,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each submission, each model of yours and a baseline, the best predictor first.

    `attrs` holds the `answer`, the `winner` (None if there is none), the `notes` and the `seed`.
    It also has the `yardsticks`, the errors by `treatments`, the cost of losing each of the sixth
    model's `mechanisms`, the fitted `parameters`, and the field's `responses` in cage trials.

    Args:
        *models: Model files or dicts of your own, each with an [observed] table. A built-in
            model's name, alone, stands for `data`.
        data: "field", or a submission whose twin stands in for it, to check the method.
        starts: How many searches there are for each fit. Default: 24.
        responses: Also measure the field's escape share and attack rates.
        points: Sampling times, 0 and the end included. Default: 31.
    """
    files: Any = models  # `public` has put names in place of the dicts
    if data == "field" and len(files) == 1 and files[0] in list(SOURCES):
        data, files = files[0], ()
    result = run_ranking(data_source(data, options), files, starts, responses)
    return result.as_table(result.table, "ranking", out, force)


def data_source(data: str, options: Options) -> Source:
    if not isinstance(data, str) or data not in SOURCES:
        raise unknown("source of data", str(data), SOURCES)
    points = POINTS if options.get("points") is None else options["points"]
    asked = configure(data, **options | {"points": points})
    if "dose" in asked.changes:
        raise InputError("rank varies the dose itself, so it cannot be set.")
    whole(asked.points, "points", 10, MOST_POINTS)
    source = SOURCES[data]
    replicates = whole(asked.replicates or source.replicates, "replicates", 3, MOST_REPLICATES)
    size = asked.size or source.size or asked.model.size
    return source(replace(asked, replicates=replicates, size=size))


def run_ranking(
    source: Source, files: Sequence[ModelName], starts: int | None, cages: bool
) -> Ranking:
    starts, settings = (
        whole(STARTS if starts is None else starts, "starts", 1, 10_000),
        source.settings,
    )
    yours = own_models(dict.fromkeys(files), settings)
    with context.one_bar("rank", 10 if source.is_field else 7) as stage:
        stage(3)
        census = source.census()
        everyone = [*teams(settings, "birds" in census.runs), *yours, *[sixth()] * source.is_field]
        stage(4)
        entries = {x.name: x for x in fitted(everyone, source, census, starts, "fits")}
        ours = entries.pop(SIXTH, None)
        result = Ranking(
            source,
            census,
            starts,
            files,
            {contender.name: contender for contender in everyone},
            sorted(entries.values(), key=lambda entry: entry.error),
            scored(yardsticks.BASELINE, yardsticks.baseline, census),
        )
        if not (ours and ours.fit):
            return result

        stage(1)
        solved = yardsticks.mean_field(source.arms())
        stage(2)
        simpler = [sixth(mechanism, ours.fit.values) for mechanism in LOSSES]
        ablated = fitted(simpler, source, census, min(starts, STARTS_AFTER_LOSS), "simpler fits")
        parameters = field_parameters(settings)
        responses = measure(parameters, census.replicates, settings.seed) if cages else {}
    measures = [
        scored("last generation", yardsticks.last_generation, census),
        scored(yardsticks.MEAN_FIELD, lambda _: solved, census),
        scored("regression", yardsticks.regression, census),
        ours,
    ]
    return replace(result, yardsticks=measures, ablated=ablated, responses=responses)
