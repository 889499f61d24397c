"""The quick integrator's loop: Dormand and Prince's adaptive Runge-Kutta method of order 5(4).

It serves every model, and is compiled once: as a program, this file writes its machine code. A
model comes as the tables of `layout.py`, and as the address of code that works out its nodes.
"""

import math
import sys
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.extending import intrinsic, register_jitable
from scipy.integrate import RK45

from abm.engines.compiler import from_source
from experiments.fitting.layout import OF_INTEGERS, REAL, TABLES, WHOLE, Model, Table
from ode_reference.system.limits import ASKEW, FAR, NEAR, limit, probe

F = TypeVar("F")

# The Butcher tableau. Its last slope is taken at the step's result.
A = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
C, ERROR_WEIGHTS, QUARTIC_WEIGHTS = np.append(RK45.C, 1.0), RK45.E, RK45.P[:, 3].copy()
SLOPES = 7  # in a step. The textbook calls them stages, which here are those of a life.

ABSENT = -1e300  # the logarithm of 0. Unlike -inf, it can be interpolated.
LOWEST_LOG, HIGHEST_LOG = -690.0, 230.0  # the formulas see no less, and more is a blow-up
TROUGH_TOLERANCE = 100  # times rtol, for a population that is below its floor
RECOUNT = 0.1  # a stage is counted anew once it has fallen to this share


def jit(function: F) -> F:
    """Let compiled code call it."""
    register_jitable(error_model="numpy", no_cfunc_wrapper=True, _nrt=False)(function)
    return function


jit(limit)
jit(probe)


