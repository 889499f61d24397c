"""`experiments.trial`: an experiment on the field that a user designs."""

import math
import numbers
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.field import presets
from abm.field.log import SERIES
from experiments.catalog.configure import MOST_POINTS, configure
from experiments.catalog.settings import Settings
from experiments.ensembles.mapping import resumable
from experiments.inputs.call import new_seed
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import positive, whole
from experiments.inputs.options import all_but
from experiments.outputs.public import public
from experiments.trials.arms import PLACE, Arm, Written
from experiments.trials.fingerprint import fingerprint
from experiments.trials.result import Trial
from experiments.trials.runs import run_arms
from ode_reference.system.moments import end_of_moment

Outcome = Callable[[pd.DataFrame], Any] | str
Outcomes = Mapping[str, Outcome] | Sequence[str] | str
REPLICATES, REPLICATES_IN_EACH = 40, 5  # in one meadow, and in each of several


@public((*all_but("variant", "points", "ceiling", "seed"), "weather"))
def trial(
    arms: Mapping[str, Written],
    outcomes: Outcomes,
    *,
    meadows: int | Sequence[str] | None = None,
    interval: float = 1,
    seed: int | None = None,
    **options: Any,
) -> Trial:
    """Run each arm of an experiment on the field, and measure its effects against the first.

    After a kill, the same call resumes. Options such as `parameters` hold for every arm.

    Args:
        arms: By name, each with any of `parameters`, `start`, `pulses`, `species` and `weather`.
            The first is the control. `factors` writes a grid of them.
        outcomes: By name, each a function from one run's census to a number, or the name of a
            series, which stands for its last value. The census is a DataFrame indexed by time, and
            its `attrs["parameters"]` are those of the run.
        meadows: The first so many of the meadows that fit the published patterns, or a list of
            names such as "meadow-7". Without it, the default meadow alone, or the `preset`.
        interval: The days between two rows of a census.
        seed: Without it, one is drawn, and the result keeps it.
    """
    if meadows is not None and options.get("preset") is not None:
        raise InputError("give meadows or a preset, not both.")
    places = meadows_named(meadows)
    settings = configure("field", seed=seed, **options)
    settings = replace(settings, replicates=settings.replicates or _usual_replicates(places))
    if options.get("until") is None and isinstance(arms, Mapping):
        models = [Arm(name, arm, settings).settings.model for name, arm in arms.items()]
        ends = (model.until for model in models if model.weather)
        settings = replace(settings, until=min(ends, default=settings.until))
    design = arms, outcomes, places, interval, seed, options
    with resumable(fingerprint(design)) as recalled_seed:
        settings = replace(
            settings, seed=recalled_seed(new_seed()) if seed is None else settings.seed
        )
        result = run_trial(settings, arms, outcomes, places, interval)
    result._call.given["seed"] = settings.seed
    return result


def run_trial(
    settings: Settings,
    written: Mapping[str, Written],
    outcomes: Outcomes,
    meadows: Sequence[str | None],
    interval: float = 1,
    label: str = "trial",
) -> Trial:
    if not isinstance(written, Mapping) or not written:
        raise InputError("arms must be a dictionary of arms by name, such as {'control': {}}.")
    settings = sampled_every(replace(settings, size=settings.size or 1.0), interval)
    arms = [Arm(name, arm, settings) for name, arm in written.items()]
    taken = {*PLACE, *(factor for arm in arms for factor in arm.levels)}
    measures = _measures(outcomes, taken)
    rows = run_arms(settings, arms, meadows, partial(_measured, measures), label)
    names = [meadow or settings.model.preset or presets.CALIBRATED for meadow in meadows]
    told = {arm.name: arm.notes(meadows[0]) for arm in arms}
    shared = [note for note in told[arms[0].name] if all(note in own for own in told.values())]
    cautions = [
        f"In '{arm}': {note}" for arm, own in told.items() for note in own if note not in shared
    ]
    cautions = shared + cautions
    return Trial(settings, arms, names, list(measures), rows[..., :-1], rows[..., -1], cautions)


def meadows_named(meadows: Any) -> list[str | None]:
    known = list(presets.meadows())
    if meadows is None:
        return [None]
    if not isinstance(meadows, str | Iterable):
        return [*known[: whole(meadows, "meadows", 1, len(known))]]
    names = list(dict.fromkeys([meadows] if isinstance(meadows, str) else meadows))
    for name in names or [""]:
        if name not in known:
            raise unknown("meadow", str(name), known)
    return names


def sampled_every(settings: Settings, interval: float) -> Settings:
    """From day 0, and at the end."""
    if (rows := settings.until / positive(interval, "interval")) >= MOST_POINTS:
        raise InputError(f"a census would have {rows:,.0f} rows. Give a longer interval.")
    # Rounded, so that a user finds 0.3 in the index.
    times = [float(f"{i * interval:.12g}") for i in range(math.ceil(rows))]
    times = [*(time for time in times if end_of_moment(time) < settings.until), settings.until]
    return replace(settings, at=tuple(times), points=len(times))


def _usual_replicates(meadows: Sequence[object]) -> int:
    return max(REPLICATES_IN_EACH, math.ceil(REPLICATES / len(meadows)))


def _measures(outcomes: Any, taken: set[str]) -> dict[str, Outcome]:
    if isinstance(outcomes, str | list | tuple):
        outcomes = {name: name for name in ([outcomes] if isinstance(outcomes, str) else outcomes)}
    if (
        not isinstance(outcomes, Mapping)
        or not outcomes
        or not all(isinstance(n, str) for n in outcomes)
    ):
        raise InputError("outcomes must be a dictionary by name, or a list of the census' series.")
    for name, outcome in outcomes.items():
        if name in taken:
            raise InputError(
                f"the outcome '{name}' has the name of a factor, or of another column."
            )
        if not callable(outcome) and not (isinstance(outcome, str) and outcome in SERIES):
            raise unknown("series", str(outcome), SERIES, f"the outcome '{name}'")
    return dict(outcomes)


def _measured(outcomes: Mapping[str, Outcome], census: pd.DataFrame) -> list[float]:
    """Each outcome, and last a checksum of the census."""
    row = []
    for name, outcome in outcomes.items():
        try:
            value = census[outcome].iloc[-1] if isinstance(outcome, str) else outcome(census.copy())
            value = (
                None if value is pd.NA else value[()] if isinstance(value, np.ndarray) else value
            )
            if not isinstance(value, numbers.Real | np.bool_ | None):
                raise TypeError(f"it gave a {type(value).__name__}, and must give one number")
        except Exception as error:
            run = "the arm '{arm}', {meadow}, replicate {replicate}".format(**census.attrs)
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"the outcome '{name}' failed in {run}. {cause}") from error
        row.append(math.nan if value is None else float(value))
    return [*row, zlib.crc32(np.nan_to_num(census.to_numpy()).tobytes())]
