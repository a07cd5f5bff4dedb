"""Simulated annealing for a day that is not convex: a push, descent by pairwise DP, and an annealed acceptance."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eeld.exact.heuristics.descent import Descent
from eeld.exact.heuristics.pairwise_dp import Planner, Task, make_planner, replan
from eeld.exact.heuristics.splicing import Splicer
from eeld.exact.incumbent import Incumbent
from eeld.exact.program.lagrangian import charges
from eeld.exact.program.program import EMISSION
from eeld.kernels.compiler import PROVING, kernel
from eeld.kernels.packed import Packed, packed
from eeld.kernels.repair import repaired
from eeld.model.fleet import Floats, Ints
from eeld.model.limits.rows import HORIZON, POWER, Priced

_PARTNERS = 10  # tried for a unit before it rests
_BATCH = 40  # visits between two looks at the clock
_MARGIN = 3  # periods re-planned on each side of a push
_LONGEST_PUSH = 16
_HEAT = 0.05  # the first temperature, as a share of a slot's value
_COOLING = 0.05  # the share of it that is left at the end
_ROUGH = 1e-4  # a gain below this share of an hour's value ends a descent after a push
_FINE = 1e-5  # likewise, for a plan
_CAP_FACTORS = (0.7, 1.0, 1.4)  # times the price of the cap, at which schedules are spliced


class Round(NamedTuple):
    """A round of pairwise DP, in the periods from `begin` up to but not including `end`."""

    begin: int
    end: int
    least_gain: float  # that wakes a pair
    visits: int
    cap_price: float
    emission_room: float
    last_unit: int  # the round of visits goes on after this one


class Annealing:
    """Improves a feasible schedule. Its random numbers have a fixed seed, so the same work gives the same answer."""

    def __init__(self, incumbent: Incumbent, descent: Descent, priced: Sequence[Priced]) -> None:
        self.incumbent, self.descent, self.splicer = incumbent, descent, Splicer(incumbent)
        self.problem = replace(incumbent.program.problem, anchor=incumbent.schedule)
        self.planner = make_planner(incumbent.program)
        self.rng = np.random.default_rng(0)
        self.hourly = abs(incumbent.value) / self.problem.periods  # the scale of a gain
        self._take_prices(priced)

    def _take_prices(self, priced: Sequence[Priced]) -> None:
        """Rows over the horizon become a price on emission and prices on output, beside any costs that vary."""
        program, outputs = self.incumbent.program, self.incumbent.program.variables.outputs
        charged = charges(program, [each for each in priced if each.rows.labels[0, 0] == HORIZON])
        self.cap_price = float(charged.pop(EMISSION)[0]) if EMISSION in charged else 0.0
        self._output_prices = program.cost_weight * self.problem.system.fleet.cost_shifts(self.problem.periods)
        for feature, charge in charged.items():
            slopes = 1.0 if feature == POWER else program.gas(feature).slopes(self.incumbent.schedule.ravel())
            self._output_prices += (charge * slopes)[outputs]
        self.planner.bias[:] = self._output_prices

    def polish(self, schedule: Floats, gain: float) -> Floats:
        """Descend on all units and periods, until a round gains less than the share `gain` of a period's value."""
        schedule, before = schedule.copy(), math.inf
        units = np.arange(schedule.shape[1])
        while self.incumbent.status is None:
            self._replan_pairs(schedule, units, (0, len(schedule)), gain, 3 * len(units))
            value = self.incumbent.offer_schedule(schedule)
            if not before - value > gain * self.hourly:
                break
            before = value
        return schedule

    def adopt(self, plan: Floats, priced: Sequence[Priced]) -> None:
        """Make a schedule of outputs that are nearly one, and take over the periods in which it is better."""
        program, before = self.incumbent.program, self.incumbent.value
        self._take_prices(priced)
        schedule = repaired(self.problem, plan)
        if self.problem.feasible_value(schedule) == math.inf:  # it breaks a row that the lattice only prices
            self.splicer.add(schedule)
            schedule = program.schedule(self.descent.descend(program.point(schedule)))
        self.splicer.add(self.polish(schedule, _FINE))
        self._finish(before)

    def _finish(self, before: float) -> None:
        """Splice, and if the best value is now below `before`, bring that schedule to its local optimum."""
        incumbent = self.incumbent
        self._splice()
        if incumbent.value < before - incumbent.closing:
            self.polish(incumbent.schedule, 1e-2 * _FINE)
            self.descent.descend(incumbent.program.point(incumbent.schedule))

    def _splice(self) -> None:
        for price in sorted({self.cap_price * factor for factor in _CAP_FACTORS}):
            self.incumbent.offer_schedule(self.splicer.spliced(price))

    def anneal(self, nodes: float) -> None:
        """Push a few units up or down for a while, descend again, and go on from there unless it is much worse."""
        incumbent, rng, bias = self.incumbent, self.rng, self.planner.bias
        schedule, value, (periods, size) = incumbent.schedule, incumbent.value, incumbent.schedule.shape
        typical_price = self.hourly / (np.abs(self.problem.loads).mean() or 1.0)
        started, before = incumbent.nodes, incumbent.value
        while incumbent.status is None and incumbent.nodes < started + nodes:
            length = int(rng.integers(1, _LONGEST_PUSH + 1))
            first = int(rng.integers(1 - length, periods))
            span = (max(first - _MARGIN, 0), min(first + length + _MARGIN, periods))
            units = rng.integers(size, size=rng.integers(1, 3))
            force = typical_price * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 0.7)
            bias[max(first, 0) : first + length, units] += force * (-1) ** np.arange(len(units))
            trial = schedule.copy()
            self._replan_pairs(trial, units, span, _ROUGH, len(units))
            bias[:] = self._output_prices
            moved = np.flatnonzero((trial != schedule).any(axis=0))
            self._replan_pairs(trial, moved, span, _ROUGH, 40)
            found = incumbent.offer_schedule(trial)
            heat = _HEAT * self.hourly / size * _COOLING ** ((incumbent.nodes - started) / nodes)
            if found < value + heat * rng.exponential():
                schedule, value = trial, found
                self.splicer.add(trial, is_feasible=True)
                if self.splicer.is_due:
                    self._splice()
        self._finish(before)

    def _replan_pairs(self, schedule: Floats, units: Ints, span: tuple[int, int], gain: float, visits: int) -> None:
        problem, room = self.problem, math.inf
        if problem.emission_cap is not None:
            room = problem.emission_cap - float(problem.system.fleet.emissions(schedule).sum())
        awake = np.zeros(schedule.shape[1], dtype=np.int64)
        awake[units] = 1
        cap_price = self.cap_price * self.rng.uniform(0, 2)
        unit = int(self.rng.random() * len(awake))
        # A few visits at a time, to heed the clock. Each batch resumes the last, so their size changes no answer.
        while visits > 0 and awake.any() and not self.incumbent.deadline.is_past:
            batch = min(visits, _BATCH if _replan_pairs.is_compiled else 1)
            work = Round(*span, gain * self.hourly, batch, cap_price, room, unit)
            room, unit = _replan_pairs(packed(problem), self.planner, self.rng, schedule, awake, work)
            visits -= batch
        self.incumbent.nodes += 1 + len(units) // 10


@kernel(PROVING)
def _replan_pairs(
    model: Packed, planner: Planner, rng: np.random.Generator, schedule: Floats, awake: Ints, work: Round
) -> tuple[float, int]:
    """Re-plan each awake unit with its partners. A gain wakes both units of the pair.

    Returns the room that is left under the emission cap, and the last unit visited.
    """
    size = len(awake)
    visits = work.visits
    room = work.emission_room
    unit = work.last_unit
    passed_asleep = 0
    while passed_asleep < size and visits > 0:
        unit = (unit + 1) % size
        passed_asleep += 1
        if not awake[unit]:
            continue
        awake[unit] = 0
        passed_asleep = 0
        visits -= 1
        offset = int(rng.random() * (size - 1))
        for turn in range(min(size - 1, _PARTNERS)):
            other = (unit + 1 + (offset + turn) % (size - 1)) % size
            trial_step = 10.0 ** (-0.7 - 3.0 * rng.random())
            task = Task(unit, other, work.begin, work.end, trial_step, work.cap_price, room)
            outcome = replan(model, planner, schedule, task)
            room -= outcome.added_emission
            if outcome.gain > work.least_gain:
                awake[unit] = awake[other] = 1
    return room, unit
