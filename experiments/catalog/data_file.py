"""A user's counts, read for one model."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from experiments.catalog.model import Model
from experiments.catalog.settings import Settings
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.inputs.observations import read_observations
from ode_reference.system import Vector
from ode_reference.system.moments import aligned


@dataclass(frozen=True)
class DataFile:
    """The file of --data, and the options that say how to read it."""

    path: str | os.PathLike[str]
    origin: str | float | None = None
    column: Iterable[str] | None = None
    where: Iterable[str] | None = None
    by: str | None = None
    sd: Iterable[str] | None = None

    def read(self, settings: Settings) -> pd.DataFrame:
        model = settings.model
        labels = {name: model.twin.kinds[name].label for name in model.variables}
        try:
            counts = read_observations(
                self.path,
                labels | {name: name for name in model.observed if name not in labels},
                time_unit=model.time_unit,
                until=settings.until,
                origin=self.origin,
                unit=model.unit,
                column=self.column or (),
                where=self.where or (),
                by=self.by,
                sd=self.sd or (),
            )
        except InputError as error:
            raise _about_terms(error, model) from None
        latest = counts.attrs.pop("latest")
        if pulses := sorted(set(replace(settings, until=1.01 * float(latest.max())).pulse_times)):
            counts.index, notes = _after_their_pulses(counts.index, latest, np.array(pulses))
            counts = counts.sort_index(kind="stable")
            for note in notes:
                counts.attrs["notes"].append(note := f"{os.fspath(self.path)}: {note}")
                context.current().tell(note)
        return counts


def _about_terms(error: InputError, model: Model) -> InputError:
    """Advice to take a column for some kind would be wrong, if that column is a term's."""
    cause, _, advice = str(error).partition("names a variable")
    for term in model.terms if advice or "--column" in cause else ():
        if term not in model.observed and re.search(rf"[ (']{re.escape(term)}[,)=']", cause):
            return InputError(
                f"{term} is one of the [terms] of {model.name}. To count it, put its line in a "
                "table [observed]."
            )
    if advice and not model.authors:
        return InputError(f"{error} If it is a sum or a share of kinds, name it in [observed].")
    return error


def _after_their_pulses(
    index: pd.Index, latest: Vector, pulses: Vector
) -> tuple[pd.Index, list[str]]:
    """A file's 0.333 is before a pulse at 1/3, and was hardly meant to be."""
    times, notes = aligned(index, pulses), []
    ahead = np.append(pulses, np.inf)[np.searchsorted(pulses, times, "right")]
    ahead[np.isin(times, pulses)] = np.inf
    is_rounded = ahead <= latest
    if is_rounded.any():
        notes.append(
            f"t = {times[is_rounded][0]:.10g} is taken to be the moment of the pulse at "
            f"{ahead[is_rounded][0]:.10g}, so the count is from after it. That holds for "
            f"{len({*times[is_rounded]})} of its times. If it is from before, give an earlier time."
        )
    # Many that fall just short point to another calendar, such as a year of 52 weeks.
    counted = np.unique(times)
    spacing = np.diff(counted, prepend=0)[np.searchsorted(counted, times)]
    is_short = ~is_rounded & (ahead - times < np.minimum(0.01 * times, spacing / 2))
    if 2 * (many := len({*ahead[is_short]})) >= min(len(pulses), len(counted) - 1) and many:
        notes.append(
            f"{many} of its times fall just before a pulse, as t = {times[is_short][0]:.6g} does "
            f"before {ahead[is_short][0]:.6g}, and their counts are taken as from before it. "
            "If they are from after it, give the times in the model's own unit. "
            "A year is 365.25 days."
        )
    return pd.Index(np.where(is_rounded, ahead, index), name=index.name), notes


def data_file(
    path: str | os.PathLike[str] | None,
    origin: str | float | None,
    column: Iterable[str] | None,
    where: Iterable[str] | None,
) -> DataFile | None:
    """For a question that can do without data."""
    if path is not None:
        return DataFile(path, origin, column, where)
    if origin is not None:
        raise InputError("--origin is a time in the file of --data, and there is no such file.")
    if column or where:
        option = "--column" if column else "--where"
        raise InputError(f"{option} is about the file of --data, and there is no such file.")
    return None
