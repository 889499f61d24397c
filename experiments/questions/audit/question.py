from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Unpack

import pandas as pd

from experiments.catalog import SUBMISSIONS
from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Result
from experiments.questions.audit import OPTIONS, tables
from experiments.questions.audit.case import Case
from experiments.questions.audit.claim import Claim
from experiments.questions.audit.convergence import TOTAL_SIZE, Convergence, convergence
from experiments.questions.audit.grounds import as_audited
from experiments.questions.audit.judging import Judgement, judge
from experiments.questions.audit.trials import check_affordable

# The largest size for convergence. A run then has some millions of events.
LARGEST = {"rutgers": 400, "tcnj": 10, "roberts": 300, "abilene": 50_000, "brno": 5000}
MOST_EVENTS = 2e10  # for one model's convergence


@dataclass(frozen=True)
class Audit(Result):
    """What was found of each claim."""

    _question = "audit"

    claims: pd.DataFrame  # a row for each, in the order of their numbers; see docs/audit.md
    convergence: pd.DataFrame  # model, slope, low, high, extinct, spread_ratio
    seed: int
    notes: tuple[str, ...]
    _settings: tuple[Settings, ...] = field(repr=False)
    _judgements: tuple[Judgement, ...] = field(repr=False)
    _convergences: tuple[Convergence, ...] = field(repr=False)

    @property
    def tally(self) -> pd.DataFrame:
        """How often each verdict is given to each kind of claim: as printed, mended and overall."""
        return tables.tally(self._judgements)

    @property
    def sets(self) -> pd.DataFrame:
        """Each set of values at which a claim was tried, with what was found there."""
        return tables.sets(self._judgements)


@public(OPTIONS)
def audit(
    *models: str,
    individuals: bool = True,
    **options: Unpack[Options],
) -> Audit:
    """Judge the claims about models. A parameter or start is changed in each model that has it.

    Args:
        *models: Their names. Default: all eight.
        individuals: False gives the same verdicts sooner, without runs or convergence.
    """
    asked = _configure_each(models or SUBMISSIONS, options)
    judgements, convergences, notes = [], [], []
    for settings in asked:
        name, cases = settings.model.name, Case.variants(settings)
        judgements += [judge(claim, cases, individuals) for claim in claims_about(name)]
        if individuals:
            try:
                size = LARGEST[SUBMISSIONS[name].module]
                if cases["mended"].altered:
                    check_affordable(settings, TOTAL_SIZE * size, MOST_EVENTS)
                convergences.append(convergence(replace(settings, size=size)))
            except InputError as error:
                notes.append(f"Convergence was not measured for {name}: {error}")
    judgements.sort(key=lambda judgement: judgement.claim.number)
    return Audit(
        tables.claims(judgements),
        _convergence_table(convergences),
        asked[0].seed,
        tuple(notes),
        tuple(asked),
        tuple(judgements),
        tuple(convergences),
    )


def claims_about(model: str) -> list[Claim]:
    claims = import_module(f"{__package__}.claims.{SUBMISSIONS[model].module}").CLAIMS
    return [claim for claim in claims if claim.model == model]


def _configure_each(names: Iterable[str], options: Options) -> list[Settings]:
    parameters, start = options.get("parameters") or {}, options.get("start") or {}
    for name in names:
        if not isinstance(name, str) or name not in SUBMISSIONS:
            raise unknown("submission", str(name), SUBMISSIONS)
    models = [as_audited(name) for name in dict.fromkeys(names)]
    if len(models) == 1:
        return [configure(models[0], **options)]
    for what, given, known in (
        ("parameter", parameters, {name: 0 for model in models for name in model.parameters}),
        ("population", start, {name: 0 for model in models for name in model.start}),
    ):
        for name in given:
            if name not in known:
                raise unknown(what, str(name), known)
    return [
        configure(
            model,
            parameters={name: x for name, x in parameters.items() if name in model.parameters},
            start={name: x for name, x in start.items() if name in model.start},
            seed=options["seed"],
        )
        for model in models
    ]


def _convergence_table(convergences: list[Convergence]) -> pd.DataFrame:
    rows = [(c.model, c.slope, *c.interval, c.extinct, c.spread_ratio) for c in convergences]
    table = pd.DataFrame(rows, columns=["model", "slope", "low", "high", "extinct", "spread_ratio"])
    return table.astype({"spread_ratio": float})