@intrinsic  # type: ignore[untyped-decorator]
def _call(_context: Any, address: Any, node: Any, work: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        where, node, work = arguments
        kind = ir.FunctionType(node.type, [node.type, node.type, work.type])
        return builder.call(builder.inttoptr(where, kind.as_pointer()), [node, node, work])

    return numba.int64(numba.int64, numba.int64, work), emit


@jit
def _density(y: float, is_logged: int) -> float:
    if not is_logged:
        return y
    return 0.0 if y <= ABSENT else math.exp(min(max(y, LOWEST_LOG), HIGHEST_LOG + 10))


@jit
def _weighted(weights: Table, k: Table, i: int, width: int) -> float:
    """A sum over the slopes of y[i] in a step."""
    total = 0.0
    for j in range(SLOPES):
        total += weights[j] * k[j * width + i]
    return total


@jit
def _remember(m: Model, step: int, now: float, h: float) -> None:
    """The step's time and length, and for each y: y and y' at both ends, and a quartic term."""
    history, row = m.history, step * (2 + 5 * m.width)
    history[row], history[row + 1] = now, h
    for i in range(m.width):
        at = row + 2 + 5 * i
        history[at], history[at + 1] = m.y[i], m.trial[i]
        history[at + 2], history[at + 3] = m.k[i], m.k[(SLOPES - 1) * m.width + i]
        history[at + 4] = h * _weighted(QUARTIC_WEIGHTS, m.k, i, m.width)


@jit
def _recalled(history: Table, row: int, i: int, time: float) -> float:
    """The method's dense output within the step at `row`: Hermite's cubic, and the quartic term."""
    h, at = history[row + 1], row + 2 + 5 * i
    u, rise = (time - history[row]) / h, history[at + 1] - history[at]
    curve = (1 - u) * (h * history[at + 2] - rise) - u * (h * history[at + 3] - rise)
    curve += u * (1 - u) * history[at + 4]
    return float(history[at] + u * (rise + (1 - u) * curve))


@jit
def _take_limits(formulas: int, nodes: Table, node: int, work: Table, probes: Table) -> None:
    """In place of the node's results that are 0/0."""
    first, inputs = nodes[4 * node], nodes[4 * node + 1]
    out, results = nodes[4 * node + 2], nodes[4 * node + 3]
    rarest, given = 1.0, 3 * results
    for i in range(inputs):
        probes[given + i] = x = work[first + i]
        rarest = rarest if x == 0 else min(rarest, abs(x))
    for which in range(4):  # the three probes, and then the inputs themselves
        for i in range(inputs):
            x = probes[given + i]
            work[first + i] = probe(which, i, rarest) if x == 0 and which < 3 else x
        _call(formulas, node, work)
        for i in range(results):
            if which < 3:
                probes[3 * i + which] = work[out + i]
            elif math.isnan(work[out + i]):
                at = 3 * i
                work[out + i] = limit(probes[at + FAR], probes[at + NEAR], probes[at + ASKEW])


@jit
def _evaluate(m: Model, begin: int, end: int, t: float, state: Table, steps: int) -> int:
    """Work out a run of nodes, after so many `steps`. Gives where the last one's results are."""
    work, history, size, out = m.work, m.history, 2 + 5 * m.width, 0
    for node in range(begin, end):
        first, inputs = m.nodes[4 * node], m.nodes[4 * node + 1]
        out, results = m.nodes[4 * node + 2], m.nodes[4 * node + 3]
        work[first + inputs] = then = t - m.ago[node]
        if then < 0 and m.prelude < 0:
            for i in range(results):
                work[out + i] = 0.0
            continue
        if then < 0:
            work[m.nodes[4 * m.prelude]] = then
            _call(m.formulas, m.prelude, work)
            for i in range(m.variables):
                work[first + i] = work[m.nodes[4 * m.prelude + 2] + i]
        elif m.ago[node] == 0 or steps == 0:
            for i in range(m.variables):
                work[first + i] = _density(state[i], m.logged[i])
        else:
            step = min(m.cursors[node], steps - 1)
            while step + 1 < steps and history[(step + 1) * size] <= then:
                step += 1
            while step > 0 and history[step * size] > then:
                step -= 1
            m.cursors[node] = step
            for i in range(m.variables):
                work[first + i] = _density(_recalled(history, step * size, i, then), m.logged[i])
        if _call(m.formulas, node, work):
            _take_limits(m.formulas, m.nodes, node, work, m.probes)
    return out


@jit
def _start(m: Model) -> None:
    y, n = m.y, m.variables
    for i in range(m.width):
        y[i] = m.work[m.constants - m.named + i] if i < m.named else 0.0
    for s in range(m.stage_count):
        i, age = m.stages[4 * s], m.work[m.stages[4 * s + 1]]
        y[n + 2 * s] = y[i]  # founders arrive in the first step
        for point in range(1000 if m.prelude >= 0 else 0):  # Gauss-Legendre, over a window's past
            t = -age / 500 * (point // 2 + 0.5 + (point % 2 - 0.5) / math.sqrt(3.0))
            y[i] += (
                m.work[_evaluate(m, m.stages[4 * s + 2], m.stages[4 * s + 3], t, y, 0)] * age / 1000
            )
        m.most[s] = y[i]
    for i in range(n):
        if m.logged[i]:
            y[i] = math.log(y[i]) if y[i] != 0 else ABSENT


@jit
def _jump(m: Model, number: int, t: float, steps: int) -> float:
    """Gives the most that it has added to any population."""
    y, row, largest = m.y, number * (2 + 2 * m.named), 0.0
    varying = _evaluate(m, m.jumps[row], m.jumps[row + 1], t, y, steps)
    for i in range(m.named):
        keep, add = m.work[m.jumps[row + 2 + i]], m.work[m.jumps[row + 2 + m.named + i]]
        add += m.work[varying + i] if varying else 0.0
        largest = max(largest, add)
        if not m.logged[i]:
            y[i] = keep * y[i] + add
        elif add != 0:
            y[i] = math.log(keep * math.exp(y[i]) + add)
        else:
            y[i] = y[i] + math.log(keep) if keep != 0 else ABSENT
        for s in range(m.stage_count):
            if m.stages[4 * s] == i:
                y[m.variables + 2 * s] += max(add, 0.0)
    return largest


@jit
def _recount(m: Model, s: int, t: float, steps: int) -> None:
    """A stage's equation is inflow less outflow, which cancels as it empties. This sum does not.

    Each step has tallied the survivors among its own arrivals, and next to them its hazard.
    """
    i, tally, since = m.stages[4 * s], m.variables + 2 * s, t - m.work[m.stages[4 * s + 1]]
    if m.y[i] < RECOUNT * m.most[s] and m.most[s] > 0 and (since >= 0 or m.prelude < 0):
        alive, later = m.y[tally], 0.0  # the hazard of the steps that follow
        for step in range(steps - 1, -1, -1):
            row = step * (2 + 5 * m.width)
            survivors, hazard = m.history[row + 3 + 5 * tally], m.history[row + 8 + 5 * tally]
            if m.history[row] < since:  # less those who had arrived by then
                spared = math.exp(_recalled(m.history, row, tally + 1, since) - hazard)
                survivors -= _recalled(m.history, row, tally, since) * spared
            alive, later = alive + survivors * math.exp(-later), later + hazard
            if m.history[row] <= since:
                break
        m.most[s] = m.y[i] = alive
    m.most[s] = max(m.most[s], m.y[i])


@jit
def _try_step(m: Model, now: float, end: float, margin: float, steps: int, known: int) -> None:
    """Fill in all but the first `known` slopes, and the `trial` state at the end."""
    k, width, h = m.k, m.width, end - now
    inside = min(margin, h / 2)
    for slope in range(known, SLOPES):
        for i in range(width):
            change = 0.0
            for j in range(slope):
                change += A[slope, j] * k[j * width + i]
            m.trial[i] = m.y[i] + h * change
        t = min(max(now + C[slope] * h, now + inside), end - inside)
        found = _evaluate(m, 0, m.slope_nodes, t, m.trial, steps)
        for i in range(m.variables):
            k[slope * width + i] = 0.0 if m.trial[i] <= ABSENT else m.work[found + i]
        for i in range(m.variables, width, 2):
            arrivals, hazard = m.work[found + i], m.work[found + i + 1]
            k[slope * width + i], k[slope * width + i + 1] = arrivals - hazard * m.trial[i], hazard


@jit
def _squared_error(m: Model, h: float, floor: float, in_troughs: bool) -> float:
    """Of the trial step, in units of the tolerance. `in_troughs` keeps it relative there too."""
    total = 1e-20
    for i in range(m.width):
        size = max(abs(m.y[i]), abs(m.trial[i]))
        if i >= m.variables:  # a tally
            scale = TROUGH_TOLERANCE * size + 1e-290 if in_troughs else math.inf
        elif m.logged[i]:
            scale = 1.0 if m.trial[i] < HIGHEST_LOG else 0.0
        elif in_troughs and m.y[i] != 0:
            scale = size + min(floor, TROUGH_TOLERANCE * size) + 1e-290
        else:
            scale = size + floor
        total += (h * _weighted(ERROR_WEIGHTS, m.k, i, m.width) / (m.rtol * scale)) ** 2
    return total


@jit
def _solve(m: Model, first_result: int) -> None:
    _start(m)
    y, span, largest = m.y, m.times[m.samples - 1], 0.0
    margin = 1e-12 * span  # a slope may jump at a stop, so it is taken this far to one side
    for i in range(m.constants - m.named, m.constants):
        largest = max(largest, m.work[i])
    largest = largest or m.level
    now, step_size, steps, sample, stop, known = 0.0, 1e-4 * span, 0, 0, 0, 0
    for attempt in range(m.most_steps):
        while m.stop_times[stop] <= now:
            if m.stop_jumps[stop] >= 0:
                largest = max(largest, _jump(m, m.stop_jumps[stop], now + margin, steps))
            stop, known = stop + 1, 0
        for s in range(m.stage_count):
            _recount(m, s, now + margin, steps)
        while m.times[sample] <= now:
            for i in range(m.named):
                m.out[first_result + sample * m.named + i] = math.exp(y[i]) if m.logged[i] else y[i]
            sample += 1
            if sample == m.samples:
                return

        end = min(now + min(step_size, m.longest_step), m.times[sample], m.stop_times[stop])
        h = end - now
        _try_step(m, now, end, margin, steps, known)
        # Errors cannot be kept relative as a population reaches 0, or where a variable is nothing
        # but rounding. Those show as tiny steps, or as very many.
        in_troughs = h > 1e-9 * span and 2 * attempt < m.most_steps
        error = _squared_error(m, h, m.floor * largest, in_troughs)
        if error <= 1:
            if m.remembers:
                _remember(m, steps, now, h)
            for i in range(m.width):  # the last slope is the next step's first
                y[i] = m.trial[i] if i < m.variables else 0.0
                m.k[i] = m.k[(SLOPES - 1) * m.width + i]
            now, steps, known = end, steps + 1, int(m.stage_count == 0)
            if h < 0.5 * step_size:  # a stop cut it short, so it says nothing of the next step
                continue
        elif h < 1e-3 * margin:  # it blows up here
            return
        step_size = h * (min(5.0, 0.9 * error**-0.1) if error < 1e7 else 0.2)


@jit
def solve_cases(m: Model, begin: int, end: int) -> None:
    """Those rows of `values`, into the same rows of `out`."""
    for case in range(begin, end):
        for i in range(m.places):
            m.work[i] = m.values[case * m.places + i]
        _solve(m, case * m.samples * m.named)


ENTRY = f"""
from {__name__} import Model, solve_cases

def advance(begin, end, whole, real, {", ".join(TABLES)}):
    model = Model(
        {"".join(f"whole[{i}], " for i in range(len(WHOLE)))}
        {"".join(f"real[{i}], " for i in range(len(REAL)))}
        {", ".join(TABLES)}
    )
    solve_cases(model, begin, end)
    return 0
"""

if __name__ == "__main__":
    kinds = ["int64" if name in OF_INTEGERS else "float64" for name in TABLES]
    code = from_source(ENTRY, ["int64", "float64", *kinds])
    Path(sys.argv[1]).write_bytes(code)
