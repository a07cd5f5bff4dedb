"""Unit commitment as one tight three-binary MILP on HiGHS, written from the system's data alone.

It has turn-on and turn-off inequalities, starts matched with stops, generation limits and piecewise costs that know of
starts and stops, two-period ramp inequalities, and tangents for quadratic costs. It covers one bus without storage.
"""

import math
from collections.abc import Iterable
from itertools import pairwise

import highspy
import numpy as np

import eeld

Terms = Iterable[tuple[int, float]]
INF = math.inf
TANGENTS = 6


class Model:
    def __init__(self) -> None:
        self.columns: list[tuple[float, float, float, bool]] = []
        self.rows: list[tuple[float, dict[int, float], float]] = []

    def column(self, low: float, high: float, cost: float = 0.0, is_integer: bool = False) -> int:
        self.columns.append((low, high, cost, is_integer))
        return len(self.columns) - 1

    def row(self, low: float, terms: Terms, high: float) -> None:
        self.rows.append((low, {column: value for column, value in terms if value}, high))

    def loaded(self) -> highspy.Highs:
        highs, (low, high, cost, is_integer) = highspy.Highs(), np.array(self.columns).T
        highs.silent()
        highs.addVars(len(low), low, high)
        every = np.arange(len(low), dtype=np.int32)
        highs.changeColsCost(len(low), every, cost)
        highs.changeColsIntegrality(len(low), every, is_integer.astype(np.uint8))
        lows, terms, highs_ = zip(*self.rows, strict=True)
        starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
        columns = np.array([column for own in terms for column in own], np.int32)
        values = np.array([value for own in terms for value in own.values()], float)
        highs.addRows(len(lows), np.array(lows), np.array(highs_), len(values), starts[:-1], columns, values)
        return highs


def at(values: object, period: int, default: float) -> float:
    return default if values is None else values[period] if isinstance(values, tuple) else values


def cost_points(unit: eeld.Generator) -> list[tuple[float, float]]:
    """The corners of a piecewise-linear cost, or of the tangents under a quadratic one."""
    if unit.fuels:
        ends = [(unit.p_min, unit.bands[0]), *((band.p_max, band) for band in unit.bands)]
        return [(x, band.cost_const + band.cost_lin * x) for x, band in ends]
    touches = np.linspace(unit.p_min, unit.p_max, TANGENTS if unit.cost_quad else 1).tolist()
    pairs = [(unit.p_min, unit.p_min), *pairwise(touches), (unit.p_max, unit.p_max)]
    return [((a + b) / 2, unit.cost_const + unit.cost_lin * (a + b) / 2 + unit.cost_quad * a * b) for a, b in pairs]


def add_statuses(model: Model, unit: eeld.Generator, periods: int) -> tuple[list[int], list[int], list[int]]:
    initial = INF if unit.initial_hours is None or not unit.committable else unit.initial_hours
    up, down = max(math.ceil(unit.min_up), 1), max(math.ceil(unit.min_down), 1)
    held, cold = (up if initial > 0 else down) - abs(initial), unit.start_steps[-1][1]
    on, starts, stops = [], [], []
    for period in range(periods):
        must_run = unit.must_run or not unit.committable or (period < held and initial > 0)
        must_run |= period == 0 and (unit.p_prev or 0) > at(unit.stop_ramp, 0, INF)
        on.append(model.column(must_run, not (period < held and initial < 0), cost_points(unit)[0][1], True))
        starts.append(model.column(0, 1, cold, True))
        stops.append(model.column(0, 1, unit.stop_cost, True))
        before = float(period == 0 and initial > 0)
        model.row(before, [(on[-1], 1), *((own, -1) for own in on[-2:-1]), (starts[-1], -1), (stops[-1], 1)], before)
        model.row(-INF, [*((start, 1) for start in starts[-up:]), (on[-1], -1)], 0)
        model.row(-INF, [*((stop, 1) for stop in stops[-down:]), (on[-1], 1)], 1)
    matches = {}
    for start in range(periods):
        for stop in [*range(start - down + 1), *[initial] * (initial < 0)]:
            reached = [cost for hours, cost in unit.start_steps if start - stop >= hours] or [unit.start_steps[0][1]]
            if reached[-1] < cold:
                matches[stop, start] = model.column(0, 1, reached[-1] - cold)
    for start in {start for _, start in matches}:
        model.row(-INF, [*((own, 1) for key, own in matches.items() if key[1] == start), (starts[start], -1)], 0)
    for stop in {stop for stop, _ in matches}:
        terms = [(own, 1) for key, own in matches.items() if key[0] == stop]
        model.row(-INF, terms if stop < 0 else [*terms, (stops[stop], -1)], float(stop < 0))
    return on, starts, stops


