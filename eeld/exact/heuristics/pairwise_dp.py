"""Pairwise dynamic programming (DP): re-plan two units over a run of periods, with the others held as they are."""

import math
from typing import NamedTuple

import numpy as np

from eeld.exact.heuristics.period_rows import PeriodRows, keeps_rows, measure_slack, period_rows
from eeld.exact.program.program import Program
from eeld.kernels.compiler import PROVING, heed_interrupt, inner, kernel
from eeld.kernels.curves import balancing_step, delivery_slope, is_allowed, unit_cost, unit_emission
from eeld.kernels.packed import Packed
from eeld.kernels.records import Record
from eeld.model.fleet import Floats, Ints

_MOST_MARKS = 48  # of one unit in one plan
_NEARBY = 8  # trial outputs besides the marks: four small steps, and four ramps from the neighbouring periods
_STATES = 2 * (_MOST_MARKS + 12)


class State(Record):
    """The outputs of the pair in one period."""

    first: float
    second: float
    value: float
    emission: float
    total: float  # the least value of a plan that leads here
    source: int  # that plan's state in the period before


class Planner(NamedTuple):
    marks: Floats  # outputs worth trying: each unit's corners, and whole ramps away from them
    start: Ints  # where each unit's marks begin
    states: list[list[State]]  # by period; the first is the present plan's
    counts: Ints
    bias: Floats  # by period and unit: a price on output, which can push a plan out of its valley
    rows: PeriodRows
    slack: Floats  # by row, in the period at hand


class Task(NamedTuple):
    """Two units, in the periods from `begin` up to but not including `end`."""

    first: int
    second: int
    begin: int
    end: int
    trial_step: float  # the share of a unit's range by which it tries to leave its present output
    cap_price: float
    emission_room: float


class Outcome(NamedTuple):
    gain: float  # bias included
    added_emission: float


def make_planner(program: Program) -> Planner:
    fleet, periods, rows = program.problem.system.fleet, program.problem.periods, period_rows(program)
    marks = []
    for unit in range(fleet.size):
        corners = fleet.corners(unit)
        ramps = [ramp for ramp in (fleet.ramp_up[unit], fleet.ramp_down[unit]) if ramp < math.inf]
        points = np.unique(corners[:, None] + [0.0, *(k * ramp for ramp in ramps for k in (-1, 1))])
        marks.append(points[(fleet.p_min[unit] <= points) & (points <= fleet.p_max[unit])])
    start = np.cumsum([0, *map(len, marks)], dtype=np.int64)
    states, counts = np.zeros((periods, _STATES), State.layout), np.zeros(periods, dtype=np.int64)
    bias, slack = np.zeros((periods, fleet.size)), np.zeros(len(rows.rhs))
    return Planner(np.concatenate(marks), start, states, counts, bias, rows, slack)  # type: ignore[arg-type]


@kernel(PROVING)
def replan(model: Packed, planner: Planner, schedule: Floats, task: Task) -> Outcome:
    """Give the pair the best plan through its trial outputs, if that is better and the emission allows it."""
    heed_interrupt()
    for period in range(task.begin, task.end):
        _list_states(model, planner, schedule, period, task)
        _link_states(model, planner, period, task)
    last = planner.states[task.end - 1]
    best = 0
    for index in range(planner.counts[task.end - 1]):
        if last[index].total < last[best].total:
            best = index
    gain = added = 0.0
    index = best
    for period in range(task.end - 1, task.begin - 1, -1):
        present, planned = planner.states[period][0], planner.states[period][index]
        gain = gain + present.value - planned.value
        added = added + planned.emission - present.emission
        index = planned.source
    if gain - task.cap_price * added <= 0.0 or added > task.emission_room:
        return Outcome(0.0, 0.0)
    index = best
    for period in range(task.end - 1, task.begin - 1, -1):
        planned = planner.states[period][index]
        schedule[period, task.first] = planned.first
        schedule[period, task.second] = planned.second
        index = planned.source
    return Outcome(gain - task.cap_price * added, added)


@inner
def _link_states(model: Packed, planner: Planner, period: int, task: Task) -> None:
    """Join each state to the best of the period before from which the ramps reach it."""
    slack = 1e-3 * model.tolerance
    first, second = model.units[task.first], model.units[task.second]
    first_up, first_down = first.ramp_up + slack, first.ramp_down + slack
    second_up, second_down = second.ramp_up + slack, second.ramp_down + slack
    before = planner.states[max(period - 1, 0)]
    for index in range(planner.counts[period]):
        state = planner.states[period][index]
        best = 0.0
        source = 0
        if period > task.begin:
            best = before[0].total if index == 0 else math.inf  # the present plan is always open
            for earlier in range(planner.counts[period - 1]):
                p = state.first - before[earlier].first
                q = state.second - before[earlier].second
                reachable = (p <= first_up) & (-p <= first_down) & (q <= second_up) & (-q <= second_down)
                if reachable & (before[earlier].total < best):
                    best = before[earlier].total
                    source = earlier
        state.total = best + state.value + task.cap_price * state.emission
        state.source = source


