"""How counts scatter about the equations. Each way gives residuals whose squares are summed.

The counts of one kind, time and group make a cell. Its mean and its weight are all that a search
needs, however many replicates there are.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import optimize, special, stats

from experiments.inputs.errors import InputError
from experiments.inputs.groups import GROUP
from experiments.inputs.observations import sd_of
from experiments.statistics import Array, Index

LEVEL = 0.95
EXACT = 1e-5  # counts are never taken to lie nearer than this share: the solutions are no better
FAINT = 1e-12  # of the smallest count: the least that is ever expected, as 0 has no logarithm
CLUMPING = (1e-3, 1e6)  # the range of the negative binomial's k


class Errors(ABC):
    name: ClassVar[str]
    method: str
    residual: str
    is_known = False  # whether the scatter is known beforehand, and so is not fitted

    def __init__(self, data: pd.DataFrame) -> None:
        """From a table as `read_observations` gives it."""
        self.rows = _long(data)
        self.groups: list[str] = list(data[GROUP].cat.categories) if GROUP in data else [""]
        grouped = self.rows.groupby(["time", "group", "kind"], sort=False)
        self.cells = grouped.size().reset_index()[["time", "group", "kind"]]
        self.cell = grouped.ngroup().to_numpy()  # of each count
        self.precision = self.rows.get("sd", pd.Series(1.0, self.rows.index)).to_numpy() ** -2.0
        self.weights = np.bincount(self.cell, self.precision)
        counts = self.rows["count"]
        self.smallest = counts.where(counts > 0).groupby(self.rows["kind"]).min().fillna(1.0)
        self.least = FAINT * self.smallest[self.cells["kind"]].to_numpy()
        self._prepare()
        self._take(counts.to_numpy())

    def _prepare(self) -> None:  # noqa: B027
        """Whatever else follows from the user's counts."""

    def _take(self, counts: Array) -> None:
        self.counts, self.means = counts, self.by_cell(counts)

    def with_counts(self, counts: Array) -> Self:
        """Others, of the same kinds and times."""
        other = copy(self)
        other._take(counts)
        return other

    def by_cell(self, each: Array) -> Array:
        return np.asarray(np.bincount(self.cell, each * self.precision) / self.weights)

    @abstractmethod
    def of_cells(self, expected: Array, cells: Index) -> Array:
        """The residuals of those cells. Any first axis is kept."""

    @abstractmethod
    def of_counts(self, expected: Array) -> Array:
        """The residual of each count, from what is expected of each cell."""

    @abstractmethod
    def misfit(self, expected: Array) -> float:
        """Twice the negative log-likelihood, less a constant."""

    @abstractmethod
    def log_likelihood(self, expected: Array) -> float:
        """With every constant, and with the scatter at its most likely value."""

    @abstractmethod
    def drawn(self, means: Array, like: Index, variance: float, random: Generator) -> Array:
        """New counts about these means, each of the kind of the count that it is `like`."""

    def likely_variance(self, expected: Array, fitted: int, random: Generator) -> float:
        """A draw of what the scatter may really be, for `drawn`."""
        if self.is_known:
            return 1.0
        return float(self._squares(expected) / random.chisquare(len(self.counts) - fitted))

    def _squares(self, expected: Array) -> float:
        return float(np.sum(self.of_counts(expected) ** 2))

    def adapted(self, expected: Array) -> Self:
        """With any scatter that is fitted too."""
        return self

    def allowance(self, fitted: int) -> float:
        """By how much the misfit rises at an interval's end. A fitted scatter calls for F."""
        if self.is_known:
            return float(stats.chi2.ppf(LEVEL, 1))
        n = len(self.counts)
        return float(n * np.log1p(stats.f.ppf(LEVEL, 1, n - fitted) / (n - fitted)))

    def explained(self, expected: Array) -> dict[str, float]:
        """For each kind, the share of the squares about one constant that the equations remove."""
        kinds, shares = self.rows["kind"], {}
        about, left = self.of_counts(self._constant()) ** 2, self.of_counts(expected) ** 2
        for kind, counts in self.rows.groupby("kind", sort=False)["count"]:
            varies = counts.nunique() > 1
            share = 1 - left[kinds == kind].sum() / about[kinds == kind].sum() if varies else np.nan
            shares[str(kind)] = round(float(share), 6)
        return shares

    def _constant(self) -> Array:
        return self._by_kind(self.counts)

    def _by_kind(self, each: Array) -> Array:
        both = pd.DataFrame({"sum": each * self.precision, "weight": self.precision})
        both = both.groupby(self.rows["kind"]).sum()
        return np.asarray((both["sum"] / both["weight"])[self.cells["kind"]])

    @abstractmethod
    def scatter(self, expected: Array, fitted: int) -> dict[str, float]: ...

    def warnings(self, expected: Array, fitted: int) -> list[str]:
        """If the counts do not scatter as is assumed."""
        return []

    def notes(self) -> list[str]:
        return []


