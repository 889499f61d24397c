"""A compiled integrator for the hundred thousand solutions that a fit needs.

It gives four digits or more, usually within a millisecond. `ode_reference.solver` stays the
authority: the tests hold this one against it, and so does `fit` with its answer.
"""

import ctypes
import math
import threading
from collections.abc import Mapping
from functools import cache, lru_cache, partial
from itertools import groupby
from typing import Any

import numpy as np
import sympy

from abm.engines.compiler import Kernel, NotCompiled, built_apart, compiled, kept
from experiments.fitting.layout import REAL, TABLES, WHOLE, Layout, fingerprint
from experiments.inputs.errors import InputError
from experiments.statistics import Array
from ode_reference.reference import Reference
from ode_reference.system.form import Starts, prepare

# Searches waste their time among stiff solutions. A short delay needs short steps, though.
MOST_STEPS, MOST_STEPS_WITH_DELAY = 2500, 40_000


@cache
def _loop() -> Kernel:
    try:
        build = partial(built_apart, "experiments.fitting.dormand_prince")
        return kept(fingerprint(), build, arrays=2 + len(TABLES))
    except NotCompiled as failure:
        raise InputError(f"a fit needs compiled code, and numba failed: {failure}") from None


class _Stepper:
    """The compiled loop, with the memory that one thread lends it."""

    def __init__(self, layout: Layout) -> None:
        self._advance = _loop()
        self._whole, self._real = np.zeros(len(WHOLE), np.int64), np.zeros(len(REAL))
        self._tables: dict[str, Array] = {}  # kept alive for as long as their addresses are
        self._addresses = dict.fromkeys(["whole", "real", *TABLES], 0)
        self.scheduled: object = None  # what the stops were last worked out for
        self.is_solvable = False
        formulas: Any = compiled(layout.source, ["float64"])
        address = ctypes.cast(formulas, ctypes.c_void_p).value
        self.give(whole=self._whole, real=self._real, formulas=address, **layout.parts())

    def give(self, **parts: Any) -> None:
        for name, part in parts.items():
            if name in self._addresses:
                self._tables[name], self._addresses[name] = part, part.ctypes.data
            elif name in REAL:
                self._real[REAL.index(name)] = part
            else:
                self._whole[WHOLE.index(name)] = part

    def solve(self, begin: int, end: int) -> None:
        self._advance(begin, end, *self._addresses.values())


class Integrator:
    """`following` has the starts that are formulas.

    A step may be off by `rtol` of a variable. Below its floor, which is the share `floor` of the
    largest start, a variable that is not solved as its logarithm is held less tightly.
    """

    def __init__(
        self,
        reference: Reference,
        following: Mapping[str, sympy.Expr] | None = None,
        rtol: float = 1e-6,
        floor: float = 1e-4,
    ) -> None:
        self.reference, self.following = reference, following or {}
        self.rtol, self.floor = rtol, floor
        self.variables = list(reference.derivatives)
        self.inputs = [*reference.parameters, *self.variables]
        self.level = 1.0  # stands in for the largest start if all are 0
        self._prepare()
        self.steps = MOST_STEPS_WITH_DELAY if self.form.delays else MOST_STEPS

    def _prepare(self) -> None:
        self.form = form = prepare(self.reference, self.reference.parameters)
        self.layout, self.starts = _layout(form), Starts(self.inputs, self.following)
        self._threads = threading.local()

    def __getstate__(self) -> dict[str, object]:
        """Generated code cannot be sent to a worker, so it is prepared again there."""
        left_out = "form", "layout", "starts", "_threads"
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._prepare()

    def __call__(self, cases: Array, times: Array, patience: float = 1) -> Array:
        """Cases × times × variables, from a row of `inputs` for each case.

        NaN from where a solution blows up, or is so stiff that it runs out of steps, whose
        number `patience` multiplies.
        """
        if not hasattr(self._threads, "stepper"):
            self._threads.stepper = _Stepper(self.layout)
        stepper, times, size = self._threads.stepper, np.asarray(times, float), len(self.variables)
        given = list(map(self.starts, cases.tolist()))
        values = np.array(list(map(self.form.values, given)), float)
        out = np.full((len(cases), len(times), size), np.nan)
        stepper.give(values=values, out=out, rtol=self.rtol, floor=self.floor, level=self.level)
        # Cases in a row that have the same stops are solved in one call.
        timings = values[:, self.layout.timing].tolist()
        kinds = [
            t if min(case[-size:]) >= 0 else None for t, case in zip(timings, given, strict=True)
        ]
        end = 0
        for timing, alike in groupby(kinds):
            begin, end = end, end + len(list(alike))
            if timing is None:
                continue
            if stepper.scheduled != (asked := (timing, times.tobytes(), patience * self.steps)):
                stepper.scheduled = asked
                stepper.is_solvable = self._schedule(stepper, values[begin], times, int(asked[2]))
            if stepper.is_solvable:
                stepper.solve(begin, end)
        return out

    def _schedule(self, stepper: _Stepper, values: Array, times: Array, steps: int) -> bool:
        """Give it what follows the delays, seasons and pulses. False if those have no meaning."""
        form, layout, span = self.form, self.layout, float(times[-1])
        ago = layout.chains @ values[layout.delays]
        delays = sorted({*ago.tolist()} - {0.0})
        try:
            samples, jumps, others = form.timetable(values, times, delays)
        except ValueError:
            return False
        stops = sorted([*jumps, *((time, -1) for time in others), (math.inf, -1)])
        steps += 2 * len(stops)
        stepper.give(
            stop_times=np.array([time for time, _ in stops]),
            stop_jumps=np.array([jump for _, jump in stops], np.int64),
            ago=ago,
            times=np.array(samples),
            samples=len(samples),
            most_steps=steps,
            longest_step=min([span / 200 if layout.follows_time else math.inf, *delays]),
            history=np.empty(bool(form.delays) * steps * (2 + 5 * layout.width)),
        )
        return all(delay > 0 for delay in delays)


_layout = lru_cache(maxsize=64)(Layout)
