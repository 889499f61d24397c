"""One topic, surveyed over the plausible meadows (docs/answers.md)."""

from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, Unpack

import pandas as pd

from abm.field import presets
from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.ask import (
    OPTIONS,
    best_dose,
    common_rides,
    evolving_dose,
    further,
    hitchhiking,
    measure_next,
)
from experiments.questions.ask.effects import Findings
from experiments.questions.ask.survey import Survey

# Each has a TITLE, its usual REPLICATES, the values that it has VARIED, and `findings`.
TOPICS: dict[str, ModuleType] = {
    "common-rides": common_rides,
    "best-dose": best_dose,
    "evolving-dose": evolving_dose,
    "further": further,
    "hitchhiking": hitchhiking,
    "measure-next": measure_next,
}
MOST_REPLICATES = 1000


@dataclass(frozen=True)
class Answer(Tabled):
    _question = "ask"

    topic: str
    settings: Settings  # of the central meadow
    names: list[str]  # of the others
    found: Findings
    cautions: list[str]

    def _asked(self) -> dict[str, Any]:
        return self._call.given | {"topic": self.topic, "meadows": len(self.names)}

    @cached_property
    def effects(self) -> pd.DataFrame:
        return pd.DataFrame(
            {"quantity": quantity, "case": case, "level": level} | effect.row()
            for (quantity, case, level), effect in self.found.effects.items()
        )

    @cached_property
    def meadows(self) -> pd.DataFrame:
        return pd.DataFrame({"meadow": self.names} | self.found.meadows)

    @property
    def notes(self) -> list[str]:
        notes = []
        if (fewest := self.effects["meadows"].min()) < len(self.names):
            notes.append(
                f"Some effects are known in only {fewest} of {len(self.names)} meadows, because "
                "a species was absent or died out in the others."
            )
        if self.settings.given or self.settings.model.subclasses:
            notes.append("With your own values, the meadows may no longer fit the patterns.")
        if self.settings.size != 1:
            notes.append("The meadows were calibrated at size 1. A smaller one loses more species.")
        return notes + self.cautions

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.found.answer,
            "topic": self.topic,
            "findings": list(self.found.lines),
            "effects": self.effects.to_dict("records"),
            "meadows": self.meadows.to_dict("records"),
            "notes": self.notes,
            "replicates": self.settings.replicates,
            "seed": self.settings.seed,
        } | {name: table.to_dict("records") for name, table in self.found.tables.items()}


@public(OPTIONS)
def ask(
    topic: str,
    *,
    meadows: int | None = None,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each effect, with its noise between runs and its spread over the meadows.

    `attrs` holds the `answer`, the other `findings`, each of the `meadows` as a record, the `notes`
    and the `seed`.

    Args:
        topic: "common-rides", "best-dose", "evolving-dose", "further", "hitchhiking" or
            "measure-next".
        meadows: Use the first so many, and not all 100. `replicates` is for each.
    """
    result = run_survey(topic, meadows, options)
    return result.as_table(result.effects, "effects", out, force)


def run_survey(topic: str, meadows: int | None, options: Options) -> Answer:
    if not isinstance(topic, str) or topic not in TOPICS:
        raise unknown("topic", str(topic), TOPICS)
    module, most = TOPICS[topic], len(presets.meadows())
    count = whole(most if meadows is None else meadows, "meadows", 2, most)
    asked = configure("field", **options)
    if varied := [name for name in module.VARIED if name in asked.changes]:
        raise InputError(f"{topic} sets {varied[0]} itself, so it cannot be set.")
    replicates = whole(asked.replicates or module.REPLICATES, "replicates", 2, MOST_REPLICATES)
    size = asked.size or 1
    settings = replace(asked, size=size, replicates=replicates)
    names = list(presets.meadows())[:count]
    survey = Survey(settings, names)
    found = module.findings(survey, replicates)
    cautions = [
        f"The trial '{label}' sets {', '.join(sorted(own))} itself, in place of your value."
        for label, own in survey.overruled.items()
    ]
    cautions += settings.model.notes_on_start(settings, settings.started)
    return Answer(topic, settings, names, found, cautions)
