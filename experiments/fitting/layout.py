"""A prepared form as the quick integrator's loop takes it: generated code, and tables.

A node is one `Formulas`. All nodes work in one array, which begins with the form's values. A
node for delayed terms writes its results straight into the inputs of the node that uses them.
"""

import hashlib
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np
import sympy

from ode_reference.reference import TIME
from ode_reference.system.form import Delayed, Form
from ode_reference.system.formulas import Formulas

Table = Any  # an array, or in compiled code a pointer to its rows, one after another


class Model(NamedTuple):
    """All that the loop is given."""

    formulas: int  # the address of their machine code
    named: int  # variables that are no windows
    variables: int
    stage_count: int
    width: int  # of a state: the variables, then two tallies for each stage
    constants: int  # they end with the start
    places: int  # the form's values, which begin with the constants
    slope_nodes: int  # the first so many give the slopes, then each stage's arrivals and hazard
    prelude: int  # the node that gives the state before time 0, or -1
    remembers: int  # whether it keeps a history
    samples: int
    most_steps: int

    rtol: float
    floor: float  # a share of the largest start or release
    level: float  # stands in for that if nobody is there at first
    longest_step: float

    nodes: Table  # for each: where its densities are and how many, and the same of its results
    logged: Table
    stages: Table  # for each: its variable, the place of its age, and a run of nodes for its past
    jumps: Table  # for each: a run of nodes, then the places of each keep, and of each add
    stop_jumps: Table  # the jump at each stop, or -1
    cursors: Table  # for each node, the step of the history that it read last

    stop_times: Table  # in order, and last infinity
    ago: Table  # how far back each node looks
    times: Table
    values: Table  # a row for each case
    out: Table
    work: Table
    probes: Table  # room for `_take_limits`
    y: Table
    trial: Table
    k: Table  # the slopes of a step
    most: Table  # the highest that each stage has been since it was last counted
    history: Table


# A `Model` reaches the machine code as two rows of numbers, and the addresses of its tables.
WHOLE, REAL, TABLES = (
    [name for name, kind in Model.__annotations__.items() if kind is wanted]
    for wanted in (int, float, Table)
)
OF_INTEGERS = ("nodes", "logged", "stages", "jumps", "stop_jumps", "cursors")
PREAMBLE = """\
from numba.extending import register_jitable

from ode_reference.system import functions
from ode_reference.system.formulas import NUMBERS, ON_FLOATS

globals().update(NUMBERS | ON_FLOATS)
for function in ON_FLOATS.values():
    if getattr(function, "__module__", None) == functions.__name__:
        register_jitable(error_model="numpy")(function)


def advance(node, _, work):
    "Says whether any result is NaN."
"""


