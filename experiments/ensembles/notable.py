"""The runs of an ensemble that are worth watching: a typical one, and the extremes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.catalog.settings import Plan
from experiments.ensembles.tally import Tally, glimpses

COLUMNS = ("run", "replicate", "command")


def notable_runs(plan: Plan, tally: Tally) -> pd.DataFrame:
    model, events = plan.model, tally.ledger[0].sum() / tally.count
    picks = _picks(plan, tally) if model.can_be_watched else ()
    rows = [(what, i, model.replay_command(plan, i, events)) for what, i in picks]
    return pd.DataFrame(rows, columns=COLUMNS)


def _picks(plan: Plan, tally: Tally) -> Iterator[tuple[str, int]]:
    yield "typical", _typical(tally)
    if tally.count == 1:
        return
    for name, (fewest, low), (most, high) in zip(
        plan.model.species, tally.fewest.tolist(), tally.most.tolist(), strict=True
    ):
        if fewest < most:
            yield f"fewest {name} at the end: {fewest:,.0f}", int(low)
            yield f"most {name} at the end: {most:,.0f}", int(high)


def _typical(tally: Tally) -> int:
    """The candidate that keeps closest to the mean, in standard deviations of each series."""
    sd = glimpses(tally.sd)
    gaps = (tally.candidates[: tally.count] - glimpses(tally.mean)) / np.where(sd > 0, sd, 1)
    return int(np.square(gaps).sum(axis=(1, 2)).argmin())