class Logarithms(Errors):
    name, method = "log", "least squares on logarithms"
    residual = "log(counted / fitted)"

    def _prepare(self) -> None:
        has_zeros = (self.rows["count"] == 0).groupby(self.rows["kind"]).any()
        self.added = (self.smallest / 2).where(has_zeros, 0.0)
        self.offset = self.added[self.cells["kind"]].to_numpy()

    def _take(self, counts: Array) -> None:
        super()._take(counts)
        self.logs = np.log(np.maximum(counts + self.offset[self.cell], np.finfo(float).tiny))
        self.mean_logs = self.by_cell(self.logs)

    def _log(self, expected: Array, cells: Index | slice = np.s_[:]) -> Array:
        return np.asarray(np.log(np.maximum(expected, 0) + (self.offset + self.least)[cells]))

    def of_cells(self, expected: Array, cells: Index) -> Array:
        gaps = self.mean_logs[cells] - self._log(expected, cells)
        return np.asarray(np.sqrt(self.weights[cells]) * gaps)

    def of_counts(self, expected: Array) -> Array:
        return np.asarray(self.logs - self._log(expected)[self.cell])

    def misfit(self, expected: Array) -> float:
        return float(len(self.logs) * np.log(np.mean(self.of_counts(expected) ** 2) + EXACT**2))

    def log_likelihood(self, expected: Array) -> float:
        """Of the counts themselves, which are log-normal."""
        normal = -(self.misfit(expected) + len(self.logs) * np.log(2 * np.pi * np.e)) / 2
        return float(normal - self.logs.sum())

    def drawn(self, means: Array, like: Index, variance: float, random: Generator) -> Array:
        cells = self.cell[like]
        logs = random.normal(self._log(means, cells), np.sqrt(variance))
        return np.asarray(np.exp(logs) - self.offset[cells])

    def _constant(self) -> Array:
        return np.asarray(np.exp(self._by_kind(self.logs)) - self.offset)

    def scatter(self, expected: Array, fitted: int) -> dict[str, float]:
        return {"sd_of_logs": float(np.sqrt(self._squares(expected) / (len(self.logs) - fitted)))}

    def notes(self) -> list[str]:
        zeros = self.rows.loc[self.counts == 0, "kind"].value_counts(sort=False)
        return [
            f"{kind} has zeros ({number:,} of its counts), which have no logarithm. So "
            f"{self.added[kind]:.4g}, half its smallest other count, is added to its counts and "
            "to its equation's values. Whole counts need no such step with `--errors poisson` or "
            "`--errors negative-binomial`."
            for kind, number in zeros.items()
        ]


class Normal(Errors):
    name, method = "normal", "least squares"
    residual = "counted - fitted"

    def _prepare(self) -> None:
        self.is_known = "sd" in self.rows
        if self.is_known:
            self.method, self.residual = "weighted least squares", "(counted - fitted) / SD"
        # A search needs residuals of about 1, whatever the counts' unit.
        self.unit = 1.0 if self.is_known else float(np.sqrt(np.mean(self.rows["count"] ** 2)))

    def of_cells(self, expected: Array, cells: Index) -> Array:
        return np.asarray(np.sqrt(self.weights[cells]) * (self.means[cells] - expected) / self.unit)

    def of_counts(self, expected: Array) -> Array:
        return np.asarray(np.sqrt(self.precision) * (self.counts - expected[self.cell]))

    def misfit(self, expected: Array) -> float:
        squares, n = self._squares(expected), len(self.counts)
        return (
            squares if self.is_known else n * float(np.log(squares / n + (EXACT * self.unit) ** 2))
        )

    def log_likelihood(self, expected: Array) -> float:
        constants = np.log(2 * np.pi / self.precision) + (not self.is_known)
        return float(-(self.misfit(expected) + constants.sum()) / 2)

    def drawn(self, means: Array, like: Index, variance: float, random: Generator) -> Array:
        return random.normal(means, np.sqrt(variance / self.precision[like]))

    def scatter(self, expected: Array, fitted: int) -> dict[str, float]:
        sd = float(np.sqrt(self._squares(expected) / (len(self.counts) - fitted)))
        return {"sd_over_given" if self.is_known else "sd": sd}

    def warnings(self, expected: Array, fitted: int) -> list[str]:
        [ratio], spare = self.scatter(expected, fitted).values(), len(self.counts) - fitted
        if not self.is_known or stats.chi2.sf(ratio**2 * spare, spare) > 1 - LEVEL:
            return []
        return [
            f"The counts scatter {ratio:.3g} times as widely as their SDs allow, so the intervals "
            "are too narrow. Either the equations miss something, or the SDs are too small."
        ]


