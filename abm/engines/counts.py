"""The `counts` engine: the same rules on head counts, in a loop generated for each twin."""

from functools import cache
from importlib.resources import files

import jinja2
import numpy as np

from abm.engines import lanes
from abm.engines.compiler import compiled
from abm.engines.scenario import Run, RunStopped, Scenario, stream
from abm.rules import Timer

MOST_EVENTS = 10**10
# The kernel hands back control this often, so that Ctrl-C and the limit are noticed.
STEPS = 200_000


def run(scenario: Scenario, seed: int, replicates: range) -> list[Run]:
    advance = compiled(source(scenario))
    values = (
        np.array(scenario.constants, dtype=float),
        np.array(scenario.ages, dtype=float),
        float(scenario.size),
        np.array(scenario.times, dtype=float),
    )
    memory = lanes.Lanes(scenario, len(replicates))
    waiting = list(reversed(replicates))
    runs: dict[int, Run] = {}
    step, active = 0, memory.width

    def admit(lane: int) -> None:
        replicate = waiting.pop()
        memory.fill(lane, replicate, stream(seed, replicate), step)

    for lane in range(active):
        admit(lane)
    while active:
        step += advance(active, STEPS, *values, *memory.arrays())
        _check(memory, active, step)
        # A finished lane takes the next replicate, or else the last lane's, so that none idles.
        for lane in np.flatnonzero(memory.sampled[:active] == len(scenario.times))[::-1].tolist():
            runs[int(memory.replicate[lane])] = memory.result(lane)
            if waiting:
                admit(lane)
            else:
                active -= 1
                memory.move(active, lane)
        for ages in memory.ages:
            ages.make_room()
    return [runs[replicate] for replicate in replicates]


def _check(memory: lanes.Lanes, active: int, step: int) -> None:
    defined = memory.row("total")[:active] < np.inf
    if not defined.all():
        lane = int(defined.argmin())
        counts = [int(count) for count in memory.counts(lane)]
        raise memory.scenario.undefined_rate(memory.row("now")[lane], counts)
    if step > MOST_EVENTS and step - memory.began[:active].min() > MOST_EVENTS:
        now = memory.row("now")[memory.began[:active].argmin()]
        raise RunStopped(
            f"one run passed the limit of {MOST_EVENTS:,} events at t = {now:.6g}. "
            "Use a smaller size or an earlier end."
        )


def source(scenario: Scenario) -> str:
    """The kernel's code. It depends on the rules alone: all values are its arguments."""
    twin = scenario.twin
    number = {kind: k for k, kind in enumerate(twin.kinds)}
    return _template().render(
        LANES=lanes.LANES,
        rows=lanes.rows(twin),
        timed=lanes.timed(twin),
        brood=lanes.brood(twin),
        kinds=range(len(twin.kinds)),
        constants=range(len(scenario.constants)),
        rates=scenario.rate_code,
        events=[
            {
                "index": index,
                "takes": [(number[kind], n) for kind, n in event.effect.takes.items()],
                "gives": [(number[kind], n) for kind, n in event.effect.gives.items()],
                "who": number[event.who] if isinstance(event, Timer) else None,
            }
            for index, event in enumerate(twin.events)
        ],
    )


@cache
def _template() -> jinja2.Template:
    text = files("abm.engines").joinpath("counts_kernel.py.jinja").read_text(encoding="utf-8")
    return jinja2.Template(
        text, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
