"""Running the compiled field from Python."""

import random
import threading
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engines.pulses import Due
from abm.engines.scenario import RunStopped, python_seed
from abm.field import limits
from abm.field.compiled.machine.kernel import kernel
from abm.field.compiled.machine.layout import record_dtype
from abm.field.compiled.records import FAILED, FINISHED, OVERCROWDED, Field, Pulse
from abm.field.log import SERIES, SUMS, TALLIES, FieldRun
from abm.field.parameters import FieldParameters
from abm.field.stages import STAGES
from abm.field.treatments import Treatment, in_order
from abm.field.weather import Weather
from abm.field.year import Calendar

FIRST_BYTES, BYTES_A_FOUNDER, BYTES_A_PATCH = 2**20, 2000, 1000  # enough for most seasons
NEVER = 2**63 - 1
TALLIED = [SERIES.index(name) for name in TALLIES]


def run(
    parameters: FieldParameters,
    times: Sequence[float],
    seed: int,
    replicates: range,
    stop: threading.Event | None = None,
    pulses: Sequence[Treatment] = (),
    weather: Weather | None = None,
) -> list[FieldRun]:
    """The replicates, in order. Once `stop` is set, this raises RunStopped within a moment."""
    season, runs = Season(parameters, times, pulses, weather), []
    for replicate in replicates:
        season.begin(seed, replicate)
        season.advance(stop=stop)
        runs.append(FieldRun(season.census(), season.events, None))
    return runs


class Season:
    """One block of memory, in which one replicate after another can run."""

    def __init__(
        self,
        parameters: FieldParameters,
        times: Sequence[float],
        pulses: Sequence[Treatment] = (),
        weather: Weather | None = None,
    ) -> None:
        limits.check_founders(parameters, are_dormant=weather is not None)
        for now, time in pairwise([0, *times]):
            limits.check_time(now, time)
        self._advance = kernel()
        self.parameters, self._weather = parameters, weather
        self._days = np.array([0, *times], float)  # the tallies count from day 0
        self._calendar = Calendar(weather, parameters, 0, until := self._days[-1])
        due = self._calendar.with_winters(in_order(pulses, until), until)
        due.append(Due(np.inf, "never", {}, {}))
        self._keep = np.array([[pulse.keep.get(s, 1) for s in STAGES] for pulse in due], float)
        self._add = np.array([[pulse.add.get(s, 0) for s in STAGES] for pulse in due], np.int64)
        rows = zip(due, map(_as_list, self._keep), map(_as_list, self._add), strict=True)
        self._pulses = np.array(
            [(one.time, 0, *lists) for one, *lists in rows], record_dtype(Pulse)
        )
        self._census = np.zeros((len(self._days), len(SERIES)))
        size = BYTES_A_FOUNDER * parameters.founders + BYTES_A_PATCH * round(parameters.area)
        self._make_block(FIRST_BYTES + size)

    def begin(self, seed: int, replicate: int) -> None:
        field, parameters, start = self._field, self.parameters, self._block.ctypes.data
        self._block[: max(field["memory"]["free"] - start, 0)] = 0
        self._which = seed, replicate
        own_seed = python_seed(seed, replicate)
        self._state = np.array(random.Random(own_seed).getstate()[1][:-1], np.uint32)
        self._set_calendar(Calendar(self._weather, parameters, own_seed, self._days[-1]))
        field["memory"]["free"] = start + field.nbytes
        field["memory"]["end"] = start + len(self._block)
        field["parameters"] = tuple(value for _, value in parameters)
        field["young"], field["brood"] = tuple(parameters.young), parameters.brood
        field["genes_differ"] = parameters.genes_differ
        field["meadow"]["width"], field["meadow"]["height"] = parameters.shape
        field["most_agents"] = limits.most_agents(parameters)
        field["dice"]["state"] = _as_list(self._state)
        field["days"], field["census"] = _as_list(self._days), _as_list(self._census)
        field["pulses"], field["longest_roll"] = _as_list(self._pulses), (self._keep < 1).any()

    def _set_calendar(self, calendar: Calendar) -> None:
        field, self._calendar = self._field, calendar
        field["has_weather"], field["stock"] = bool(calendar.weather), tuple(self.parameters.stock)
        self._pulses["time"] = calendar.clocks(self._pulses["day"])
        self._lists = {  # kept here, since the field has only their addresses
            "times": calendar.clocks(self._days),
            "short_for_larvae": np.array(calendar.short_for_larvae, float),
            "short_for_wasps": np.array(calendar.short_for_wasps, float),
        }
        for name, array in self._lists.items():
            field[name] = _as_list(array)

    def advance(self, pause_at: int = NEVER, stop: threading.Event | None = None) -> bool:
        """To the last sampling time (True), or until so many events have happened (False)."""
        while True:
            if stop and stop.is_set():
                raise RunStopped("the run was interrupted.")
            status = self._advance(self._block.ctypes.data, pause_at)
            if status == FAILED:
                self._begin_in_larger_block()
            elif status == OVERCROWDED:
                raise limits.overcrowded(self.parameters, self.present(), self.now)
            elif status == FINISHED or self.events == pause_at:
                return status == FINISHED

    @property
    def now(self) -> float:
        """The calendar's day. In the cold, only a pulse tells it."""
        pulsed = self._pulses["day"][: self._field["pulsed"]]
        return float(pulsed.max(initial=self._calendar.day(float(self._field["agenda"]["now"]))))

    @property
    def events(self) -> int:
        return int(self._field["agenda"]["events"])

    def census(self) -> NDArray[np.float64]:
        return self._rows()[1:]

    def _rows(self) -> NDArray[np.float64]:
        census = self._census.copy()
        census[1:, TALLIED] -= census[0, TALLIED]
        for name, parts in SUMS.items():
            census[:, SERIES.index(name)] = sum(census[:, SERIES.index(part)] for part in parts)
        return census

    def present(self) -> dict[str, float]:
        """The census at a pause."""
        return dict(zip(SERIES, self._rows()[self._field["sampled"]].tolist(), strict=True))

    def _make_block(self, size: int) -> None:
        """The system gives pages only as they are touched, so room to spare costs nothing."""
        try:
            self._block = np.zeros(size, np.uint8)
        except MemoryError:
            raise RunStopped("the field ran out of memory. Use a smaller size.") from None
        kind = record_dtype(Field)
        self._field: Any = self._block[: kind.itemsize].view(kind)[0]

    def _begin_in_larger_block(self) -> None:
        """Records point at each other, so they cannot move. But a seed repeats the run."""
        if self._field["memory"]["free"] <= self._field["memory"]["end"]:
            raise IndexError(f"the compiled field went out of bounds at event {self.events}")
        self._make_block(4 * len(self._block))
        self.begin(*self._which)


def _as_list(array: NDArray[Any]) -> tuple[int, int, int]:
    return array.ctypes.data, array.size, array.size
