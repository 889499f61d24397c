"""What both engines are given, and what they give back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import compress

import numpy as np
import sympy
from numpy.typing import NDArray

from abm.engines import arithmetic
from abm.engines.limits import Limit, limits
from abm.engines.pulses import Due, schedule
from abm.engines.timetable import Timetable, timetable
from abm.rules import Twin

# A rate counts as negative only beyond this share of all rates, which rounding cannot explain.
ROUNDING = 1e-12


class RunStopped(Exception):
    """The rules led somewhere that no population can follow."""


class Overcrowded(RunStopped):
    """The field has more agents than it can hold."""


@dataclass(frozen=True)
class Scenario:
    """A twin with everything settled but the dice. At `size` S, a density x is S·x individuals."""

    twin: Twin
    parameters: Mapping[str, float]
    founders: tuple[int, ...]  # in the order of twin.kinds
    size: float
    times: NDArray[np.float64]
    # Once any kind's head count is above this, nothing more happens in that run.
    ceiling: float = np.inf

    @cached_property
    def _parts(self) -> tuple[list[sympy.Expr], dict[sympy.Expr, sympy.Symbol]]:
        return arithmetic.without_constants(self.twin.rates, list(self.twin.kinds))

    @cached_property
    def _split_rates(self) -> tuple[list[sympy.Expr], dict[sympy.Symbol, float]]:
        rates, constants = self._parts
        # Adding zero turns -0.0, whose reciprocal is negative, into 0.0.
        values = [value + 0.0 for value in arithmetic.evaluate(list(constants), self.parameters)]
        return rates, dict(zip(constants.values(), values, strict=True))

    @cached_property
    def _split_limits(self) -> list[tuple[Limit, ...]]:
        rates, constants = self._split_rates
        return [limits(rate, list(self.twin.kinds), constants) for rate in rates]

    @cached_property
    def limits(self) -> list[list[Limit]]:
        """For each rule, what its rate tends to where empty populations leave it undefined."""
        meanings = {symbol: part for part, symbol in self._parts[1].items()}
        return [
            [Limit(empty, value.xreplace(meanings)) for empty, value in cases]
            for cases in self._split_limits
        ]

    @cached_property
    def rate_code(self) -> tuple[str, ...]:
        return self._code(arithmetic.code)

    @cached_property
    def bound_code(self) -> tuple[str, ...]:
        return self._code(arithmetic.bound_code)

    def _code(self, printer: Callable[..., tuple[str, ...]]) -> tuple[str, ...]:
        rates, constants = self._split_rates
        write = partial(printer, kinds=list(self.twin.kinds), constants=list(constants))
        written = list(write(rates))
        for i, cases in enumerate(self._split_limits):
            for limit in cases:
                total, value = write([sympy.Add(*limit.empty), limit.value])
                written[i] = f"({value} if {total} == 0.0 else {written[i]})"
        return tuple(written)

    @property
    def constants(self) -> list[float]:
        """The values of p0, p1, ... in `rate_code`."""
        return list(self._split_rates[1].values())

    @cached_property
    def may_be_negative(self) -> list[bool]:
        """For each rule, whether its rate has to be watched for going below zero."""
        rates, constants = self._split_rates
        negative = {symbol for symbol, value in constants.items() if value < 0}
        return [arithmetic.may_be_negative(rate, negative) for rate in rates]

    @cached_property
    def ages(self) -> list[float]:
        """The age at which each timer fires."""
        return arithmetic.evaluate(self.twin.ages, self.parameters)

    @cached_property
    def _timetable(self) -> Timetable:
        pulses = schedule(self.twin, self.parameters, self.size, float(self.times[-1]))
        founded = compress(self.twin.kinds, self.founders)
        return timetable(self.twin, self.ages, founded, pulses, self.times)

    @property
    def pulses(self) -> list[Due]:
        return self._timetable.pulses

    @property
    def samples(self) -> NDArray[np.float64]:
        """The `times`, each after whatever else is due at its moment."""
        return self._timetable.samples

    def rates(self) -> arithmetic.Function:
        """Densities in, each rule's rate at size 1 out."""
        return arithmetic.function(self.rate_code, len(self.twin.kinds), self.constants)

    def bounds(self) -> arithmetic.Function:
        return arithmetic.function(self.bound_code, len(self.twin.kinds), self.constants)

    def undefined_rate(self, now: float, counts: Sequence[int]) -> RunStopped:
        densities = [count / self.size for count in counts]
        rates = np.array(self.rates()(densities, now))
        if self.twin.is_seasonal and (rates < np.inf).all():
            most = self.bounds()(densities, now, now * (1 + 1e-12) + 1e-199)
            rule = self.twin.rules[int(np.argmax(most))]
            return RunStopped(
                f"the rate of '{rule.name}', {rule.rate}, has no finite bound just after "
                f"t = {now:.6g}, so the time of the next event cannot be drawn."
            )
        rule = self.twin.rules[int(np.argmax(rates))]  # argmax finds NaN first, then infinity
        state = ", ".join(f"{n} {kind}" for kind, n in zip(self.twin.kinds, counts, strict=True))
        return RunStopped(
            f"the rate of '{rule.name}', {rule.rate}, is not a finite number at t = {now:.6g}, "
            f"with {state}, and no finite limit was found there. If it divides by a population N "
            "that can reach zero, divide by max(N, 1e-12) instead."
        )


@dataclass(frozen=True)
class Run:
    """One replicate. The tallies are in the order of `twin.events`."""

    census: NDArray[np.int64]  # times × kinds, including anything that happens at that very time
    fired: NDArray[np.int64]
    blocked: NDArray[np.int64]  # fell due, but someone it needed was not there
    negative: NDArray[np.int64]  # states passed through in which the rate was below zero


def stream(seed: int, replicate: int) -> np.random.SeedSequence:
    """A replicate's randomness depends on the seed and its number, and on nothing else."""
    return np.random.SeedSequence(seed, spawn_key=(replicate,))


def python_seed(seed: int, replicate: int) -> int:
    """For `random.Random`. From anything but a Python int, Mesa would take only 31 bits."""
    words = stream(seed, replicate).generate_state(4).astype("<u4")
    return int.from_bytes(words.tobytes(), "little")
