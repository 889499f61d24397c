"""Hold the compiled field against the Mesa one, and find the first event at which they part."""

import math
import random
from datetime import date, timedelta

import numpy as np

from abm.engines.scenario import Overcrowded
from abm.field import limits
from abm.field.compiled.machine.season import Season
from abm.field.log import SERIES
from abm.field.model import FieldModel
from abm.field.parameters import START, FieldParameters
from abm.field.presets import preset_parameters
from abm.field.stages import ADULTS as RELEASED
from abm.field.stages import STAGES
from abm.field.treatments import treatments
from abm.field.weather import DUTCH, Weather

MOST_AGENTS = 5000  # in place of the field's own limit, which Mesa takes too long to reach
# Fixed, so that the settings drawn do not change with a calibration.
USUAL = (
    preset_parameters("0.2")
    .changed(remating_by_odor=False, unwilling_days=5, remating_gain=0.3, maturing=0.5)
    .changed(any_ride_teaches=False, innate_hosts=0.8, hosts_per_innate=0.1)
)
TINY = USUAL.scaled(0.04).changed(
    clutch=5, larval_survival=0.5, crowding=0.5, flights=2, meeting=0.3, other_hosts=0.4
)
ADULTS = {
    "eggs_per_mated": "start_mated",
    "eggs_per_innate": "start_innate_wasps",
    "eggs_per_learning": "start_learning_wasps",
    "hosts_per_innate": "start_innate_wasps",
    "hosts_per_learning": "start_learning_wasps",
}


def drawn_setting(number):
    """Parameters from anywhere in their ranges, sampling times, a seed and a replicate."""
    dice = random.Random(number)
    wild = dice.choice([0.05, 0.2, 0.5, 1])  # the share of values that leave the usual ones
    values = {}
    for row in USUAL.described():
        value = row.value
        if row.name.startswith(START):
            value = dice.choice([0, 1, value / 10, value / 3, value / 3])
        elif row.unit == "days":
            value *= 0.2  # so that generations pass
        if dice.random() < wild or not row.value:
            value = _anywhere(dice, row, value)
        values[row.name] = row.kind(min(max(value, row.low), row.high))
    values["area"] = dice.choice([dice.uniform(1, 30)] * 9 + [10 ** dice.uniform(1.5, 3)])
    values["open_days"] = min(values["open_days"], values["egg_days"])
    for ratio, adults in ADULTS.items():  # or else the founders' eggs alone pass the limit
        if values[ratio] * values[adults] > MOST_AGENTS / 10:
            values[adults] = int(MOST_AGENTS / 10 / values[ratio])
    until = dice.choice([2, 10, 40, 10 ** dice.uniform(-2, 6)])
    times = [0, *sorted(dice.uniform(0, until) for _ in range(4)), until]
    return FieldParameters(**values), times, dice.getrandbits(64), dice.randrange(1000)


def drawn_pulses(number):
    """For that setting, by dice of their own. Most come early, before Mesa's events run out."""
    parameters, times, *_ = drawn_setting(number)
    dice, pulses = random.Random(f"pulses {number}"), []
    for _ in range(dice.randint(1, 4)):
        soon = min(times[-1], 10) * 10 ** dice.uniform(-2, 0)
        at = dice.choice([0, soon, soon, soon, times[1] * (1 + 1e-12), parameters.egg_days / 2])
        kept = dice.sample(list(STAGES), dice.choice([0, 1, 4, len(STAGES)]))
        added = dice.sample(RELEASED, dice.choice([0, 1, 3] if kept else [1, len(RELEASED)]))
        pulse = {
            "at": dice.choice([at, at, [at + soon, at]]),
            "keep": {stage: dice.choice([0, 1, dice.random(), dice.random()]) for stage in kept},
            "add": {stage: dice.choice([0, 1, 10, 60]) for stage in added},
        }
        if dice.random() < 0.5:
            every = soon * dice.choice([0.1, 1 / 3, 1])
            pulse |= {"every": every, "until": at + dice.randint(0, 30) * every}
        pulses.append(pulse)
    return treatments(pulses, parameters)


