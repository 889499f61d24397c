"""Where searches begin: near the user's guesses, or at values of the right magnitude."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from experiments.catalog.settings import Settings
from experiments.fitting.coordinates import EXP, SINH, Coordinates
from experiments.fitting.magnitudes import balanced
from experiments.fitting.predictor import Predictor
from experiments.fitting.roles import Role
from experiments.fitting.search import DRAWS, SPREAD
from experiments.statistics import Array


class Guesses:
    """Each array has an entry for each of the predictor's unknowns."""

    def __init__(
        self, settings: Settings, predictor: Predictor, roles: list[Role], counts: pd.DataFrame
    ) -> None:
        given = settings.parameters | dict(settings.start)
        self.given = np.array([given[name] for name in predictor.names])
        self.name = pd.factorize(predictor.names)[0]
        self.span: Array = np.array([role.span for role in roles], float)
        period = np.array([role.period for role in roles], float)
        self.period: Array = np.where(period > 0, np.minimum(period, self.span), self.span)

        # The pace runs from two changes over the whole series to one between any two counts.
        end, times = counts["time"].max(), counts["time"].nunique()
        self.paces = np.log([2 / end, np.clip(times, 4, 100) / end])
        counts = counts[counts["count"] > 0]
        usual = counts.groupby("kind")["count"].quantile(0.75)
        unseen = float(np.exp(np.log(usual).mean()))
        self.levels = {kind: usual.get(kind, unseen) for kind in predictor.observer.kinds}
        free = {n: x or 1.0 for n, x in settings.parameters.items() if n in predictor.names}
        known = settings.parameters | self.levels
        logs, powers = balanced(predictor.observer, usual.to_dict(), free, known, end)
        sizes = dict(zip(free, zip(logs.clip(-200, 200), powers, strict=True), strict=True))

        def start(kind: str, group: int) -> tuple[float, float]:
            """A kind that is counted starts near its first count."""
            own = counts[(counts["kind"] == kind) & ((counts["group"] == group) | (group < 0))]
            return np.log(own["count"].iloc[0] if len(own) else unseen), 0.0

        unknowns = zip(predictor.names, predictor.owner, strict=True)
        self.logs, self.powers = np.array([sizes.get(n) or start(n, g) for n, g in unknowns]).T

    def magnitudes(self, pace: float | None = None) -> Array:
        pace = self.paces.mean() if pace is None else pace
        return np.asarray(np.exp(self.logs + self.powers * pace))

    def point(self, coordinates: Coordinates) -> Array:
        """The user's own, as far as the bounds allow."""
        values = np.where(coordinates.can_be(self.given), self.given, coordinates.unit)
        return coordinates.point(values).clip(coordinates.low, coordinates.high)

    def drawn(self, coordinates: Coordinates, near_given: bool, random: Generator) -> Array:
        """Rows of points. Groups begin alike, but for what their counts say."""
        noise, shares, flips = (
            draw(size=(DRAWS, self.name.max() + 1))[:, self.name]
            for draw in (random.normal, random.uniform, random.uniform)
        )
        sizes = self.magnitudes(random.uniform(*self.paces))
        sizes = np.where(near_given & (self.given != 0), abs(self.given), sizes)
        signs = np.where(coordinates.scale == EXP, np.sign(coordinates.unit), 1)
        signs = np.where((coordinates.scale == SINH) & (flips < 0.5), -1, signs)
        values = signs * sizes * np.exp(SPREAD * noise)

        # A time is drawn evenly, and so is a value that would otherwise lie beyond its bounds.
        span = self.period if near_given else self.span
        least = np.where(span > 0, np.maximum(coordinates.least, 0), coordinates.least)
        most = np.where(span > 0, np.minimum(coordinates.most, span), coordinates.most)
        evenly = (span > 0) | (values < least) | (values > most)
        evenly &= np.isfinite(most - least) & (least < most)
        with np.errstate(invalid="ignore"):
            values = np.where(evenly, least + shares * (most - least), values)
        return coordinates.point(values).clip(coordinates.low, coordinates.high)