@cache
def fingerprint() -> str:
    """Of the files that the machine code is made from, so that a change compiles it again."""
    system, fitting = files("ode_reference.system"), files("experiments.fitting")
    paths = [system / name for name in ("functions.py", "limits.py")]
    paths += [fitting / name for name in ("layout.py", "dormand_prince.py")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class Layout:
    def __init__(self, form: Form) -> None:
        self.form, self.size = form, len(form.place)
        self.nodes: list[tuple[int, int, int, int]] = []
        self._chains: list[tuple[int, ...]] = []  # of delays, back to each node's time
        self._lines = [f"# {fingerprint()}"]
        self.logged = [growth is not None for growth in form.growth]

        # Founders who never leave are in no step's tally, so such a stage is not counted anew.
        stages = [s for s in form.stages if all(c.leaves is not None for c in s.cohorts)]
        # Nor is a window that stands only in exponents, as a hazard does: it needs no small digits.
        everything = sympy.Tuple(
            *form.slopes, *(x for row in form.jumps.varying.values() for x in row)
        )
        outside = everything.xreplace(dict.fromkeys(everything.atoms(sympy.exp), sympy.Dummy()))
        stages = [
            s
            for s in stages
            if s.variable < len(form.names) or outside.has(form.variables[s.variable])
        ]
        rates = [rate for stage in stages for rate in stage.rates]
        _, self.slope_nodes = self._run([*form.slopes_with(self.logged), *rates])
        self.stages = [
            (s.variable, form.place[s.age], *self._run(s.rates if form.prelude else []))
            for s in stages
        ]
        self.width = len(form.variables) + 2 * len(stages)
        # A kind that grows at a constant rate may be a clock.
        self.follows_time = any(x.has(TIME) or (x.is_number and x) for x in form.slopes)
        runs = [self._run(form.jumps.varying.get(i, [])) for i in range(len(form.jumps.keep))]
        self.jumps = np.hstack([np.reshape(runs, (-1, 2)), form.jumps.keep, form.jumps.add])
        self.prelude = len(self.nodes) if form.prelude else -1
        if form.prelude:
            self._node(form.prelude, self._room(1), 0, self._room(len(form.variables)), ())
        self.source = PREAMBLE + "".join(f"    {line}\n" for line in [*self._lines, "return 0"])

        # How far back each node looks is this matrix times the values in these places.
        self.delays = sorted({delay for chain in self._chains for delay in chain})
        self.chains = np.array([[chain.count(d) for d in self.delays] for chain in self._chains])
        # The places of all values that bear on where the steps have to stop.
        self.timing = np.array([*form.jumps.timing.flat, *form.seasons.flat, *self.delays], int)

    def parts(self) -> dict[str, Any]:
        """Those of a `Model` that follow from the form alone, with room to work in."""
        form, stages, width = self.form, len(self.stages), self.width
        tables: dict[str, Any] = {"nodes": self.nodes, "logged": self.logged, "stages": self.stages}
        tables |= {"jumps": self.jumps, "cursors": [0] * len(self.nodes)}
        room = {"work": self.size, "probes": 4 * self.size, "most": stages}
        room |= {"y": width, "trial": width, "k": 7 * width}
        return {
            "named": len(form.names),
            "variables": len(form.variables),
            "stage_count": stages,
            "width": width,
            "constants": len(form.constants),
            "places": len(form.place),
            "slope_nodes": self.slope_nodes,
            "prelude": self.prelude,
            "remembers": bool(form.delays),
            **{name: np.array(rows, np.int64) for name, rows in tables.items()},
            **{name: np.zeros(size) for name, size in room.items()},
        }

    def _run(self, expressions: list[Any]) -> tuple[int, int]:
        """Add the nodes that work out these expressions. Gives the first, and one past the last."""
        first = len(self.nodes)
        if expressions:
            self._with_its_past(self.form.delayed(expressions), self._room(len(expressions)), ())
        return first, len(self.nodes)

    def _with_its_past(self, delayed: Delayed, out: int, chain: tuple[int, ...]) -> None:
        densities = int(delayed.formulas.is_density.sum())
        first = self._room(densities + 1)  # the variables, the delayed terms and the time
        term = first + len(self.form.variables)
        for delay, earlier in delayed.earlier.items():
            self._with_its_past(earlier, term, (*chain, delay))
            term += len(earlier.formulas.expressions)
        self._node(delayed.formulas, first, densities, out, chain)

    def _node(
        self, formulas: Formulas, first: int, densities: int, out: int, chain: tuple[int, ...]
    ) -> None:
        before = len(self.form.variables) if densities else 0  # inputs before the constants
        own = range(first, first + densities + 1)
        places = [*own[:before], *range(len(self.form.constants)), *own[before:]]
        lines, results = formulas.code(
            {x: f"work[{i}]" for x, i in zip(formulas.inputs, places, strict=True)}
        )
        lines += [f"work[{out + i}] = {result}" for i, result in enumerate(results)]
        lines += [f"total = {' + '.join(results)}", "return total != total"]
        self._lines += [f"if node == {len(self.nodes)}:", *(f"    {line}" for line in lines)]
        self.nodes.append((first, densities, out, len(results)))
        self._chains.append(chain)

    def _room(self, size: int) -> int:
        self.size += size
        return self.size - size
