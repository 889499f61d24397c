"""Plans in order of time, at a cost that does not grow with their number.

It is a calendar queue (Brown 1988). Time is cut into slots that go round a wheel, most of them
empty. As the cursor reaches a slot, the plans that are due in it move to a small heap, `soon`.
Those of a later turn stay. The slots' width follows the pace of events, and changes no result.
"""

from typing import cast

from abm.field.compiled.machine.layout import item_size, lowest_bit, prefetch
from abm.field.compiled.machine.memory import Memory, append, pop, resize
from abm.field.compiled.names import MALES, MATED
from abm.field.compiled.records import Actor, Plan, Wheel

SLOTS_AN_EVENT = 4
SLOTS_A_PLAN = 6
FIT_IN_CACHE = 2000  # plans
MOST_SLOTS_A_DAY, LAST_SLOT = 1e12, 2.0**62


def file(memory: Memory, wheel: Wheel, plan: Plan) -> None:
    slot = _slot_of(wheel, plan)
    wheel.patience -= 1
    if slot <= wheel.cursor:
        _push(memory, wheel, plan)
        return
    wheel.filed += 1
    if wheel.filed > FIT_IN_CACHE and slot > wheel.cursor + 64:
        # Its slot is far off in memory. Send for it, and come back before the next stretch.
        prefetch(wheel.slots.address + item_size(wheel.slots) * (slot & (len(wheel.slots) - 1)))
        append(memory, wheel.unplaced, plan)
    else:
        _place(wheel, plan, slot)


def has_plan(memory: Memory, wheel: Wheel, now: float, until: float) -> bool:
    """Whether one is due by then. If so, it can be taken."""
    while wheel.patience < 0 or (wheel.filed and not wheel.soon):
        if wheel.patience < 0:
            _tune(memory, wheel, now)
        else:
            _turn(memory, wheel)
    return len(wheel.soon) > 0 and wheel.soon[0].time <= until


def take(wheel: Wheel) -> Plan:
    wheel.taken += 1
    heap, place = wheel.soon, 0
    first, last = heap[0], pop(heap)
    if not heap:
        return first
    while 2 * place + 1 < len(heap):
        child = 2 * place + 1
        child += child + 1 < len(heap) and _is_before(heap[child + 1], heap[child])
        if _is_before(last, heap[child]):
            break
        heap[place], place = heap[child], child
    heap[place] = last
    return first


def _turn(memory: Memory, wheel: Wheel) -> None:
    """Move on to the next slot that is occupied, but by no more than 64."""
    slot = (wheel.cursor + 1) & (len(wheel.slots) - 1)
    if not slot & 63 and wheel.unplaced:
        _place_all(wheel)
        _scout(wheel, slot >> 6)
    ahead = wheel.occupied[slot >> 6] >> (slot & 63)
    if not ahead:
        wheel.cursor += 64 - (slot & 63)
        wheel.patience -= 1
        return
    wheel.cursor += lowest_bit(ahead) + 1
    slot += lowest_bit(ahead)
    plan, wheel.slots[slot] = wheel.slots[slot], None
    wheel.occupied[slot >> 6] ^= 1 << (slot & 63)
    while plan:
        following = cast(Plan, plan.next)
        wheel.patience -= 1
        if _slot_of(wheel, plan) <= wheel.cursor:
            wheel.filed -= 1
            _push(memory, wheel, plan)
        else:
            _place(wheel, plan, slot)
        plan = following


def _scout(wheel: Wheel, stretch: int) -> None:
    """Send for what the coming events will need. Each step needs what the one before fetched."""
    for lead in (4, 3, 2, 1):
        coming = (stretch + lead) & (len(wheel.occupied) - 1)
        left = wheel.occupied[coming]
        while left:
            plan = cast(Plan, wheel.slots[coming << 6 | lowest_bit(left)])
            left &= left - 1
            if lead == 4:
                prefetch(plan)
            elif lead == 3:
                prefetch(plan.actor)
                prefetch(plan.next)
            elif lead == 2:
                prefetch(plan.actor.patch)
                prefetch(cast(Plan, plan.next or plan).actor)
            else:
                prefetch(_next_list(plan.actor))


def _next_list(actor: Actor) -> int:
    """The address of the one in its patch that it is likely to need."""
    if actor.stage > MATED:
        return actor.patch.clutches.address
    return actor.patch.males.address if actor.stage == MALES else actor.patch.females.address


def _slot_of(wheel: Wheel, plan: Plan) -> int:
    return int(min((plan.time - wheel.origin) * wheel.slots_a_day, LAST_SLOT))


def _place(wheel: Wheel, plan: Plan, slot: int) -> None:
    slot &= len(wheel.slots) - 1
    plan.next, wheel.slots[slot] = wheel.slots[slot], plan
    wheel.occupied[slot >> 6] |= 1 << (slot & 63)


def _place_all(wheel: Wheel) -> None:
    for plan in wheel.unplaced:
        _place(wheel, plan, _slot_of(wheel, plan))
    wheel.unplaced.length = 0


def _tune(memory: Memory, wheel: Wheel, now: float) -> None:
    plans = wheel.filed + len(wheel.soon)
    factor = SLOTS_AN_EVENT * (wheel.taken + 1) / (wheel.cursor - wheel.first_slot + 1)
    slots = 64
    while slots < SLOTS_A_PLAN * plans:
        slots *= 2
    if not (0.6 < factor < 1.6 and slots <= len(wheel.slots) <= 4 * slots):
        wheel.slots_a_day = min(wheel.slots_a_day * factor, MOST_SLOTS_A_DAY)
        _refile(memory, wheel, now, slots)
    wheel.taken, wheel.first_slot, wheel.patience = 0, wheel.cursor, 8 * plans + 1000


def _refile(memory: Memory, wheel: Wheel, now: float, slots: int) -> None:
    _place_all(wheel)
    everything = wheel.soon
    for slot in range(len(wheel.slots)):
        plan, wheel.slots[slot] = wheel.slots[slot], None
        wheel.occupied[slot >> 6] = 0
        while plan:
            append(memory, everything, plan)
            plan = cast(Plan, plan.next)
    resize(memory, wheel.slots, slots)
    resize(memory, wheel.occupied, slots >> 6)
    wheel.origin, wheel.cursor, wheel.filed = now, -1, 0
    while everything:
        file(memory, wheel, pop(everything))


def _push(memory: Memory, wheel: Wheel, plan: Plan) -> None:
    heap, place = wheel.soon, len(wheel.soon)
    append(memory, heap, plan)
    while place and _is_before(plan, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = plan


def _is_before(one: Plan, other: Plan) -> bool:
    return one.time < other.time or (one.time == other.time and one.order < other.order)
