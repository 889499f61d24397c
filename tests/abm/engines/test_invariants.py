"""What holds in every single run, whatever the values."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest
from engine_cases import (
    AWKWARD,
    MENAGERIE,
    MENAGERIE_VALUES,
    both_engines,
    menagerie,
    same,
    scenario,
    twin,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.engines import agents, counts, lanes
from abm.engines.scenario import Run, stream
from abm.rules import Effect, Rule, Timer

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**70)
heads = st.integers(0, 40)


@st.composite
def menageries(draw):
    values = {name: draw(st.floats(0, 3)) * usual for name, usual in MENAGERIE_VALUES.items()}
    values["room"] += 1
    founders = draw(st.tuples(heads, heads, heads, heads))
    points, size = draw(st.integers(2, 9)), draw(st.floats(0.2, 5))
    case = scenario(MENAGERIE, founders, 3, points, size, **values)
    return replace(case, ceiling=draw(st.just(math.inf) | st.integers(40, 60)))


@st.composite
def any_rules(draw):
    kind = st.sampled_from("abc")
    some = st.dictionaries(kind, st.integers(1, 3), max_size=2)
    effect = st.builds(Effect, some, some, st.dictionaries(kind, kind, max_size=2))
    rate = st.sampled_from(["2", "min(a, 5)", "3 - b", "a * c / (1 + a * c)"])
    rules = st.lists(st.builds(Rule, st.just("rule"), rate, effect, st.none() | kind), max_size=4)
    timer = st.builds(Timer, st.just("timer"), kind, st.sampled_from(["1", "1.5"]), effect)
    events = draw(rules) + draw(st.lists(timer, min_size=1, max_size=2))
    return scenario(twin("a b c", *events), draw(st.tuples(heads, heads, heads)), 2.5, points=4)


def assert_balanced(case, run):
    events, kinds = case.twin.events, case.twin.kinds
    change = np.array([[event.effect.change(kind) for kind in kinds] for event in events])
    assert min(part.min() for part in (run.census, run.fired, run.blocked, run.negative)) >= 0
    assert (run.census[-1] == case.founders + run.fired @ change).all()


@both_engines
@quick
@given(case=menageries(), seed=seeds)
def test_counts_stay_non_negative_and_the_ledger_balances(engine, case, seed):
    for run in engine.run(case, seed, range(40 if engine is counts else 2)):
        assert_balanced(case, run)


@quick
@given(case=any_rules(), seed=seeds)
def test_the_ledger_balances_on_mesa_whatever_the_rules(case, seed):
    assert_balanced(case, agents.run(case, seed, range(1))[0])


def uniforms(seed, replicate):
    """xoshiro256++, in Python's own integers."""
    s = stream(seed, replicate).generate_state(4, np.uint64).tolist()

    def rotated(word, by):
        return (word << by | word >> 64 - by) % 2**64

    while True:
        yield ((rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64 // 2**12 + 0.5) / 2**52
        shifted = (s[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[target] ^= s[source]
        s[2], s[3] = s[2] ^ shifted, rotated(s[3], 45)


def plainly(case, seed, replicate):
    """What the `counts` kernel does with its dice, with no thought for speed."""
    twin, dice, rates = case.twin, uniforms(seed, replicate), case.rates()
    # An individual is its time of arrival, and the timers that it has had.
    living = {
        k: [(0.0, set()) for _ in range(n)] for k, n in zip(twin.kinds, case.founders, strict=True)
    }
    order = {id(one): i for members in living.values() for i, one in enumerate(members)}
    tallies = fired, blocked, negative = np.zeros((3, len(twin.events)), int)
    now, census = 0.0, []

    def remove(members, place):
        members[place] = members[-1]
        members.pop()

    while True:
        counted = [len(members) for members in living.values()]
        values = np.array(rates([n * (1 / case.size) for n in counted]))
        below = list(accumulate(values.clip(0), initial=0.0))
        negative[: len(values)] += values < -1e-12 * below[-1]
        dart, wait = next(dice) * below[-1], -math.log(next(dice))
        when = now + wait / (float(below[-1]) * case.size) if below[-1] > 1e-300 else math.inf
        index, due = sum(dart >= limit for limit in below[1:-1]), None
        for j, (timer, age) in enumerate(zip(twin.timers, case.ages, strict=True)):
            waiting = [one for one in living[timer.who] if j not in one[1]]
            first = min(waiting, key=lambda one: order[id(one)], default=None)
            if first and first[0] + age < when:
                when, index, due = first[0] + age, len(twin.rules) + j, first
        if max(counted) > case.ceiling:
            when = math.inf
        census += [counted] * int((case.times[len(census) :] < when).sum())
        if len(census) == len(case.times):
            return Run(np.array(census), *tallies)

        now, event = when, twin.events[index]
        takes = event.effect.takes.copy()
        if due:
            due[1].add(index - len(twin.rules))
        if any(len(living[kind]) < n for kind, n in takes.items()):
            blocked[index] += 1
            continue
        fired[index] += 1
        if due and takes[event.who]:
            takes[event.who] -= 1
            remove(living[event.who], [one is due for one in living[event.who]].index(True))
        for kind, members in living.items():
            for _ in range(takes[kind]):
                remove(members, int(next(dice) * len(members)) if kind in lanes.timed(twin) else 0)
        for kind in event.effect.gives.elements():
            living[kind].append((now, set()))
            order[id(living[kind][-1])] = max(order.values(), default=0) + 1


@quick
@given(case=menageries(), seed=seeds, replicate=st.integers(0, 39))
def test_the_kernel_does_what_plain_python_does(case, seed, replicate):
    assert same([counts.run(case, seed, range(40))[replicate]], [plainly(case, seed, replicate)])


@pytest.mark.slow
@settings(quick, max_examples=30)  # each is a compilation
@given(case=any_rules(), seed=seeds)
def test_the_kernel_does_what_plain_python_does_whatever_the_rules(case, seed):
    assert same(counts.run(case, seed, range(5)), [plainly(case, seed, i) for i in range(5)])


def awkward(points=4):
    return scenario(AWKWARD, [1], 3, points, 2.0, settling=0.8, room=1.75, leaving=1.5, splitting=1)


@both_engines
@pytest.mark.parametrize("case", [awkward, menagerie])
def test_a_replicate_is_the_same_in_any_batch_lane_or_thread(engine, case):
    whole = engine.run(case(), 7, range(75))
    batches = [range(1), range(1, 8), range(8, 41), range(41, 41), range(41, 75)]
    with ThreadPoolExecutor(2) as pool:
        parts = pool.map(lambda batch: engine.run(case(), 7, batch), batches)
    assert same(whole, [run for part in parts for run in part])
    assert not same(whole[:1], whole[1:2])
    assert not same(whole[:1], engine.run(case(), 8, range(1)))


@both_engines
@pytest.mark.parametrize("case", [awkward, menagerie])
def test_a_replicate_is_the_same_on_any_sampling_grid(engine, case):
    fine = engine.run(case(points=3 * 64 + 1), 7, range(40))
    thinned = [Run(run.census[::64], run.fired, run.blocked, run.negative) for run in fine]
    assert same(engine.run(case(points=4), 7, range(40)), thinned)


def test_a_replicate_is_the_same_when_memory_forces_fewer_lanes(monkeypatch):
    case = menagerie(size=30)
    roomy, widths = counts.run(case, 7, range(40)), []

    class Noted(lanes.Lanes):
        def __init__(self, scenario, width, rooms):
            widths.append(width)
            super().__init__(scenario, width, rooms)

    monkeypatch.setattr(lanes, "Lanes", Noted)
    monkeypatch.setattr(counts, "MOST_BYTES", 2**16)
    assert same(roomy, counts.run(case, 7, range(40)))
    assert widths[0] == lanes.LANES > widths[-1]


def test_the_ledger_balances_past_the_kernels_narrow_tallies():
    case = menagerie(until=30, size=2000)
    for run in counts.run(case, 7, range(3)):
        assert run.fired.max() > 2**16
        assert_balanced(case, run)
