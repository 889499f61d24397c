"""Settings of the field that fit the published patterns, and what they share (docs/field.md)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Any, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from abm.field.compiled.machine.kernel import kernel
from abm.field.presets import CALIBRATES, MEADOW
from experiments.catalog.configure import configure
from experiments.catalog.settings import Settings
from experiments.ensembles.batches import Work
from experiments.ensembles.mapping import one_by_one, parallel_map, resumable
from experiments.inputs.numbers import whole
from experiments.inputs.options import Options
from experiments.outputs.public import public
from experiments.outputs.result import Folder, Tabled
from experiments.questions.calibrate import OPTIONS, search
from experiments.questions.calibrate.patterns import HELD_OUT, PATTERNS, TUNED
from experiments.questions.calibrate.priors import PRIORS
from experiments.questions.calibrate.screen import Screen
from experiments.questions.calibrate.search import COLUMNS
from experiments.statistics import RISK, Array

MEADOWS, MOST_MEADOWS = 100, 10_000
FITTED = [name for name, pattern in PATTERNS.items() if pattern.use == TUNED]
# A value is pinned if the meadows' middle 80% is less than this share as wide as the prior's.
PINNED = 0.5
FEWEST_TO_JUDGE = 20


@dataclass(frozen=True)
class Calibration(Tabled):
    _question = "calibrate"

    settings: Settings  # they give every value that has no prior
    meadows: pd.DataFrame

    def _asked(self) -> dict[str, Any]:
        return self._call.given | {"meadows": len(self.meadows)}

    @property
    def central(self) -> pd.Series:
        return self.meadows[self.meadows["central"]].iloc[0]

    @cached_property
    def patterns(self) -> pd.DataFrame:
        rows = []
        for name, pattern in PATTERNS.items():
            values = self.meadows[name]
            rows.append(
                {"pattern": name, **pattern._asdict(), "central": self.central[name]}
                | _spread(values)
                | {"meadows_within": int(values.map(pattern.fits).sum())}
            )
        return pd.DataFrame(rows)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        rows = []
        for name, prior in PRIORS.items():
            values = self.meadows[name]
            shares = prior.share(values.to_numpy(float))
            width = float(np.ptp(np.quantile(shares, [0.1, 0.9]))) / 0.8
            moved = stats.kstest(shares, "uniform").pvalue < RISK / len(PRIORS)
            verdict = "pinned" if moved and width < PINNED else "narrowed" if moved else "free"
            rows.append(
                {"parameter": name, **prior._asdict(), "central": self.central[name]}
                | _spread(values)
                | {"width": width}
                | {"verdict": verdict if len(values) >= FEWEST_TO_JUDGE else "too few meadows"}
            )
        return pd.DataFrame(rows)

    @property
    def answer(self) -> str:
        return (
            f"{len(self.meadows):,} of {self.meadows['draws'].sum():,} settings that passed the "
            f"screen fit all {len(FITTED)} tuned patterns. The central one is "
            f"{self.central['meadow']}."
        )

    @property
    def notes(self) -> list[str]:
        count = len(self.meadows)
        notes = [
            f"Held out: the {row.meaning} is within {row.low:g} to {row.high:g} in "
            f"{row.meadows_within} of {count} meadows, and {row.central:.3g} in the central one."
            for row in self.patterns[self.patterns["use"] == HELD_OUT].itertuples()
        ]
        notes.append(
            f"In fresh seasons, {_fit_again(self.meadows).sum()} of {count} fit every tuned "
            "pattern again. A meadow at the edge of a range may miss it by chance."
        )
        names = self.parameters.groupby("verdict")["parameter"].agg(", ".join)
        if count < FEWEST_TO_JUDGE:
            return [*notes, f"It takes {FEWEST_TO_JUDGE} meadows to say which values are pinned."]
        notes += [
            f"{title}: {names.get(verdict, 'none')}."
            for verdict, title in (
                ("pinned", "Pinned down"),
                ("narrowed", "Narrowed or shifted"),
                ("free", "Not shown to differ from the prior"),
            )
        ]
        pairs = ", ".join(f"{a} and {b} ({r:.2f})" for a, b, r in _tied(self.meadows))
        return [*notes, f"Tied together, with their rank correlation: {pairs or 'none'}."]

    def summary(self) -> dict[str, Any]:
        return {
            "answer": self.answer,
            "meadows": self.meadows.to_dict("records"),
            "patterns": self.patterns.to_dict("records"),
            "parameters": self.parameters.to_dict("records"),
            "notes": self.notes,
            "seed": self.settings.seed,
        }


@public(OPTIONS)
def calibrate(
    meadows: int | None = None,
    *,
    out: Folder | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> pd.DataFrame:
    """A row for each setting of the field that fits the published patterns.

    `attrs` holds the `answer`, the `notes`, the `seed`, and records of `patterns` and `parameters`.

    Args:
        meadows: How many settings to find. It takes about an hour on two cores. After a kill,
            the same call with the same `seed` resumes.
    """
    with resumable(f"calibrate {meadows} {options.get('seed')}"):
        result = run_calibration(meadows, options.get("seed"))
    return result.as_table(result.meadows, "meadows", out, force)


def run_calibration(meadows: int | None, seed: int | None) -> Calibration:
    count = whole(MEADOWS if meadows is None else meadows, "meadows", 1, MOST_MEADOWS)
    settings = configure("field", seed=seed)
    seed, screen = settings.seed, None

    def rows(label: str, task: Callable[[int], ArrayLike], count: int) -> Array:
        key = repr((label, PRIORS, PATTERNS, seed))
        return parallel_map(Work(label, key, one_by_one(task), prepare=kernel), count, "field")

    for wave in range(len(search.TOLERANCES)):
        task = partial(search.close_draw, seed, wave, screen)
        screen = Screen.around(rows(f"wave {wave + 1}", task, search.CLOSE_DRAWS))
    found = rows("searching for meadows", partial(search.found_meadow, seed, screen), count)
    return Calibration(settings, meadows_table(pd.DataFrame(found, columns=COLUMNS)))


def meadows_table(found: pd.DataFrame) -> pd.DataFrame:
    counts = [name for name in found if name.startswith(("start_", "clutch", "draws"))]
    table = found.astype(dict.fromkeys(counts, int)).round(dict.fromkeys(PATTERNS, 5))
    table.insert(0, "meadow", [f"{MEADOW}{i + 1}" for i in range(len(table))])
    table.insert(1, "central", table.index == _central(table))
    return table


def _central(meadows: pd.DataFrame) -> int:
    """The one nearest the middle in its values and in its tuned patterns, which weigh alike.

    The average of the meadows would not do: it need not fit.
    """
    off = (meadows[[*CALIBRATES, *FITTED]].rank(pct=True) - 0.5) ** 2
    distance = off[list(CALIBRATES)].mean(axis=1) + off[FITTED].mean(axis=1)
    return int((distance + ~_fit_again(meadows)).idxmin())


def _tied(meadows: pd.DataFrame) -> list[tuple[str, str, float]]:
    """The priors are independent, so a correlation is the patterns' doing. The strongest first."""
    pairs = list(combinations(PRIORS, 2))
    tests = {pair: stats.spearmanr(meadows[list(pair)]) for pair in pairs}
    tied = [(*pair, t.statistic) for pair, t in tests.items() if t.pvalue < RISK / len(pairs)]
    return sorted(tied, key=lambda tie: -abs(tie[2]))


def _fit_again(meadows: pd.DataFrame) -> pd.Series:
    return pd.DataFrame({n: meadows[n].map(PATTERNS[n].fits) for n in FITTED}).all(axis=1)


def _spread(values: pd.Series) -> dict[str, float]:
    return dict(zip(("p10", "median", "p90"), values.quantile([0.1, 0.5, 0.9]), strict=True))
