"""What a fit is asked to find: which values, for which groups, and within what bounds."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from experiments.catalog.settings import Settings
from experiments.fitting.roles import Bounds, in_use
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.groups import GROUP
from experiments.inputs.numbers import bounds
from experiments.inputs.observations import sd_of

MOST_FREE = 60
Names = Sequence[str] | str | None


def named(settings: Settings, given: Names, option: str) -> list[str]:
    known = [*settings.parameters, *settings.start]
    texts = [given] if isinstance(given, str) else list(given or ())
    names = [name.strip() for text in texts for name in str(text).split(",")]
    for name in names:
        if name not in known:
            raise unknown("parameter or kind", name, known, option)
    return names


def freed(
    settings: Settings, free: list[str], own: list[str], counted: list[str]
) -> tuple[Settings, list[str]]:
    """What to fit. A value that is named ceases to follow its formula."""
    given = settings.parameters | dict(settings.start)
    settings = at(settings, {name: given[name] for name in (*free, *own)})
    model, used = settings.model, in_use(settings, counted)
    if idle := [name for name in (*free, *own) if name not in used]:
        raise InputError(
            f"--{'free' if idle[0] in free else 'own'} {idle[0]}: neither the equations of "
            f"{model.name} nor what is counted depend on it."
        )
    usual = [name for name in used if not model.is_held(name)]
    names = [name for name in given if name in (*(free or usual), *own)]
    if not 0 < len(names) <= MOST_FREE:
        raise InputError(
            f"{model.name} has {len(names)} values to fit. Name 1 to {MOST_FREE} with --free."
        )
    return settings, names


def at(settings: Settings, values: dict[str, float]) -> Settings:
    start = {name: value for name, value in values.items() if name in settings.start}
    changes = {name: value for name, value in values.items() if name not in start}
    changed = replace(
        settings, changes={**settings.changes, **changes}, start={**settings.start, **start}
    )
    return changed.followed(values)


def bounds_of(settings: Settings, pairs: Sequence[str], free: list[str]) -> Bounds:
    """The model's own, and in their place any from --bounds."""
    asked: dict[str, tuple[float, float]] = {}
    for pair in pairs:
        name, equals, ends = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--bounds takes NAME=LOW:HIGH, such as r=0:2; got '{pair}'.")
        if named(settings, name, "--bounds") != [name] or name in asked:
            raise InputError(f"--bounds takes each name apart, and once; got '{pair}'.")
        asked[name] = bounds(ends, f"--bounds {name}")
    given = settings.parameters | dict(settings.start)
    found = {name: x for name, x in settings.model.bounds.items() if x[0] < x[1]} | asked
    for name, (low, high) in found.items():
        if name not in free and not low <= given[name] <= high:
            raise InputError(
                f"{name} is held at {given[name]:g}, outside its bounds of {low:g} to {high:g}."
            )
    return found


def usable(data: pd.DataFrame, counted: list[str], fitted: int) -> pd.DataFrame:
    """The counts that bear on the equations, with their groups and SDs."""
    others = [name for name in (GROUP, *map(sd_of, counted)) if name in data]
    data = data[[*counted, *others]].dropna(how="all", subset=counted)
    if not (data[counted] > 0).any(axis=None):
        raise InputError("every count is 0, so there is nothing to fit.")
    if data.index[-1] == 0:
        raise InputError("every count is from t = 0. A fit needs some later ones.")
    if (number := int(data[counted].count().sum())) <= fitted:
        raise InputError(
            f"a fit needs more counts than values, and there are {number} for {fitted}. "
            "Name fewer values with --free."
        )
    return data


def on_the_held(settings: Settings, counted: list[str]) -> list[str]:
    model = settings.model
    whole_numbers = [name for name in in_use(settings, counted) if model.is_whole(name)]
    notes = [f"{name} follows its formula, {text}." for name, text in model.formulas.items()]
    notes += [f"{name} is a whole number of individuals, so it is held." for name in whole_numbers]
    notes += [f"{name} is held by its bounds." for name, x in model.bounds.items() if x[0] == x[1]]
    return [" ".join([*notes, "`--free` can name any value."])] if notes else []
