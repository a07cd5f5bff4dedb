"""Line limits under the DC power flow, as lazy rows of power transfer distribution factors (PTDF)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from eeld.errors import EeldError
from eeld.model.breach import Breach
from eeld.model.fleet import Flags, Floats, Ints, sums
from eeld.model.limits.base import JointLimit, Measure, Place, Shortfall
from eeld.model.limits.rows import POWER, Entries, Priced, Rows
from eeld.model.prices import FullLine, Prices
from eeld.model.switching import forced_minimums, switching_advice
from eeld.model.system import System
from eeld.model.windows import Windows

INTACT = -1  # in place of a lost line
MOST_CUTS = 50  # in one period at a time
NOTICED = 1e-3  # of the tolerance: an overload that gets a row
_ROUNDING = 0.01  # of the tolerance: what a row and the power flow may differ by
_MOST_NAMED = 5  # lines in a refusal


class Loading(NamedTuple):
    """By period and line: the flow that matters most, the line whose loss brings it about, and the overload."""

    flow: Floats
    lost: Ints
    overload: Floats


class Lines(JointLimit):
    """The overloads of a period count together against the tolerance, so nothing is gained by leaning on many lines.

    The labels of a row are the period, the line, the lost line, and the sign of the flow. A widening raises every
    limit by that share.
    """

    kind = "line"
    title = "the limits of the lines"
    is_elastic = True
    is_lazy = True

    def __init__(self, system: System, windows: Windows) -> None:
        super().__init__(system, windows)
        assert system.network is not None
        self.network, self.grid = system.network, system.network.grid
        self.limit = self.grid.limit
        self.bus, self.feeds = system.device_buses, system.devices.feeds
        self.given_loads = np.atleast_2d(self.grid.loads)[: self.periods]
        self.loads = self._scaled_loads()

    def _scaled_loads(self) -> Floats:
        """By period and bus."""
        given, demand = self.given_loads, self.windows.demand
        total = given.sum(axis=1)
        is_none = np.abs(total) <= 1e-12 * np.abs(given).sum(axis=1)
        if (is_none & (demand != 0)).any():
            raise EeldError(
                f"{self.system.name}: the loads of its buses sum to 0, so they do not say where a demand of "
                f"{demand[(is_none & (demand != 0)).argmax()]:g} is taken. Give the buses loads."
            )
        return given * np.where(is_none, 1.0, demand / np.where(is_none, 1.0, total))[:, None]

    def injections(self, schedule: Floats) -> Floats:
        """The net injection by period and bus."""
        places = self.feeds.bus + self.grid.bus_count * np.arange(self.periods)[:, None]
        fed = self.feeds.gain * schedule[:, self.feeds.column]
        return sums(places.ravel(), fed.ravel(), self.loads.size).reshape(self.loads.shape) - self.loads

    def by_column(self, factors: Floats) -> Floats:
        """Turn factors on the injection at each bus into factors on each column of a schedule."""
        by_feed = factors.take(self.feeds.bus, axis=1)
        if not (links := len(self.system.links)):
            return by_feed
        by_feed *= self.feeds.gain
        by_feed[:, -2 * links : -links] += by_feed[:, -links:]
        return by_feed[:, :-links]

    def flows(self, schedule: Floats) -> Floats:
        """The flow by period and line."""
        return self.grid.flows(self.injections(schedule))

    @cached_property
    def idle_flows(self) -> Floats:
        """The flows if the reference buses served all load. The PTDF add to these."""
        return self.grid.flows(-self.loads)

    def sensitivities(self, period: Ints, line: Ints, lost: Ints) -> tuple[Floats, Floats]:
        """For each of these flows: its PTDF for each bus, and its value if nothing runs."""
        distinct, place = np.unique(line, return_inverse=True)
        return self.grid.shift_factors(distinct)[place], self.idle_flows[period, line]

    def loading(self, schedule: Floats, widening: float = 0.0) -> Loading:
        flows = self.flows(schedule)
        return Loading(flows, np.full(flows.shape, INTACT), np.abs(flows) - self.limit * (1 + widening))

    def breaches(self, schedule: Floats, widening: float = 0.0) -> list[Breach]:
        loading, breaches = self.loading(schedule, widening), []
        overload = np.maximum(loading.overload, 0.0)
        for period in np.flatnonzero(~(overload.sum(axis=1) <= self.tolerance)).tolist():
            share = self.tolerance / np.count_nonzero(overload[period])
            for line in np.flatnonzero(~(overload[period] <= share)).tolist():
                subject = self.describe(line, int(loading.lost[period, line]))
                breaches.append(Breach("over its limit", float(overload[period, line]), None, period, subject))
        return breaches

    def describe(self, line: int, lost: int) -> str:
        names = self.network.line_names
        return f"line {names[line]}" + (f" after the loss of {names[lost]}" if lost != INTACT else "")

    def rounding_reach(self, schedule: Floats, margin: Floats) -> Iterator[tuple[Place, float]]:
        loading = self.loading(schedule)
        period, line = np.nonzero(~(loading.overload <= 0))
        lost = loading.lost[period, line]
        factors, _ = self.sensitivities(period, line, lost)
        by_column = np.abs(self.by_column(factors))
        reach = (by_column * margin[period, : by_column.shape[1]]).sum(axis=1)
        for index, amount in enumerate(reach.tolist()):
            yield (int(period[index]), self.describe(line[index], lost[index])), amount

    def readings(self, schedule: Floats, is_feasible: bool) -> dict[str, Any]:
        return {"flows": self.flows(schedule)}

    def cuts(self, schedule: Floats, widening: float = 0.0) -> list[Rows]:
        return self._cuts_for(self.loading(schedule, widening))

    def _cuts_for(self, loading: Loading) -> list[Rows]:
        is_over = loading.overload > NOTICED * self.tolerance
        if not is_over.any():
            return []
        if is_over.sum(axis=1).max() > MOST_CUTS:
            share = np.where(is_over, loading.overload, 0.0) / self.limit
            is_over &= share >= np.partition(share, -MOST_CUTS, axis=1)[:, -MOST_CUTS, None]
        period, line = is_over.nonzero()
        lost, sign = loading.lost[is_over], np.where(loading.flow[is_over] < 0, -1, 1)
        factors, idle = self.sensitivities(period, line, lost)
        coefficients = self.by_column(sign[:, None] * factors)
        is_used = np.abs(coefficients) >= 1e-14  # less is the rounding of a true zero
        if self.system.fleet.has_availability:
            is_used[:, : self.units] &= self._can_run[period]
        row, column = is_used.nonzero()
        terms = {POWER: Entries(row, self.variables.schedule[period, 0][row] + column, coefficients[is_used])}
        labels, limit = np.array([period, line, lost, sign]).T, self.limit[line]
        rounding = _ROUNDING * self.tolerance
        return [Rows(self.kind, terms, limit - sign * idle, labels, rounding, shared=self.tolerance, elasticity=limit)]

    @cached_property
    def _can_run(self) -> Flags:
        """By period and unit. One that cannot, such as solar power at night, needs no place in a row."""
        return (self.windows.low != 0) | (self.windows.high != 0)

    def elastic_scale(self, breach: float = 0.0) -> float:
        return 1.0

    def enough_widening(self, schedule: Floats, breaches: Sequence[Breach]) -> float:
        return float((np.abs(self.loading(schedule).flow) / self.limit).max())

    def explain(self, shortfall: Shortfall, measure: Measure) -> str:
        return (
            f"{self.system.name} is infeasible: its lines cannot carry the demand. At best, "
            f"{self._worst_lines(shortfall)}. Lower the demand, or raise the limits: "
            f"{rounded_up(1 + shortfall.enough)} times each would do.{self._advice_on_minimums(shortfall)}"
        )

    def _advice_on_minimums(self, shortfall: Shortfall) -> str:
        """A forced minimum is in the way if its unit loads a worst line more than one that could give more."""
        loading, output = self.loading(shortfall.schedule), shortfall.schedule[:, : self.units]
        share = np.abs(loading.flow) / self.limit
        period, line = np.nonzero(share >= share.max() * (1 - 1e-6))
        by_bus = self.sensitivities(period, line, loading.lost[period, line])[0]
        loads_it = np.sign(loading.flow[period, line])[:, None] * by_bus[:, self.system.device_buses[: self.units]]
        can_rise = output[period] < self.windows.high[period] - self.tolerance
        least = np.where(can_rise, loads_it, np.inf).min(axis=1, keepdims=True)
        is_in_the_way = forced_minimums(self.system, output[period]) & (loads_it > least + 1e-6)
        return switching_advice(self.system, is_in_the_way)

    def _worst_lines(self, shortfall: Shortfall) -> str:
        """The lines that set the widening, those with the greatest multipliers first."""
        loading = self.loading(shortfall.schedule)
        share = np.abs(loading.flow) / self.limit
        weight = np.zeros(share.shape)
        for rows, multipliers in shortfall.priced:
            if rows.kind == self.kind:
                np.add.at(weight, (rows.labels[:, 0], rows.labels[:, 1]), multipliers * self.limit[rows.labels[:, 1]])
        is_worst = share >= share.max() * (1 - 1e-6)
        if (is_worst & (weight > 1e-6)).any():
            is_worst &= weight > 1e-6
        places = sorted(np.argwhere(is_worst).tolist(), key=lambda place: -weight[place[0], place[1]])
        named = [
            f"{self.describe(line, int(loading.lost[period, line]))} carries {abs(loading.flow[period, line]):.6g} "
            f"{self.system.units.power} of {self.limit[line]:.6g}{self.when(period)}"
            for period, line in places[:_MOST_NAMED]
        ]
        return "; ".join(named) + (f"; and {len(places) - _MOST_NAMED} more" if len(places) > _MOST_NAMED else "")

    def load_response(self, labels: Ints) -> tuple[Ints, Floats]:
        """One more MW in an island is spread over its buses as its loads are. Without any, the reference takes it."""
        period, line, lost, sign = labels.T
        island, loads = self.grid.island[self.grid.start[line]], np.broadcast_to(self.given_loads, self.loads.shape)
        own_loads = loads[period] * (self.grid.island == island[:, None])
        total = own_loads.sum(axis=1)
        is_loaded = np.abs(total) > 1e-12 * np.abs(own_loads).sum(axis=1)
        drawn = (self.sensitivities(period, line, lost)[0] * own_loads).sum(axis=1)
        return island, np.divide(sign * drawn, total, out=np.zeros(len(line)), where=is_loaded)

    def with_prices(self, prices: Prices, own: Sequence[Priced]) -> Prices:
        """The locational marginal price (LMP) is the island's energy price less the congestion on each binding row."""
        assert prices.energy is not None
        buses = prices.energy[:, self.grid.island] if prices.buses is None else prices.buses.copy()
        full = list(prices.full_lines)
        if binding := [(rows.labels[paid > 0], paid[paid > 0]) for rows, paid in own if (paid > 0).any()]:
            labels, paid = (np.concatenate(arrays) for arrays in zip(*binding, strict=True))
            period, line, lost, sign = labels.T
            hourly = paid / self.system.period_hours
            np.subtract.at(buses, period, (hourly * sign)[:, None] * self.sensitivities(period, line, lost)[0])
            for (at, index, outage, way), price in zip(labels.tolist(), hourly.tolist(), strict=True):
                flow = way * float(self.limit[index])
                full.append(FullLine(index, None if outage == INTACT else outage, at, flow, price))
            buses[np.abs(buses) <= 1e-8 * hourly.max()] = 0.0
        loads, total = self.given_loads, self.given_loads.sum(axis=1)
        demand = np.where(loads != 0, loads * buses, 0.0).sum(axis=1) / np.where(total == 0, np.nan, total)
        full.sort(key=lambda line: (line.period, -line.price))
        return replace(prices, demand=demand, buses=buses, full_lines=tuple(full))


def rounded_up(factor: float) -> str:
    """A factor on the limits, rounded so that it works when it is typed back."""
    return f"{math.ceil(factor * 1e4 - 1e-6) / 1e4:g}" if factor < 100 else f"{math.ceil(factor)}"