class Poisson(Errors):
    name, method = "poisson", "maximum likelihood with Poisson errors"
    residual = "deviance residual"
    is_known = True

    def _prepare(self) -> None:
        counts = self.rows["count"]
        if len(broken := self.rows[np.abs(counts - counts.round()) > 1e-9 * counts]):
            time, kind, count = broken.iloc[0][["time", "kind", "count"]]
            raise InputError(
                f"--errors {self.name} is for whole counts, and {kind} is {count:g} at "
                f"t = {time:g}. For densities or averages, use --errors log."
            )

    def _deviance(self, counts: Array, expected: Array) -> Array:
        return np.asarray(2 * special.kl_div(counts, expected))

    def _signed(self, counts: Array, expected: Array) -> Array:
        deviance = np.maximum(self._deviance(counts, expected), 0)
        return np.asarray(np.sign(counts - expected) * np.sqrt(deviance))

    def of_cells(self, expected: Array, cells: Index) -> Array:
        signed = self._signed(self.means[cells], np.maximum(expected, self.least[cells]))
        return np.asarray(np.sqrt(self.weights[cells]) * signed)

    def of_counts(self, expected: Array) -> Array:
        return self._signed(self.counts, np.maximum(expected, self.least)[self.cell])

    def misfit(self, expected: Array) -> float:
        return self._squares(expected)

    def log_likelihood(self, expected: Array) -> float:
        means = np.maximum(expected, self.least)[self.cell]
        return float(stats.poisson.logpmf(self.counts.round(), means).sum())

    def drawn(self, means: Array, like: Index, variance: float, random: Generator) -> Array:
        """A mean too large for the generator has no scatter to speak of."""
        means = np.maximum(means, 0)
        return np.where(means < 1e15, random.poisson(np.minimum(means, 1e15)), means)

    def scatter(self, expected: Array, fitted: int) -> dict[str, float]:
        means = np.maximum(expected, self.least)[self.cell]
        pearson = np.sum((self.counts - means) ** 2 / means)
        return {"variance_over_mean": float(pearson / (len(means) - fitted))}

    def warnings(self, expected: Array, fitted: int) -> list[str]:
        [ratio], spare = self.scatter(expected, fitted).values(), len(self.counts) - fitted
        if stats.chi2.sf(ratio * spare, spare) > 1 - LEVEL:
            return []
        return [
            f"The counts' variance is {ratio:.3g} times what Poisson errors allow, so the "
            "intervals are too narrow. Use `--errors negative-binomial`."
        ]


class NegativeBinomial(Poisson):
    """The variance is the mean plus its square over k."""

    name, method = "negative-binomial", "maximum likelihood with negative binomial errors"
    k = 2.0  # while searching
    is_known, warnings = False, Errors.warnings

    def _deviance(self, counts: Array, expected: Array) -> Array:
        excess = (counts + self.k) * np.log1p((counts - expected) / (expected + self.k))
        return np.asarray(2 * (special.rel_entr(counts, expected) - excess))

    def misfit(self, expected: Array) -> float:
        return self._misfit(np.maximum(expected, self.least)[self.cell], self.k)

    def log_likelihood(self, expected: Array) -> float:
        return -self.misfit(expected) / 2

    def likely_variance(self, expected: Array, fitted: int, random: Generator) -> float:
        """As a multiple of the variance at the most likely k."""
        return float(len(self.counts) / random.chisquare(len(self.counts) - fitted))

    def drawn(self, means: Array, like: Index, variance: float, random: Generator) -> Array:
        """Poisson counts, whose means have a gamma distribution."""
        means = np.maximum(means, self.least[self.cell[like]])
        clumping = np.clip(variance / self.k + (variance - 1) / np.maximum(means, 1), 1e-9, None)
        return super().drawn(random.gamma(1 / clumping, means * clumping), like, 1, random)

    def _misfit(self, means: Array, k: float) -> float:
        counts = self.counts
        ways = -np.log(counts + k) - special.betaln(k, counts + 1)
        return float(-2 * np.sum(ways - k * np.log1p(means / k) - counts * np.log1p(k / means)))

    def adapted(self, expected: Array) -> Self:
        means, other = np.maximum(expected, self.least)[self.cell], copy(self)
        best = optimize.minimize_scalar(
            lambda log_k: self._misfit(means, np.exp(log_k)), bounds=np.log(CLUMPING)
        )
        other.k = float(np.exp(best.x))
        return other

    def scatter(self, expected: Array, fitted: int) -> dict[str, float]:
        return {"k": self.k}


KINDS: dict[str, type[Errors]] = {
    way.name: way for way in (Logarithms, Normal, Poisson, NegativeBinomial)
}


def _long(data: pd.DataFrame) -> pd.DataFrame:
    """A row for each count, in order of time. Groups go by their numbers."""
    group = data[GROUP].cat.codes.to_numpy(int) if GROUP in data else 0
    kinds = [kind for kind in data if kind not in (GROUP, *map(sd_of, data))]
    each = (
        pd.DataFrame({"time": data.index, "group": group, "kind": kind, "count": data[kind].array})
        .assign(**({"sd": data[sd_of(kind)].array} if sd_of(kind) in data else {}))
        .dropna(subset="count")
        for kind in kinds
    )
    rows = pd.concat(each).sort_index(kind="stable")
    return rows.sort_values("time", kind="stable", ignore_index=True)
