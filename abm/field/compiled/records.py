"""What everything in the compiled field remembers."""

from __future__ import annotations

from typing import Generic

from abm.field.compiled.machine.layout import Byte, Inline, List, Record, Short, T, Word
from abm.field.compiled.machine.memory import Memory, Reusable
from abm.field.genes import Genes
from abm.field.parameters import FieldParameters

# Why the compiled code has handed back control
FINISHED, PAUSED, OVERCROWDED, FAILED = range(4)


class Actor(Reusable):
    """Anything that can be on the agenda. Its record is reused once it has no plans left."""

    alive: bool
    plans: Short
    stage: Byte  # its place in the census
    patch: Patch
    line: Word  # in the field's roll


class Animal(Actor):
    place: Word  # in its company


class Butterfly(Animal):
    odor: float
    riders: List[Wasp]
    can_lay_from: float
    can_court_from: float
    can_mate_from: float
    has_remated: bool
    genes: Genes
    sire: Genes


class Wasp(Animal):
    egg_load: Word
    busy: bool
    knows_odor: bool
    came_riding: bool  # to the clutch that she is at
    has_smelled: bool
    carrier: Butterfly | None
    eggs_to_try: List[Egg]
    last_clutch: int  # the latest that had been laid when she came to those eggs


class Bird(Animal):
    pass


class Egg(Record):
    clutch: Clutch
    harmed: bool  # parasitised, or removed


class Clutch(Actor):
    number: int
    open: bool
    unharmed: Word
    eggs: List[Inline[Egg]]
    genes: Genes
    sire: Genes


class Host(Actor):
    """A parasitised egg, of the butterfly or of another insect."""

    parasite: Byte  # the stage in which the wasp will emerge


class Larva(Actor):
    genes: Genes


class Patch(Record):
    x: Short
    y: Short
    larvae: Word
    closed: Word  # so many of the first clutches are no longer open
    males: List[Butterfly]
    females: List[Butterfly]
    clutches: List[Clutch]
    wasps: List[Wasp]


class Reach(Record):
    """The steps to the patches within a distance."""

    x: List[int]
    y: List[int]


class Meeting(Record, Generic[T]):
    """One way of coming across others."""

    chance: float
    log_miss: float
    misses: List[Short]  # see `meadow.prepare`
    found: List[T]


class Meadow(Record):
    width: int
    height: int
    patch_area: float
    patches: List[Inline[Patch]]
    columns: List[int]  # the first patch of each, with mirror images beyond the edges
    rows: List[int]
    homes: List[Patch]  # of the founders of one stage
    within_hop: Inline[Reach]
    within_flight: Inline[Reach]
    meeting: Inline[Meeting[Wasp]]
    rivalry: Inline[Meeting[Wasp]]
    catches_wasp: Inline[Meeting[Wasp]]
    courting: Inline[Meeting[Butterfly]]
    catches_butterfly: Inline[Meeting[Butterfly]]
    finding: Inline[Meeting[Clutch]]


class Routine(Record):
    rate: float
    actions: List[int]
    shares: List[float]


class Plan(Reusable):
    action: Byte
    time: float
    order: int
    actor: Actor
    behind: Plan | None  # the next in its queue


class Wheel(Record):
    """See `wheel.py`."""

    origin: float
    slots_a_day: float
    cursor: int
    slots: List[Plan | None]
    occupied: List[int]  # a bit for each slot
    soon: List[Plan]
    unplaced: List[Plan]
    filed: int  # in slots, or unplaced
    # Since it was last tuned:
    taken: int
    first_slot: int
    patience: int


class Agenda(Record):
    now: float
    events: int
    order: int
    wheel: Inline[Wheel]
    last_in_queue: List[Plan | None]  # for each action
    routines: List[Inline[Routine]]  # for each stage


class Dice(Record):
    """The state of Python's `random.Random`."""

    used: int
    words: List[Word]
    state: List[Word]
    has_spare_normal: bool
    angle: float  # of the last pair of normal numbers
    radius: float


class Young(Record):
    """How many eggs there are at the start."""

    healthy: int
    innate: int
    learning: int
    innate_hosts: int
    learning_hosts: int


class Stock(Record):
    """How many are dormant at the start, with weather."""

    pupae: int
    innate: int
    learning: int


class Pulse(Record):
    day: float
    time: float  # by the thermal clock
    keep: List[float]  # for each stage
    add: List[int]


class Field(Record):
    dice: Inline[Dice]
    memory: Inline[Memory]
    agenda: Inline[Agenda]
    parameters: Inline[FieldParameters]
    young: Inline[Young]
    stock: Inline[Stock]
    has_weather: bool
    short_for_larvae: List[float]
    short_for_wasps: List[float]
    brood: int
    genes_differ: bool
    meadow: Inline[Meadow]
    count: List[int]
    clutches: int  # laid so far
    gene_sums: List[List[float]]
    work: int  # since Python last had control, in animals met and eggs looked at
    most_agents: int
    days: List[float]  # of each census
    times: List[float]  # the same, by the thermal clock
    sampled: int
    census: List[float]  # times × series
    pulses: List[Inline[Pulse]]
    pulsed: int
    roll: List[Actor]  # see `individual.enrol`
    longest_roll: int  # at which it is tidied. 0: no pulse removes anyone, so none is kept
