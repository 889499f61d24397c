"""One solution, by the method of steps (Bellen and Zennaro 2003).

It restarts wherever the equations are not smooth. The stretch between two restarts is a `Leg`.
"""

import heapq
import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ode_reference.solver import landmarks
from ode_reference.solver.evaluator import Evaluator
from ode_reference.solver.history import History
from ode_reference.solver.problems import Kind, Problem
from ode_reference.solver.slope import Perturbation, Slope
from ode_reference.solver.stages import Stages
from ode_reference.solver.stepping import RTOL, Leg, Step, StepControl
from ode_reference.system import Mask, Vector
from ode_reference.system.form import Form

LARGEST = 1e100  # a variable that passes this has blown up
UNDERFLOW = 1e-200  # below this, only a logarithm keeps its digits
MOST_STEPS = 300_000
MOST_STEPS_ON_THE_SPOT = 3000
# A slope may jump at a stop, so it is taken this share of the whole time to one side.
MARGIN = 1e-13


class Integration:
    def __init__(
        self,
        form: Form,
        values: Vector,
        start: Mapping[str, float],
        times: Vector,
        rtol: float,
        perturbation: Perturbation | None = None,
    ) -> None:
        self.form, self.values, self.names, self.rtol = form, values, form.names, rtol
        first = np.zeros(len(form.variables))  # the windows follow the named variables
        first[: len(start)] = list(start.values())
        # A population that is ever 0 has no logarithm.
        present = first > 0
        present[: len(start)] &= (values[form.jumps.keep] > 0).all(axis=0)
        self.logged = present & [growth is not None for growth in form.growth]
        self.unlogged: list[int] = np.flatnonzero(~self.logged).tolist()
        slopes = form.delayed(form.slopes_with(self.logged))
        self.delays = sorted({float(values[list(chain)].sum()) for chain in slopes.chains()})
        self.samples, jumps, stops = form.timetable(values, times, self.delays)
        self.until = until = float(self.samples[-1])
        self.margin, self.jumps = MARGIN * until, deque(jumps)

        constants, prelude = values[: len(form.constants)].tolist(), form.prelude
        before = None if prelude is None else lambda t: prelude([*constants, t])
        self.history = History(first, before)
        self.stages = Stages(form, values, self.history, until)
        first[self.stages.indices] = self.stages.most
        self.peaks = np.abs(first)
        self.first = self.state = np.where(self.logged, np.log(first), first)
        self.problems: list[Problem] = []
        self.lost: dict[int, tuple[float, float]] = {}  # as Perturbation.inflows

        sides = Evaluator(slopes, values, self.history, len(start))
        self.slope = Slope(sides, self.logged, self.margin, perturbation)
        self.search = landmarks.Search(landmarks.lookout(form), constants, self.slope.logs, rtol)
        self.stops = [*stops, until]  # a heap
        for time, _ in perturbation.inflows.values() if perturbation else ():
            self._stop_at(time)

        # What one leg passes on to the next.
        self.recent_step = until / 50  # the longest of the latest steps
        self.first_step_factor = 1.0  # shortens a first step that has failed
        self.stiff = False
        self.noisy = False  # whether rounding in the formulas has to be allowed for
        self.arriving = np.zeros(len(first), bool)  # at 0, and about to leave it
        self.steps = self.steps_on_the_spot = 0
        self.moved = 0.0  # when the time last advanced by more than its last digits
        self.peaks_when_moving = self.peaks

    def run(self) -> None:
        """Advance until the end, or until a problem that ends the solution."""
        while not self.ended:
            self._restart()
            if not self.stops:
                return
            if self.stops[0] - self.history.end < 4 * self.margin:
                self._hold(self.stops[0])
            elif leg := self._leg():
                self._follow(leg)

    @property
    def ended(self) -> Problem | None:
        return next((problem for problem in self.problems if problem.is_final), None)

    def at(self, times: Sequence[float] | Vector) -> Vector:
        """Times × variables. NaN after the end."""
        size, end = len(self.names), self.ended.time if self.ended else self.history.end
        return np.array([self.history.at(t)[:size] if t <= end else [np.nan] * size for t in times])

    def perturbation(self, rtol: float) -> Perturbation:
        """For a check of this solution. What has never moved is exact, and is left alone."""
        return Perturbation(rtol / self.until * (self.state != self.first), self.lost)

    def _stop_at(self, time: float) -> None:
        heapq.heappush(self.stops, min(time, self.until))

    def _restart(self) -> None:
        """Make the jumps that are due, and count the stages that need it."""
        now, state = self.history.end, self.state.copy()
        while self.jumps and self.jumps[0][0] <= now:
            self._jump(self.jumps.popleft()[1], state)
        for time in self.stages.recount(now, state, self.margin):
            self._stop_at(time)
        while self.stops and self.stops[0] <= now:
            heapq.heappop(self.stops)
        self.state = state
        self._hold(now)

    def _jump(self, row: int, state: Vector) -> None:
        jumps, size = self.form.jumps, len(self.names)
        keep, add = self.values[jumps.keep[row]], self.values[jumps.add[row]]
        if row in jumps.varying:
            changes = Evaluator(self.form.delayed(jumps.varying[row]), self.values, self.history)
            add = add + changes(self.history.end + self.margin, self.slope.densities(state))
        logs = np.logaddexp(state[:size] + np.log(keep), np.log(add))
        state[:size] = np.where(self.logged[:size], logs, keep * state[:size] + add)

    def _hold(self, end: float) -> None:
        # The way through a logarithm would change the start's last digit.
        unchanged = self.state == self.first
        held = np.where(unchanged, self.history.pieces[0](0.0), self.slope.densities(self.state))
        self.peaks = np.fmax(self.peaks, np.abs(held))
        self.history.hold(held, end)

    def _leg(self) -> Leg | None:
        begin, end = self.history.end, self.stops[0]
        self.slope.between(begin, end)
        self.steps += 10  # a restart costs about as much
        control = self._step_control(self.noisy)
        if not np.isfinite(control.slope).all():
            self._give_up()
            return None
        # A loss such as sqrt(S) empties S in a finite time. If that time is too short to step
        # through, S is set to 0.
        left = np.minimum(-1e-12 * begin * control.slope, 1e-9 * self.peaks)
        if (gone := (self.state > 0) & (self.state < left) & ~self.logged).any():
            gone &= self.slope(begin, _with_zeros(self.state, gone)) <= 0
            self.state = _with_zeros(self.state, gone)
            self.stages.have_run_out(gone)
            control = self._step_control(self.noisy)
        first_step = control.first_step * self.first_step_factor
        control = replace(control, idle=control.idle & ~self.arriving, first_step=first_step)
        self.arriving[:] = False
        delay = max(min(self.delays, default=np.inf), self.until / 5000)
        longest = min(delay, (end - begin) / 4, self.until / 50)
        longest = min(
            longest, self.search.longest_step(self.slope.densities(self.state), begin, end)
        )
        return Leg(
            self.slope,
            (begin, end),
            self.state,
            self.logged,
            control,
            self.rtol,
            longest,
            self.stiff,
        )

    def _step_control(self, noisy: bool) -> StepControl:
        """The noise takes long to work out, and seldom matters."""
        now, state = self.history.end, self.state
        rtol = min(self.rtol, RTOL)  # `StepControl` scales the noise up for a looser solution
        noise = self.slope.noise(now, state, rtol) if noisy else np.zeros(len(state))
        control = StepControl.of(
            self.slope, now, state, self.logged, self.rtol, noise, self.recent_step
        )
        in_noise = (noise > 1e-3 * np.abs(control.slope)) & (control.atol > 1e-4 * np.abs(state))
        in_noise[self.stages.indices] = False
        for i in np.flatnonzero(in_noise & ~self.logged & (state != 0)).tolist():
            self.lost.setdefault(i, (now, noise[i]))
        return control

    def _follow(self, leg: Leg) -> None:
        """Take steps until the leg's end, or until something calls for a restart.

        Now and then it reviews whether the leg's tolerances and method still suit the solution.
        """
        lengths: deque[float] = deque(maxlen=10)
        taken, reviewed, reviewed_at, earlier = 0, 0, leg.begin, self.state
        first = self.state, self.slope.densities(self.state)
        while not self._is_stuck():
            step = leg.step()
            if step is None or not math.isfinite(sum(step.state.tolist())):
                self.steps_on_the_spot, self.noisy = self.steps_on_the_spot + 50, True
                self.first_step_factor = 1.0 if taken else max(self.first_step_factor * 1e-3, 1e-30)
                if step and step.length > 8 * self.margin:
                    self._stop_at((step.begin + step.end) / 2)
                return
            self.first_step_factor, taken = 1.0, taken + 1
            halfway = step.within((step.begin + step.end) / 2)
            middle = halfway, self.slope.densities(halfway)
            last = step.state, self.slope.densities(step.state)
            if (stop := self._missed_stop(leg, step, (first, middle, last))) is not None:
                self._stop_at(stop)
                return
            self.peaks = np.maximum(self.peaks, np.maximum(np.abs(middle[1]), np.abs(last[1])))
            self.noisy &= step.end < leg.end
            if not self._accept(step, last[1]) or step.end == leg.end:
                return
            first = last
            lengths.append(step.length)

            overdue = step.end > reviewed_at + self.until / 50
            if taken % 10 and not overdue:
                continue
            if leg.is_out_of_scale(self.state):
                return
            strained = step.length < 1e-7 * step.end or leg.is_absolute(self.state)
            if overdue or taken >= reviewed + (30 if strained else 200):
                self.recent_step = max(lengths)
                control = self._step_control(noisy=True)
                if taken >= 200 + (0 if strained else reviewed):
                    self.stiff = leg.is_stiff(earlier, self.state, control, self.recent_step)
                if self.stiff != leg.stiff or not leg.suits(self.state, control, self.recent_step):
                    self.noisy = True
                    return
                reviewed, reviewed_at, earlier = taken, step.end, self.state
        self._give_up()

    def _is_stuck(self) -> bool:
        self.steps, self.steps_on_the_spot = self.steps + 1, self.steps_on_the_spot + 1
        if self.history.end > self.moved * (1 + 1e-11):
            self.moved, self.steps_on_the_spot = self.history.end, 0
            self.peaks_when_moving = self.peaks
        return self.steps > MOST_STEPS or self.steps_on_the_spot > MOST_STEPS_ON_THE_SPOT

    def _missed_stop(
        self, leg: Leg, step: Step, samples: Sequence[landmarks.Sample]
    ) -> float | None:
        """The first moment within the step at which the solver should have stopped."""
        near, found = 100 * self.margin, [*self.search(step, samples)]
        if self.delays and not self.form.reference.is_tame:
            terms, slack = self.slope.sides.delayed_terms, max(1e-6, 1e4 * self.rtol)
            found += landmarks.delayed_bursts(step, self.history, self.delays, terms, slack)
        if found and (inside := [t for t in found if leg.begin + near < t < leg.end - near]):
            return min(inside)
        idle = leg.control.idle
        if (
            np.count_nonzero(idle)
            and (arriving := idle & (self.slope(step.end, step.state) != 0)).any()
        ):
            has_arrivals = np.vectorize(lambda t: self.slope(t, step.within(t))[idle].any())
            time = landmarks.first_moment(has_arrivals, step.begin, step.end)
            if time < leg.end - near:
                self.arriving |= arriving & (time < step.begin + near)
                return time
        return None

    def _accept(self, step: Step, densities: list[float]) -> bool:
        """Add the step to the history. False if the solver has to restart or end."""
        before, self.state = self.state, step.state
        self.history.extend(step.within.densities, step.end)
        if max(self.peaks.tolist()) > LARGEST:
            self._report("blow-up", int(self.peaks.argmax()), step.begin)
            return False
        if (owner := self.search.impossible_root(densities, step.end)) is not None:
            self._report("undefined", owner, step.begin)
            return False
        if self.stages.have_fallen(self.state):
            return False
        below = []
        for i in self.unlogged:
            if (value := self.state.item(i)) < 0:
                below.append(i)
            elif 0 < value < UNDERFLOW and value < before[i]:
                self.lost.setdefault(i, (step.end, 1e-20 * UNDERFLOW / self.until))
        return not (below and self._mends_overshoot(step, below, before))

    def _mends_overshoot(self, step: Step, below: list[int], before: Vector) -> bool:
        """Set to 0 what has only overshot it, and report what the equations really take below."""

        def depth(share: float, i: int) -> float:
            return float(-share * self.peaks[i] - UNDERFLOW)

        slight, real = math.sqrt(self.rtol), min(1e3 * self.rtol, 1e-2)
        overshot = [i for i in below if before[i] >= 0 and self.state[i] > depth(slight, i)]
        if overshot:
            slope = self.slope(step.end, _with_zeros(self.state, overshot))
            overshot = [i for i in overshot if slope[i] >= 0]
            self.state = _with_zeros(self.state, overshot)
        reported = [problem.variable for problem in self.problems]
        for i in below:
            is_new = i < len(self.names) and self.names[i] not in reported
            if is_new and self.state[i] < depth(real, i):
                self._report("negative", i, self._last_zero(i))
        return bool(overshot)

    def _last_zero(self, i: int) -> float:
        history = self.history
        time = next((t for t in reversed(history.starts) if history.at(t)[i] >= 0), 0.0)
        negative = np.vectorize(lambda t: history.at(t)[i] < 0)
        return landmarks.first_moment(negative, time, history.end)

    def _give_up(self) -> None:
        now, densities = self.history.end, np.abs(self.slope.densities(self.state))
        slope = self.slope(now, self.state)
        growth = np.where(self.logged, slope, slope / (densities + 1e-9 * self.peaks + UNDERFLOW))
        ahead = self.slope(now, self.state + 1e-9 * self.until * slope)
        # Near a singularity the steps shrink to nothing before the value passes LARGEST. So a
        # blow-up is known by its growth rate, in a variable that is at about its highest so far.
        at_peak = densities > np.minimum(0.99 * self.peaks, self.peaks_when_moving)
        if (runaway := at_peak & (growth * now > 1e10)).any():
            self._report("blow-up", int(np.argmax(runaway * densities)), now)
        elif not np.isfinite(slope).all():
            self._report("undefined", int(np.isfinite(slope).argmin()), now)
        elif self.steps <= MOST_STEPS and np.isnan(ahead).any():
            self._report("undefined", int(np.isnan(ahead).argmax()), now)
        else:
            self._report("unsolved", int(np.abs(growth[: len(self.names)]).argmax()), now)

    def _report(self, kind: Kind, i: int, time: float) -> None:
        if i >= len(self.names):  # a window is our own variable, and so is its failure
            i, kind = 0, "unsolved"
        self.problems.append(Problem(kind, self.names[i], float(time)))


def _with_zeros(state: Vector, which: Mask | list[int]) -> Vector:
    state = state.copy()
    state[which] = 0
    return state