def drawn_year(number):
    """As `drawn_setting`, and keywords: a small meadow over a winter, with pulses at any date."""
    dice = random.Random(f"year {number}")
    parameters = TINY.changed(
        larvae_rest_from=dice.randint(183, 300),
        wasps_rest_from=dice.randint(183, 365),
        winter_from=dice.choice([183, 311, 311, 365]),
        threshold=dice.choice([0, 8.5, 8.5, 12, 19]),
        pupa_wintering=dice.choice([0, 0.5, 1]),
        wasp_wintering=dice.choice([0, 0.85, 1]),
        larva_days=dice.choice([5, 33]),
        wasp_days=dice.choice([4, 16.7]),
        remating_by_odor=dice.random() < 0.5,
        any_ride_teaches=dice.random() < 0.5,
        sensing=dice.random() < 0.5,
        mutation=dice.choice([0, 0.2]),
        start_birds=dice.randint(0, 1),
    )
    first = date(2003, 1, 1) + timedelta(dice.choice([0, dice.randrange(730)]))
    spells = [dice.choice([-5, 5, 12, 20, 25]) for _ in range(60) for _ in range(10)]
    weather = dice.choice([DUTCH, Weather("spells", first, tuple(spells))])
    winter = weather.new_years(600)[0] + parameters.winter_from - 1
    pulses = [
        {
            "at": dice.choice([0, dice.uniform(0, 500), dice.randrange(500), max(winter, 0)]),
            "every": dice.choice([30, 100.5, 365]),
            "keep": {stage: dice.choice([0.5, 0.9]) for stage in dice.sample(list(STAGES), 4)},
            "add": dict.fromkeys(dice.sample(RELEASED[:-1], 2), 3),
        }
        for _ in range(dice.randint(0, 2))
    ]
    times = sorted([0, max(winter, 0), *(dice.uniform(0, 600) for _ in range(8)), 600])
    given = {"weather": weather, "pulses": treatments(pulses, parameters)}
    return (parameters, times, dice.getrandbits(64), dice.randrange(1000)), given


def _anywhere(dice, row, usual):
    high = min(row.high, 600) if row.name.startswith(START) else row.high
    near = (usual or 0.5) * 10 ** dice.uniform(-1, 1)
    tiny = 10 ** dice.uniform(-12, 0)
    return dice.choice([row.low, high, dice.uniform(row.low, high), tiny, usual, near, near])


def parting(parameters, times, seed, replicate, most_events=math.inf, species=(), **given):
    """None if both engines give the same run, or else the first event that differs, in words."""
    mesa = FieldModel(parameters, seed, replicate, species=species, **given)
    compiled = Season(parameters, times, **given)
    compiled.begin(seed, replicate)
    theirs, ours = _mesa_run(mesa, times, most_events), _compiled_run(compiled, most_events)
    if theirs[1:] == ours[1:] and np.array_equal(theirs[0], ours[0][: len(theirs[0])], True):
        return None
    first = _first_difference(parameters, times, seed, replicate, species, given, most_events)
    return first or f"The events are the same, but Mesa gives {theirs}, and compiled {ours}."


def _mesa_run(model, times, most_events):
    """Its censuses, its events, and the message with which it stopped."""
    rows, gap = [], limits.EVENTS_BETWEEN_CHECKS
    try:
        for time in times:
            while not model._run(time, model._due(time), (model.agenda.events // gap + 1) * gap):
                model._stop_if_exploded()
                if model.agenda.events >= most_events:
                    rows.append(_row(model.census()))
                    return np.array(rows), model.agenda.events, None
            rows.append(_row(model.census()))
    except Overcrowded as stop:
        return np.reshape(rows, (-1, len(SERIES))), model.agenda.events, str(stop)
    return np.array(rows), model.agenda.events, None


def _compiled_run(season, most_events):
    try:
        season.advance(min(most_events, 2**62))
    except Overcrowded as stop:
        return season.census(), season.events, str(stop)
    return season.census(), season.events, None


def _row(census):
    return [census[name] for name in SERIES]


def _first_difference(parameters, times, seed, replicate, species, given, most_events):
    mesa = FieldModel(parameters, seed, replicate, log=True, species=species, **given)
    compiled = Season(parameters, times[-1:], **given)
    compiled.begin(seed, replicate)
    events, lines, ended = mesa.agenda.events, 0, False
    while not ended and events <= most_events:
        ended = compiled.advance(events)
        theirs = mesa.census() | {"words drawn": mesa.random.getstate()[1][-1]}
        ours = compiled.census()[0] if ended else _row(compiled.present())
        ours = dict(zip(SERIES, ours, strict=True))
        ours["words drawn"] = int(compiled._field["dice"]["used"])
        if events and not ended:
            theirs["day"], ours["day"] = mesa.day, compiled.now
        differences = [
            f"{name} is {theirs[name]} in Mesa and {ours[name]} compiled"
            for name in theirs
            if not np.array_equal(theirs[name], ours[name], equal_nan=True)
        ]
        if differences and (events or not given):  # only Mesa has had the pulses of day 0
            did = [f"{line.stage} {line.who}: {line.event}" for line in mesa.log[lines:][:5]]
            return (
                f"The engines part at event {events}, on day {mesa.now:.6g}. "
                f"Mesa logged {did or 'nothing'}. After it, {'; '.join(differences)}."
            )
        events, lines = events + 1, len(mesa.log)
        mesa._run(times[-1], mesa._due(times[-1]), events)
    return None
