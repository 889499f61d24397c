"""A user's counts, read for one model."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import pandas as pd

from abm.engines.pulses import schedule
from experiments.catalog.settings import Settings
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.inputs.observations import read_observations
from ode_reference.system.moments import end_of_moment


@dataclass(frozen=True)
class DataFile:
    """The file of --data, and the options that say how to read it."""

    path: str | os.PathLike[str]
    origin: str | float | None = None
    column: Iterable[str] | None = None
    where: Iterable[str] | None = None

    def read(self, settings: Settings) -> pd.DataFrame:
        model = settings.model
        counts = read_observations(
            self.path,
            {name: model.twin.kinds[name].label for name in model.variables},
            time_unit=model.time_unit,
            until=settings.until,
            origin=self.origin,
            unit=model.unit,
            column=self.column or (),
            where=self.where or (),
        )
        if moved := _rounded_pulses(counts.index.unique().tolist(), settings):
            written, time = next(iter(moved.items()))
            note = (
                f"{os.fspath(self.path)}: t = {written} is taken to be the moment of the pulse at "
                f"{time:.12g}, rounded, so the count is from after it. That holds for {len(moved)} "
                "of its times. Give a count from before a pulse an earlier time."
            )
            counts.attrs["notes"].append(note)
            context.current().tell(note)
            counts.index = counts.index.map(lambda t: moved.get(t, t))
        return counts


def _rounded_pulses(times: list[float], settings: Settings) -> dict[float, float]:
    """The times that fall just before a pulse because the file has too few digits, as 0.333 does.

    A time with one decimal or none is taken as it stands.
    """
    twin, values = settings.model.twin, settings.twin_parameters
    if not twin.pulses:
        return {}
    written = [Decimal(f"{time:.12g}").as_tuple() for time in times]
    decimals = max(-int(number.exponent) for number in written)
    digits = max(len(number.digits) for number in written)
    known, moved = set(times), dict[float, float]()
    for pulse in schedule(twin, values, 1.0, times[-1] + 0.01) if decimals >= 2 else ():
        # Programs write so many decimals, or so many digits.
        for time in round(pulse.time, decimals), float(f"{pulse.time:.{digits}g}"):
            if time in known and end_of_moment(time) < pulse.time < time + 0.0051:
                moved[time] = max(pulse.time, moved.get(time, 0))
    return dict(sorted(moved.items()))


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
