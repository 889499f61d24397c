"""The log tells a possible story, and the same one as the census."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.field.log import COUNTS, RIDING, SUMS
from abm.field.model import run
from abm.field.parameters import FieldParameters
from abm.field.presets import preset_parameters
from abm.field.stages import DORMANT
from abm.field.wasps import Wasp
from abm.field.weather import DUTCH

BIRTHS = {"founder", "laid", "emerge", "other host", "fledge"}
BUTTERFLIES = {"males", "virgins", "mated"}
# The events whose `other` has to be alive, and in the same patch.
MEETINGS = {"mate", "refuse", "laid", "mount", "carried", "dismount", "parasitised", "emerge"}
TIMES = np.linspace(0, 9, 7)
# A small, crowded meadow with a short life cycle, in which everything happens.
BUSY = (
    preset_parameters("uncalibrated")
    .scaled(0.09)
    .changed(clutch=5, open_days=1, egg_days=2, larva_days=3, wasp_days=2, laying_delay=0.5)
    .changed(start_larvae=10, start_birds=1, bird_visits=2, bird_breeding=0.1, memory=1)
    .changed(eggs_per_mated=3, eggs_per_innate=1, eggs_per_learning=0.5, hosts_per_learning=0.2)
)


class Reader:
    """Rebuilds the meadow from the log alone, and objects to anything impossible."""

    def __init__(self, parameters):
        self.parameters = parameters
        self.living, self.seen, self.carriers = {}, set(), {}
        self.rides, self.tallies, self.attacks = {}, Counter(), Counter()
        self.now = 0

    def read(self, entry):
        assert entry.time >= self.now
        if entry.time > self.now:
            self.check_riders()
        self.now = entry.time
        if entry.event in BIRTHS:
            assert entry.who not in self.seen
            self.seen.add(entry.who)
        else:
            before = self.living[entry.who]
            if entry.event not in {"fly", "hop", "carried"}:
                assert (entry.x, entry.y) == (before.x, before.y)
        if entry.event in MEETINGS or (entry.event == "die" and entry.other):
            other = self.living[entry.other]
            assert (other.x, other.y) == (entry.x, entry.y), "they are in different patches"
        self.follow_ride(entry)
        self.tally(entry)
        self.living[entry.who] = entry
        if entry.event == "die":
            del self.living[entry.who]

    def follow_ride(self, entry):
        if entry.event == "mount":
            assert entry.ride not in self.rides
            assert entry.who not in self.carriers
            assert self.living[entry.other].stage in BUTTERFLIES
            self.rides[entry.ride], self.carriers[entry.who] = "going", entry.other
            assert list(self.carriers.values()).count(entry.other) <= self.parameters.seats
        elif entry.event == "dismount":
            assert self.rides[entry.ride] == "going"
            assert self.carriers.pop(entry.who) == entry.other
            self.rides[entry.ride] = entry.note
        elif entry.event in {"hop", "die"}:
            assert entry.who not in self.carriers
            assert entry.who not in self.carriers.values()
        elif entry.event == "learn" or (entry.event == "parasitised" and entry.ride):
            assert self.rides[entry.ride] == "clutch"

    def tally(self, entry):
        event = entry.event
        was = self.living[entry.who].stage if entry.who in self.living else None
        self.tallies["hitchhikes"] += event == "mount"
        self.tallies["rides_to_clutch"] += entry.note == "clutch"
        self.tallies["eggs_laid"] += event == "laid"
        self.tallies["eggs_escaped"] += event == "hatch" or entry.note == "lost as a larva"
        self.tallies["matings"] += event == "mate"
        self.tallies["harassments"] += event in {"mate", "refuse"} and was == "mated"
        if event == "parasitised":
            assert was == "eggs"
            innate = self.living[entry.other].stage == "innate_wasps"
            self.tallies["parasitised_by_innate" if innate else "parasitised_by_learning"] += 1
        if event in {"parasitised", "other host"}:
            assert entry.other not in self.carriers
            self.attacks[entry.other] += 1
            assert self.attacks[entry.other] <= self.parameters.egg_load

    def check_riders(self):
        for pair in self.carriers.items():
            rider, carrier = (self.living[who] for who in pair)
            assert (rider.x, rider.y) == (carrier.x, carrier.y), "they are in different patches"

    def census(self):
        counts = Counter(entry.stage for entry in self.living.values()) + self.tallies
        counts.update(RIDING[self.living[rider].stage] for rider in self.carriers)
        counts.update({name: sum(counts[part] for part in SUMS[name]) for name in SUMS})
        return [counts[name] for name in COUNTS]


def check(parameters, seed, times=TIMES, weather=None):
    result = run(parameters, times, seed, log=True, weather=weather)
    reader, unread = Reader(parameters), result.log[::-1]
    for time, census in zip(times, result.census, strict=True):
        while unread and unread[-1].time <= time:
            reader.read(unread.pop())
        reader.check_riders()
        assert reader.census() == list(census[: len(COUNTS)])
    assert not unread
    assert list(reader.rides.values()).count("going") == result["riding_wasps"][-1]
    return result


chances = st.sampled_from([0, 0.3, 1])
changes = st.fixed_dictionaries(
    {},
    optional={
        "area": st.floats(1, 20),
        "well_mixed": st.booleans(),
        "dose": st.floats(0, 3),
        "daily_swing": chances,
        "falling": chances,
        "meeting": chances,
        "finding": chances,
        "acceptance": chances,
        "catches_butterfly": chances,
        "catches_wasp": chances,
        "seats": st.integers(0, 5),
        "egg_load": st.integers(0, 5),
        "handling_time": st.sampled_from([0, 0.02, 1.5]),
        "open_days": st.sampled_from([0.1, 2]),
        "wasp_days": st.sampled_from([0.5, 4]),
        "memory": st.sampled_from([0, 0.1, 10]),
        "mutation": st.sampled_from([0, 0.5]),
        "recovery": st.sampled_from([0, 1]),
        "remating_by_odor": st.booleans(),
        "innate_hosts": chances,
        "sensing": st.booleans(),
        **{
            f"start_{who}": st.integers(0, 12)
            for who in ("males", "mated", "larvae", "innate_wasps", "learning_wasps")
        },
        "start_birds": st.integers(0, 3),
    },
)


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(changes, st.integers(0, 2**64))
def test_log_is_consistent(changes, seed):
    check(BUSY.changed(**changes), seed)


def test_every_kind_of_event_and_ending_is_checked():
    log = check(BUSY.scaled(6), seed=0).log
    assert {entry.event for entry in log} == BIRTHS | MEETINGS | {
        *("fly", "hop", "lay", "hatch", "eclose", "learn", "forget", "die")
    }
    endings = {entry.note for entry in log if entry.event == "dismount"}
    assert endings == {"clutch", "fell", "carrier died", "rider died", "eaten"}


def test_the_log_of_a_winter_is_consistent():
    slow = BUSY.changed(larva_days=20, wasp_days=10, innate_hosts=1, other_hosts=0.5)
    slow = slow.changed(bird_breeding=0, bird_visits=0.2, larval_survival=0.6, wasps_rest_from=230)
    log = check(slow, seed=0, times=np.linspace(0, 520, 53), weather=DUTCH).log
    assert {entry.stage for entry in log if entry.event == "rest"} == set(DORMANT)
    assert {entry.time for entry in log if entry.note == "winter"} == {slow.winter_from - 1}
    assert {"eclose", "emerge"} <= {entry.event for entry in log if entry.time > 365}


def test_a_rider_left_behind_is_noticed(monkeypatch):
    monkeypatch.setattr(Wasp, "be_carried", lambda wasp, carrier: None)
    with pytest.raises(AssertionError, match="different patches"):
        check(BUSY, seed=0)


def test_a_ride_can_be_told_from_mating_to_new_wasps():
    parameters = preset_parameters("uncalibrated").scaled(0.5)
    log = run(parameters, [40], seed=0, log=True).log
    lessons = {entry.ride for entry in log if entry.event == "learn"}
    mated_in_view = {entry.who for entry in log if entry.stage == "virgins"}
    carriers = {entry.ride: entry.other for entry in log if entry.event == "mount"}
    fruitful = {entry.ride for entry in log if entry.event == "emerge"}
    ride = min(ride for ride in lessons & fruitful if carriers[ride] in mated_in_view)

    story = [entry for entry in log if entry.ride == ride]
    events = [entry.event for entry in story if entry.event != "carried"]
    assert events[:4] == ["mount", "dismount", "parasitised", "learn"]
    landing = next(entry for entry in story if entry.event == "dismount")
    lay = next(entry for entry in log if entry.event == "lay" and entry.clutch == landing.clutch)
    matings = [e for e in log if e.event == "mate" and e.who == lay.who and e.time < lay.time]
    assert (lay.who, lay.time, lay.other) == (carriers[ride], landing.time, matings[-1].other)
    attacked = {entry.who: entry for entry in story if entry.event == "parasitised"}
    assert {entry.clutch for entry in attacked.values()} == {lay.clutch}
    for young in (entry for entry in story if entry.event == "emerge"):
        assert young.stage == "naive_wasps"
        assert young.time == pytest.approx(attacked[young.other].time + parameters.wasp_days)


@pytest.mark.slow
def test_log_of_a_default_season():
    check(FieldParameters(), seed=0, times=np.linspace(0, 120, 25))
