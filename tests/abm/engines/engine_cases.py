"""Small twins for the engines' tests. They are shared because each one costs a compilation."""

import numpy as np
import pytest

from abm.engines import agents, counts
from abm.engines.scenario import Scenario
from abm.rules import Effect, Kind, Rule, Timer, Twin, becomes, born, dies

both_engines = pytest.mark.parametrize("engine", [counts, agents], ids=["counts", "mesa"])


def twin(kinds, *events):
    rules = tuple(event for event in events if isinstance(event, Rule))
    timers = tuple(event for event in events if isinstance(event, Timer))
    return Twin({kind: Kind(kind) for kind in kinds.split()}, rules, timers)


def scenario(twin, founders, until, points=2, size=1.0, **parameters):
    return Scenario(twin, parameters, tuple(founders), size, np.linspace(0, until, points))


def same(these, those):
    return all(
        np.array_equal(getattr(this, part), getattr(that, part))
        for this, that in zip(these, those, strict=True)
        for part in ("census", "fired", "blocked", "negative")
    )


LOGISTIC = twin(
    "N",
    Rule("arrive", "arrival", born("N")),
    Rule("breed", "birth * N", born("N"), by="N"),
    Rule("die", "death * N + crowding * N^2", dies("N")),
)

NURSERY = twin(
    "eggs adults",
    Rule("lay", "laying", born("eggs")),
    Rule("egg dies", "death * eggs", dies("eggs")),
    Rule("adult lays", "fertility * adults", born("eggs"), by="adults"),
    Timer("hatch", "eggs", "age", becomes("eggs", "adults")),
)

# Rates that go negative, and events that need individuals who are not there.
AWKWARD = twin(
    "N",
    Rule("settle", "settling * (room - N)", born("N")),
    Rule("a pair leaves", "leaving * exp(-N / 4)", Effect(dies={"N": 2})),
    Rule("one splits", "splitting * log(2 + N)", Effect(born={"N": 3}, dies={"N": 1})),
    Rule("die", "N^1.5 / sqrt(1 + N)", dies("N")),
)

# Every way in which a rule or timer can touch individuals whose ages matter.
MENAGERIE = twin(
    "young hosts adults songs",
    Rule("a clutch", "laying * (1 - young / room)", Effect(born={"young": 3}), by="adults"),
    Rule("attack", "attack * young", becomes("young", "hosts"), by="adults"),
    Rule("a pair is eaten", "eating", Effect(dies={"young": 2})),
    Rule("start afresh", "moulting", becomes("young", "young")),
    Rule("a duel", "duelling * exp(-songs / 50)", Effect({}, {"young": 1}, {"young": "adults"})),
    Rule("an adult dies", "adults", dies("adults")),
    Timer("sing", "young", "singing_age", born("songs")),
    Timer("grow up", "young", "adult_age", Effect({}, {"songs": 1}, {"young": "adults"})),
    Timer("emerge", "hosts", "emerging_age", Effect({"adults": 2}, {"hosts": 1, "young": 1})),
)
MENAGERIE_VALUES = {
    "laying": 9,
    "room": 14,
    "attack": 0.5,
    "eating": 2,
    "moulting": 1,
    "duelling": 1,
    "singing_age": 0.7,
    "adult_age": 0.6,
    "emerging_age": 0.4,
}


def menagerie(until=3, points=4, size=1.0):
    return scenario(MENAGERIE, (5, 2, 1, 0), until, points, size, **MENAGERIE_VALUES)
