"""Write the `counts` engine's inner loop for one twin, from counts_kernel.py.jinja."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import jinja2
import numpy as np
import sympy

from abm.engines import bounds, lanes, thinning
from abm.engines.scenario import ROUNDING, Scenario
from abm.formula import ELEMENTARY
from abm.rules import Timer


def source(scenario: Scenario) -> str:
    """The kernel's code. It depends on the rules, their limits and which constants are negative."""
    twin = scenario.twin
    number = {kind: k for k, kind in enumerate(twin.kinds)}
    timed = lanes.timed(twin)

    def numbered(heads: Mapping[str, int]) -> dict[int, int]:
        return {number[kind]: n for kind, n in heads.items()}

    changes = np.array([[e.effect.change(kind) for kind in twin.kinds] for e in twin.events])
    events = []
    for index, event in enumerate(twin.events):
        who = event.who if isinstance(event, Timer) else None
        touched = {who, *event.effect.takes, *event.effect.gives}
        # The kernel lets each event overrule the one before it, and a timer any before it.
        overruled = changes[index - 1 if who is None else 0 : index]
        events.append(
            {
                "index": index,
                "change": changes[index].tolist(),
                "differs": np.flatnonzero((overruled != changes[index]).any(axis=0)).tolist(),
                "takes": numbered(event.effect.takes),
                "may_lack": numbered(_may_lack(scenario, index)),
                "gives": numbered(event.effect.gives),
                "draws": numbered(lanes.draws(twin, event)),
                "ages": [number[kind] for kind in timed if kind in touched],
                "timer": None if who is None else index - len(twin.rules),
                "who": None if who is None else number[who],
            }
        )
    return _template().render(
        LANES=lanes.LANES,
        PADDING=lanes.PADDING,
        ROUNDING=ROUNDING,
        state_rows=lanes.state_rows(twin),
        book_rows=lanes.book_rows(twin),
        values=[
            "size",
            "ceiling",
            *(f"p{i}" for i in range(len(scenario.constants))),
            *(f"age{j}" for j in range(len(twin.timers))),
        ],
        kinds=range(len(twin.kinds)),
        timed=[number[kind] for kind in timed],
        drawn=[number[kind] for kind in lanes.drawn(twin)],
        spare=lanes.spare(twin),
        rates=scenario.rate_code,
        bounds=scenario.bound_code if twin.is_seasonal else None,
        elementary=ELEMENTARY,
        spans=bounds.NAMES,
        thinning=thinning,
        pulses=bool(twin.pulses),
        signed=scenario.may_be_negative,
        may_refuse=any(event["may_lack"] for event in events),
        events=events,
    )


def _may_lack(scenario: Scenario, index: int) -> dict[str, int]:
    """What an event takes, less whoever must be there for it to fall due at all."""
    twin = scenario.twin
    event = twin.events[index]
    if isinstance(event, Timer):
        present = {event.who}
    elif any(limit.value != 0 for limit in scenario.limits[index]):
        present = set()  # N / (1 - exp(-N)) has the factor N, and yet is 1 at N = 0
    else:
        factors = sympy.Mul.make_args(twin.rates[index])
        present = {factor.name for factor in factors if factor.is_Symbol}
    return {kind: n for kind, n in event.effect.takes.items() if n > (kind in present)}


@cache
def _template() -> jinja2.Template:
    text = files("abm.engines").joinpath("counts_kernel.py.jinja").read_text(encoding="utf-8")
    template: jinja2.Template = jinja2.Template(
        text, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return template