def add_unit(model: Model, unit: eeld.Generator, periods: int, within_ramps: bool) -> list[tuple[Terms, int]]:
    """For each period, the terms of its output and the column of its reserve."""
    on, starts, stops = add_statuses(model, unit, periods)
    at_start, at_stop = (at(limit if unit.committable else None, 0, INF) for limit in (unit.start_ramp, unit.stop_ramp))
    up, down, span = at(unit.ramp_up, 0, INF), at(unit.ramp_down, 0, INF), unit.p_max - unit.p_min

    def ceiling(period: int, terms: Terms, low: float, high: float) -> None:
        """What lies between two outputs is cut short by a start, and by a stop in the next period."""
        start_cut, stop_cut = (min(max(high - limit, 0), high - low) for limit in (at_start, at_stop))
        overlap = min(start_cut, stop_cut) * (unit.min_up <= 1)
        for start, stop in {(start_cut, stop_cut - overlap), (start_cut - overlap, stop_cut)}:
            cuts = [(starts[period], start), *((own, stop) for own in stops[period + 1 : period + 2])]
            model.row(-INF, [*terms, (on[period], low - high), *cuts], 0)

    found, before = [], None
    for period in range(periods):
        above, reserve = [], model.column(0, at(unit.reserve_max, 0, INF))
        for (low, at_low), (high, at_high) in pairwise(cost_points(unit)):
            if high > low:
                above.append((model.column(0, high - low, (at_high - at_low) / (high - low)), 1.0))
                ceiling(period, above[-1:], low, high)
        ceiling(period, [*above, (reserve, 1)], unit.p_min, unit.p_max)
        rise = [*above, (reserve, float(within_ramps))]
        if before is None and unit.p_prev is not None and (unit.initial_hours or 1) > 0:
            model.row(-INF, rise, unit.p_prev - unit.p_min + up)
            model.row(0, [*above, (on[0], -max(unit.p_prev - unit.p_min - down, 0))], INF)
        if before is not None and up < span:
            first = min(at_start - unit.p_min, span)
            model.row(
                -INF, [*rise, *((own, -1) for own, _ in before), (on[period], -up), (starts[period], up - first)], 0
            )
        if before is not None and down < span:
            last = min(at_stop - unit.p_min, span)
            fall = [*before, *((own, -1) for own, _ in above)]
            model.row(-INF, [*fall, (on[period - 1], -down), (stops[period], down - last)], 0)
        found.append(([(on[period], unit.p_min), *above], reserve))
        before = above
    return found


def tight_milp(system: eeld.System) -> highspy.Highs:
    model, periods = Model(), len(system.demand)
    outputs, reserves = [[] for _ in range(periods)], [[] for _ in range(periods)]
    for unit in system.generators:
        if unit.availability is not None:
            for period in range(periods):
                shares = at(unit.min_share, period, 0), at(unit.availability, period, 1)
                outputs[period].append((model.column(*(unit.p_max * share for share in shares)), 1))
            continue
        within_ramps = system.reserve_within_ramps or unit.reserve_within_ramps
        for period, (terms, reserve) in enumerate(add_unit(model, unit, periods, within_ramps)):
            outputs[period] += terms
            reserves[period].append((reserve, 1))
    for period, demand in enumerate(system.demand):
        model.row(demand, outputs[period], demand)
        model.row(at(system.reserve, period, 0), reserves[period], INF)
    return model.loaded()