@inner
def _list_states(model: Packed, planner: Planner, schedule: Floats, period: int, task: Task) -> None:
    """The present outputs first; then each unit at its trial outputs, with the other keeping the balance."""
    output = schedule[period]
    planner.counts[period] = 0
    measure_slack(planner.rows, period, output, planner.slack)
    _add_state(model, planner, period, task, output[task.first], output[task.second])
    for first_leads in (True, False):
        unit = task.first if first_leads else task.second
        other = task.second if first_leads else task.first
        low, high = _window(model, schedule, unit, period, task)
        other_low, other_high = _window(model, schedule, other, period, task)
        slope = delivery_slope(model, output, unit)
        other_slope = delivery_slope(model, output, other)
        curvature = cross = other_curvature = 0.0
        if len(model.B):
            curvature, cross, other_curvature = model.B[unit, unit], model.B[unit, other], model.B[other, other]
        marks = planner.marks[planner.start[unit] : planner.start[unit + 1]]
        stride = (len(marks) - 1) // _MOST_MARKS + 1
        phase = int(1e9 * task.trial_step) % stride  # a unit with very many marks gets a different sample each time
        for turn in range(_NEARBY + (len(marks) - 1) // stride + 1):
            if turn < _NEARBY:
                p = _nearby_output(model, schedule, unit, period, turn, task.trial_step * (marks[-1] - marks[0]))
            else:
                p = marks[min((turn - _NEARBY) * stride + phase, len(marks) - 1)]
            step = p - output[unit]
            if step == 0.0 or not (low <= p <= high and is_allowed(model, unit, p)):
                continue
            excess = (slope - curvature * step) * step
            q = output[other] + balancing_step(excess, other_slope - 2.0 * cross * step, other_curvature)
            if not (other_low <= q <= other_high and is_allowed(model, other, q)):
                continue
            if keeps_rows(planner.rows, period, output, planner.slack, unit, p, other, q):
                _add_state(model, planner, period, task, p if first_leads else q, q if first_leads else p)


@inner
def _window(model: Packed, schedule: Floats, unit: int, period: int, task: Task) -> tuple[float, float]:
    """The outputs from which the unit can still meet its fixed periods on both sides of the task's."""
    low, high = model.low[period, unit], model.high[period, unit]
    up, down = model.units[unit].ramp_up, model.units[unit].ramp_down
    slack = 1e-3 * model.tolerance
    if task.begin > 0:
        before = schedule[task.begin - 1, unit]
        steps = period - task.begin + 1
        low = max(low, before - steps * down - slack)
        high = min(high, before + steps * up + slack)
    if task.end < len(schedule):
        after = schedule[task.end, unit]
        steps = task.end - period
        low = max(low, after - steps * up - slack)
        high = min(high, after + steps * down + slack)
    return low, high


@inner
def _nearby_output(model: Packed, schedule: Floats, unit: int, period: int, turn: int, trial_step: float) -> float:
    up, down = model.units[unit].ramp_up, model.units[unit].ramp_down
    now = schedule[period, unit]
    before = schedule[max(period - 1, 0), unit]
    after = schedule[min(period + 1, len(schedule) - 1), unit]
    stepped = (now - 0.1 * trial_step, now + 0.1 * trial_step, now - trial_step, now + trial_step)
    ramped = (after - up, after + down, before - down, before + up)
    return (stepped + ramped)[turn]


@inner
def _add_state(model: Packed, planner: Planner, period: int, task: Task, p: float, q: float) -> None:
    first, second = model.units[task.first], model.units[task.second]
    state = planner.states[period][planner.counts[period]]
    planner.counts[period] += 1
    state.first = p
    state.second = q
    state.emission = 0.0
    if model.emission_weight != 0.0 or model.emission_cap < math.inf:
        state.emission = unit_emission(first, p) + unit_emission(second, q)
    cost = unit_cost(model.bands, first, p) + unit_cost(model.bands, second, q)
    bias = planner.bias[period, task.first] * p + planner.bias[period, task.second] * q
    state.value = model.cost_weight * cost + model.emission_weight * state.emission + bias
