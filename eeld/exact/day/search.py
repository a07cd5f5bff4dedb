"""The search for a good schedule on a day that is not convex: iterated descent with annealed acceptance."""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.day.replan import Planner, Task, make_planner, replan
from eeld.exact.day.splicing import Splicer
from eeld.exact.day.standing import Standing
from eeld.exact.day.tangent import Tangent
from eeld.kernels.compiler import PROVING, kernel
from eeld.kernels.packed import Packed, packed
from eeld.kernels.repair import repaired
from eeld.model.fleet import Floats, Ints

_PARTNERS = 10  # tried for a unit before it rests
_BATCH = 40  # visits between two looks at the clock
_MARGIN = 3  # periods re-planned on each side of a push
_LONGEST_PUSH = 16
_HEAT = 0.05  # the first temperature, as a share of a slot's value
_COOLING = 0.05  # the share of it that is left at the end
_ROUGH = 1e-4  # a gain below this share of an hour's value ends a descent after a push
_FINE = 1e-5  # likewise, for a plan
_CAP_FACTORS = (0.7, 1.0, 1.4)  # times the price of the cap, at which schedules are spliced


class Descent(NamedTuple):
    """In the periods from `begin` up to but not including `end`."""

    begin: int
    end: int
    least_gain: float  # that wakes a pair
    visits: int
    cap_price: float
    emission_room: float
    last_unit: int  # the round of visits goes on after this one


class DaySearch:
    """Improves a feasible schedule. Its random numbers have a fixed seed, so the same work gives the same answer."""

    def __init__(self, standing: Standing, cap_price: float) -> None:
        self.standing, self.problem, self.cap_price = standing, standing.problem, cap_price
        self.planner = make_planner(self.problem.system.fleet, self.problem.periods)
        self.splicer, self.tangent = Splicer(standing), Tangent(standing)
        self.rng = np.random.default_rng(0)
        self.hourly = abs(standing.value) / self.problem.periods  # the scale of a gain

    def polish(self, schedule: Floats, gain: float) -> Floats:
        """Descend on all units and periods, until a round gains less than the share `gain` of a period's value."""
        schedule, before = schedule.copy(), math.inf
        units = np.arange(schedule.shape[1])
        while self.standing.status is None:
            self._descend(schedule, units, (0, len(schedule)), gain, 3 * len(units))
            value = self.standing.offer(schedule)
            if not before - value > gain * self.hourly:
                break
            before = value
        return schedule

    def adopt(self, plan: Floats, cap_price: float) -> None:
        """Make a schedule of outputs that are nearly one, and take over the periods in which it is better."""
        self.cap_price, before = cap_price, self.standing.value
        schedule = repaired(self.problem, plan)
        if self.problem.feasible_value(schedule) == math.inf:  # it is over the cap
            self.splicer.add(schedule)
            schedule = self.tangent.polish(schedule)
        self.splicer.add(self.polish(schedule, _FINE))
        self._finish(before)

    def _finish(self, before: float) -> None:
        """Splice, and if the best value is now below `before`, bring that schedule to its local optimum."""
        standing = self.standing
        self._splice()
        if standing.value < before - standing.closing:
            self.polish(standing.best, 1e-2 * _FINE)
            standing.offer(self.tangent.polish(standing.best))

    def _splice(self) -> None:
        for price in sorted({self.cap_price * factor for factor in _CAP_FACTORS}):
            self.standing.offer(self.splicer.spliced(price))

    def anneal(self, nodes: float) -> None:
        """Push a few units up or down for a while, descend again, and go on from there unless it is much worse."""
        standing, rng, bias = self.standing, self.rng, self.planner.bias
        schedule, value, (periods, size) = standing.best, standing.value, standing.best.shape
        typical_price = self.hourly / (np.abs(self.problem.loads).mean() or 1.0)
        started, before = standing.nodes, standing.value
        while standing.status is None and standing.nodes < started + nodes:
            length = int(rng.integers(1, _LONGEST_PUSH + 1))
            first = int(rng.integers(1 - length, periods))
            span = (max(first - _MARGIN, 0), min(first + length + _MARGIN, periods))
            units = rng.integers(size, size=rng.integers(1, 3))
            force = typical_price * rng.choice([-1, 1]) * 10 ** rng.uniform(-1, 0.7)
            bias[max(first, 0) : first + length, units] = force * (-1) ** np.arange(len(units))
            trial = schedule.copy()
            self._descend(trial, units, span, _ROUGH, len(units))
            bias[:] = 0
            moved = np.flatnonzero((trial != schedule).any(axis=0))
            self._descend(trial, moved, span, _ROUGH, 40)
            found = standing.offer(trial)
            heat = _HEAT * self.hourly / size * _COOLING ** ((standing.nodes - started) / nodes)
            if found < value + heat * rng.exponential():
                schedule, value = trial, found
                self.splicer.add(trial)
                if self.splicer.is_due:
                    self._splice()
        self._finish(before)

    def _descend(self, schedule: Floats, units: Ints, span: tuple[int, int], gain: float, visits: int) -> None:
        problem, room = self.problem, math.inf
        if problem.emission_cap is not None:
            room = problem.emission_cap - float(problem.system.fleet.emissions(schedule).sum())
        awake = np.zeros(schedule.shape[1], dtype=np.int64)
        awake[units] = 1
        cap_price = self.cap_price * self.rng.uniform(0, 2)
        unit = int(self.rng.random() * len(awake))
        # A few visits at a time, to heed the clock. Each batch resumes the last, so their size changes no answer.
        while visits > 0 and awake.any() and not self.standing.is_late:
            batch = min(visits, _BATCH if _descend.is_compiled else 1)
            descent = Descent(*span, gain * self.hourly, batch, cap_price, room, unit)
            room, unit = _descend(packed(problem), self.planner, self.rng, schedule, awake, descent)
            visits -= batch
        self.standing.nodes += 1 + len(units) // 10


@kernel(PROVING)
def _descend(
    model: Packed, planner: Planner, rng: np.random.Generator, schedule: Floats, awake: Ints, descent: Descent
) -> tuple[float, int]:
    """Re-plan each awake unit with its partners. A gain wakes both units of the pair.

    Returns the room that is left under the emission cap, and the last unit visited.
    """
    size = len(awake)
    visits = descent.visits
    room = descent.emission_room
    unit = descent.last_unit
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
            nudge = 10.0 ** (-0.7 - 3.0 * rng.random())
            task = Task(unit, other, descent.begin, descent.end, nudge, descent.cap_price, room)
            outcome = replan(model, planner, schedule, task)
            room -= outcome.added_emission
            if outcome.gain > descent.least_gain:
                awake[unit] = awake[other] = 1
    return room, unit
